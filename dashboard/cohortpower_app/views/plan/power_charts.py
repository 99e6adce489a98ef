"""Power against the effect, the size or the visits, and where it goes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.results import Curve, StudyResult
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Size, Study
from cohortpower.sentences import Words
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.wording import (
    capitalized,
    count,
    percent,
    target_percent,
)
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, BarChart, Bars, LineChart, Reference, Series
from cohortpower_app.views import scales

POWER_AXIS = Axis("Power", "power", range=(0, 1.02))

_SMOOTH_POINTS = 34

_OUTSIDE_REACH = 1.6  # how far past the rise of the curve the axis stretches to show the hypothesis


def rejection_axis(*studies: Study) -> Axis:
    """A curve shows every rejection, whatever its cause."""
    biased = any(bias.misleads or bias.adds_power for bias in map(assess_bias, studies))
    return replace(POWER_AXIS, title="Rejections, with bias") if biased else POWER_AXIS


def target_line(study: Study) -> Reference:
    target = study.analysis.target_power
    return Reference("y", target, f"Target {target_percent(target)}")


def simulated_series(x: Sequence[float], points: Sequence[SimulatedPower]) -> Series:
    """Return the simulated curve. Before it has points, it still holds its place in the legend."""
    name = "Simulated, with 95% band"
    powers = [point.power for point in points]
    low, high = [power.low for power in powers], [power.high for power in powers]
    y = [power.value for power in powers]
    return Series(name, x, y, "line+points", spec.BLUE, low, high, role="simulated")


def curve_chart(
    curve: Curve, ghosts: Sequence[Series], result: StudyResult, marks: Sequence[Series] = ()
) -> LineChart:
    """Power against the effect. `ghosts` are pinned curves on the same scale, drawn beneath.

    `marks` are further points at the hypothesis's effect; see `views.decision.marks`.
    """
    study, effects = curve.study, curve.analytic.effects.tolist()
    effect = result.study.hypothesis.effect
    own, last = effect.distance([effect.value, effects[-1]])
    shown = own * last >= 0 and abs(own) <= _OUTSIDE_REACH * abs(last)
    reach = [*effects, *([effect.value] if shown else [])]
    reach += [x for ghost in ghosts for x in ghost.x if x is not None]
    low, high = effect.distance([min(reach), max(reach)])
    smooth = analytic_power(study, effect.at(np.linspace(low, high, _SMOOTH_POINTS)))
    x, formula, srs = (
        values[smooth.attainable].tolist()
        for values in (smooth.effects, smooth.power, smooth.srs_power)
    )
    series = [
        *ghosts,
        Series("Simple random sample", x, srs, "dashed", spec.GRAY, role="random_sample"),
        Series("Formula", x, formula, "line", spec.ORANGE, role="formula"),
    ]
    if study.simulation.replicates:
        points = simulated_series([at.effect for at in curve.simulated], curve.simulated)
        if shown and any(
            mark.low for mark in marks
        ):  # a chart has one band, and one meaning for it
            points = replace(points, name="Simulated", low=None, high=None)
        series.append(points)
    if shown:
        name, y = "This hypothesis", result.power
        if not study.hypothesis.aim.uses("effect"):
            name, y = "Smallest detectable", study.analysis.target_power
        series.append(Series(name, [effect.value], [y], "point", spec.INK, role="own"))
        series += marks
    title = f"Power against {effect.noun}: {study.design.name}, {study.hypothesis.name}"
    lines = [target_line(study), *scales.margin_lines(effect)]
    return LineChart(title, scales.effect_axis(effect, reach), rejection_axis(study), series, lines)


def size_chart(
    size: Size,
    results: Mapping[int, StudyResult],
    ghosts: Sequence[Series],
    result: StudyResult,
    marks: Sequence[Series] = (),
) -> LineChart:
    """Power against the cohort size or the number of clusters."""
    words = Words(result.study)
    names = words.size_label(size), words.size_noun(size)
    return _variants_chart(*names, result.study.design.sizes[size], results, ghosts, result, marks)


def visits_chart(
    results: Mapping[int, StudyResult],
    ghosts: Sequence[Series],
    result: StudyResult,
    marks: Sequence[Series] = (),
) -> LineChart:
    names = "Number of visits, spread over the same years", "the number of visits"
    here = len(result.study.hypothesis.visits or ())
    return _variants_chart(*names, here, results, ghosts, result, marks)


def _variants_chart(
    label: str,
    noun: str,
    here: int,
    results: Mapping[int, StudyResult],
    ghosts: Sequence[Series],
    result: StudyResult,
    marks: Sequence[Series],
) -> LineChart:
    results = {**results, here: result}
    study, sizes, found = result.study, list(results), list(results.values())
    done = {value: at.simulated for value, at in results.items() if at.simulated}
    series = [
        *ghosts,
        Series(
            "Simple random sample",
            sizes,
            [r.analytic.srs_power[0] for r in found],
            "dashed",
            spec.GRAY,
            role="random_sample",
        ),
        Series(
            "Formula",
            sizes,
            [r.analytic.power[0] for r in found],
            "line",
            spec.ORANGE,
            role="formula",
        ),
    ]
    if study.simulation.replicates:
        series.append(simulated_series(list(done), list(done.values())))
    series.append(Series("This design", [here], [result.power], "point", spec.INK, role="own"))
    series += marks
    title = f"Power against {noun}: {study.design.name}, {study.hypothesis.name}"
    return LineChart(
        title, Axis(label, "count"), rejection_axis(study), series, [target_line(study)]
    )


def funnel_chart(result: StudyResult) -> BarChart:
    steps, recruited = result.funnel(), result.analytic.structure.recruited
    labels = [f"{count(size)} ({percent(size / recruited)})" for size in steps.values()]
    people = capitalized(result.study.design.nouns.people)
    bars = Bars(people, list(steps.values()), labels=labels)
    return BarChart("Where the power goes", list(steps), Axis(people, "count"), [bars])
