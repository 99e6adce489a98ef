"""Dropping a wave, in a sentence and a table. All text is plain."""

from collections.abc import Sequence

from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.dropped_wave import DroppedWave
from cohortpower.sentences.answers import figure_phrase
from cohortpower.wording import listing, percent, significant
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views.context import hypothesis_label
from cohortpower_app.views.decide import standings
from cohortpower_app.views.decide.budget import cost_caveat
from cohortpower_app.views.plan.figures import KeyFigure

Pairs = Sequence[tuple[Assessment, Assessment | None]]

NOTE = (
    "A hypothesis loses what it measures in that year. A count or a time to event that ends then "
    "is known up to the wave before. Retention and all other costs are taken to stay as they are."
)
_MOST_NAMED = 3


def _fate(before: Assessment, after: Assessment | None) -> str:
    if after is None:
        return "No longer measured"
    if after.study == before.study:
        return "Not measured at this wave"
    if before.meets_goal is None:
        return "Changed"
    if before.meets_goal:
        return "Kept" if after.meets_goal else "Lost"
    return "Gained" if after.meets_goal else "Short in both"


def headline(dropped: DroppedWave, pairs: Pairs) -> str:
    before, after = dropped.costs
    saving = dropped.scenario.costs.write(before - after)
    lead = f"Dropping the wave at year {significant(dropped.year)} saves {saving}"
    changed = [(old, new) for old, new in pairs if new is None or new.study != old.study]
    lost = [
        old.study.hypothesis.name for old, new in changed if not new or _fate(old, new) == "Lost"
    ]
    if not changed:
        return f"{lead}, and no hypothesis is measured at it."
    old, new = changed[0]
    if len(changed) == 1 and new:
        moves = f"goes from {figure_phrase(old)} to {figure_phrase(new)}"
        return f"{lead}; {old.study.hypothesis.name} {moves}{', and is lost' if lost else ''}."
    if not lost:
        return f"{lead}; {len(changed)} hypotheses have less data, and none is lost."
    who = listing(lost) if len(lost) <= _MOST_NAMED else f"{len(lost)} of {len(pairs)} hypotheses"
    return f"{lead}; {who} {'is' if len(lost) == 1 else 'are'} lost."


def key_figures(dropped: DroppedWave) -> list[KeyFigure]:
    (before, after), write = dropped.costs, dropped.scenario.costs.write
    label = (
        "Cost at illustrative prices" if cost_caveat(dropped.scenario, dropped.design) else "Cost"
    )
    less = percent(1 - after / before if before else 0, 1)
    return [KeyFigure(label, write(after), f"{less} less than {write(before)}")]


def table(pairs: Pairs) -> Table:
    rows: list[list[Value]] = [
        [
            hypothesis_label(old.study.hypothesis),
            standings.cell(old),
            standings.cell(new) if new else None,
            _fate(old, new),
        ]
        for old, new in pairs
    ]
    figures = [Column("With the wave", "power"), Column("Without it", "power")]
    marks = standings.marks_note([each for pair in pairs for each in pair if each])
    return Table("Each hypothesis", [Column("Hypothesis"), *figures, Column("Goal")], rows, marks)
