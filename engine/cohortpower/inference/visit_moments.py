"""The covariances of an outcome's visits, within people and within clusters, by moments.

It is an analysis of variance for each pair of visits. Deviations from the mean of a cluster's visit
give the people's own covariance, and those means, less what their people add, give the clusters'.
Someone who missed a visit counts in every pair that she came to.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cohortpower.arrays import Floats, Ints, sum_by

_MOST_GROUPS = 50


@dataclass(frozen=True)
class Covariances:
    """(V, V) each, with how much information is behind each entry."""

    own: Floats
    shared: Floats
    own_weight: Floats
    shared_weight: Floats


@dataclass(frozen=True)
class JackknifeEstimate:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class VisitMoments:
    """`sums` (5, G, V, V) are for G groups of clusters, which a jackknife leaves out in turn."""

    sums: Floats

    def covariances(self, without: int | None = None) -> Covariances:
        total = self.sums.sum(axis=1) - (0 if without is None else self.sums[:, without])
        products, pairs, between, noise, weight = total
        own = products / np.maximum(pairs, 1e-9) * (pairs > 1e-9)
        return Covariances(own, (between - own * noise) / np.maximum(weight, 1e-9), pairs, weight)

    def estimate(self, statistic: Callable[[Covariances], float]) -> JackknifeEstimate | None:
        """With a 95% jackknife interval; None if the data do not give it."""
        groups = self.sums.shape[1]
        with np.errstate(divide="ignore", invalid="ignore"):
            value = statistic(self.covariances())
            left_out = np.array([statistic(self.covariances(group)) for group in range(groups)])
        if not np.isfinite(value):
            return None
        half = np.inf
        if np.isfinite(left_out).all():
            half = stdtrit(groups - 1, 0.975) * np.sqrt((groups - 1) * left_out.var())
        return JackknifeEstimate(value, float(value - half), float(value + half))


def visit_moments(
    residuals: Floats, person: Ints, visit: Ints, cluster: Ints | None, leverage: Floats | None
) -> VisitMoments:
    """From rows (n,). `leverage` (K,) is each cluster's share in the fit that left the residuals.

    Without clusters, nothing is shared and people are the independent units.
    """
    people, visits = int(person.max()) + 1, int(visit.max()) + 1
    values, seen = np.zeros((2, people, visits))
    values[person, visit], seen[person, visit] = residuals, 1
    unit = np.arange(people)
    if cluster is not None:
        unit[person] = cluster
    units = int(unit.max()) + 1
    groups = min(units, _MOST_GROUPS)
    sizes = np.stack([sum_by(unit, column, units) for column in seen.T])
    inverse = (sizes > 0) / np.maximum(sizes, 1)
    means = inverse * np.stack([sum_by(unit, column, units) for column in values.T])
    if cluster is not None:
        values -= seen * means.T[unit]
    sums = np.zeros((5, groups, visits, visits))
    for u, v in zip(*np.triu_indices(visits), strict=True):
        both = sum_by(unit, seen[:, u] * seen[:, v], units)
        parts = [sum_by(unit, values[:, u] * values[:, v], units), both]
        if leverage is not None:
            overlap, weight = both * inverse[u] * inverse[v], np.sqrt(sizes[u] * sizes[v])
            parts[1] = both * (1 - inverse[u] - inverse[v] + overlap)
            free = weight * (1 - leverage)
            parts += [weight * means[u] * means[v], free * overlap, free]
        for place, part in enumerate(parts):
            sums[place, :, u, v] = sums[place, :, v, u] = sum_by(np.arange(units) % groups, part)
    return VisitMoments(sums)
