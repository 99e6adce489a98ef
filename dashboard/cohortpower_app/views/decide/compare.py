"""Designs side by side."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from cohortpower.assessment.coverage import FULL_COVERAGE, coverage_gap
from cohortpower.assessment.results import Curve
from cohortpower.assessment.verdict import Assessment, PowerAssessment, primary
from cohortpower.comparing.ranking import ranked_designs, standing, weakest
from cohortpower.comparing.variants import MAP_SHARES
from cohortpower.effects import Effect
from cohortpower.optimizing.cost import is_affordable, total_cost
from cohortpower.scenario import Design, Scenario
from cohortpower.sentences.words import joined
from cohortpower.wording import percent, target_percent, uncapitalized
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import (
    Axis,
    HeatMap,
    LineChart,
    Series,
    Style,
)
from cohortpower_app.tables import MISSING, Column, Money, Table, Value
from cohortpower_app.views import scales
from cohortpower_app.views.context import hypothesis_label
from cohortpower_app.views.decide import standings
from cohortpower_app.views.decide.budget import cost_caveat
from cohortpower_app.views.decide.standings import BIASED, FORMULA, REPLACED, caveat, figure_phrase
from cohortpower_app.views.decide.standings import design_label as design_label
from cohortpower_app.views.decide.standings import marks_note as marks_note
from cohortpower_app.views.plan.power_charts import rejection_axis, target_line

Item = TypeVar("Item")

MOST_ACROSS = 8
"""More hypotheses than this are unreadable as the columns of a heat map."""
_POWER_SCALE = Axis("Power", "power", range=(0, 1))
_GOAL_SCALE = Axis("Share of the information needed", "percent", range=(0, 1))
_STYLES: tuple[Style, ...] = ("line", "dashed", "dotted")


def _over_budget(every: Sequence[Assessment], scenario: Scenario | None) -> tuple[set[str], str]:
    """The names of the designs that cost too much, and a sentence on them."""
    if scenario is None or scenario.search.budget is None:
        return set(), ""
    designs, budget = (
        {each.study.design for each in every},
        scenario.costs.write(scenario.search.budget),
    )
    names = {design.name for design in designs if not is_affordable(scenario, design)}
    if len(names) == len(designs):
        return names, f"No design here is within the budget of {budget}."
    which = f"“{min(names)}” is" if len(names) == 1 else f"{len(names)} designs are"
    return names, f"{which} over the budget of {budget}." if names else ""


def _within_budget(best: str, over: set[str]) -> str:
    """A design is not the best of all, if some were left out for their cost."""
    return f"Within the budget: {uncapitalized(best)}" if over else best


def headline(every: Sequence[Assessment], scenario: Scenario | None = None) -> str:
    """The best design by `ranked_designs` that the scenario's budget allows."""
    over, said = _over_budget(every, scenario)
    within = [each for each in every if each.study.design.name not in over]
    return joined(_within_budget(_best(within, scenario), over) if within else None, said)


def cost_table(scenario: Scenario, designs: Sequence[Design]) -> Table:
    columns = [
        Column("Design"),
        Column("Cost", Money(scenario.costs.currency)),
        Column("Within the budget"),
    ]
    rows: list[list[Value]] = [
        [each.name, total_cost(scenario, each), "yes" if is_affordable(scenario, each) else "no"]
        for each in designs
    ]
    table = Table("What each design costs", columns, rows, cost_caveat(scenario, designs[0]))
    return table.without(columns[-1].label) if scenario.search.budget is None else table


def _best(every: Sequence[Assessment], scenario: Scenario | None) -> str:
    """Name the best design, and anything that makes it look better than it is."""
    rows, target = (
        [primary(row) for row in ranked_designs(every, scenario)],
        standings.common_goal(every),
    )
    lowest = weakest(rows[0])
    several, has_target = len(rows[0]) > 1, lowest.meets_goal is not None
    name, power = standings.quoted_design(lowest), figure_phrase(lowest)
    passing = sum(weakest(row).status == "reached" for row in rows)
    if len(rows) == 1:
        verdict = f", which reaches {target}" if passing else f", which is short of {target}"
        verdict = verdict if has_target and all(found.sound for found in rows[0]) else ""
        scope = " for the hardest hypothesis" if several else ""
        return joined(f"{name} has {power}{scope}{verdict}.", caveat(rows[0]))
    reach = f"{passing} of {len(rows)} designs {'reaches' if passing == 1 else 'reach'}"
    if not passing:
        flattered = any(all(found.progress >= found.target for found in row) for row in rows)
        reach = "no design soundly reaches" if flattered else "no design reaches"
    lead = "serves the hardest hypothesis best, with" if several else "does best, with"
    scope = " for all" if several else ""
    tally = f"; {reach} {target}{scope}" if has_target else ""
    if standing(rows[0]) < max(map(standing, rows)):
        name = f"Of the designs with enough coverage, {name}"
    return joined(f"{name} {lead} {power}{tally}.", caveat(rows[0]))


def detectable_title(effects: Sequence[Effect]) -> str:
    """Write the title of some detectable effects, which names their scale if they share one."""
    nouns = {effect.noun for effect in effects}
    return f"Detectable {nouns.pop() if len(nouns) == 1 else 'effect'}"


def _distance(found: Assessment, value: float | None) -> float | None:
    """Return a detectable effect's distance from the null. A biased analysis has none."""
    if value is None or not found.sound:
        return None
    return abs(float(found.study.hypothesis.effect.distance(value)))


def detectable_headline(
    results: Sequence[Assessment], values: Sequence[float | None], scenario: Scenario | None = None
) -> str:
    """Name the design that detects the smallest effect, among those that the budget allows."""
    over, said = _over_budget(results, scenario)
    kept = [at for at, each in enumerate(results) if each.study.design.name not in over]
    if not kept:
        return said
    best = _most_sensitive([results[at] for at in kept], [values[at] for at in kept])
    return joined(_within_budget(best, over), said)


def _most_sensitive(results: Sequence[Assessment], values: Sequence[float | None]) -> str:
    """The design with a detectable effect for most hypotheses, and then with the smallest.

    Effects are compared by the geometric mean of their distances, which no unit can tip.
    """
    target = target_percent(results[0].study.analysis.target_power)
    rows: dict[str, list[Assessment]] = {}
    logs: dict[str, list[float]] = {}
    for found, value in zip(results, values, strict=True):
        name = standings.quoted_design(found)
        rows.setdefault(name, []).append(found)
        if (distance := _distance(found, value)) is not None:
            logs.setdefault(name, []).append(math.log(max(distance, 1e-300)))
    if not logs:
        sound = all(found.sound for row in rows.values() for found in row)
        unless = "" if sound else ", unless by bias or too many false findings"
        return f"No design reaches {target} power at any effect{unless}."
    best = min(logs, key=lambda name: (-len(logs[name]), sum(logs[name])))
    hypothesis, alone = results[0].study.hypothesis, len(rows) == len(results)
    scope = f"For “{hypothesis.name}”" if alone else "Over all hypotheses"
    does = "detects the smallest effects with"
    if len(results) == 1:
        does = f"can detect {hypothesis.effect.phrase(values[0])} with"
    if alone and hypothesis.effect.has_margin:
        does = (
            f"rules out the margin from a truth as near as {_nearest(results, values, best)} with"
        )
    basis = " by formula" if not results[0].study.simulation.replicates else ""
    return joined(f"{scope}, {best} {does} {target} power{basis}.", caveat(rows[best]))


def _nearest(results: Sequence[Assessment], values: Sequence[float | None], name: str) -> str:
    place = [standings.quoted_design(result) for result in results].index(name)
    return results[place].study.hypothesis.effect.write(values[place])


def detectable_note(results: Sequence[Assessment], simulated: int) -> str:
    """The key to `detectable_map`."""
    effects = [result.study.hypothesis.effect for result in results]
    target = target_percent(results[0].study.analysis.target_power)
    notes = {
        f"The effect nearest the null that has {target} power.": True,
        "With a margin, it is the worst true effect that still lets you rule it out.": any(
            effect.has_margin for effect in effects
        ),
        f"{standings.REACHES} The hypothesis reaches its goal.": any(
            each.meets_goal for each in results
        ),
        standings.flags_note(results): True,
        f"{FORMULA} By formula; not simulated.": simulated < len(results),
    }
    said = [note for note, applies in notes.items() if applies]
    return joined(*said, standings.unchecked_note(results))


def share_headline(results: Mapping[tuple[float, float], Assessment]) -> str:
    """Coverage comes before power: a design can gain power by leaving people out."""

    def worth(shares: tuple[float, float]) -> tuple[float, ...]:
        coverage = min(results[shares].analytic.structure.coverage, FULL_COVERAGE)
        return round(coverage, 2), *standing([results[shares]])

    p1, p2 = max(results, key=worth)
    mix = f"a national share (P1) of {percent(p1)}"
    mix += f" with {percent(p2)} of Centers' recruits from their areas (P2)" if p1 < 1 else ""
    best = results[p1, p2]
    return joined(
        f"Of the mixes with the widest coverage, {mix} does best: {figure_phrase(best)}.",
        caveat([best]),
    )


def _grid(
    title: str,
    results: Sequence[Assessment],
    cells: Sequence[tuple[float | None, str]],
    scale: Axis,
) -> HeatMap:
    width = len({result.study.hypothesis.name for result in results})
    return HeatMap(
        title,
        [design_label(result) for result in results[::width]],
        [hypothesis_label(result.study.hypothesis) for result in results[:width]],
        _rows([value for value, _ in cells], width),
        _rows([label for _, label in cells], width),
        scale,
    )


def is_crowded(chart: HeatMap) -> bool:
    """Say whether a map of designs by hypotheses must be shown `as_rows`."""
    return len(chart.columns) > MOST_ACROSS


def as_rows(chart: HeatMap, designs: int = 6) -> list[Table]:
    """Turn such a map into tables with a row for each hypothesis, of so many `designs` each."""
    tables = []
    for first in range(0, len(chart.rows), designs):
        shown = slice(first, first + designs)
        columns = [Column(name, "number") for name in chart.rows[shown]]
        rows = list(zip(chart.columns, *chart.labels[shown], strict=True))
        tables.append(Table(chart.title, [Column("Hypothesis"), *columns], rows))
    return tables


def _rows(items: Sequence[Item], width: int) -> list[Sequence[Item]]:
    return [items[start : start + width] for start in range(0, len(items), width)]


def _shade(found: Assessment, scale: Axis) -> float | None:
    """A detectable effect has no goal to be measured against."""
    if found.meets_goal is None:
        return None
    if scale is _POWER_SCALE and isinstance(found, PowerAssessment):
        return found.power
    return min(found.information, 1)


def _shading(results: Sequence[Assessment]) -> Axis:
    return _POWER_SCALE if standings.all_power(results) else _GOAL_SCALE


def power_map(results: Sequence[Assessment]) -> HeatMap:
    scale = _shading(results)
    cells = [(_shade(found, scale), standings.cell(found)) for found in results]
    return _grid(
        f"{'Power' if scale is _POWER_SCALE else 'Results'} by design and hypothesis",
        results,
        cells,
        scale,
    )


def detectable_map(
    results: Sequence[Assessment], values: Sequence[float | None], simulated: int
) -> HeatMap:
    """The first `simulated` of the effects are settled; the rest are by formula so far."""
    effects = [result.study.hypothesis.effect for result in results]
    cells: list[tuple[float | None, str]] = []
    distances = []
    for place, (found, effect, value) in enumerate(zip(results, effects, values, strict=True)):
        distances.append(distance := _distance(found, value))
        if value is None or distance is None:
            cells.append((None, "none" + standings.flags(found)))
            continue
        written = effect.write(value) if place < simulated else FORMULA + effect.write(value)
        mark = standings.REACHES if found.meets_goal else None
        label = joined(mark, written + standings.flags(found))
        cells.append((scales.effect_cell(effect, value, precise=True), label))
    title, formats = detectable_title(effects), scales.effect_format(effects[0], precise=True)
    chart = _grid(f"{title} by design and hypothesis", results, cells, Axis(title, formats))
    columns = list(chart.columns)
    if len({effect.label for effect in effects}) > 1:
        pairs = zip(columns, effects, strict=False)
        columns = [f"{name} ({uncapitalized(each.label)})" for name, each in pairs]
    return replace(chart, columns=columns, distances=_rows(distances, len(columns)))


def share_chart(results: Mapping[tuple[float, float], Assessment]) -> HeatMap:
    def label(found: Assessment | None) -> str:
        if found is None:
            return MISSING
        gap = coverage_gap(found.study)
        return joined(standings.cell(found), f"({percent(gap.share)})" if gap else None)

    scale = _shading(list(results.values()))
    grid = [[results.get((p1, p2)) for p1 in MAP_SHARES] for p2 in MAP_SHARES[::-1]]
    return HeatMap(
        f"Power by P1 and P2: {next(iter(results.values())).study.hypothesis.name}",
        [percent(p2) for p2 in MAP_SHARES[::-1]],
        [percent(p1) for p1 in MAP_SHARES],
        [[_shade(each, scale) if each else None for each in row] for row in grid],
        [[label(each) for each in row] for row in grid],
        scale,
        row_title="Centers' share from their areas (P2)",
        column_title="Share from the national sample (P1)",
    )


def share_note(results: Sequence[Assessment]) -> str:
    """The key to `share_chart`."""
    partial = any(coverage_gap(result.study) for result in results)
    brackets = "In brackets: the share of the population that the analysis stands for."
    dash = "A dash marks an impossible design." if len(results) < len(MAP_SHARES) ** 2 else None
    return joined(marks_note(results), brackets if partial else None, dash)


def power_curves(
    title: str, curve: Curve, series: Sequence[Series], found: Sequence[Assessment]
) -> LineChart:
    study, effect = curve.study, curve.study.hypothesis.effect
    x = scales.effect_axis(effect, [x for each in series for x in each.x if x is not None])
    y = rejection_axis(*(each.study for each in found))
    lines = [target_line(study), *scales.margin_lines(effect)]
    return LineChart(f"{title}: {study.hypothesis.name}", x, y, series, lines)


def overlay_chart(curves: Sequence[Curve], results: Sequence[Assessment]) -> LineChart:
    """One hypothesis's curve under each design."""
    series = [
        Series(
            design_label(each) + standings.flags(each),
            curve.analytic.effects.tolist(),
            curve.powers,
            _STYLES[n // spec.INK % 3],
            n % spec.INK,
        )
        for n, (curve, each) in enumerate(zip(curves, results, strict=True))
    ]
    return power_curves("Power curves by design", curves[0], series, results)


def overlay_note(curves: Sequence[Curve], results: Sequence[Assessment]) -> str:
    """The key to `overlay_chart`."""
    run = [curve.simulated[0] for curve in curves if curve.simulated]
    notes = {
        "The curves are by formula.": not run,
        f"{len(run)} of {len(curves)} curves are simulated.": 0 < len(run) < len(curves),
        "The curves are simulated.": len(run) == len(curves),
        f"{REPLACED} The curve is for your own test, which cannot be trusted in that design.": any(
            each.replaced for each in results
        ),
        f"{standings.NO_TEST} This curve is too high: its test finds too many false effects.": any(
            each.status == "no_test" for each in results
        ),
        f"{BIASED} This curve is biased, so do not read it as power.": any(
            each.status == "biased" for each in results
        ),
    }
    return " ".join(note for note, applies in notes.items() if applies)
