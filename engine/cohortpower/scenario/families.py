"""The significance level of one test in a family of tests."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

ALPHA_LIMITS = (1e-12, 0.4)
"""The range of a significance level. A smaller one would be lost in rounding."""

_FACTOR = np.linspace(-12, 12, 2401)  # the shared normal factor; a step resolves any correlation
_FACTOR_WEIGHTS = np.exp(-(_FACTOR**2) / 2) / np.exp(-(_FACTOR**2) / 2).sum()


@lru_cache(maxsize=1024)
def familywise_alpha(alpha: float, count: int, correlation: float, sides: int) -> float:
    """Find the level of one test at which the chance of any false finding is `alpha`.

    The `count` statistics are standard normal, and every two have the same `correlation`. They are
    independent given their shared factor, which is integrated out. Without correlation the answer
    is Šidák's.

    >>> round(familywise_alpha(0.05, 20, 0.0, 2), 5), round(familywise_alpha(0.05, 20, 0.5, 2), 5)
    (0.00256, 0.00367)
    """
    sidak = -math.expm1(math.log1p(-alpha) / count)
    shared, own = math.sqrt(correlation) * _FACTOR, math.sqrt(1 - correlation)

    def excess(log_alpha: float) -> float:
        critical = -ndtri(math.exp(log_alpha) / sides)
        rejects = ndtr((shared - critical) / own) + (sides - 1) * ndtr((-shared - critical) / own)
        any_rejects = -np.expm1(count * np.log1p(-np.minimum(rejects, 1 - 1e-16)))
        return float(_FACTOR_WEIGHTS @ any_rejects) / alpha - 1

    if not correlation:
        return sidak
    from scipy.optimize import brentq  # slow to load, and seldom needed

    return math.exp(brentq(excess, math.log(sidak / 2), math.log(2 * alpha), xtol=1e-12))


def fdr_alpha(alpha: float, count: int, true_effects: int, power: float) -> float:
    """Give the level of one test at which a share `alpha` of the findings are false (Jung 2005).

    It expects `true_effects` × `power` real findings, and is never above `alpha`.

    >>> round(fdr_alpha(0.01, 4000, 40, 0.6), 7)
    6.12e-05
    """
    return min(alpha, alpha * true_effects * power / ((count - true_effects) * (1 - alpha)))
