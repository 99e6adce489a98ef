"""The variance of an estimator that allows for clusters' own means, as a mixed model does.

With a working covariance T between two people of a cluster, a cluster of N takes N·ū′K·(its mean of
Wr) off the score, where u = Wz and K = N(I + N·T·W̄)⁻¹T. With one visit, K·W̄ is the familiar
shrinkage Nτ/(φ + Nτ). So contrasts within a cluster count in full, and its mean counts the less the
more of it is the cluster's own.

The limit and the information need only people and pairs of people, and are exact. The variance
needs more, and is exact where whole clusters are exposed, or where r varies alike in all patterns.
Clusters come in bands of size, which lead the axes of an array that differs between them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.design_effects.size_bands import MOST_BANDS, SizeBands, size_bands
from cohortpower.estimators import ResidualProducts
from cohortpower.formulas.variance.equations import ExpectedEquations, expected_totals, times
from cohortpower.formulas.variance.expected_people import ExpectedPeople
from cohortpower.inference.pattern_fit import fit_patterns
from cohortpower.model import StudyModel
from cohortpower.nesting import Level

# Times the people. Where a risk differs within clusters, the variance is least at some finite size.
_ENLARGEMENTS = (10.0, 1e4)
_NEGLIGIBLE_FACTOR = 1e-7  # of the largest one's variance
_FEWEST_BANDS, _ENTRIES_AT_ONCE = 4, 200_000  # bands × G × J × M × V × V, which bounds the memory


def shrunk_fits(model: StudyModel) -> Iterator["ShrunkEquations"]:
    """Solve the equations, for a few of the effects at a time."""
    table, group, mass = model.table, model.classes.group, np.array(model.mass)
    estimand, estimator = model.estimand, model.estimator
    entries = len(group) * len(table.observed.source) * table.visits**2
    count = int(np.clip(_ENTRIES_AT_ONCE // entries, _FEWEST_BANDS, MOST_BANDS))
    bands = size_bands(model.study, model.classes.label, len(group), count)
    at_once = max(_ENTRIES_AT_ONCE // (entries * len(bands.size)), 1)
    for first in range(0, len(model.effects), at_once):
        points = slice(first, first + at_once)
        people = ExpectedPeople(table, group, model.inclusion, model.dealing, points)
        # Every cluster is taken to lose people at the study's average rate.
        people.blocks = np.einsum("j,gjmb->gmb", mass, people.blocks)[:, None]
        totals = expected_totals(people, mass, estimand)
        start = fit_patterns(estimand.matrix, *totals, estimand.family).coefficients
        everyone = bands.people.sum(axis=0)
        yield ShrunkEquations(people, everyone, estimand, estimator, start, bands).solved()


@dataclass(frozen=True, eq=False)
class ShrunkEquations(ExpectedEquations):
    """The classes' weights are their numbers of people, since this analysis has no others."""

    bands: SizeBands

    @cached_property
    def _size(self) -> Floats:
        """N, ready to multiply sums (bands, G, n, n′)."""
        return self.bands.size[:, None, None, None]

    @cached_property
    def _selves(self) -> Floats:
        """(bands, 1, J) the people, each counted 1/N times."""
        return np.asarray(np.einsum("bjj->bj", self.bands.pairs[Level.PERSON])[:, None])

    @cached_property
    def _others(self) -> Floats:
        """(bands, 1, J × C, J × C) the pairs of people in one cluster, counted likewise."""
        return self.people.in_one_cluster(self.bands.pairs)[:, None]

    def _split(self, pairs: Level, unit: Level) -> Floats:
        """Split one level's pairs by exposure, as if they were people who share such a `unit`."""
        return self.people.by_exposure(self.bands.pairs[pairs], unit)[:, None]

    def _paired(self, split_pairs: Floats, first: Floats, second: Floats) -> Floats:
        """(bands, G, n, n′) the sum of first′ × second over these pairs of people."""

        def by_category(values: Floats) -> Floats:
            flat = self.people.by_pattern(values.reshape(*values.shape[:-2], -1))
            means = self.people.by_category(flat)
            return means.reshape(*means.shape[:-2], -1)

        left, right = by_category(first), split_pairs @ by_category(second)
        left = left.reshape(*left.shape[:-2], -1, first.shape[-1])
        return np.asarray(left.mT @ right.reshape(*right.shape[:-2], -1, second.shape[-1]))

    def _between(self, first: Floats, second: Floats) -> Floats:
        """(bands, G, n, n′) the sum over clusters of N times the product of the two means."""
        return self.total(self._selves, first, second) + self._paired(self._others, first, second)

    def _as_one_person(self, first: Floats, second: Floats) -> Floats:
        """Return what `_between` gains by taking those who share a place for one person."""
        selves = {Level.PERSON: self.bands.pairs[Level.PERSON][:, None]}
        in_turn = self._split(Level.PERSON, Level.CLUSTER) - self.people.evening(selves)
        return self.total(self._selves, first, second) - self._paired(in_turn, first, second)

    @property
    def _same_people(self) -> bool:
        return self.people.table.timing.same_people

    def _through(self, first: Floats, matrix: Floats, second: Floats) -> Floats:
        """Return `_between` of the first and a matrix (..., V, V) times the second."""
        found = self._between(first, times(matrix, second))
        if not self._same_people:
            other_visits = matrix * (1 - np.eye(matrix.shape[-1]))
            found -= self._as_one_person(first, other_visits @ second)
        return found

    def _around(self, values: Floats) -> Floats:
        """Return the expected mean of values in the cluster of someone of each class and route."""
        flat = values.reshape(*values.shape[:-2], -1)
        summed = self.people.over_others(flat, self._others) + self._selves[..., None, None] * flat
        means = summed / np.maximum(self.bands.people, 1e-300)[:, None, :, None, None]
        return np.asarray(means.reshape(*means.shape[:-1], *values.shape[-2:]))

    @cached_property
    def _kernel(self) -> tuple[Floats, Floats]:
        """K and I − K·W̄, each (bands, G, J, M, V, V)."""
        mean, shared = self.mean_inverse, self.covariance.cluster
        assert shared is not None
        mean = mean if mean.shape[2] == 1 else self._around(mean)
        between = self._size[..., None, None] * shared[:, None, None]
        left = np.asarray(np.linalg.inv(np.eye(between.shape[-1]) + between @ mean), dtype=float)
        return left @ between, left

    def crossed(self, weighted: Floats) -> Floats:
        shrunk = self._through(self.weighted_columns, self._kernel[0], weighted)
        return np.asarray(super().crossed(weighted) - shrunk.sum(axis=0))

    @cached_property
    def _loadings(self) -> dict[Level, Floats]:
        """(G, J, M, V, S) how much each of a level's independent factors moves its true means."""
        found = {}
        for level, each in self.people.variability.items():
            parts = [
                (each.loadings @ _root(factors)[:, None, None])[..., None]
                * _root(over_time[None])[0][:, None]
                for factors, over_time in each.parts
            ]
            flat = [part.reshape(*part.shape[:4], -1) for part in parts]
            found[level] = np.concatenate(flat, axis=-1)[:, :, self.people.table.observed.source]
        return found

    @cached_property
    def _slopes(self) -> Floats:
        """(G, J, M, B, V) how the mean of r changes with a true mean."""
        return self.people.residual_slope(self.fitted) / self.sd[..., None, :]

    def _shared(self, level: Level) -> Floats:
        """(G, J, M, V, S) how much the level's factors move the r of someone who has every visit.
        A cluster's begin with the mean of r, which its people share too."""
        moved = self._slopes[..., -1, :, None] * self._loadings[level]
        if level is not Level.CLUSTER:
            return moved
        return np.concatenate([self.residuals[..., -1, :, None], moved], axis=-1)

    def _weighted_shared(self, level: Level) -> Floats:
        """Return the mean of W times `_shared`, over the blocks."""
        blocks = enumerate(self.by_block())
        slopes = sum(share * w * self.of_block(self._slopes, n).mT for n, (share, w) in blocks)
        moved = times(np.asarray(slopes), self._loadings[level])
        if level is not Level.CLUSTER:
            return moved
        return np.concatenate([self.weighted_residuals, moved], axis=-1)

    def residual_products(self) -> ResidualProducts:
        table, moments = self.people.table, self.people.moments
        split = {Level.CLUSTER: self._others}
        if Level.SUBCLUSTER in self._loadings:
            split[Level.SUBCLUSTER] = self._split(Level.SUBCLUSTER, Level.SUBCLUSTER)
        products = np.zeros((len(self.coefficients), table.visits, table.visits))
        for level, pairs in split.items():
            shared = self._shared(level).mT
            products += self._paired((self._size * pairs).sum(axis=0), shared, shared)
        count = self.bands.size @ self.bands.pairs[Level.CLUSTER].sum(axis=(1, 2))
        cluster = table.drifts[Level.CLUSTER]
        shapes = [cluster.matrix if cluster.decaying else np.ones_like(cluster.matrix)]
        if not all(table.drifts[level].lasts for level in split):
            shapes.append(np.eye(table.visits))
        relative = moments.tt / np.maximum(moments.t[..., :1, None], 1e-150) ** 2
        return replace(
            super().residual_products(),
            pairs=products / max(count, 1e-9),
            cluster_shapes=np.stack(shapes),
            uneven=1 + self.mean(relative),
        )

    @cached_property
    def _weighted_contrast(self) -> Floats:
        return times(self.mean_inverse, self.contrast)

    @cached_property
    def _within(self) -> Floats:
        """(bands, G, J, M, V, 1) b − K·ū, with a cluster's mean of u at its expectation."""
        return self.contrast - times(self._kernel[0], self._around(self._weighted_contrast))

    @property
    def contrasts(self) -> Floats:
        """(G, O, B, V) `LargeSample.contrasts`, for the commonest class in a middling cluster."""
        band = len(self.bands.size) // 2
        found = self.per_residual(self._within[band])[:, self.bands.people[band].argmax()]
        return np.asarray(found[:, self.people.table.observed.first_route] * self.mass.sum())

    @property
    def between_share(self) -> Floats:
        """(G,) the share of the information that comes from comparing whole clusters."""
        b, u = self.contrast, self._weighted_contrast
        between = self._through(u, self._kernel[1], b).sum(axis=0)[:, 0, 0]
        whole = self.estimand.contrasts[0] @ self.bread @ self.estimand.contrasts[0]
        return np.asarray(between / np.maximum(whole, 1e-300))

    @cached_property
    def variance(self) -> Floats:
        """(G,) of the estimate."""
        parts = self._from_clusters().clip(min=0) + self._from_within().clip(min=0)
        return np.asarray(np.maximum(parts.sum(axis=0)[:, 0, 0] + self._from_blocks(), 1e-300))

    def floor(self) -> Floats:
        """(G,) the least variance that these clusters reach as they grow."""
        larger = (
            replace(
                self,
                mass=factor * self.mass,
                bands=self.bands.enlarged(factor),
                held=self.covariance,
            )
            for factor in _ENLARGEMENTS
        )
        return np.asarray(np.min([self.variance, *(each.variance for each in larger)], axis=0))

    @cached_property
    def _cluster_influence(self) -> Floats:
        """(bands, G, J, M, V, S) how much what a cluster's people share moves the estimate. The
        part that is the same for all of them shrinks as their mean does."""
        everyone = self.mean(self._shared(Level.CLUSTER))[:, None, None]
        rest = self._weighted_shared(Level.CLUSTER) - times(self.mean_inverse, everyone)
        shrunk = times(self._kernel[1], everyone)
        return np.asarray(shrunk * self._weighted_contrast + rest * self._within)

    def _from_blocks(self) -> Floats | float:
        """(G,) sum what the clusters of a matched block share."""
        people = self.people
        if not people.has_correlated_blocks:
            return 0.0
        random = self._cluster_influence.sum(axis=-2)[..., 1:]
        totals = (random * self.bands.people[:, None, :, None, None]).sum(axis=0)
        by_arm = people.by_category(people.by_pattern(totals))[:, :, 0]
        chances = people.in_block.reshape(by_arm.shape[1], -1) / (people.dealing.clusters or 1)
        return np.asarray((by_arm * (chances @ by_arm)).sum(axis=(1, 2)))

    def _from_clusters(self) -> Floats:
        """Sum what a cluster's people share."""
        by_visit = self._cluster_influence
        influence = by_visit.sum(axis=-2)[..., None]
        found = self._between(influence, influence)
        if not self._same_people:
            apart = by_visit.reshape(*by_visit.shape[:-2], -1, 1)
            found += self._as_one_person(apart, apart) - self._as_one_person(influence, influence)
        return np.asarray(self._size * found)

    def _own_products(self) -> Floats:
        """(G, J, M, V, V) the mean of Wrr′W, less what a cluster's people share of it."""
        shared = self._weighted_shared(Level.CLUSTER)
        found = -shared @ shared.mT
        for block, (share, inverse) in enumerate(self.by_block()):
            mean = self.of_block(self.residuals, block)
            products = self.residual_covariance + times(mean, mean.mT)
            found += share * times(times(inverse, products), inverse)
        return np.asarray(found if self._same_people else found * np.eye(found.shape[-1]))

    def _from_within(self) -> Floats:
        """Sum what is a person's own, or her subcluster's."""
        b, u, own = self.contrast, self._weighted_contrast, self._own_products()
        found = self.total(self.bands.people[:, None], b, times(own, b))
        if Level.SUBCLUSTER in self._loadings:
            weighted = self._weighted_shared(Level.SUBCLUSTER)
            found += self._size * self._in_subclusters(weighted * b)
            # The others in her subcluster add to her part in the cluster's mean.
            pairs = self._size[..., 0] * self.bands.pairs[Level.SUBCLUSTER]
            companions = pairs / np.maximum(self.bands.people, 1e-300)[..., None]
            own = own + weighted @ np.einsum("bjk,gkmvs->bgjmsv", companions, weighted)
            if not self._same_people:
                own += weighted @ weighted.mT * (1 - np.eye(own.shape[-1]))
        kernel = self._kernel[0]
        found -= 2 * self._through(u, kernel, times(own, b))
        return found + self._through(u, times(times(kernel, self._around(own)), kernel), u)

    def _in_subclusters(self, by_visit: Floats) -> Floats:
        """Sum the products of influences (G, J, M, V, S) over those who share a subcluster."""
        summed = by_visit.sum(axis=-2)[..., None]
        found = self._paired(self._split(Level.SUBCLUSTER, Level.SUBCLUSTER), summed, summed)
        if not self._same_people:  # so do those who take one place in turn
            in_turn = self._split(Level.PERSON, Level.CLUSTER)
            apart = by_visit.reshape(*by_visit.shape[:-2], -1, 1)
            found += self._paired(in_turn, summed, summed) - self._paired(in_turn, apart, apart)
        return found


def _root(covariance: Floats) -> Floats:
    """Return a square root (G, S, fewer), without the directions that hardly vary at any of G."""
    sizes, directions = np.linalg.eigh(covariance)
    kept = (sizes > _NEGLIGIBLE_FACTOR * sizes[:, -1:]).any(axis=0)
    kept[-1] = True
    return np.asarray(directions[..., kept] * np.sqrt(sizes[:, None, kept].clip(min=0)))
