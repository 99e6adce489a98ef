"""How much a hazard varies between clusters, from times to a first event.

Someone's time ends with her event, so time and events are not independent, and the moments that
serve for counts would see variation where there is none. The gamma frailty likelihood allows for
it.
"""

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaln

from cohortpower.arrays import Floats

_HALF_CHI_SQUARE = 1.92  # for a 95% interval
_LEAST_CV, _MOST_CV = 1e-3, 10.0


def frailty_cv(events: Floats, expected: Floats) -> tuple[float, float, float]:
    """The CV and its 95% profile interval, from each cluster's (K,) events and cumulative
    hazard."""

    def deviance(cv: float) -> float:
        shape = cv**-2
        constant = (gammaln(shape + events) - gammaln(shape) - events * np.log(shape)).sum()

        def at(log_scale: float) -> float:
            spent = (shape + events) @ np.log1p(np.exp(log_scale) * expected / shape)
            return float(spent - events.sum() * log_scale - constant)

        return float(minimize_scalar(at, bounds=(-5, 10), method="bounded").fun)

    best = minimize_scalar(deviance, bounds=(_LEAST_CV, _MOST_CV), method="bounded")

    def end(limit: float) -> float:
        def excess(cv: float) -> float:
            return deviance(cv) - float(best.fun) - _HALF_CHI_SQUARE

        return limit if excess(limit) <= 0 else float(brentq(excess, best.x, limit))

    cv, low, high = (
        0.0 if v < 10 * _LEAST_CV else v for v in (float(best.x), end(_LEAST_CV), end(_MOST_CV))
    )
    return cv, low, high
