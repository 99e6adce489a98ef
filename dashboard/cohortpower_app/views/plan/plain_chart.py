"""The power chart for a committee: one strong curve, its pins, and the headline's points."""

from dataclasses import replace

from cohortpower.assessment.verdict import (
    Assessment,
    EffectAssessment,
    PowerAssessment,
    PrecisionAssessment,
)
from cohortpower.sentences.answers import figure
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import LineChart, Series
from cohortpower_app.views.plan.power_charts import POWER_AXIS


def plain_chart(full: LineChart, found: Assessment, *, over_effect: bool) -> LineChart:
    """Derive the plain chart from the Power page's, which runs `over_effect` or over a size.

    The pins and the point of the size that is needed have no role, and are kept as they are.
    """
    if isinstance(found, PrecisionAssessment):
        bold = [replace(s, style="bold") if s.style == "line" else s for s in full.series]
        return replace(full, series=bold)
    parts = {series.role: series for series in full.series}
    curve = _curve(parts["formula"], parts.get("simulated"), over_effect=over_effect)
    points = []
    if own := parts.get("own"):
        curve = _reaching(curve, own)
        points = _headline_points(own, found, over_effect=over_effect)
    fault = _fault(found)
    curve = replace(curve, name=fault or "This study")
    kept = [series for series in full.series if series.role is None]
    pins = [series for series in kept if series.style != "point"]
    needed = [series for series in kept if series.style == "point"]
    x, effect = full.x, found.study.hypothesis.effect
    if over_effect:
        x = replace(x, title=f"{x.title}, where {effect.scale.none:g} is no effect")
    sound = full.y.title == POWER_AXIS.title and not fault
    y = replace(full.y, title="Chance of showing it (power)" if sound else "Chance of a finding")
    return replace(full, x=x, y=y, series=[*pins, curve, *points, *needed])


def _curve(formula: Series, simulated: Series | None, *, over_effect: bool) -> Series:
    """Take the simulated curve once it is whole. Over a size, its points come one by one."""
    whole = simulated and len(simulated.x) >= (1 if over_effect else len(formula.x))
    chosen = simulated if simulated and whole else formula
    return Series("", chosen.x, chosen.y, "bold", spec.BLUE)


def _reaching(curve: Series, point: Series) -> Series:
    """Extend the curve to the study's own point, if that lies beyond its end."""
    known, (x,) = [value for value in curve.x if value is not None], point.x
    if x is None or not known or min(known) <= x <= max(known):
        return curve
    return replace(curve, x=[*curve.x, x], y=[*curve.y, *point.y])


def _headline_points(own: Series, found: Assessment, *, over_effect: bool) -> list[Series]:
    """Mark the figure that the headline gives. Where it gives none, no point is named by one."""
    if isinstance(found, EffectAssessment) and over_effect:
        smallest = replace(own, name=f"Smallest effect: {figure(found)}")
        return [smallest] if found.status == "reached" else []
    if not (isinstance(found, PowerAssessment) and found.sound):
        return [replace(own, name="As planned")]
    name = "Without its bias" if found.bias_removed else "As planned"
    name = "With a sound test" if found.replaced else name
    return [replace(own, name=f"{name}: {figure(found)}", y=[found.power])]


def _fault(found: Assessment) -> str | None:
    """Say why the curve, which is that of the planner's own test, is not the power to quote."""
    if found.status == "biased" or found.bias_removed:
        return "Counting what bias adds"
    if found.status == "no_test" or found.replaced:
        return "With the planned test, which cannot be trusted here"
    return None
