"""Rates times multipliers with mean 1: gamma for a cluster and for a subcluster, and log-normal
for a cluster's own effect of the exposure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainccinv, ndtr

from cohortpower.arrays import Bools, Floats, Ints, interpolated
from cohortpower.nesting import Level
from cohortpower.outcomes.spread import Factors, Means, Sharing, for_patterns, for_units

_TINY, _SMALLEST_TABULATED = 1e-12, 1e-8
_SCORES = np.linspace(-7, 7, 1401)


@dataclass(frozen=True, eq=False)
class RateSpread:
    """A `spread.Spread`. The two variances are those of the gamma multipliers."""

    means: Means
    cluster_variance: float
    subcluster_variance: float
    effect_sd: float
    exact: bool = True

    @cached_property
    def factors(self) -> dict[Level, Factors]:
        """A factor is the multiplier of those with one value of the exposure, less 1."""
        slopes, category = np.unique(
            self.effect_sd * self.means.exposure + 0.0, return_inverse=True
        )
        loadings = self.means.values[..., None] * np.eye(len(slopes))[category]
        products = (1 + self.cluster_variance) * np.exp(np.outer(slopes, slopes))
        products = np.broadcast_to(products, (len(loadings), *products.shape))
        lasting = products / (1 + self.cluster_variance) - 1 if self.effect_sd else None
        found = {Level.CLUSTER: Factors(loadings, products - 1, lasting)}
        if self.subcluster_variance:
            found[Level.SUBCLUSTER] = Factors(loadings, self.subcluster_variance * products)
        return found

    @property
    def attainable(self) -> Bools:
        return np.ones(len(self.means.values), dtype=bool)

    def draw(
        self,
        first: np.random.Generator,
        _rest: np.random.Generator,
        shape: tuple[int, int],
        cluster: Ints,
        group: Ints,
    ) -> Floats:
        variance = max(self.cluster_variance, _TINY)
        multipliers: Floats = first.standard_gamma(1 / variance, shape) * variance
        if self.effect_sd:
            multipliers = multipliers * self._own_effects(first.standard_normal(shape))
        return for_units(self.means.values, group) * multipliers.take(cluster, axis=-2)

    def _own_effects(self, scores: Floats) -> Floats:
        """(H, 1, clusters, R) the multipliers of clusters whose effects have these scores."""
        slopes = self.effect_sd * self.means.exposure[:, None, None, None]
        return np.exp(slopes * (scores - slopes / 2))

    @cached_property
    def _quantiles(self) -> Floats:
        shape = 1 / max(self.cluster_variance, _SMALLEST_TABULATED)
        return np.asarray(gammainccinv(shape, ndtr(-_SCORES)) / shape)

    def at(self, scores: Floats, effect_scores: Floats, group: Ints) -> Floats:
        multipliers = interpolated(scores, _SCORES, self._quantiles)
        means = for_units(self.means.values, group)
        if self.effect_sd:
            means = means * self._own_effects(effect_scores)
        return np.asarray(means * for_patterns(multipliers, len(means)))

    def draw_subclusters(
        self,
        first: np.random.Generator,
        _rest: np.random.Generator,
        means: Floats,
        sharing: Sharing,
    ) -> tuple[Floats, Floats]:
        shared = self.subcluster_variance * sharing.chance
        scale = np.maximum(shared, _TINY)
        moved = means * sharing.at_visits(
            scale * np.stack([*sharing.drift.gammas(first, 1 / scale)])
        )
        left = (self.subcluster_variance - shared) / (1 + shared)
        return moved, moved**2 * sharing.for_units(left)
