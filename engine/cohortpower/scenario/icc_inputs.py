"""Other ways to state the outcome's ICC, converted to the proportion scale."""

import math
from typing import Any

from cohortpower import wording
from cohortpower.outcomes import scales
from cohortpower.outcomes.cluster_risks import MAX_ICC as MAX_ICC

MAX_RISK_CV = 300.0  # which gives the largest ICC at the smallest risk


def icc_from(key: str, value: float, risk: float) -> float:
    """Convert a value of one of the keys that state the ICC to the proportion scale."""
    if key == "outcome_risk_cv":
        return min(value**2 * risk / (1 - risk), MAX_ICC)
    value = min(value, MAX_ICC)
    return scales.icc_from_latent(value, risk) if key == "outcome_icc_latent" else value


def icc_as(key: str, icc: float, risk: float) -> float:
    """Convert an ICC on the proportion scale to a value of one of the keys that state it."""
    if key == "outcome_risk_cv":
        return math.sqrt(icc * (1 - risk) / risk)
    return min(scales.latent_icc(icc, risk), MAX_ICC) if key == "outcome_icc_latent" else icc


def _from_latent(value: Any, risk: float) -> float:
    if not isinstance(value, int | float) or not 0 <= value <= MAX_ICC:
        raise ValueError(
            f"The latent-scale ICC [outcome_icc_latent] is {value!r}. Use a number from 0 to "
            f"{MAX_ICC}."
        )
    return scales.icc_from_latent(value, risk)


def _from_cv(value: Any, risk: float) -> float:
    most = min(icc_as("outcome_risk_cv", MAX_ICC, risk), MAX_RISK_CV)
    if not isinstance(value, int | float) or not 0 <= value <= most:
        raise ValueError(
            f"Variation in risk between clusters (k) [outcome_risk_cv] is {value!r}. At a risk of "
            f"{wording.rate(risk)}, use a number from 0 to {math.floor(100 * most) / 100:g}."
        )
    return icc_from("outcome_risk_cv", value, risk)


def _from_range(value: Any, risk: float) -> float:
    match value:
        case [int() | float() as low, int() | float() as high] if 0 <= low <= risk <= high <= 1:
            icc = scales.icc_from_range(low, high, risk)
        case _:
            raise ValueError(
                f"The range of cluster rates [outcome_rate_range] does not fit. Give a low and a "
                f"high rate that lie on either side of the prevalence, {wording.rate(risk)}."
            )
    if icc is None:
        raise ValueError(
            f"The range of cluster rates [outcome_rate_range] is wider than 95% of clusters can "
            f"span at a prevalence of {wording.rate(risk)}. Narrow it."
        )
    return icc


ICC_ALTERNATIVES = {
    "outcome_icc_latent": _from_latent,
    "outcome_risk_cv": _from_cv,
    "outcome_rate_range": _from_range,
}
