"""How much a continuous outcome, or a rate, varies between clusters once a model is fitted.

Both are moment estimators without sampling weights. A cluster's `leverage` is its share in fitting
the intercept and the covariates that are constant within clusters; the shares sum to their number.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.icc import FEW_CLUSTERS, IccEstimate, Total, jackknife_limits

_FEW_EVENTS = 50


@dataclass(frozen=True)
class RateVariation:
    """Counts are Poisson given a multiplier for the cluster and another for the person."""

    cv: float | None = None
    """The coefficient of variation of the clusters' multipliers, which is Hayes and Bennett's k."""
    low: float | None = None
    high: float | None = None
    dispersion: float | None = None
    """The variance of the people's multipliers. None if it cannot be told from `cv`."""
    warning: str | None = None


def constant_columns(covariates: Floats, cluster: Ints) -> Floats:
    """(K, c): the columns of (n, p) that are constant within every cluster."""
    first = np.empty(int(cluster.max()) + 1, np.int64)
    first[cluster] = np.arange(len(cluster))
    constant = [x[first] for x in covariates.T if np.array_equal(x[first][cluster], x)]
    return np.stack(constant, axis=1)


def leverage(columns: Floats, size: Floats) -> Floats:
    shares: Floats = (np.linalg.qr(columns * np.sqrt(size)[:, None])[0] ** 2).sum(axis=1)
    return shares


def with_left_out(estimator: Callable[[Total], Floats]) -> tuple[float, Floats]:
    """Return the estimate from all clusters, and the K estimates that each leave one out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(estimator(lambda v: np.asarray(v.sum()))), estimator(lambda v: v.sum() - v)


def _few(clusters: int, what: str) -> str:
    return f"This {what} rests on {clusters} clusters. Plan with the whole interval."


def residual_icc(
    residuals: Floats, covariates: Floats, cluster: Ints, confidence: float = 0.95
) -> IccEstimate:
    """The ANOVA ICC of the least-squares residuals (n,) from `covariates` (n, p).

    Clusters are numbered from 0. The interval is that of `estimate_icc`.
    """
    n = np.bincount(cluster).astype(float)
    columns = constant_columns(covariates, cluster)
    clusters, fitted = columns.shape
    within_df = len(cluster) - clusters - (covariates.shape[1] - fitted)
    if clusters - fitted < 2 or within_df < 1 or not np.any(residuals):
        cause = "it needs three clusters, and pairs"
        cause = cause if np.any(residuals) else "nothing varies beyond the covariates"
        return IccEstimate("anova", None, None, None, f"No ICC can be estimated: {cause}.")
    free = 1 - leverage(columns, n)
    between = np.bincount(cluster, residuals) ** 2 / n
    within = np.maximum(np.bincount(cluster, residuals**2) - between, 0)
    pairs = (n - 1) * within_df / (len(cluster) - clusters)

    def icc(total: Total) -> Floats:
        noise = total(within) / total(pairs)
        signal = (total(between) - noise * total(free)) / total(free * n)
        return signal / (signal + noise)

    estimate, left_out = with_left_out(icc)
    low, high = jackknife_limits(estimate, left_out, n, confidence, fitted)
    warning = _few(clusters, "ICC") if clusters < FEW_CLUSTERS else None
    return IccEstimate("anova", max(estimate, -1.0), max(low, -1.0), max(high, -1.0), warning)


def person_dispersion(events: Floats, expected: Floats) -> float:
    """The variance of the people's multipliers where there are no clusters."""
    return max(float(((events - expected) ** 2 - events).sum() / (expected @ expected)), 0.0)


def rate_variation(
    events: Floats, expected: Floats, covariates: Floats, cluster: Ints, confidence: float = 0.95
) -> RateVariation:
    """Estimate how a rate varies between clusters and between people, from each row's events and
    those `expected` (n,) under a Poisson fit to `covariates`.

    With k the CV, d the dispersion and φ = (1 + k²)d, a cluster's totals have
    E (O − E)²/E = (1 − h)(1 + k²E + φΣμ²/E). With equal person-time and φ = 0 this is Hayes and
    Bennett's estimator. φ comes from within clusters, where E y(y − 1) = μ²(1 + k² + φ) and
    E yy′ = μμ′(1 + k²). The interval is a jackknife of the log of the variance of O/E.
    """
    columns = constant_columns(covariates, cluster)
    clusters, fitted = columns.shape
    if clusters - fitted < 2:
        return RateVariation(warning="No CV can be estimated: it needs more clusters.")
    observed, mean, squares, mean_squares = (
        np.bincount(cluster, v).astype(float) for v in (events, expected, events**2, expected**2)
    )
    paired = np.bincount(cluster) > 1
    mean_pairs = np.where(paired, np.maximum(mean**2 - mean_squares, 1e-300), 1.0)
    excess = paired * (squares - observed - mean_squares * (observed**2 - squares) / mean_pairs)
    free = 1 - leverage(columns, mean)

    def within(total: Total) -> Floats:
        return np.maximum(total(excess) / np.maximum(total(paired * mean_squares), 1e-300), 0)

    def chance(total: Total) -> Floats:
        return total(free) + within(total) * total(free * mean_squares / mean)

    def square(total: Total) -> Floats:
        return (total((observed - mean) ** 2 / mean) - chance(total)) / total(free * mean)

    estimate, left_out = with_left_out(square)
    noise = with_left_out(lambda total: chance(total) / total(free * mean))[0]
    logs = np.log(np.maximum(left_out + noise, noise / 100))
    variance = max((clusters - 1) * float(logs.var()), 2 / (clusters - fitted))
    half = stdtrit(clusters - fitted, (1 + confidence) / 2) * np.sqrt(variance)
    squared = max(estimate + noise, noise / 100) * np.exp([0, -half, half]) - noise
    cv, low, high = np.sqrt(np.maximum(squared, 0)).tolist()
    dispersion = with_left_out(within)[0] / (1 + cv**2) if paired.any() else None
    warning = _few(clusters, "CV") if clusters < FEW_CLUSTERS else None
    if events.sum() < _FEW_EVENTS:
        warning = f"This CV rests on {events.sum():,.0f} events. Plan with the whole interval."
    return RateVariation(cv, low, high, dispersion, warning)
