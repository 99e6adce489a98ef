"""One step of restating: a hypothesis with one choice made differently.

What carries over is kept, and what the new type needs gets a usual value. Whatever the table of
applicability then refuses is left out; a `Draft` still holds it.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from cohortpower.effects import SCALES
from cohortpower.exposures import ASSIGNMENTS, EXPOSURES
from cohortpower.odds import scale_odds
from cohortpower.outcomes import OUTCOMES
from cohortpower.restating import rescaling
from cohortpower.restating.categories import with_categories
from cohortpower.restating.choices import USUAL_SHARES, chosen
from cohortpower.restating.rescaling import Keys, restate_key, risks_of, rounded, to_scale
from cohortpower.scenario import Hypothesis, validated
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.scenario.icc_inputs import MAX_ICC, icc_as, icc_from
from cohortpower.scenario.key_sets import EFFECT_KEYS, OF_AN_EXPOSURE
from cohortpower.scenario.likely import likely_error_icc, started, usual_value

_NEUTRAL_RISK = 0.1
_NEUTRAL_RATIO = 1.25
_NEUTRAL_SHIFT = 0.2  # of the SD, or of the lesser of a risk and its complement
_NEUTRAL_EXPOSURE = {"exposure_prevalence": 0.2, "exposure_shares": USUAL_SHARES}
_OF_AN_EFFECT = (
    *(*EFFECT_KEYS, *OF_AN_EXPOSURE, *_NEUTRAL_EXPOSURE, "null_effect", "exposure_error_icc"),
    *("confounders", "modifier", "tested", "differences", "over_time"),
)
_USUAL_VISITS = {"parallel": 3, "baseline": 2, "crossover": 2, "stepped_wedge": 5}
_LARGEST_K = 3.0


def restated(hypothesis: Hypothesis, choice: str, value: str) -> Hypothesis:
    """Give the hypothesis in which `choice` is `value`. Raises ScenarioError if there is none.

    `choice` is a key of `choices.OPTIONS`. Stating the effect, the risk or the ICC in another way
    leaves the truth as it is, to four digits or more, in a model with one yes/no exposure and
    nothing else.
    """
    if choice != "schedule" and chosen(hypothesis, choice) == value:
        return hypothesis
    keys = hypothesis.model_dump(exclude_none=True)
    _STEPS[choice](hypothesis, keys, value)
    return started(hypothesis, applicable(keys))


def applicable(keys: Keys) -> Hypothesis:
    """Make a hypothesis of these keys, less those that do not apply and the ranges of those."""
    probe = Hypothesis.model_construct(**keys)

    def kept(table: Any, prefix: str) -> Any:
        if isinstance(table, dict):
            inside = {key: value for key, value in table.items() if probe.applies(prefix + key)}
            return {key: kept(value, f"{prefix}{key}.") for key, value in inside.items()}
        if isinstance(table, list | tuple):
            return [kept(entry, f"{prefix}{place}.") for place, entry in enumerate(table)]
        return table

    found = kept(keys, "")
    if probe.applies("contrast"):
        _effects_as_lists(found)
    given = found.pop("uncertain", {})
    ranges = {key: ends for key, ends in given.items() if key.partition(".")[0] in found}
    return validated(Hypothesis, found | {"uncertain": ranges or None})


def _effects_as_lists(keys: Keys) -> None:
    """Give every later category the effect that is stated as one number, without its range."""
    for key in keys.keys() & EFFECT_KEYS:
        if not isinstance(keys[key], list | tuple):
            _state_effect(keys, key, [keys[key]] * (len(keys["exposure_shares"]) - 1))


def evenly_spaced(hypothesis: Hypothesis, number: int) -> list[float]:
    """Space so many visits over the hypothesis's own years, or else a year apart.

    A count's first visit ends a period, so it is not at year 0.
    """
    counts = hypothesis.outcome_type.censored
    first = hypothesis.visits[0] if hypothesis.visits and not counts else 0.0
    last = hypothesis.follow_up.years or float(number - 1)
    years: list[float] = np.linspace(first, last, number + counts)[int(counts) :].round(3).tolist()
    return years


def _drop(keys: Keys, *names: str) -> None:
    for name in names:
        keys.pop(name, None)


def _state_effect(keys: Keys, key: str, value: float | list[float]) -> None:
    """State a new effect, to which the old one's range does not belong."""
    _drop(keys, *EFFECT_KEYS)
    _drop(keys.get("uncertain", {}), *EFFECT_KEYS)
    keys[key] = value


def _without_second_risk(hypothesis: Hypothesis, keys: Keys) -> None:
    if hypothesis.exposed_risk:
        to_scale(hypothesis, keys, "odds_ratio", risks_of(hypothesis)[0], 4)


def _effect_key(hypothesis: Hypothesis, keys: Keys, key: str) -> None:
    if key == "exposed_risk":
        _risk_key(hypothesis, keys, "baseline_risk")
    to_scale(hypothesis, keys, key, risks_of(hypothesis)[0], 4)


def _risk_key(hypothesis: Hypothesis, keys: Keys, key: str) -> None:
    if key == hypothesis.risk_key:
        return
    if key == "outcome_prevalence":
        _without_second_risk(hypothesis, keys)
    old, new = hypothesis.risk, risks_of(hypothesis)[key == "outcome_prevalence"]
    odds_ratio = np.array(new * (1 - old) / (old * (1 - new)))

    def convert(risk: float) -> float:
        return rounded(float(scale_odds(np.array(risk), odds_ratio)), 6)

    restate_key(keys, hypothesis.risk_key, key, convert)


def _icc_key(hypothesis: Hypothesis, keys: Keys, key: str) -> None:
    def convert(value: float) -> float:
        icc = icc_from(hypothesis.icc_key, value, hypothesis.risk)
        return rounded(icc_as(key, min(icc, 0.999 * MAX_ICC), hypothesis.risk), 4)

    restate_key(keys, hypothesis.icc_key, key, convert)


def _margin_key(hypothesis: Hypothesis, keys: Keys, key: str) -> None:
    """Ask for the same precision in another way, as far as a large study has it."""
    mean = hypothesis.baseline_rate or hypothesis.risk
    z = NormalDist().inv_cdf((1 + hypothesis.confidence) / 2)
    units = dict(zip(MARGIN_KEYS, (1, mean, z * mean), strict=True))
    factor = units[hypothesis.margin_key] / units[key]
    restate_key(keys, hypothesis.margin_key, key, lambda margin: rounded(factor * margin, 4))


def _over_time(hypothesis: Hypothesis, keys: Keys, over_time: str) -> None:
    """An effect becomes the yearly change that adds up to it over the visits, and the reverse."""
    if span := hypothesis.follow_up.span:
        _without_second_risk(hypothesis, keys)
        rescaling.times(hypothesis, keys, 1 / span if over_time == "slope" else span)
        keys["over_time"] = over_time


def _measurements(hypothesis: Hypothesis, keys: Keys, how_often: str) -> None:
    if how_often == "several":
        _drop(keys, "follow_up_years")
        keys["visits"] = evenly_spaced(hypothesis, _USUAL_VISITS["parallel"])
        return
    if hypothesis.follow_up.is_slope:
        _over_time(hypothesis, keys, "average")
    del keys["visits"]
    keys["follow_up_years"] = hypothesis.follow_up.years


def _schedule(hypothesis: Hypothesis, keys: Keys, schedule: str) -> None:
    """A schedule needs equal sequences, and enough visits. See `choices.schedule_choice`."""
    visits, least = len(hypothesis.visits or ()), 3 if schedule == "stepped_wedge" else 2
    wanted = int(schedule) if schedule.isdigit() else _USUAL_VISITS[schedule]
    if visits < least or (schedule.isdigit() and visits != wanted):
        _drop(keys, "follow_up_years")
        keys["visits"] = evenly_spaced(hypothesis, wanted)
    keys["exposure_prevalence"] = 0.5


def _outcome(hypothesis: Hypothesis, keys: Keys, outcome: str) -> None:
    old, new, years = hypothesis.outcome_type, OUTCOMES[outcome], hypothesis.follow_up.years
    if not hypothesis.model_copy(update={"outcome": outcome}).applies("visits"):
        hypothesis = restated(hypothesis, "measurements", "once")
    if not hypothesis.model_copy(update={"outcome": outcome}).applies(hypothesis.icc_key):
        hypothesis = restated(hypothesis, "icc_key", "outcome_icc")
    keys.clear()
    keys |= hypothesis.model_dump(exclude_none=True) | {"outcome": outcome}
    risk = risks_of(hypothesis)[0] if old.has_cases else _NEUTRAL_RISK
    if hypothesis.baseline_rate and 0.001 < hypothesis.baseline_rate * years < 1:
        risk = -math.expm1(-hypothesis.baseline_rate * years)
    if hypothesis.has_effect or hypothesis.yearly_trend:
        to_scale(hypothesis, keys, new.effect_keys[0], risk, 2)
        _drop(keys, *(() if hypothesis.has_effect else EFFECT_KEYS))
    if new.censored and hypothesis.visits and not hypothesis.visits[0]:  # each ends a period
        keys["visits"] = [year + hypothesis.visits[1] for year in hypothesis.visits]
        years = keys["visits"][-1]
    if new.censored:
        keys["follow_up_years"] = years = years or 1.0
    if not (old.has_cases and new.has_cases):
        _state_mean_and_spread(hypothesis, keys, risk, years)
    _drop(keys, "slope_sd")
    if old.in_sd != new.in_sd:
        _drop(keys, "yearly_trend")  # growth in a mean says nothing of how a risk would rise
        _forget_differences(keys, "risk")
    usual, own = (
        usual_value(hypothesis, "person_autocorrelation"),
        keys.get("person_autocorrelation"),
    )
    if new.has_cases and usual and own:  # a diagnosis is less stable than a measurement
        keys["person_autocorrelation"] = min(own, usual)


def _state_mean_and_spread(hypothesis: Hypothesis, keys: Keys, risk: float, years: float) -> None:
    """Give every type's mean and clustering for this risk. A count's clusters differ as much as
    those of a yes/no outcome where k² = ICC × (1 − risk) / risk."""
    new, odds = OUTCOMES[keys["outcome"]], risk / (1 - risk)
    keys["baseline_risk"], keys["outcome_sd"] = rounded(risk, 2), 1.0
    keys["baseline_rate"] = max(rounded(-math.log1p(-risk) / (years or 1), 2), 1e-6)
    if not hypothesis.applies("outcome_icc"):
        restate_key(
            keys, "outcome_rate_cv", "outcome_icc", lambda k: rounded(min(k**2 * odds, 0.5), 2)
        )
    elif not Hypothesis.model_construct(outcome=keys["outcome"]).applies("outcome_icc"):
        restate_key(
            keys,
            "outcome_icc",
            "outcome_rate_cv",
            lambda icc: rounded(min(math.sqrt(icc / odds), _LARGEST_K), 2),
        )
    if any(key in keys for key in MARGIN_KEYS):  # the margin was in the old outcome's unit
        mean = 1.0 if new.in_sd else keys["baseline_risk" if new.has_cases else "baseline_rate"]
        _drop(keys, *MARGIN_KEYS)
        keys["margin_of_error"] = rounded(_NEUTRAL_SHIFT * mean, 1)


def _exposure(hypothesis: Hypothesis, keys: Keys, exposure: str) -> None:
    new = EXPOSURES[exposure]
    has_risks = Hypothesis.model_construct(exposure=exposure).applies("exposed_risk")
    keeps_risks = hypothesis.exposed_risk and hypothesis.baseline_risk and has_risks
    if not keeps_risks:
        _without_second_risk(hypothesis, keys)
    if hypothesis.is_trial:
        keys["exposure_prevalence"] = 0.5
        keys["exposure_level"] = hypothesis.exposure_level if new.can_randomize else "cluster"
    if new.two_arms:
        keys["exposure_error_icc"] = float(round(hypothesis.exposure_error_icc))
    if hypothesis.contrasts and keeps_risks:
        risk = scale_odds(np.array(hypothesis.risk), np.array(hypothesis.exposure_effect))
        _state_effect(keys, "exposed_risk", rounded(float(risk), 4))
    elif hypothesis.contrasts and hypothesis.has_effect:
        _state_effect(keys, hypothesis.scale.key, rounded(hypothesis.exposure_effect, 6))
    keys["contrast"] = "each"  # unlike a joint test, it can have a margin and a direction
    _forget_differences(keys, "exposure")
    keys |= _NEUTRAL_EXPOSURE | keys | {"exposure": exposure}


def _exposure_level(hypothesis: Hypothesis, keys: Keys, assignment: str) -> None:
    if ASSIGNMENTS[assignment].is_trial and not hypothesis.is_trial:
        keys["exposure_prevalence"] = 0.5
        if not hypothesis.exposure_type.can_randomize:
            keys["exposure"] = "binary"
    keys["exposure_level"] = assignment
    if not hypothesis.exposure_type.measured_exactly:
        moved = hypothesis.model_copy(update={"exposure_level": assignment})
        keys["exposure_error_icc"] = likely_error_icc(moved)


def _usual_margin(hypothesis: Hypothesis) -> float:
    """Give a round margin to start from, in the outcome's own unit."""
    if risk := hypothesis.risk:
        return rounded(min(0.05, _NEUTRAL_SHIFT * min(risk, 1 - risk)), 1)
    return rounded(_NEUTRAL_SHIFT * getattr(hypothesis, hypothesis.risk_key), 1)


def _need(hypothesis: Hypothesis, keys: Keys, need: str) -> None:
    _drop(keys, "question", "null_effect", *MARGIN_KEYS)
    if need == "precision":
        _drop(keys, *_OF_AN_EFFECT)
        keys["margin_of_error"] = _usual_margin(hypothesis)
        return
    scale = hypothesis.scale
    if not hypothesis.has_exposure:
        keys |= _NEUTRAL_EXPOSURE | keys
    two_risks = hypothesis.applies("exposed_risk") and not hypothesis.confounders
    if need == "no_worse" and two_risks:  # a margin in points is then the clearest
        _risk_key(hypothesis, keys, "baseline_risk")
        to_scale(hypothesis, keys, "risk_difference", risks_of(hypothesis)[0], 2)
        scale = SCALES["risk_difference"]
    step = _NEUTRAL_RATIO if scale.is_ratio else _usual_margin(hypothesis)
    if hypothesis.follow_up.is_slope:
        step = rounded(float(scale.value(scale.coefficient(step) / hypothesis.follow_up.span)), 3)
    if need == "no_worse":
        _drop(keys, "modifier")
        _state_effect(keys, scale.key, scale.none)
        keys["null_effect"] = step
        if hypothesis.is_joint:  # it has no direction, and so no margin
            keys["contrast"] = "each"
        return
    if not hypothesis.modifier and hypothesis.exposure_effect == scale.none:
        _state_effect(keys, scale.key, step)
    keys["question"] = need


def _direction(hypothesis: Hypothesis, keys: Keys, direction: str) -> None:
    """Turn the effect to this side. A detectable effect states only its side, so a small one will
    do."""
    effect = hypothesis.effect
    reach = effect.reach if effect.scale.is_ratio or not hypothesis.risk else hypothesis.risk
    years = hypothesis.follow_up.span if hypothesis.follow_up.is_slope else 1.0
    distance = (-1 if direction == "lower" else 1) * reach / 20 / years
    turned = hypothesis.with_effect(rounded(float(effect.at(distance)), 3))
    keys.clear()
    keys |= turned.model_dump(exclude_none=True)


def _forget_differences(keys: Keys, name: str) -> None:
    """A multiplier of the odds and a shift in SDs cannot stand for each other."""
    for group in keys.get("differences", {}).values():
        group.pop(name, None)


_STEPS: dict[str, Callable[[Hypothesis, Keys, str], None]] = {
    "need": _need,
    "outcome": _outcome,
    "exposure": _exposure,
    "exposure_level": _exposure_level,
    "categories": with_categories,
    "measurements": _measurements,
    "schedule": _schedule,
    "over_time": _over_time,
    "effect_key": _effect_key,
    "risk_key": _risk_key,
    "icc_key": _icc_key,
    "margin_key": _margin_key,
    "direction": _direction,
}
