"""The best case: a simple random sample, as in the white paper's Figures D-5 to D-9."""

from collections.abc import Sequence

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.formulas.srs import (
    SRS_FORMULAS,
    beyond_crude,
    check_direction,
    srs_power,
    srs_size,
)
from cohortpower.scenario import Analysis, Hypothesis, Study
from cohortpower.solving.random_sample import RandomSample
from cohortpower.wording import capitalized, count, percent, power_against, rate, target_percent
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import LineChart, Reference, Series
from cohortpower_app.tables import Column, Table, Value
from cohortpower_app.views import scales
from cohortpower_app.views.context import who_is_exposed
from cohortpower_app.views.inputs.input_groups import covariate_phrases
from cohortpower_app.views.plan.power_charts import POWER_AXIS
from cohortpower_app.views.plan.power_figures import study_aim

PAPER_SIZES = (5000, 10_000, 25_000, 35_000, 50_000, 75_000, 100_000)
PAPER_EXPOSURES = (0.01, 0.05, 0.10, 0.20)
PAPER_FIGURES = {"D-5": 0.0025, "D-6": 0.005, "D-7": 0.01, "D-8": 0.05, "D-9": 0.10}
_FURTHEST = 11.0
_POINTS = 45


def _power(size: int, given: Hypothesis, values: Floats, analysis: Analysis, method: str) -> Floats:
    """Compute power by the chosen formula. Any effect but a crude odds ratio has only the Wald
    test's."""
    if beyond_crude(given):
        return RandomSample.of(given, analysis).power(size, values)
    return srs_power(
        size,
        *given.risks(values),
        given.exposed_share,
        alpha=analysis.alpha,
        alternative=analysis.alternative,
        method=method,
    )


def headline(size: int, study: Study, method: str) -> str:
    given, analysis = study.hypothesis, study.analysis
    subject = f"A simple random sample of {count(size)} {study.design.nouns.people}"
    if beyond_crude(given) and (bias := RandomSample.of(given, analysis).bias(size)).misleads:
        return (
            f"{subject} is biased too: it rejects in {percent(bias.power)} of studies, and in "
            f"{percent(bias.false_findings)} under the null. Without what bias adds, its power is "
            f"{power_against(bias.fair_power, analysis.target_power)}."
        )
    power = _power(size, given, np.array([given.effect.value]), analysis, method)[0]
    return (
        f"{subject} has {power_against(power, analysis.target_power)} power to {study_aim(study)}."
    )


def context(study: Study, method: str) -> str:
    """Write the line under the headline. A random sample has no clusters to expose, whatever the
    study has."""
    analysis, people = study.analysis, study.design.nouns.people
    exposed = f"{capitalized(people)} exposed one by one"
    if not study.hypothesis.assignment.by_person:
        exposed += f" (in your study, {who_is_exposed(study)})"
    test = "Wald test" if beyond_crude(study.hypothesis) else SRS_FORMULAS[method].label
    sides = analysis.sides
    given = study.hypothesis
    errors = [
        f"{given.setting(key).label} {given.setting(key).write(getattr(given, key))}"
        for key in given.accuracy_keys
        if getattr(given, key) < 1
    ]
    parts = [given.name, exposed, *covariate_phrases(given), *errors]
    return " · ".join([*parts, f"{test}, {sides} at {rate(analysis.alpha)}"])


def _curve_effects(size: int, given: Hypothesis, analysis: Analysis, method: str) -> Floats:
    if beyond_crude(given):
        return RandomSample.of(given, analysis).curve_effects(size, _POINTS)
    sign = -1 if given.effect.value < 1 else 1
    logs = np.linspace(0, sign * np.log(_FURTHEST), 200)
    weakest = _power(size, given, np.exp(logs), analysis, method)
    end = logs[max(int(np.argmax(weakest > 0.995)), 1)] if weakest.max() > 0.995 else logs[-1]
    return np.exp(np.linspace(0, end, _POINTS))


def panel(sizes: Sequence[int], given: Hypothesis, analysis: Analysis, method: str) -> LineChart:
    """Curves for each size, out to where the smallest sample's power levels off."""
    effect, values = given.effect, _curve_effects(min(sizes), given, analysis, method)
    colors = [*range(spec.INK), spec.GRAY, spec.INK]
    series = [
        Series(
            count(size),
            values.tolist(),
            _power(size, given, values, analysis, method).tolist(),
            "line",
            color,
        )
        for size, color in zip(sorted(sizes), colors, strict=False)
    ]
    target = analysis.target_power
    lines = [
        Reference("y", target, f"Target {target_percent(target)}"),
        *scales.margin_lines(effect),
    ]
    title, y = f"Power of a simple random sample: {given.name}", POWER_AXIS
    if not beyond_crude(given):
        title = f"Outcome {rate(given.risk)}, exposure {rate(given.exposed_share)}"
    elif RandomSample.of(given, analysis).bias(max(sizes)).misleads:
        y = spec.Axis("Rejections, with bias", y.format, range=y.range)
    return LineChart(title, scales.effect_axis(effect, values.tolist()), y, series, lines)


def size_sentence(study: Study) -> str:
    """The size for the target power, for a hypothesis that the four formulas do not cover."""
    given, analysis = study.hypothesis, study.analysis
    if problem := check_direction(given.effect, analysis.alternative):
        return problem
    target = target_percent(analysis.target_power)
    if (needed := RandomSample.of(given, analysis).needed_size()) is None:
        return f"No size for {target} power is given, because bias and not size decides the result."
    return f"For {target} power it needs {count(needed)} {study.design.nouns.people}."


def no_formulas_reason(given: Hypothesis) -> str:
    return (
        "The four textbook formulas are for a crude odds ratio, and this study "
        f"{beyond_crude(given)}, so the curves are the Wald test's in a large sample."
    )


def paper_hypothesis(risk: float) -> Hypothesis:
    """Make the hypothesis of one of Figures D-5 to D-9."""
    return Hypothesis(name="Figure", odds_ratio=2, outcome_prevalence=risk, exposure_prevalence=0.1)


def formula_table(size: int, given: Hypothesis, analysis: Analysis) -> Table:
    own = np.array([given.effect.value])
    unexposed, exposed = (float(risk[0]) for risk in given.risks(own))
    problem = check_direction(given.effect, analysis.alternative)
    rows: list[list[Value]] = []
    for method, formula in SRS_FORMULAS.items():
        needed = None
        if not problem:
            needed = srs_size(
                analysis.target_power,
                unexposed,
                exposed,
                given.exposed_share,
                alpha=analysis.alpha,
                alternative=analysis.alternative,
                method=method,
            )
        power = float(_power(size, given, own, analysis, method)[0])
        rows.append([formula.label, power, needed])
    columns = [Column("Formula"), Column(f"Power with {count(size)}", "power")]
    columns.append(Column(f"Size for {target_percent(analysis.target_power)} power", "count"))
    note = problem or (
        f"Risks are {rate(exposed)} in the exposed and {rate(unexposed)} in the unexposed. The "
        "formulas differ most for rare outcomes, so match the method before comparing tools."
    )
    return Table("The four formulas", columns, rows, note)
