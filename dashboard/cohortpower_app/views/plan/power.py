"""The power of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.results import Curve, Row, StudyResult
from cohortpower.assessment.verdict import Assessment
from cohortpower.effects import Effect
from cohortpower.formulas.analytic import analytic_power
from cohortpower.inference import TESTS
from cohortpower.scenario import Size, Study
from cohortpower.sentences import Words
from cohortpower.sentences.answers import figure_phrase, verdict
from cohortpower.sentences.words import name_of_test
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.solving.solution import Solution
from cohortpower.wording import (
    count,
    level,
    listing,
    percent,
    power_against,
    power_percent,
    rate,
    target_percent,
)
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, BarChart, Bars, LineChart, Reference, Series
from cohortpower_app.tables import MISSING, Column, Formatted, Table
from cohortpower_app.views import scales
from cohortpower_app.views.captions import simulated_studies
from cohortpower_app.views.plan import precision
from cohortpower_app.views.plan.figures import KeyFigure

POWER_AXIS = Axis("Power", "power", range=(0, 1.02))
_SMOOTH_POINTS = 34
_OUTSIDE_REACH = 1.6  # how far past the rise of the curve the axis stretches to show the hypothesis


def aim(effect: Effect) -> str:
    """Completes "power to ...": to detect the effect, or to rule out the margin."""
    if effect.has_margin:
        return f"rule out {effect.phrase(effect.null)} when the truth is {effect.write()}"
    return f"detect {effect.phrase()}"


def headline(found: Assessment, subject: str = "This design") -> str:
    if found.status == "biased":
        return f"{subject} is biased, so its rate of rejections is not its power."
    if found.goal != "power":
        return f"{subject}: {verdict(found)}"
    basis = "" if found.simulated else " (by formula)"
    return (
        f"{subject} has {figure_phrase(found)}{basis} to {aim(found.study.hypothesis.effect)}; a "
        f"simple random sample would have {power_percent(found.analytic.srs_power[0])}."
    )


def key_figures(found: Assessment, detectable: Solution | None) -> list[KeyFigure]:
    """Figures that are not known yet stand as a dash, so the row keeps its shape."""
    if found.goal == "precision":
        return precision.key_figures(found)
    study, design = found.study, found.study.design
    analyzed, clusters = found.analytic.analyzed_size[0], found.analytic.structure.clusters
    where = f"in {count(clusters)} {design.cluster_words}" if design.is_clustered else "analyzed"
    return [
        *([_power_figure(found)] if found.goal == "power" else []),
        _detectable_figure(study, detectable),
        KeyFigure(
            "Design effect",
            f"{found.analytic.deff_relationship[0]:.2f}",
            f"{count(analyzed)} {where}",
            f"How many times more {design.nouns.people} this design needs than a simple random "
            f"sample, to estimate this {study.hypothesis.effect.noun} equally well.",
        ),
        _level_figure(found.own),
    ]


def _power_figure(found: Assessment) -> KeyFigure:
    label = f"Power, {name_of_test(found.test)}" if found.replaced else "Simulated power"
    if found.status == "no_test":
        label = "Rejections, level too high"
    elif found.status == "biased" or found.bias.adds_power:
        label = "Power without its bias"
    help = (
        f"The share of simulated studies in which the {name_of_test(found.test)} finds the effect, "
        "with its 95% Monte Carlo interval."
    )
    if found.interval is None:
        return KeyFigure(label, MISSING, "", help)
    ends = " to ".join(power_percent(end, 1) for end in found.interval)
    return KeyFigure(label, power_against(found.power, found.target, 1), ends, help)


def _level_figure(result: StudyResult) -> KeyFigure:
    found, check, analysis = result.simulated, result.level, result.study.analysis
    help = (
        f"How often the {name_of_test(analysis.test)} finds an effect when there is none; it "
        f"promises {rate(analysis.alpha)}. A study that is not estimable counts as finding nothing."
    )
    if found is None or (errors := result.type1_error) is None:
        return KeyFigure("Type I error", MISSING, "", help)
    detail = f"{percent(found.not_estimable, 1)} not estimable"
    if check:
        detail = {
            True: f"holds its {rate(analysis.alpha)} level",
            False: "too high, from bias" if check.biased else "too high for your test",
            None: "could not be checked",
        }[check.holds]
    return KeyFigure("Type I error", level(errors), detail, help)


def _detectable_figure(study: Study, detectable: Solution | None) -> KeyFigure:
    effect, target = study.hypothesis.effect, target_percent(study.analysis.target_power)
    label = f"Detectable {effect.noun}"
    help = f"The smallest effect with {target} power."
    if effect.has_margin:
        label = f"Worst true {effect.scale.label.lower()}"
        help = f"The truth nearest the margin at which there is {target} power to rule it out."
    if detectable is None:
        return KeyFigure(label, MISSING, "", help)
    found = detectable.quoted
    if found is None:
        why = (
            "the analysis is biased" if detectable.answers[-1].biased else "no test holds its level"
        )
        return KeyFigure(label, "None", why, help)
    if found.value is None:
        ceiling = power_against(found.power_ceiling or 0, study.analysis.target_power)
        return KeyFigure(label, "None", f"power stops at {ceiling}", help)
    detail = f"{effect.per} with {target} power".strip()
    if found is not detectable.own:
        detail = f"{effect.per} with the {name_of_test(found.test)}".strip()
    elif (risks := detectable.risks(found)) and not effect.per:
        unexposed, exposed = risks
        detail = f"risk {rate(exposed)} against {rate(unexposed)}"
    if found.low is not None and found.high is not None:
        low, high = (effect.write(end, precise=True) for end in (found.low, found.high))
        help += f" Its 95% Monte Carlo interval is {low} to {high}."
    return KeyFigure(label, effect.write(found.value), detail, help)


def detectable_line(study: Study, detectable: Solution | None) -> str:
    """The detectable effect's key figure, for where there is no room for the cards."""
    if study.hypothesis.goal != "power":
        return ""
    figure = _detectable_figure(study, detectable)
    return f"{figure.label}: {figure.value}" + f" ({figure.detail})" * bool(figure.detail)


def rejection_axis(*studies: Study) -> Axis:
    """A curve shows every rejection, whatever its cause."""
    biased = any(bias.misleads or bias.adds_power for bias in map(assess_bias, studies))
    return replace(POWER_AXIS, title="Rejections, with bias") if biased else POWER_AXIS


def target_line(study: Study) -> Reference:
    target = study.analysis.target_power
    return Reference("y", target, f"Target {target_percent(target)}")


def simulated_series(x: Sequence[float], points: Sequence[SimulatedPower]) -> Series:
    """With no points yet, it holds its place in the legend."""
    name = "Simulated, with 95% band"
    powers = [point.power for point in points]
    low, high = [power.low for power in powers], [power.high for power in powers]
    return Series(name, x, [power.value for power in powers], "line+points", spec.BLUE, low, high)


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
    reach = [*effects, *[effect.value] * bool(shown)]
    reach += [x for ghost in ghosts for x in ghost.x if x is not None]
    low, high = effect.distance([min(reach), max(reach)])
    smooth = analytic_power(study, effect.at(np.linspace(low, high, _SMOOTH_POINTS)))
    x, formula, srs = (
        values[smooth.attainable].tolist()
        for values in (smooth.effects, smooth.power, smooth.srs_power)
    )
    series = [
        *ghosts,
        Series("Simple random sample", x, srs, "dashed", spec.GRAY),
        Series("Formula", x, formula, "line", spec.ORANGE),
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
        if study.hypothesis.goal == "effect":
            name, y = "Smallest detectable", study.analysis.target_power
        series.append(Series(name, [effect.value], [y], "point", spec.INK))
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
        ),
        Series("Formula", sizes, [r.analytic.power[0] for r in found], "line", spec.ORANGE),
    ]
    if study.simulation.replicates:
        series.append(simulated_series(list(done), list(done.values())))
    series.append(Series("This design", [here], [result.power], "point", spec.INK))
    series += marks
    title = f"Power against {noun}: {study.design.name}, {study.hypothesis.name}"
    return LineChart(
        title, Axis(label, "count"), rejection_axis(study), series, [target_line(study)]
    )


def funnel_chart(result: StudyResult) -> BarChart:
    steps, recruited = result.funnel(), result.analytic.structure.recruited
    labels = [f"{count(size)} ({percent(size / recruited)})" for size in steps.values()]
    people = result.study.design.nouns.people
    people = people[0].upper() + people[1:]
    bars = Bars(people, list(steps.values()), labels=labels)
    return BarChart("Where the power goes", list(steps), Axis(people, "count"), [bars])


NAME_COLUMNS = {"design": Column("Design"), "hypothesis": Column("Hypothesis")}
_FORMULAS = {
    "power_srs": Column("Random sample", "power"),
    "power_analytic": Column("Formula", "power"),
}
_SIMULATED = {
    "power_simulated": Column("Simulated", "power"),
    "power_low": Column("Low", "power"),
    "power_high": Column("High", "power"),
    "type1_error": Column("Type I error", "level"),
    "not_estimable": Column("Not estimable", "percent"),
}
_BIAS = {
    "estimate_centre": Column("Estimate tends to", "number"),
    "interval_coverage": Column("Intervals that hold the truth", "percent"),
}
LEVEL_HOLDS = {True: "yes", False: "no", None: None}


def _simulation_note(results: Sequence[StudyResult]) -> str:
    if not (studies := simulated_studies(result.simulated for result in results)):
        return "Nothing was simulated. The formula is optimistic when there are few exposed cases."
    analysis = results[0].study.analysis
    return (
        f"{TESTS[analysis.test].label} test at the {rate(analysis.alpha)} level, in {studies}. "
        "Low to High is the 95% Monte Carlo interval."
    )


def _power_row(found: Assessment) -> Row:
    effect, row = found.study.hypothesis.effect, found.row()
    centre = effect.scale.value(effect.scale.coefficient(effect.value) + found.own.accuracy.bias)
    return row | {
        **scales.effect_cells(effect, effect.value),
        "estimate_centre": scales.effect_cell(effect, float(centre)),
        "rechecked": None if row["type1_checked"] == row["type1_error"] else row["type1_checked"],
        "level_holds": LEVEL_HOLDS[row.get("level_holds")],
    }


def result_tables(every: Sequence[Assessment], *, short: bool = False) -> list[Table]:
    """One of the powers and one of the margins of error, as far as there are any."""
    margins = [each for each in every if each.goal == "precision"]
    powers = [each for each in every if each.goal != "precision"]
    kinds = (
        (short_power_table if short else power_table, powers),
        (precision.margin_table, margins),
    )
    return [table(those) for table, those in kinds if those]


def power_table(assessments: Sequence[Assessment]) -> Table:
    """The columns on bias, and on the power to quote, are there when any study needs them."""
    results = [each.own for each in assessments]
    rows, note = [_power_row(each) for each in assessments], _simulation_note(results)
    effects = [result.study.hypothesis.effect for result in results]
    columns = NAME_COLUMNS | scales.effect_columns(effects) | _FORMULAS
    columns |= _SIMULATED if results[0].simulated else {}
    if any(row["rechecked"] is not None for row in rows):
        columns["rechecked"] = Column("Rechecked", "level")
        note += " Rechecked is the type I error in the further studies that settled the level."
    if any(row["level_holds"] for row in rows):
        columns["level_holds"] = Column("Level holds")
    if any(each.bias.bias for each in assessments):
        columns |= _BIAS
        note += " Where the estimate tends away from the effect, the rejections include that bias."
    if any(each.replaced or each.bias.adds_power for each in assessments):
        columns["power"] = Column("Power to quote", "power")
        note += " The power to quote is for a test that holds its level, without what bias adds."
    return Table.of("Power", rows, columns, note)


def short_power_table(assessments: Sequence[Assessment]) -> Table:
    """What a reader needs on a page. A workbook has `power_table`."""
    effects = [each.study.hypothesis.effect for each in assessments]
    columns = NAME_COLUMNS | scales.effect_columns(effects) | {"power": Column("Power", "power")}
    note = "By formula, which is optimistic when there are few exposed cases."
    if studies := simulated_studies(each.simulated for each in assessments):
        columns |= {
            "power_analytic": _FORMULAS["power_analytic"],
            "quoted": _SIMULATED["type1_error"],
        }
        note = f"From {studies}, under a test that holds its level if one does."
    if any(each.bias.bias for each in assessments):
        columns["estimate_centre"] = _BIAS["estimate_centre"]
        note += " What bias adds to the power is left out."
    rows = (_power_row(each) | {"quoted": each.quoted.type1_error} for each in assessments)
    return Table.of("Power", rows, columns, f"{note} The Excel report has every figure.")


def _effects_row(result: StudyResult) -> Row:
    row, is_risk = result.row(), result.study.hypothesis.outcome_type.has_cases
    margin = Formatted(row["prevalence_margin"], "points" if is_risk else "number")
    if result.study.hypothesis.goal == "precision":
        row["deff_relationship"] = None
    return row | {"prevalence_margin": margin}


def effects_table(results: Sequence[StudyResult]) -> Table:
    columns = NAME_COLUMNS | {
        "analyzed_size": Column("Analyzed", "count"),
        "clusters": Column("Clusters", "count"),
        "weighted_cluster_size": Column("Cluster size", "count"),
        "deff_weighting": Column("Weights alone", "decimal"),
        "deff_mean": Column("For a mean", "decimal"),
        "deff_relationship": Column("For the effect", "decimal"),
        "prevalence_margin": Column("Margin (±)", "number"),
        "coverage": Column("Coverage", "percent"),
    }
    means = dict.fromkeys(result.study.hypothesis.outcome_type.mean_noun for result in results)
    intervals = listing(list(dict.fromkeys(Words(each.study).interval for each in results)), "or")
    note = (
        "A design effect is how many times more people are needed than in a random sample. The "
        f"margin is half the {intervals} of the outcome's overall {listing(list(means), 'or')}."
    )
    return Table.of("Design effects", map(_effects_row, results), columns, note)


def curve_table(curve: Curve) -> Table:
    effect = curve.study.hypothesis.effect
    columns = scales.effect_columns([effect]) | _FORMULAS | (_SIMULATED if curve.simulated else {})
    title = f"Power curve: {curve.study.design.name}, {curve.study.hypothesis.name}"
    rows = (row | scales.effect_cells(effect, row["effect"]) for row in curve.rows())
    return Table.of(title, rows, columns)
