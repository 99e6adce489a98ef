"""Power of a simple random sample, by four formulas (white paper, D-6).

Each gives the effect and its standard deviations, per √person, under the null and the alternative.
They can differ widely for rare outcomes, so match the method before comparing with another tool.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit, ndtr, ndtri

from cohortpower.arrays import Floats
from cohortpower.effects import SCALES, Effect
from cohortpower.errors import ScenarioError
from cohortpower.inference import Alternative
from cohortpower.scenario import Hypothesis
from cohortpower.wording import article

_Terms = tuple[Floats, Floats, Floats]


def log_odds_variance(risk0: Floats, risk1: Floats, exposed: float) -> Floats:
    """N times the variance of the log odds ratio (D-28)."""
    return 1 / (exposed * risk1 * (1 - risk1)) + 1 / ((1 - exposed) * risk0 * (1 - risk0))


def _wald(risk0: Floats, risk1: Floats, exposed: float) -> _Terms:
    sd = np.sqrt(log_odds_variance(risk0, risk1, exposed))
    return logit(risk1) - logit(risk0), sd, sd


def _whittemore(risk0: Floats, risk1: Floats, exposed: float) -> _Terms:
    # The printed formula's π must be P(X = 1): it multiplies the odds ratio.
    slope, scale = logit(risk1) - logit(risk0), (1 + 2 * risk0) / risk0
    null = np.sqrt(scale * (1 / (1 - exposed) + 1 / exposed))
    return slope, null, np.sqrt(scale * (1 / (1 - exposed) + 1 / (exposed * np.exp(slope))))


def _difference(risk0: Floats, risk1: Floats, exposed: float) -> _Terms:
    overall = exposed * risk1 + (1 - exposed) * risk0
    sd = np.sqrt(overall * (1 - overall) / (exposed * (1 - exposed)))
    return risk1 - risk0, sd, sd


def _pooled(risk0: Floats, risk1: Floats, exposed: float) -> _Terms:
    effect, null, _ = _difference(risk0, risk1, exposed)
    return (
        effect,
        null,
        np.sqrt(risk1 * (1 - risk1) / exposed + risk0 * (1 - risk0) / (1 - exposed)),
    )


@dataclass(frozen=True)
class Formula:
    label: str
    terms: Callable[[Floats, Floats, float], _Terms]


SRS_FORMULAS = {
    "wald": Formula("Log odds ratio", _wald),
    "whittemore": Formula("Whittemore", _whittemore),
    "difference": Formula("Risk difference", _difference),
    "pooled": Formula("Pooled two-proportion", _pooled),
}


def beyond_crude(hypothesis: Hypothesis) -> str | None:
    """Say what goes beyond the white paper's crude odds ratio, in words that follow "this
    study"."""
    departures = {
        f"tests {article(hypothesis.effect.noun)}": hypothesis.effect.noun != "odds ratio",
        f"has {article(hypothesis.exposure)} exposure": not hypothesis.exposure_type.two_arms,
        "has several visits": bool(hypothesis.visits),
        "has a confounder": bool(hypothesis.confounders),
        "has error in measurement": any(
            getattr(hypothesis, key) < 1 for key in hypothesis.accuracy_keys
        ),
        "tests against a margin": hypothesis.effect.has_margin,
    }
    return next((words for words, departs in departures.items() if departs), None)


def _terms(risk0: ArrayLike, risk1: ArrayLike, exposed: float, method: str) -> _Terms:
    if method not in SRS_FORMULAS:
        raise ScenarioError(f"The method is {method!r}. Use one of: {', '.join(SRS_FORMULAS)}.")
    values = [np.asarray(value, dtype=float) for value in (risk0, risk1, exposed)]
    if not all(np.all((value > 0) & (value < 1)) for value in values):
        raise ScenarioError("Risks and the exposure prevalence must lie between 0 and 1.")
    return SRS_FORMULAS[method].terms(values[0], values[1], exposed)


def tail_alpha(alpha: float, alternative: Alternative) -> float:
    """Return the part of alpha that lies in one tail."""
    return alpha / 2 if alternative == "two-sided" else alpha


def over_tails(
    upper_tail: Callable[[Floats], Floats], shift: Floats, alternative: Alternative
) -> Floats:
    """Add up the tails in which the test rejects, given the upper one for any shift."""
    if alternative == "two-sided":
        return upper_tail(shift) + upper_tail(-shift)
    return upper_tail(shift if alternative == "greater" else -shift)


def can_detect(effect: Effect, alternative: Alternative) -> bool:
    """Whether the effect lies away from the null, on a side to which the test looks."""
    if alternative == "equivalence":
        return (
            min(effect.null, effect.other_margin)
            < effect.value
            < max(effect.null, effect.other_margin)
        )
    on_side = alternative == "two-sided" or (effect.value > effect.null) == (
        alternative == "greater"
    )
    return effect.value != effect.null and on_side


def check_direction(
    effect: Effect,
    alternative: Alternative,
    control: str = "the direction of the test [alternative]",
) -> str | None:
    """Why no sample can detect this effect, or None if one can. `control` names the remedy."""
    noun, null = effect.noun, effect.null_text
    if can_detect(effect, alternative):
        return None
    if alternative == "equivalence":
        return (
            f"The {noun} does not lie between the margins of {null} and "
            f"{effect.write(effect.other_margin)}, so there is no equivalence to show. Change the "
            f"margin, or the {noun}."
        )
    if effect.value == effect.null:
        return f"The {noun} is {null}, so there is nothing to detect. Choose another {noun}."
    sought, actual = ("above", "below") if alternative == "greater" else ("below", "above")
    return (
        f"The test looks only for {article(noun)} {sought} {null}, but this one lies on the "
        f"other side, {actual} {null}. Change {control}, or the {noun}."
    )


def _without_margin(alternative: Alternative) -> Alternative:
    """These formulas have no margin, so equivalence is not asked of them."""
    return "two-sided" if alternative == "equivalence" else alternative


def srs_power(
    size: ArrayLike,
    unexposed_risk: ArrayLike,
    exposed_risk: ArrayLike,
    exposure_prevalence: float,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    method: str = "wald",
) -> Floats:
    """The power of a simple random sample to tell two risks apart.

    Parameters
    ----------
    size : people in all.
    unexposed_risk, exposed_risk : of the outcome, as shares.
    exposure_prevalence : the share of the sample that is exposed.
    alpha : the level of the test.
    alternative : "two-sided", "greater" or "less".
    method : "wald" (D-29), "whittemore" (D-30), "difference" (D-31) or "pooled".

    Returns
    -------
    An array of powers. The size and the risks may be arrays, which broadcast.

    >>> round(float(srs_power(462, 0.1, 0.2, 2 / 3, method="pooled")), 4)
    0.7996
    """
    effect, null, spread = _terms(unexposed_risk, exposed_risk, exposure_prevalence, method)
    alternative = _without_margin(alternative)
    critical = -ndtri(tail_alpha(alpha, alternative)) * null
    shift = effect * np.sqrt(np.asarray(size, dtype=float))
    return over_tails(lambda signed: ndtr((signed - critical) / spread), shift, alternative)


def srs_size(
    power: float,
    unexposed_risk: float,
    exposed_risk: float,
    exposure_prevalence: float,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    method: str = "wald",
) -> int:
    """The size at which a simple random sample has this power, by the usual closed form.

    Parameters
    ----------
    power : the target, as a share.
    unexposed_risk, exposed_risk, exposure_prevalence, alpha, alternative, method : as for
        `srs_power`.

    Returns
    -------
    The number of people in all, rounded up.

    >>> srs_size(0.95, 0.05, 0.10, 0.5)
    1498
    """
    effect, null, spread = _terms(unexposed_risk, exposed_risk, exposure_prevalence, method)
    alternative = _without_margin(alternative)
    odds_ratio = float(np.exp(logit(exposed_risk) - logit(unexposed_risk)))
    if problem := check_direction(Effect(SCALES["odds_ratio"], odds_ratio, 1.0), alternative):
        raise ScenarioError(problem)
    if not alpha < power < 1:
        raise ScenarioError(f"The power is {power:g}. Use a value between {alpha:g} and 1.")
    reach = -ndtri(tail_alpha(alpha, alternative)) * null + ndtri(power) * spread
    return int(np.ceil((reach / effect) ** 2))
