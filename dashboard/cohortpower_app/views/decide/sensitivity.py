"""Which assumption matters most, in a sentence and in charts."""

from collections.abc import Sequence
from dataclasses import replace

from cohortpower.assessment.results import Curve
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.fragility import Swing, spread_key
from cohortpower.sentences.words import joined
from cohortpower.wording import significant, uncapitalized
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import (
    BarChart,
    Bars,
    LineChart,
    Reference,
    Series,
    Style,
)
from cohortpower_app.views.decide.compare import power_curves
from cohortpower_app.views.decide.standings import caveat
from cohortpower_app.views.decide.standings import design_label as design_label
from cohortpower_app.views.decide.standings import marks_note as marks_note
from cohortpower_app.views.goals import goal_view

_SPREADS = {"outcome_icc": "ICC", "outcome_icc_latent": "latent ICC"}
_SPREADS |= dict.fromkeys(("outcome_risk_cv", "outcome_rate_cv"), "k")

TORNADO_NOTE = (
    "One assumption moves at a time, to the value in brackets. The changes are the formula's, so "
    "they carry no simulation error."
)


def fragility_headline(found: Assessment, swings: Sequence[Swing], lead: str = "") -> str:
    """`lead` is a phrase to open with, such as "For asthma"."""
    if not swings:
        return "None of this design's assumptions can be varied."
    label, (low, high) = swings[0].label, sorted(swings[0].figures)
    view = goal_view(found)
    worst, best, what = view.write(low), view.write(high), view.at_stake()
    if worst == best or high - low < view.gauge().least_notable:
        start = f"{lead}, no" if lead else "No"
        said = f"{start} one assumption moves the {what} by a point."
    else:
        said = (
            f"{f'{lead}, the' if lead else 'The'} {what} depends most on the "
            f"{uncapitalized(label)}, which could move it from {worst} to {best}."
        )
    return joined(said, caveat([found]))


def tornado_chart(found: Assessment, swings: Sequence[Swing]) -> BarChart:
    study, series, view = found.study, [], goal_view(found)
    gauge = view.gauge()
    scale, own = gauge.scale, found.figure_under(study)
    ends = [sorted(zip(each.figures, each.values, strict=True)) for each in swings]
    sides = (("Less favorable", spec.ORANGE), ("More favorable", spec.BLUE))
    for side, (name, color) in enumerate(sides[::-1] if gauge.lower_is_better else sides):
        picked = [pair[side] for pair in ends]
        labels = [f"{view.write(figure)} ({value})" for figure, value in picked]
        series.append(Bars(name, [scale * figure for figure, _ in picked], color, labels))
    return BarChart(
        f"{gauge.noun} by assumption: {study.design.name}, {study.hypothesis.name}",
        [swing.label for swing in swings],
        gauge.axis,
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
