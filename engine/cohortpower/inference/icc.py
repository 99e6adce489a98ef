"""Estimates of the intraclass correlation of a yes/no variable, on the proportion scale."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from cohortpower.arrays import Floats
from cohortpower.errors import DataError

IccMethod = Literal["anova", "moment", "variance_components", "oman_zucker"]

ICC_LABELS: dict[IccMethod, str] = {
    "anova": "ANOVA",
    "moment": "GEE moment",
    "variance_components": "Variance components (D-10)",
    "oman_zucker": "Oman–Zucker (γ²)",
}
FEW_EVENTS = 20
FEW_CLUSTERS = 10

Total = Callable[[Floats], Floats]


@dataclass(frozen=True)
class IccEstimate:
    """An ICC with its interval. Without an estimate, `warning` gives the reason."""

    method: IccMethod
    estimate: float | None
    low: float | None
    high: float | None
    warning: str | None = None


# Each estimator is written over `total`, a sum across clusters, so that the same lines give the
# estimate (a plain sum) and all K leave-one-out estimates (the sum less each cluster's own part).
def _anova(y: Floats, n: Floats, total: Total) -> Floats:
    clusters, size, cases = total(np.ones_like(n)), total(n), total(y)
    between = (total(y * y / n) - cases**2 / size) / (clusters - 1)
    within = (cases - total(y * y / n)) / (size - clusters)
    typical = (size - total(n * n) / size) / (clusters - 1)
    return (between - within) / (between + (typical - 1) * within)


def _moment(y: Floats, n: Floats, total: Total) -> Floats:
    p, pairs = total(y) / total(n), total(n * (n - 1))
    products = total(y * (y - 1)) - 2 * p * total(y * (n - 1)) + p * p * pairs
    return products / (pairs * p * (1 - p))


def _variance_components(y: Floats, n: Floats, total: Total) -> Floats:
    clusters, rates = total(np.ones_like(n)), y / n
    between = total(rates**2) / clusters - (total(rates) / clusters) ** 2
    within = total(rates * (1 - rates)) / clusters
    return (between - within / (total(n) / clusters - 1)) / (between + within)


def _oman_zucker(y: Floats, n: Floats, total: Total) -> Floats:
    p = total(y) / total(n)
    return 1 - total(y * (n - y)) / (total(n * (n - 1)) * p * (1 - p))


_ESTIMATORS = {
    "anova": _anova,
    "moment": _moment,
    "variance_components": _variance_components,
    "oman_zucker": _oman_zucker,
}


def estimate_icc(
    events: ArrayLike, sizes: ArrayLike, method: IccMethod = "anova", level: float = 0.95
) -> IccEstimate:
    """Estimate a yes/no outcome's intraclass correlation, without weights or covariates.

    The interval is a delete-one-cluster jackknife on Fisher's scale, log((1 + (m − 1)ρ)/(1 − ρ)),
    never narrower than normal theory gives. A negative estimate means no detectable clustering.
    Oman and Zucker's γ is the square root of their estimate, which is clipped to [0, 1].

    Parameters
    ----------
    events, sizes : the cases and the people in each cluster.
    method : "anova", "moment", "variance_components" or "oman_zucker".
    level : of the interval.

    Returns
    -------
    Its `estimate`, `low` and `high`, on the proportion scale. Where there is none, `warning` says
    why.

    >>> round(estimate_icc([1, 4, 9, 2], [20, 20, 20, 20]).estimate, 3)
    0.146
    """
    y, n = np.asarray(events, dtype=float), np.asarray(sizes, dtype=float)
    if y.shape != n.shape or y.ndim != 1 or not np.all((y >= 0) & (y <= n) & (n >= 1)):
        raise DataError(
            "Give each cluster's size, at least 1, and its events, from 0 to that size."
        )
    clusters, size = len(n), n.sum()
    rarer = np.minimum(y.sum(), size - y.sum())
    if clusters < 3 or size == clusters or rarer == 0:
        cause = "the variable never varies" if rarer == 0 else "it needs three clusters, and pairs"
        return IccEstimate(method, None, None, None, f"No ICC can be estimated: {cause}.")
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = min(float(_ESTIMATORS[method](y, n, lambda v: np.asarray(v.sum()))), 1.0)
        left_out = _ESTIMATORS[method](y, n, lambda v: v.sum() - v)
    low, high = jackknife_limits(estimate, left_out, n, level)
    floor = 0.0 if method == "oman_zucker" else -1.0
    holding = int(np.count_nonzero(y if y.sum() == rarer else n - y))
    warning = None
    if rarer < FEW_EVENTS or holding < FEW_CLUSTERS:
        warning = (
            f"This ICC rests on {rarer:,.0f} people with the rarer value, in {holding} of "
            f"{clusters} clusters. Estimators can disagree widely; plan with the whole interval."
        )
    return IccEstimate(method, max(estimate, floor), max(low, floor), max(high, floor), warning)


def jackknife_limits(
    estimate: float, left_out: Floats, n: Floats, level: float, fitted: int = 1
) -> tuple[float, float]:
    """From the ICCs (K,) without each cluster. `fitted` counts coefficients of whole clusters."""
    if not np.isfinite(left_out).all():
        return min(estimate, 0.0), 1.0
    clusters = len(n)
    # The scale needs 1 + (m − 1)ρ > 0; a very negative estimate gets a smaller m.
    lowest = min(estimate, float(left_out.min()))
    spread = min(n.mean() - 1, 0.9 / -lowest) if lowest < 0 else n.mean() - 1

    def fisher(icc: Floats) -> Floats:
        return np.log((1 + spread * icc) / np.maximum(1 - icc, 1e-6))

    variance = max(
        (clusters - 1) * float(fisher(left_out).var()),
        2 / (clusters - fitted) + 2 / (n.sum() - clusters),
    )
    half = stdtrit(clusters - fitted, (1 + level) / 2) * np.sqrt(variance)
    ratio = np.exp(fisher(np.array(estimate)) + np.array([-half, half]))
    low, high = (ratio - 1) / (ratio + spread)
    return min(float(low), estimate), max(float(high), estimate)
