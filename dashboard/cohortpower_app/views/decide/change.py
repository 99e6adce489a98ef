"""A change of design, in a sentence, a chart and a table."""

from dataclasses import replace
from textwrap import shorten

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.verdict import DetectionAssessment, detecting
from cohortpower.comparing.change import Change
from cohortpower.comparing.other_uses import OtherUses
from cohortpower.optimizing.cost import is_affordable
from cohortpower.sentences import Words
from cohortpower.sentences.answers import figure, figure_phrase
from cohortpower.sentences.words import joined
from cohortpower.wording import capitalized, listing, percent, power_against
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, Chart, Estimate, IntervalChart, Reference
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.context import hypothesis_label
from cohortpower_app.views.decide import compare, other_uses, standings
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
    """Say what becomes of the hypotheses, and then what else gets worse."""
    return joined(_fate_sentence(change), _other_losses(change))


def _fall(change: Change) -> tuple[str, str, str] | None:
    """Give the hypothesis that loses most power and its two figures, if they show a fall."""
    if (pair := change.largest_fall) is None:
        return None
    before, after = map(figure, pair)
    return None if before == after else (pair[0].study.hypothesis.name, before, after)


def _other_losses(change: Change) -> str:
    """Name the largest fall in power and a wider margin, which a tally of goals would hide."""
    said, several = [], len(change.pairs) > 1
    if several and (fall := _fall(change)):
        said.append("power falls most for {}, from {} to {}".format(*fall))
    old, new = (OtherUses(study).margin for study in change.leading)
    margin, hypothesis = other_uses.overall(change.leading)[0], change.leading[0].hypothesis
    # A trial is not run for its prevalence, and a lone margin of error has been given already.
    is_news = not hypothesis.is_trial and (several or hypothesis.aim.uses("test"))
    if is_news and old and new and new > old and margin.moves:
        said.append(f"the {margin.noun} widens {margin.change}")
    return f"{capitalized(', and '.join(said))}." if said else ""


def _fate_sentence(change: Change) -> str:
    """Write a sentence such as "For $9 million less, 4 of 6 hypotheses keep 80% power; …"."""
    (before, after), *others = change.pairs
    total, met = (
        len(change.having("kept", "gained", "lost", "short")),
        change.having("kept", "gained"),
    )
    if not others or not total:
        old, new = figure_phrase(before), figure_phrase(after)
        moves = f"stays at {new}" if old == new else f"goes from {old} to {new}"
        if _by_chance(change) and after.chance:
            moves += f" (a chance of success of {power_against(after.chance.mean, after.target)})"
        verdict = ", which meets its goal" if met else (", which misses its goal" if total else "")
        return f"{_price(change)}, {before.study.hypothesis.name} {moves}{verdict}."
    verb = "have" if change.having("gained") or not met else "keep"
    verb = {"have": "has", "keep": "keeps"}[verb] if len(met) <= 1 else verb
    goal = f"{Words(after.study).target} power"
    if _by_chance(change):
        goal = f"a chance of success of {Words(after.study).target}"
    if not standings.all_power(change.assessments):
        verb, goal = ("meets", "its goal") if len(met) <= 1 else ("meet", "their goals")
    tally = f"{len(met) or 'none'} of {total} hypotheses {verb} {goal}"
    turns = [_those(change.having("lost"), "lost"), _those(change.having("gained"), "gained")]
    turned = ", and ".join(filter(None, turns)) or "none drops below its goal"
    return f"{_price(change)}, {tally}; {turned}."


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
    if len(change.pairs) > 1 and (fall := _fall(change)):
        name, old, new = fall
        figures.append(
            KeyFigure(
                "Largest fall in power", f"{old} → {new}", shorten(name, 40, placeholder=" …")
            )
        )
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
        _uses_sentence(change),
        joined(over, standings.caveat([new for _, new in change.pairs])),
        standings.warnings_note([new for _, new in change.pairs]),
        cost_caveat(scenario, after.study.design) if change.costs else "",
    ]
    return [point for point in said if point]


def _uses_sentence(change: Change) -> str:
    """Give the other figures that move, and the part whose margin widens most."""
    uses = [use for use in other_uses.overall(change.leading) if use.moves]
    uses += other_uses.worst_hit_part(*change.leading)
    said = listing([f"the {use.noun} goes {use.change}" for use in uses])
    return f"For “{change.leading[0].hypothesis.name}”, by formula, {said}." if uses else ""


def _charted(change: Change, most: int) -> list[int]:
    """Choose the hypotheses that are lost or gained, and then those whose power moves most."""
    fates, falls = change.fates, change.falls
    order = sorted(
        range(len(fates)), key=lambda h: (fates[h] in ("kept", "short"), -abs(falls[h] or 0))
    )
    return sorted(order[:most])


def _estimate(found: DetectionAssessment, color: int, group: str) -> Estimate:
    if aims_at_chance(found.study) and found.chance:
        return Estimate(
            hypothesis_label(found.study.hypothesis), found.chance.mean, None, None, color, group
        )
    low, high = found.interval or (None, None)
    return Estimate(hypothesis_label(found.study.hypothesis), found.power, low, high, color, group)


def chart(change: Change) -> Chart:
    """Chart the change.

    Of many hypotheses it draws those that change most; the table has them all.
    """
    by_power, pairs, fates = standings.all_power(change.assessments), change.pairs, change.fates
    shown = _charted(change, _MOST_CHARTED if by_power else compare.MOST_ACROSS)
    scope = f": the {len(shown)} of {len(pairs)} that change most" * (len(shown) < len(pairs))
    if not by_power:
        found = compare.power_map([pairs[h][side] for side in (0, 1) for h in shown])
        return replace(found, title=found.title + scope)
    rows = []
    for (before, after), fate in ((detecting(pairs[h]), fates[h]) for h in shown):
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
        f"{what} before and after{scope}", Axis(what, "power", range=(0, 1.02)), rows, [line]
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
    uses = [*other_uses.overall(change.leading), *other_uses.by_part(change.leading)]
    rows += [[capitalized(use.noun), *use.written, ""] for use in uses]
    columns = [
        Column("Hypothesis, or other figure"),
        Column("Before", "power"),
        Column("After", "power"),
        Column("Goal"),
    ]
    note = joined(standings.marks_note(change.assessments), other_uses.note(change.leading[0]))
    return Table("Before and after", columns, rows, note)
