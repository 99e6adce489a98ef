"""Moving every effect of a hypothesis to another scale, with its range, margin and trend.

These functions edit `Keys`: a hypothesis as the nested tables of its file.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cohortpower.effects import SCALES, Scale
from cohortpower.link_functions import LOG_HAZARD, LOGIT
from cohortpower.patterns import one_measurement
from cohortpower.scenario import Analysis, ClusterDesign, Hypothesis, Places, Simulation, Study
from cohortpower.scenario.key_sets import EFFECT_KEYS

Keys = dict[str, Any]
Conversion = Callable[[float], float]

_LINKS_TO_RISK = {"rate_ratio": LOG_HAZARD, "mean_difference": LOGIT}
_ANY_DESIGN = ClusterDesign(name="Any", clusters=100, cluster_size=100, subcluster_size=10)


def rounded(value: float, digits: int) -> float:
    return float(f"{round(value, 12):.{digits}g}")


def risks_of(hypothesis: Hypothesis) -> tuple[float, float]:
    """Give the risk of the unexposed, with all else at 0, and the risk of everyone."""
    study = Study(_ANY_DESIGN, hypothesis, Analysis(), Simulation(), Places())
    truth = one_measurement(study, hypothesis.effect.value).truth
    return float(truth.reference[0][0]), float(truth.overall[0])


def restate_key(keys: Keys, old: str, new: str, convert: Conversion) -> None:
    """Put the key `new` in place of `old`, converting its value and the ends of its range."""
    value = keys.pop(old)
    keys[new] = tuple(map(convert, value)) if isinstance(value, list | tuple) else convert(value)
    if ends := keys.get("uncertain", {}).pop(old, None):
        keys["uncertain"][new] = sorted(map(convert, ends))


def to_scale(hypothesis: Hypothesis, keys: Keys, key: str, risk: float, digits: int) -> None:
    """Move every effect to the scale of `key`, so that it does the same to this risk.

    A yearly change is converted by what it adds up to over the visits.
    """
    old, new = hypothesis.scale, SCALES["odds_ratio" if key == "exposed_risk" else key]
    follow_up, sd = hypothesis.follow_up, hypothesis.outcome_sd or 1.0

    def over(years: float) -> Conversion:
        def convert(effect: float) -> float:
            if old != new:
                moved = _risk_at(old, years * float(old.coefficient(effect)), risk, sd)
                effect = float(new.value(_step_to(new, moved, risk) / years))
            return _rounded_effect(new, effect, digits)

        return convert

    of_exposure = over(follow_up.span if follow_up.is_slope else 1.0)
    _convert_with_effect(keys, old, new, of_exposure, digits)
    covariates = [
        *(f"confounders.{place}" for place in range(len(keys["confounders"]))),
        "modifier",
    ]
    for covariate in covariates:
        _convert(keys, f"{covariate}.effect", over(1.0))
    _convert(keys, "yearly_trend", over(follow_up.span))

    def stated(value: float) -> float:
        if hypothesis.exposed_risk:
            value = value * (1 - risk) / (risk * (1 - value)) if 0 < value < 1 else _end(value)
        if key != "exposed_risk":
            return of_exposure(value)
        return rounded(_risk_at(old, float(old.coefficient(value)), risk, sd), digits + 1)

    keys.setdefault(hypothesis.effect_key, old.none)
    restate_key(keys, hypothesis.effect_key, key, stated)


def times(hypothesis: Hypothesis, keys: Keys, factor: float) -> None:
    """Multiply the exposure's coefficient, as when an effect is spread over so many years."""
    scale = hypothesis.scale

    def convert(effect: float) -> float:
        return _rounded_effect(scale, float(scale.value(factor * scale.coefficient(effect))), 4)

    _convert_with_effect(keys, scale, scale, convert, 4)
    for key in keys.keys() & EFFECT_KEYS:
        restate_key(keys, key, key, convert)


def _convert_with_effect(
    keys: Keys, old: Scale, new: Scale, convert: Conversion, digits: int
) -> None:
    """Convert what is stated on the scale of the exposure's effect, but not that effect itself."""
    groups = (f"differences.{group}.effect" for group in keys.get("differences", {}))
    for key in ("null_effect", "modifier.interaction", *groups):
        _convert(keys, key, convert)

    def spread(sd: float) -> float:
        ends = [convert(float(old.value(sign * sd))) for sign in (-1, 1)]
        return rounded(float(np.ptp(new.coefficient(ends))) / 2, digits)

    _convert(keys, "effect_sd", lambda sd: sd and spread(sd))


def _convert(keys: Keys, key: str, convert: Conversion) -> None:
    """Convert the value of a dotted key and the ends of its range, if it is given."""
    *above, name = key.split(".")
    table: Any = keys
    for step in above:
        table = table[int(step)] if step.isdigit() else table.get(step, {})
    if name in table:
        table[name] = convert(table[name])
        if ends := keys.get("uncertain", {}).get(key):
            keys["uncertain"][key] = sorted(map(convert, ends))


def _end(risk: float) -> float:
    """Give the odds ratio for a range of risks that reaches 0 or 1: the farthest one allowed."""
    return 1000.0 if risk else 0.001


def _rounded_effect(scale: Scale, value: float, digits: int) -> float:
    """A ratio near 1 keeps its digits after the 1."""
    if scale.is_ratio and 0.5 < value < 2:
        return round(1 + rounded(value - 1, digits), 12)
    return rounded(value, digits + scale.is_ratio)


def _risk_at(scale: Scale, step: float, risk: float, sd: float) -> float:
    """Give the risk that a coefficient of this size makes of `risk`.

    A rate ratio acts on the chance of a first event. A difference in means stands for the change
    in log odds that is about as easy to detect.
    """
    if scale.unit == "outcome":
        step /= sd * math.sqrt(risk * (1 - risk))
    link = _LINKS_TO_RISK.get(scale.key, scale.link)
    return float(np.clip(link.inverse(link.of(np.array(risk)) + step), 1e-5, 1 - 1e-5))


def _step_to(scale: Scale, moved: float, risk: float) -> float:
    """Invert `_risk_at`, for an SD of 1."""
    link = _LINKS_TO_RISK.get(scale.key, scale.link)
    step = float(link.of(np.array(moved)) - link.of(np.array(risk)))
    return step * math.sqrt(risk * (1 - risk)) if scale.unit == "outcome" else step
