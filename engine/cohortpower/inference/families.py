"""Outcome families with their canonical links."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import logit, xlogy

from cohortpower.arrays import Floats

FamilyName = Literal["binomial", "poisson", "gaussian"]


@dataclass(frozen=True)
class Family:
    """`deviance` takes (outcome, trials, mean) and leaves out what does not depend on the mean."""

    link: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    variance: Callable[[Floats], Floats]
    deviance: Callable[[Floats, Floats, Floats], Floats]


def _risk(predictor: Floats) -> Floats:
    # The bounds keep the variance positive under separation.
    odds_against = np.clip(predictor, -50, 35)
    np.exp(np.negative(odds_against, out=odds_against), out=odds_against)
    odds_against += 1
    return np.reciprocal(odds_against, out=odds_against)


FAMILIES: dict[FamilyName, Family] = {
    "binomial": Family(
        link=lambda mean: logit(np.clip(mean, 1e-9, 1 - 1e-9)),
        mean=_risk,
        variance=lambda mean: mean * (1 - mean),
        deviance=lambda y, n, mean: -2 * (xlogy(y, mean) + xlogy(n - y, 1 - mean)),
    ),
    "poisson": Family(
        link=lambda mean: np.log(np.maximum(mean, 1e-9)),
        mean=lambda predictor: np.exp(np.clip(predictor, -50, 50)),
        variance=lambda mean: mean,
        deviance=lambda y, n, mean: -2 * (xlogy(y, mean) - mean),
    ),
    "gaussian": Family(
        link=lambda mean: mean,
        mean=lambda predictor: predictor,
        variance=np.ones_like,
        deviance=lambda y, n, mean: (y - mean) ** 2,
    ),
}
