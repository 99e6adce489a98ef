"""A normal intercept for each cluster and each subcluster, and a normal slope for each cluster."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.nesting import Level
from cohortpower.outcomes.spread import Factors, Means, Sharing, for_patterns, for_units


@dataclass(frozen=True, eq=False)
class NormalSpread:
    """A `spread.Spread`, with SDs in the outcome's unit."""

    means: Means
    cluster_sd: float
    subcluster_sd: float
    effect_sd: float
    exact: bool = True

    @cached_property
    def factors(self) -> dict[Level, Factors]:
        ones = np.ones((*self.means.values.shape, 1))
        loadings = [self.cluster_sd * ones]
        if self.effect_sd:
            loadings.append(self.effect_sd * self.means.exposure[:, None] * ones)
        clusters = Factors.independent(np.concatenate(loadings, axis=-1))
        lasting = clusters.covariance * [0, 1] if self.effect_sd else None
        found = {Level.CLUSTER: clusters._replace(lasting=lasting)}
        if self.subcluster_sd:
            found[Level.SUBCLUSTER] = Factors.independent(self.subcluster_sd * ones)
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
        moved = self.cluster_sd * first.standard_normal(shape)
        if self.effect_sd:
            slopes = self.effect_sd * first.standard_normal(shape)
            moved = moved + np.multiply.outer(self.means.exposure[:, None], slopes)
        return for_units(self.means.values, group) + moved.take(cluster, axis=-2)

    def at(self, scores: Floats, effect_scores: Floats, group: Ints) -> Floats:
        means = for_units(self.means.values, group)
        if self.effect_sd:
            slopes = self.effect_sd * effect_scores
            means = means + np.multiply.outer(self.means.exposure[:, None], slopes)
        return np.asarray(means + for_patterns(self.cluster_sd * scores, len(means)))

    def draw_subclusters(
        self,
        first: np.random.Generator,
        _rest: np.random.Generator,
        means: Floats,
        sharing: Sharing,
    ) -> tuple[Floats, Floats]:
        shared = self.subcluster_sd**2 * sharing.chance
        moved = np.sqrt(shared) * sharing.drift.normals(first, shared.shape)
        left = sharing.for_units(self.subcluster_sd**2 - shared)
        return means + sharing.at_visits(moved), np.broadcast_to(left, means.shape)
