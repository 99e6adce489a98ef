"""The comparison section: designs side by side, and which assumption matters most."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cohortpower import Scenario
from cohortpower.assessment.verdict import Assessment, detecting
from cohortpower.comparing.ranking import ranked_designs, weakest
from cohortpower.optimizing.cost import is_priced
from cohortpower.sentences.answers import figure
from cohortpower.sentences.words import joined
from cohortpower.wording import target_percent
from cohortpower_app.charts.spec import HeatMap
from cohortpower_app.reports.content.phrases import MOST_DESIGNS
from cohortpower_app.reports.content.reservations import having, highest_type1, reservations
from cohortpower_app.reports.gather import MOST_OVERLAID, Place, Results
from cohortpower_app.reports.model import Passage
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views.decide import compare, other_uses, sensitivity
from cohortpower_app.views.decide.standings import all_power
from cohortpower_app.views.plan import power_tables

_MOST_ROWS = 24


def result_tables(results: Sequence[Assessment], *, short: bool = False) -> list[Table]:
    """Return the tables of results, adding each design's coverage if any leaves people out."""
    shares = {each.study.design.name: each.analytic.structure.coverage for each in results}
    tables, column = power_tables.result_tables(results, short=short), Column("Coverage", "percent")
    if min(shares.values()) > 1 - 1e-9:
        return tables
    return [each.extended(column, [shares[str(row[0])] for row in each.rows]) for each in tables]


def comparison(scenario: Scenario, results: Results) -> Iterator[Passage]:
    designs = results.leading_designs(MOST_DESIGNS)
    places = [(d, h) for d in designs for h in range(len(results.own))]
    shown = [results.grid[d][h] for d, h in places]
    if len(designs) > 1:
        headline = compare.headline(results.all, scenario)
        reservation = reservations(ranked_designs(results.all, scenario)[0])
        marks = compare.marks_note(shown)
        yield from _map(headline, compare.power_map(shown), joined(reservation, marks))
        yield Passage("", _standings([results.grid[d] for d in designs]))
        leading = [results.grid[d][results.hypothesis].study for d in designs]
        yield Passage("", other_uses.designs_table(leading))
        if is_priced(scenario):
            yield Passage("", compare.cost_table(scenario, [scenario.designs[d] for d in designs]))
        if tested := results.tested(places):
            yield from _detectable(scenario, results, tested)
        if (results.design, results.hypothesis) in results.curves:
            yield _overlay(results)
    if results.swings:
        lead = f"For “{results.lead.study.hypothesis.name}”"
        yield Passage(
            sensitivity.fragility_headline(results.lead, results.swings, lead),
            sensitivity.tornado_chart(results.lead, results.swings),
            sensitivity.TORNADO_NOTE,
        )
    if len(designs) > 1:
        yield from (Passage("", table) for table in _details(shown))


def _map(statement: str, chart: HeatMap, note: str) -> Iterator[Passage]:
    """Show designs by hypotheses as a heat map, or as rows if the hypotheses are many."""
    exhibits: Sequence[HeatMap | Table] = [chart]
    if compare.is_crowded(chart):
        exhibits = compare.as_rows(chart)
    for place, exhibit in enumerate(exhibits):
        yield Passage("" if place else statement, exhibit, note)


def _detectable(scenario: Scenario, results: Results, places: Sequence[Place]) -> Iterator[Passage]:
    if not all(place in results.detectable for place in places):
        return
    shown = [results.grid[d][h] for d, h in places]
    effects = [results.detectable[place].value for place in places]
    settled = len(places) if shown[0].simulated else 0
    yield from _map(
        compare.detectable_headline(shown, effects, scenario),
        compare.detectable_map(shown, effects, settled),
        compare.detectable_note(shown, settled),
    )


def _details(results: Sequence[Assessment]) -> list[Table]:
    """One table or, for many designs, one for each of a few hypotheses."""
    hypotheses = {result.study.hypothesis.name for result in results}
    if len(results) <= _MOST_ROWS or len(hypotheses) > compare.MOST_ACROSS:
        return [
            replace(each, title=f"{each.title} in detail")
            for each in result_tables(results, short=True)
        ]
    tables = []
    for name in dict.fromkeys(result.study.hypothesis.name for result in results):
        those = [each for each in results if each.study.hypothesis.name == name]
        [table], hypothesis = result_tables(those, short=True), those[0].study.hypothesis
        title = f"{table.title} by design: {name}"
        if not hypothesis.aim.uses("effect"):
            tables.append(replace(table.without("Hypothesis"), title=title))
            continue
        title += f", for {hypothesis.effect.phrase()}"
        table = table.without("Hypothesis", hypothesis.effect.label)
        tables.append(replace(table, title=title))
    return tables


def _standings(rows: Sequence[Sequence[Assessment]]) -> Table:
    target = rows[0][0].study.analysis.target_power
    labels = ("Its power", f"Hypotheses with {target_percent(target)} power")
    its, reached = labels if all_power(rows[0]) else ("Its result", "Goals reached")
    columns = [Column("Design"), Column("Hardest hypothesis"), Column(its, "power")]
    columns += [Column(reached, "count")]
    columns += [Column("Highest type I error", "type1"), Column("Coverage", "percent")]
    standings: list[list[Value]] = []
    for row in rows:
        hardest = weakest(row)
        standings.append(
            [
                hardest.study.design.name,
                hardest.study.hypothesis.name,
                figure(hardest, 1),
                len(having(row, "reached")),
                highest_type1(row),
                hardest.analytic.structure.coverage,
            ]
        )
    table = Table("The designs at a glance", columns, standings)
    if any(each.simulated for each in rows[0]):
        note = "Power that rests on bias, or on an invalid test, is not counted."
        return replace(table, note=note)
    return replace(table.without("Highest type I error"), note="Every figure is by formula.")


def _overlay(results: Results) -> Passage:
    h, designs = results.hypothesis, results.leading_designs(MOST_OVERLAID)
    rows = detecting(results.grid[d][h] for d in designs)
    hypothesis, ranked = rows[0].study.hypothesis, sorted(rows, key=lambda row: row.power)
    curves, biased = (
        [results.curves[d, h] for d in designs],
        any(row.bias.adds_power for row in rows),
    )
    notes = [compare.overlay_note(curves, rows)]
    if len(designs) < len(results.grid):
        notes.append(f"Shown are “{results.lead.study.design.name}” and the strongest others.")
    ends = dict.fromkeys(map(figure, (ranked[0], ranked[-1])))
    said = (
        f"For “{hypothesis.name}” at {hypothesis.effect.phrase()}, these {len(rows)} designs have "
        f"{' to '.join(ends)} power{' without their bias' if biased else ''}."
    )
    said = said if all_power(rows) else compare.headline(rows)
    return Passage(said, compare.overlay_chart(curves, rows), joined(*notes))
