"""Oman and Zucker's model of correlated binary outcomes, as Hunsberger et al. (2008) use it.

With probability γ a person takes the cluster's uniform number, otherwise their own, and is a case
when it does not exceed their risk. Marginal risks are kept; at equal risks the ICC is γ².
"""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats, Ints

_CACHED_ROWS = 30_000  # a longer data set is summed in parts that fit the processor's cache


@dataclass(frozen=True)
class Rows:
    """Rows (n,) of `trials` people who share a cluster and a marginal risk."""

    risk: Floats
    trials: Ints
    cluster: Ints


def draw_events(rows: Rows, gamma: float, rng: np.random.Generator, draws: int) -> Floats:
    """Events in each row, (draws, n)."""
    shared = rng.random((draws, int(rows.cluster.max()) + 1))[:, rows.cluster]
    risk = (1 - gamma) * rows.risk + gamma * (shared <= rows.risk)
    if np.all(rows.trials == 1):
        return (rng.random(risk.shape) < risk).astype(float)
    return rng.binomial(rows.trials, np.minimum(risk, 1)).astype(float)


def estimate_gamma(rows: Rows, events: Floats) -> float:
    """γ from γ² = Σh(W − f)/Σh² over pairs within clusters, clipped to [0, 1].

    For a pair with risks p ≤ p′: W = (y − y′)², f = p(1 − p′) + p′(1 − p) and h = −2p(1 − p′).
    Sorting each cluster by risk turns the sums over pairs into prefix sums.
    """
    parts = [np.arange(len(events))]
    if len(events) > _CACHED_ROWS:
        order = np.argsort(rows.cluster, kind="stable")
        ends = np.cumsum(np.bincount(rows.cluster))
        parts = np.split(order, ends[:-1][np.diff(ends // _CACHED_ROWS) > 0])
    sums = (_pair_sums(rows, events, part) for part in parts if len(part))
    numerator, denominator = map(sum, zip(*sums, strict=True))
    return float(np.sqrt(np.clip(numerator / denominator, 0, 1))) if denominator > 0 else 0.0


def _pair_sums(rows: Rows, events: Floats, part: Ints) -> tuple[float, float]:
    """Σh(W − f) and Σh² in the rows numbered `part`, which hold whole clusters."""
    cluster = rows.cluster[part] - rows.cluster[part].min()
    order = part[np.argsort(cluster + rows.risk[part] / 2)]  # by cluster, then risk
    p, n, y = rows.risk[order], rows.trials[order], events[order]
    sizes = np.bincount(cluster)
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)

    def before(values: Floats) -> Floats:
        running = np.cumsum(values) - values
        return running - running[first]

    squares = before(n * p * p)
    across = before(p * y) * (n - 2 * y) + before(n * p) * (y - n * p) + squares * n * (2 * p - 1)
    pairs = n * (n - 1) / 2
    within = p * (y * (n - y) - pairs * 2 * p * (1 - p))
    numerator = np.sum(-2 * (1 - p) * (across + within))
    return float(numerator), float(np.sum(4 * (1 - p) ** 2 * (n * squares + pairs * p * p)))
