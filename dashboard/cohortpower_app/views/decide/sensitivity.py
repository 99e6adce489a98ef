"""Which assumption matters most, in a sentence and in charts."""

from collections.abc import Sequence
from dataclasses import replace

from cohortpower.assessment.results import Curve
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.fragility import Swing, spread_key
from cohortpower.formulas.means import mean_precision
from cohortpower.sentences import Words
from cohortpower.sentences.words import joined
from cohortpower.wording import power_against, significant, uncapitalized
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import (
    Axis,
    BarChart,
    Bars,
    LineChart,
    Reference,
    Series,
    Style,
)
from cohortpower_app.views.decide.compare import power_curves
from cohortpower_app.views.decide.standings import caveat, figure_phrase
from cohortpower_app.views.decide.standings import design_label as design_label
from cohortpower_app.views.decide.standings import marks_note as marks_note
from cohortpower_app.views.plan import precision
from cohortpower_app.views.plan.power import aim

_SPREADS = {"outcome_icc": "ICC", "outcome_icc_latent": "latent ICC", "outcome_rate_cv": "k"}

_NOTABLE_SWING = 0.005

TORNADO_NOTE = (
    "One assumption moves at a time, to the value in brackets. The changes are the formula's, so "
    "they carry no simulation error."
)


def fragility_headline(found: Assessment, swings: Sequence[Swing], lead: str = "") -> str:
    """`lead` is a phrase to open with, such as "For asthma"."""
    if not swings:
        return "None of this design's assumptions can be varied."
    label, (low, high) = swings[0].label, sorted(swings[0].figures)
    worst, best = _swung(found, low), _swung(found, high)
    what = figure_phrase(found).removeprefix("a ")
    if found.goal == "effect":
        what = f"{Words(found.study).goal} to {aim(found.study.hypothesis.effect)}"
    if worst == best or (found.goal != "precision" and high - low < _NOTABLE_SWING):
        start = f"{lead}, no" if lead else "No"
        said = f"{start} one assumption moves the {what} by a point."
    else:
        said = (
            f"{f'{lead}, the' if lead else 'The'} {what} depends most on the "
            f"{uncapitalized(label)}, which could move it from {worst} to {best}."
        )
    return joined(said, caveat([found]))


def _swung(found: Assessment, figure: float) -> str:
    if found.goal == "precision":
        return Words(found.study).margin(float(f"{figure:.2g}"), unit=False)
    return power_against(figure, found.target)


def tornado_chart(found: Assessment, swings: Sequence[Swing]) -> BarChart:
    study, series, is_margin = found.study, [], found.goal == "precision"
    if is_margin:
        scale, own = Words(study).margin_scale, mean_precision(study).margin
        what, axis = "Margin of error", precision.margin_axis(study)
    else:
        scale, own, what = 1, found.power, "Power"
        axis = Axis("Power without what bias adds" if found.bias_removed else "Power", "power")
    ends = [sorted(zip(each.figures, each.values, strict=True)) for each in swings]
    sides = (("Less favorable", spec.ORANGE), ("More favorable", spec.BLUE))
    for side, (name, color) in enumerate(sides[::-1] if is_margin else sides):
        picked = [pair[side] for pair in ends]
        labels = [f"{_swung(found, figure)} ({value})" for figure, value in picked]
        series.append(Bars(name, [scale * figure for figure, _ in picked], color, labels))
    return BarChart(
        f"{what} by assumption: {study.design.name}, {study.hypothesis.name}",
        [swing.label for swing in swings],
        axis,
        series,
        scale * own,
        [Reference("x", scale * own)],
    )


def band_title(result: Assessment) -> str:
    return f"Power with a low and a high {_SPREADS[spread_key(result.study.hypothesis)]}"


def band_chart(result: Assessment, own: Curve, low: Curve, high: Curve) -> LineChart:
    """The result's curve, between those for clusters that differ less and more in the outcome."""
    key = spread_key(own.study.hypothesis)

    def named(label: str, curve: Curve, style: Style, color: int) -> Series:
        name = f"{label} {_SPREADS[key]} {significant(getattr(curve.study.hypothesis, key))}"
        return Series(name, curve.analytic.effects.tolist(), curve.powers, style, color)

    middle = named("Assumed", own, "line", spec.BLUE)
    if len(low.powers) == len(high.powers) == len(own.powers):
        middle = replace(middle, low=high.powers, high=low.powers)
    series = [
        named("Low", low, "dotted", spec.GREEN),
        middle,
        named("High", high, "dashed", spec.ORANGE),
    ]
    return power_curves(band_title(result), own, series, [result])
