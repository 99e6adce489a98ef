"""A study's hypothesis with another type of outcome or exposure, or stated another way.

What carries over is kept, what the new type needs gets a neutral value, and the rest is dropped.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cohortpower.effects import SCALES, Scale
from cohortpower.exposures import EXPOSURES
from cohortpower.link_functions import LOG_HAZARD, LOGIT
from cohortpower.outcomes import OUTCOMES, scales
from cohortpower.outcomes.repeated import REPEATED_OUTCOMES
from cohortpower.patterns import one_measurement
from cohortpower.scenario import Hypothesis, Study, validated
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.scenario.icc_inputs import MAX_ICC
from cohortpower.scenario.likely import likely_error_icc

Keys = dict[str, Any]


NEEDS = {
    "size": "The size of the study",
    "effect": "The smallest detectable effect",
    "precision": "A prevalence, to within a margin",
    "no_worse": "That a treatment is no worse",
}
"""What a planner may need to know of a hypothesis."""

_NEUTRAL_RISK = 0.1
_NEUTRAL_RATIO = 1.25
_NEUTRAL_SHIFT = 0.2  # of the SD, or of the lesser of a risk and its complement
_OF_AN_EFFECT = (
    *("null_effect", "exposure_prevalence", "exposure_shares", "exposure_level", "exposure_icc"),
    *("exposure_sensitivity", "exposure_specificity", "exposure_reliability", "log_odds_ratio_sd"),
    *("confounders", "modifier", "tested", "differences", "effect_sd", "exposure_error_icc"),
)
_NEUTRAL_EXPOSURE = {"exposure_prevalence": 0.2, "exposure_shares": (0.25, 0.25, 0.25, 0.25)}
_LINKS_TO_RISK = {"rate_ratio": LOG_HAZARD, "mean_difference": LOGIT}
_EFFECT_KEYS = {key for kind in OUTCOMES.values() for key in kind.effect_keys}


def restated(study: Study, choice: str, value: str) -> Hypothesis:
    """The hypothesis in which `choice` is `value`. Raises ScenarioError if there is none.

    `choice` is "need" (a key of `NEEDS`), "direction" ("higher" or "lower"), "outcome", "exposure",
    "exposure_level", "effect_key", "risk_key" or "icc_key".
    The last three leave the truth as it is, to four digits or more, in a model with one yes/no
    exposure and nothing else.
    """
    if chosen(study.hypothesis, choice) == value:
        return study.hypothesis
    keys = _RESTATERS[choice](study, study.hypothesis.model_dump(exclude_none=True), value)
    deciding = ("outcome", "exposure", "visits", *MARGIN_KEYS)
    types = study.hypothesis.model_copy(update={key: keys.get(key) for key in deciding})
    return validated(Hypothesis, {key: item for key, item in keys.items() if types.applies(key)})


def chosen(hypothesis: Hypothesis, choice: str) -> str:
    """The present value of one of the choices that `restated` takes."""
    if choice == "icc_key":
        return "outcome_icc" if hypothesis.outcome_icc_latent is None else "outcome_icc_latent"
    if choice == "need":
        goal = hypothesis.goal
        return goal if goal != "power" else "no_worse" if hypothesis.effect.has_margin else "size"
    if choice == "direction":
        return "lower" if hypothesis.effect.distance() < 0 else "higher"
    return str(getattr(hypothesis, choice))


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _means(study: Study) -> tuple[float, float, float]:
    """The outcome's mean at an exposure of 0 and of 1, with all else at 0, and overall."""
    hypothesis = study.hypothesis
    truth = one_measurement(study, hypothesis.effect.value).truth
    unexposed, exposed = truth.reference[0].tolist()
    return unexposed, exposed, float(truth.overall[0])


def _risk_at(scale: Scale, effect: float, risk: float, sd: float) -> float:
    """The risk that this effect makes of `risk`.

    A rate ratio acts on the chance of a first event. A difference in means stands for the change
    in log odds that is about as easy to detect.
    """
    step = float(scale.coefficient(effect))
    if scale.unit == "outcome":
        step /= sd * math.sqrt(risk * (1 - risk))
    link = _LINKS_TO_RISK.get(scale.key, scale.link)
    return float(np.clip(link.inverse(link.of(np.array(risk)) + step), 1e-5, 1 - 1e-5))


def _effect_of(scale: Scale, moved: float, risk: float) -> float:
    """The inverse of `_risk_at`, for an SD of 1."""
    link = _LINKS_TO_RISK.get(scale.key, scale.link)
    step = float(link.of(np.array(moved)) - link.of(np.array(risk)))
    if scale.unit == "outcome":
        step *= math.sqrt(risk * (1 - risk))
    return float(scale.value(step))


def _on_scale(hypothesis: Hypothesis, keys: Keys, key: str, risk: float, digits: int) -> Keys:
    """With every effect moved to the scale of `key`, as it acts on this risk."""
    old, new = hypothesis.scale, SCALES["odds_ratio" if key == "exposed_risk" else key]

    def moved(effect: float) -> float:
        return _risk_at(old, effect, risk, hypothesis.outcome_sd or 1.0)

    def convert(effect: float) -> float:
        value = effect if old == new else _effect_of(new, moved(effect), risk)
        if not new.is_ratio:
            return _rounded(round(value, 12), digits)
        return 1 + _rounded(value - 1, digits) if 0.5 < value < 2 else _rounded(value, digits + 1)

    groups = [group for group in keys.get("differences", {}).values() if "effect" in group]
    for table in (keys, *keys["confounders"], keys.get("modifier", {}), *groups):
        for name in {"null_effect", "effect", "interaction", "yearly_trend"} & table.keys():
            table[name] = round(convert(table[name]), 12)
    if sd := keys.get("effect_sd"):
        ends = (convert(float(old.value(sign * sd))) for sign in (-1, 1))
        keys["effect_sd"] = _rounded(float(np.ptp(new.coefficient(list(ends)))) / 2, digits)
    effect = hypothesis.exposure_effect
    stated = _rounded(moved(effect), digits + 1) if key == "exposed_risk" else convert(effect)
    return {name: keys[name] for name in keys.keys() - _EFFECT_KEYS} | {key: round(stated, 12)}


def _effect_key(study: Study, keys: Keys, key: str) -> Keys:
    if key == "exposed_risk":  # the two risks are then both in view
        keys = _risk_key(study, keys, "baseline_risk")
    return _on_scale(study.hypothesis, keys, key, _means(study)[0], 4)


def _risk_key(study: Study, keys: Keys, key: str) -> Keys:
    hypothesis, (unexposed, _, overall) = study.hypothesis, _means(study)
    if key == "outcome_prevalence" and hypothesis.exposed_risk:
        keys = _on_scale(hypothesis, keys, "odds_ratio", unexposed, 4)
    del keys[hypothesis.risk_key]
    return keys | {key: _rounded(unexposed if key == "baseline_risk" else overall, 6)}


def _icc_key(study: Study, keys: Keys, key: str) -> Keys:
    hypothesis = study.hypothesis
    icc = hypothesis.outcome_icc
    if key == "outcome_icc_latent":
        icc = min(scales.latent_icc(icc, hypothesis.risk), MAX_ICC)
    del keys[chosen(hypothesis, "icc_key")]
    return keys | {key: _rounded(icc, 4)}


def _outcome(study: Study, keys: Keys, outcome: str) -> Keys:
    hypothesis, new = study.hypothesis, OUTCOMES[outcome]
    old, years, risk = hypothesis.outcome_type, hypothesis.follow_up_years, _NEUTRAL_RISK
    if old.has_cases:
        risk = _means(study)[0]
    elif hypothesis.baseline_rate and 0.001 < hypothesis.baseline_rate * years < 1:
        risk = -math.expm1(-hypothesis.baseline_rate * years)
    if hypothesis.has_effect:
        keys = _on_scale(hypothesis, keys, new.effect_keys[0], risk, 2)
    if hypothesis.visits and outcome not in REPEATED_OUTCOMES:
        del keys["visits"]
    elif hypothesis.visits and new.censored and not hypothesis.visits[0]:  # each ends a period
        keys["visits"] = [year + hypothesis.visits[1] for year in hypothesis.visits]
        years = keys["visits"][-1]
    if new.censored:
        keys["follow_up_years"] = years = years or 1.0
    if not (old.has_cases and new.has_cases):
        keys |= {
            "baseline_risk": _rounded(risk, 2),
            "outcome_sd": 1.0,
            "baseline_rate": max(_rounded(-math.log1p(-risk) / (years or 1), 2), 1e-6),
            "outcome_icc": _rounded(hypothesis.outcome_icc, 4),
        }
        keys.pop("outcome_icc_latent", None)
        if hypothesis.goal == "precision":  # the margin was in the old outcome's unit
            level = (
                1.0 if new.in_sd else keys["baseline_risk" if new.has_cases else "baseline_rate"]
            )
            keys.pop("relative_margin_of_error", None)
            keys["margin_of_error"] = _rounded(_NEUTRAL_SHIFT * level, 1)
    keys.pop("slope_sd", None)
    if not new.can_differ:
        keys.pop("differences", None)
    elif old.in_sd != new.in_sd:
        _forget_differences(keys, "risk", "cases", "exposed_cases")
    return keys | {"outcome": outcome}


def _exposure(study: Study, keys: Keys, exposure: str) -> Keys:
    hypothesis, new = study.hypothesis, EXPOSURES[exposure]
    if hypothesis.exposed_risk:
        keys = _on_scale(hypothesis, keys, "odds_ratio", _means(study)[0], 2)
    if hypothesis.is_trial:
        keys["exposure_prevalence"] = 0.5
        keys["exposure_level"] = "randomized" if new.can_randomize else "cluster"
    if new.two_arms:
        keys["exposure_error_icc"] = float(round(hypothesis.exposure_error_icc))
    if new.can_differ:
        _forget_differences(keys, "exposure")
    else:
        keys.pop("differences", None)
    return _NEUTRAL_EXPOSURE | keys | {"exposure": exposure}


def _exposure_level(study: Study, keys: Keys, level: str) -> Keys:
    if level == "randomized":
        if not study.hypothesis.exposure_type.can_randomize:
            keys |= {"exposure": "binary", "exposure_prevalence": 0.5}
        keys |= {"exposure_sensitivity": 1.0, "exposure_specificity": 1.0}
        for confounder in keys["confounders"]:
            confounder["exposure_correlation"] = 0.0
        _forget_differences(keys, "exposure")
    elif level != "person":
        keys.get("differences", {}).get("patients", {}).pop("exposure", None)
    if not study.hypothesis.exposure_type.measured_exactly:
        moved = study.hypothesis.model_copy(update={"exposure_level": level})
        keys["exposure_error_icc"] = likely_error_icc(moved)
    return keys | {"exposure_level": level}


def _usual_margin(hypothesis: Hypothesis, level: float) -> float:
    """A round one to start from, for an outcome with this risk or rate."""
    if hypothesis.outcome_type.has_cases:
        return _rounded(min(0.05, _NEUTRAL_SHIFT * min(level, 1 - level)), 1)
    return _rounded(_NEUTRAL_SHIFT * (hypothesis.outcome_sd or level), 1)


def _need(study: Study, keys: Keys, need: str) -> Keys:
    hypothesis, (unexposed, _, overall) = study.hypothesis, _means(study)
    has_cases, scale = hypothesis.outcome_type.has_cases, hypothesis.scale
    for key in ("question", "null_effect", *MARGIN_KEYS):
        keys.pop(key, None)
    if need == "precision":
        if keys.pop("visits", None):
            keys["follow_up_years"] = hypothesis.follow_up_years
        keys = {key: keys[key] for key in keys.keys() - {*_EFFECT_KEYS, *_OF_AN_EFFECT}}
        if has_cases:
            del keys[hypothesis.risk_key]
            keys["outcome_prevalence"] = _rounded(overall, 2)
        return keys | {"exposure": "binary", "margin_of_error": _usual_margin(hypothesis, overall)}
    step = _NEUTRAL_RATIO if scale.is_ratio else _usual_margin(hypothesis, unexposed)
    if not hypothesis.has_exposure:
        keys = _NEUTRAL_EXPOSURE | keys
    if need != "no_worse":
        if not hypothesis.modifier and hypothesis.exposure_effect == scale.none:
            keys = {key: keys[key] for key in keys.keys() - _EFFECT_KEYS} | {scale.key: step}
        return keys | {"question": need}
    if has_cases and not hypothesis.outcome_type.censored and hypothesis.exposure_type.two_arms:
        scale, step = SCALES["risk_difference"], _usual_margin(hypothesis, unexposed)
        keys = _on_scale(
            hypothesis, _risk_key(study, keys, "baseline_risk"), scale.key, unexposed, 2
        )
    keys = {key: keys[key] for key in keys.keys() - {*_EFFECT_KEYS, "modifier", "tested"}}
    return keys | {scale.key: scale.none, "null_effect": step}


def _direction(study: Study, keys: Keys, direction: str) -> Keys:
    """For a detectable effect, of which only the side is stated."""
    effect = study.hypothesis.effect
    distance = (-1 if direction == "lower" else 1) * effect.reach / 20
    turned = study.hypothesis.with_effect(_rounded(float(effect.at(distance)), 3))
    return turned.model_dump(exclude_none=True)


def _forget_differences(keys: Keys, *names: str) -> None:
    for group in keys.get("differences", {}).values():
        for name in names:
            group.pop(name, None)


_RESTATERS: dict[str, Callable[[Study, Keys, str], Keys]] = {
    "need": _need,
    "direction": _direction,
    "outcome": _outcome,
    "exposure": _exposure,
    "exposure_level": _exposure_level,
    "effect_key": _effect_key,
    "risk_key": _risk_key,
    "icc_key": _icc_key,
}
