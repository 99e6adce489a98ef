"""A change of design, in a sentence, a chart and a table."""

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.verdict import DetectionAssessment, detecting
from cohortpower.comparing.change import Change
from cohortpower.optimizing.cost import is_affordable
from cohortpower.sentences import Words
from cohortpower.sentences.answers import figure_phrase
from cohortpower.sentences.words import joined
from cohortpower.wording import capitalized, listing, percent, power_against
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, Chart, Estimate, IntervalChart, Reference
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.context import hypothesis_label
from cohortpower_app.views.decide import compare, standings
from cohortpower_app.views.decide.budget import cost_caveat
from cohortpower_app.views.plan import pins
from cohortpower_app.views.plan.figures import KeyFigure

_MOST_NAMED, _MOST_CHARTED = 3, 12
_FATES = {"kept": "Kept", "gained": "Gained", "lost": "Lost", "short": "Short in both"}


def _price(change: Change) -> str:
    if change.costs is None:
        return f"With “{change.designs[1].name}”"
    before, after = change.costs
    difference = change.scenario.costs.write(abs(after - before))
    said = f"For {difference} {'less' if after < before else 'more'}"
    said = "For the same cost" if abs(after - before) < 1e-4 * before else said
    is_illustrative = cost_caveat(change.scenario, change.designs[1])
    return f"{said} at illustrative prices" if is_illustrative else said


def _those(names: list[str], fate: str) -> str:
    who = listing(names) if len(names) <= _MOST_NAMED else str(len(names))
    return f"{who} {'is' if len(names) == 1 else 'are'} {fate}" if names else ""


def _by_chance(change: Change) -> bool:
    """Whether hypotheses are kept or lost by their chance of success, and not their power."""
    return any(aims_at_chance(each.study) for each in change.assessments)


def headline(change: Change) -> str:
    """Such as "For $155 million less, 4 of 6 hypotheses keep 80% power; A and B are lost"."""
    (before, after), *others = change.pairs
    total, met = (
        len(change.having("kept", "gained", "lost", "short")),
        change.having("kept", "gained"),
    )
    if not others or not total:
        moves = f"from {figure_phrase(before)} to {figure_phrase(after)}"
        if _by_chance(change) and after.chance:
            moves += f" (a chance of success of {power_against(after.chance.mean, after.target)})"
        verdict = ", which meets its goal" if met else (", which misses its goal" if total else "")
        return f"{_price(change)}, {before.study.hypothesis.name} goes {moves}{verdict}."
    verb = "have" if change.having("gained") or not met else "keep"
    verb = {"have": "has", "keep": "keeps"}[verb] if len(met) <= 1 else verb
    goal = f"{Words(after.study).target} power"
    if _by_chance(change):
        goal = f"a chance of success of {Words(after.study).target}"
    if not standings.all_power(change.assessments):
        verb, goal = ("meets", "its goal") if len(met) <= 1 else ("meet", "their goals")
    tally = f"{len(met) or 'none'} of {total} hypotheses {verb} {goal}"
    turns = [_those(change.having("lost"), "lost"), _those(change.having("gained"), "gained")]
    return f"{_price(change)}, {tally}; {', and '.join(filter(None, turns)) or 'none is lost'}."


def context(change: Change) -> str:
    before, after = map(standings.quoted_design, change.pairs[0])
    return f"Before: {before} · After: {after}"


def key_figures(change: Change) -> list[KeyFigure]:
    before, after = change.designs
    people = after.nouns.people
    figures = [
        KeyFigure(capitalized(people), f"{after.cohort_size:,}", f"from {before.cohort_size:,}")
    ]
    if costs := change.costs:
        share = costs[1] / costs[0] - 1 if costs[0] else 0
        old, new = map(change.scenario.costs.write, costs)
        move = f"{percent(abs(share))} {'less' if share < 0 else 'more'} than {old}"
        figures.insert(0, KeyFigure("Cost", new, move))
    if total := len(change.having("kept", "gained", "lost", "short")):
        now, then = (len(change.having("kept", fate)) for fate in ("gained", "lost"))
        figures.append(KeyFigure("Hypotheses on target", f"{now} of {total}", f"from {then}"))
    return figures


def points(change: Change) -> list[str]:
    """What differs, and what must be said with the result."""
    (before, after), scenario = change.pairs[0], change.scenario
    listed = [
        f"{label} {old} → {new}"
        for label, old, new in pins.design_changes(before.study, after.study)
    ]
    over = ""
    if scenario.search.budget and not is_affordable(scenario, after.study.design):
        budget = scenario.costs.write(scenario.search.budget)
        over = f"“{after.study.design.name}” is over the budget of {budget}."
    said = [
        f"What differs: {'; '.join(listed) or 'only the name'}.",
        joined(over, standings.caveat([new for _, new in change.pairs])),
        standings.warnings_note([new for _, new in change.pairs]),
        cost_caveat(scenario, after.study.design) if change.costs else "",
    ]
    return [point for point in said if point]


def _estimate(found: DetectionAssessment, color: int, group: str) -> Estimate:
    if aims_at_chance(found.study) and found.chance:
        return Estimate(
            hypothesis_label(found.study.hypothesis), found.chance.mean, None, None, color, group
        )
    low, high = found.interval or (None, None)
    return Estimate(hypothesis_label(found.study.hypothesis), found.power, low, high, color, group)


def chart(change: Change) -> Chart:
    if not standings.all_power(change.assessments) or len(change.pairs) > _MOST_CHARTED:
        return compare.power_map(change.assessments)
    rows = []
    for (before, after), fate in zip(map(detecting, change.pairs), change.fates, strict=True):
        met = fate in ("kept", "gained")
        group, color = ("After, on target", spec.BLUE) if met else ("After, short", spec.RED)
        rows += [
            _estimate(before, spec.GRAY, "Before"),
            _estimate(after, color, group),
        ]
    target = change.pairs[0][0]
    line = Reference("x", target.target, f"Target {Words(target.study).target}")
    what = "Chance of success" if _by_chance(change) else "Power"
    return IntervalChart(
        f"{what} before and after", Axis(what, "power", range=(0, 1.02)), rows, [line]
    )


def table(change: Change) -> Table:
    rows = [
        [
            hypothesis_label(old.study.hypothesis),
            standings.cell(old),
            standings.cell(new),
            _FATES[fate] if old.meets_goal is not None else "",
        ]
        for (old, new), fate in zip(change.pairs, change.fates, strict=True)
    ]
    columns = [
        Column("Hypothesis"),
        Column("Before", "power"),
        Column("After", "power"),
        Column("Goal"),
    ]
    return Table("Each hypothesis", columns, rows, standings.marks_note(change.assessments))
