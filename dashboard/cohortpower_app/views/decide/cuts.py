"""The ways to take a cut, side by side."""

from collections.abc import Mapping, Sequence

from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.cuts import Cut
from cohortpower.comparing.ranking import weakest
from cohortpower.optimizing.cost import total_cost
from cohortpower.scenario import Design, Scenario
from cohortpower.sentences.words import joined
from cohortpower.wording import capitalized
from cohortpower_app.tables import Column, Money, Table, Value
from cohortpower_app.views.decide import other_uses, standings


def way(cut: Cut, design: Design) -> str:
    """Name a way to cut this design, such as "Fewer schools"."""
    return f"Fewer {design.nouns.clusters if cut.size == 'clusters' else design.nouns.people}"


def table(
    scenario: Scenario,
    ways: Mapping[str, Sequence[Assessment]],
    hypothesis: int,
    impossible: Sequence[str],
) -> Table:
    """Give each way a row, from the assessments of its design. The other figures are for one
    `hypothesis`, and the `impossible` ways are named beneath."""
    studies = [row[hypothesis].study for row in ways.values()]
    uses, several = other_uses.overall(studies), len(scenario.hypotheses) > 1
    lowest = [weakest(row) for row in ways.values()]
    figure = "Power" if standings.all_power(lowest) else "Result"
    columns = [
        Column("Way"),
        Column("Design"),
        Column("Cost", Money(scenario.costs.currency)),
        Column(f"{figure} for the hardest hypothesis" if several else figure, "power"),
        Column("Hypotheses on target", "count"),
        *(Column(capitalized(use.noun), "number") for use in uses),
    ]
    rows: list[list[Value]] = [
        [
            label,
            standings.design_label(row[0]),
            total_cost(scenario, row[0].study.design),
            standings.cell(lowest[place]),
            f"{sum(each.status == 'reached' for each in row)} of {len(row)}",
            *(use.written[place] for use in uses),
        ]
        for place, (label, row) in enumerate(ways.items())
    ]
    note = joined(
        *(f"{label} alone cannot save enough." for label in impossible),
        standings.marks_note(lowest),
        other_uses.note(studies[0]),
    )
    found = Table("Ways to take the cut", columns, rows, note)
    return found if several else found.without("Hypotheses on target")
