"""The formula along the effect: where power rises, and where it reaches the target."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np
from scipy.special import stdtrit

from cohortpower.arrays import Floats
from cohortpower.effects import Effect
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.formulas.srs import tail_alpha
from cohortpower.scenario import Study

CURVE_POINTS = 12
_SEARCH = np.geomspace(1e-4 / np.log(100), 1, 56)  # shares of the effect's reach
_FULL_POWER, _FULL_ENOUGH = 0.995, (0.985, 0.9995)
_FIRST_STEP, _DENSE = np.array([0, 0.02]), np.geomspace(1e-4, 1, 600)  # shares of the reach too
_EXTRAPOLATIONS = 2


def side(study: Study) -> int:
    """+1 above the null, −1 below: the side of the test, or else of the hypothesis."""
    alternative, effect = study.analysis.alternative, study.hypothesis.effect
    if alternative == "two-sided":
        return -1 if effect.value < effect.null else 1
    if alternative == "equivalence":
        return -1 if effect.null > effect.scale.none else 1
    return 1 if alternative == "greater" else -1


def _reach(study: Study) -> float:
    """The greatest distance that is searched. The power to show equivalence peaks at no effect."""
    effect = study.hypothesis.effect
    if study.analysis.alternative == "equivalence":
        return abs(float(effect.distance(effect.scale.none)))
    return effect.reach


def search_curve(study: Study, sign: int) -> AnalyticPower:
    """Power from next to the null out to the effect's reach, or to where a risk leaves 0 to 1."""
    effect = study.hypothesis.effect
    distances = sign * _reach(study) * _SEARCH
    curve = analytic_power(study, effect.at(distances))
    edge = int(curve.in_range.argmin())
    if edge == 0:
        return curve
    fine = np.linspace(distances[edge - 1], distances[edge], 17)
    inside = analytic_power(study, effect.at(fine)).in_range
    return analytic_power(study, effect.at(fine[max(int(inside.argmin()) - 1, 0)] * _SEARCH))


def detectable_effect(
    study: Study,
    sign: int | None = None,
    power: Callable[[AnalyticPower], Floats] = attrgetter("power"),
) -> float | None:
    """The effect nearest the null at which the formula's `power` has the target; None if none."""
    target, curve = study.analysis.target_power, search_curve(study, sign or side(study))
    reached, effect = np.flatnonzero(power(curve) >= target), study.hypothesis.effect
    if not len(reached):
        return None
    distances = effect.distance(curve.effects)
    fine = np.linspace(distances[max(int(reached[0]) - 1, 0)], distances[reached[0]], 24)
    rising = np.maximum.accumulate(power(analytic_power(study, effect.at(fine))))
    return float(effect.at(np.interp(target, rising, fine)))


def curve_effects(study: Study, points: int = CURVE_POINTS) -> Floats:
    """Effects from the null to where power levels off, evenly spaced as coefficients."""
    hypothesis, effect = study.hypothesis, study.hypothesis.effect
    if study.analysis.alternative == "equivalence":
        end = np.clip(side(study) * effect.distance(), _reach(study), 2 * _reach(study))
        return _attainable(study, _spaced(effect, side(study) * float(end), points))
    many_patterns = (
        hypothesis.confounders
        or hypothesis.modifier
        or hypothesis.visits
        or hypothesis.exposure != "binary"
    )
    if many_patterns and (values := _extrapolated(study, points)) is not None:
        return values
    curve = search_curve(study, side(study))
    usable = np.logical_and.accumulate(curve.attainable)
    if not usable.any():
        return np.array([effect.null])
    distances = effect.distance(curve.effects)
    # Bias can give full power at once, so the range is never shorter than an unbiased study's.
    powers = (curve.power, curve.power_of(distances * curve.model.direction[0]))
    reach = max((_flattening_out(distances[usable], each[usable]) for each in powers), key=abs)
    return _attainable(study, _spaced(effect, reach, points))


def _attainable(study: Study, values: Floats) -> Floats:
    return values[np.logical_and.accumulate(analytic_power(study, values).attainable)]


def _spaced(effect: Effect, reach: float, points: int) -> Floats:
    digits = 6 if effect.scale.is_ratio else 5 - int(np.floor(np.log10(abs(reach))))
    values = effect.at(np.linspace(0, reach, points)).round(digits)
    values[0] = effect.null
    return values


def _extrapolated(study: Study, points: int) -> Floats | None:
    """`curve_effects` without a search, which is slow with many patterns; None if that fails.

    Two effects next to the null say where power will be full, and the curve that is drawn to there
    shows whether it is.
    """
    effect, sign = study.hypothesis.effect, side(study)
    curve = analytic_power(study, effect.at(sign * effect.reach * _FIRST_STEP))
    for _ in range(_EXTRAPOLATIONS):
        if (reach := _full_power_at(curve, sign)) is None:
            return None
        curve = analytic_power(study, _spaced(effect, sign * reach, points))
        last = curve.power_of(sign * _fair_signal(curve, sign))[-1]
        if curve.attainable.all() and _FULL_ENOUGH[0] <= last <= _FULL_ENOUGH[1]:
            return curve.effects.copy()
    return None


def _fair_signal(curve: AnalyticPower, sign: int) -> Floats:
    """Toward the curve's side, without what bias adds to it."""
    unbiased = sign * curve.study.hypothesis.effect.distance(curve.effects)
    unbiased *= abs(curve.model.direction[0])
    return np.clip(sign * curve.orientation * curve.signal, 0, unbiased)


def _full_power_at(curve: AnalyticPower, sign: int) -> float | None:
    """The distance from the null, if signal and log variance go on as at the nearest two points."""
    effect, analysis, df = curve.study.hypothesis.effect, curve.study.analysis, curve.model.df
    needed = stdtrit(df, _FULL_POWER) - stdtrit(
        df, tail_alpha(analysis.alpha, analysis.alternative)
    )
    known = np.stack([_fair_signal(curve, sign), np.log(curve.variance)])
    distances = sign * effect.distance(curve.effects)
    at = min(int(np.sum(known[0] < needed * np.sqrt(curve.variance))), len(distances) - 1)
    slopes = (known[:, at] - known[:, at - 1]) / (distances[at] - distances[at - 1])
    tried = effect.reach * _DENSE
    signal, log_variance = known[:, at, None] + slopes[:, None] * (tried - distances[at])
    full = signal >= needed * np.exp(log_variance.clip(max=200) / 2)
    return float(tried[full.argmax()]) if full.any() and curve.attainable.all() else None


def _flattening_out(distances: Floats, power: Floats) -> float:
    # Bias can make power fall before it rises, so the rise is taken from its lowest point.
    lowest = int(power[: int(power.size - power[::-1].argmax())].argmin())
    rising, distances = np.maximum.accumulate(power[lowest:]), distances[lowest:]
    # Where power never leaves the floor, the whole search range shows that.
    if rising[-1] <= 0.2:
        return float(distances[-1])
    return float(np.interp(_FULL_POWER * rising[-1], rising, distances))
