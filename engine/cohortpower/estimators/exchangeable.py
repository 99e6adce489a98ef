"""The GEE with an exchangeable working correlation, which is as efficient as a mixed model.

With standardized residuals r and columns z, a cluster of N people adds Σ(z − λz̄)·r to the score.
λ = Nτ/(φ + Nτ), where τ is the variance between clusters and φ that within them. So contrasts
within a cluster count in full, and its mean counts the less the more of it is the cluster's own.

The limit and the information need only people and pairs of people, and are exact. The variance
needs more, and is exact where whole clusters are exposed, or where r varies alike in all patterns.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.design_effects.size_bands import SizeBands, size_bands
from cohortpower.estimators.base import Estimator, ExpectedStudy, LargeSample, TotalsTerm
from cohortpower.estimators.expected_people import ExpectedPeople
from cohortpower.inference import Cells
from cohortpower.inference.cells import Counts
from cohortpower.inference.equations import inverse
from cohortpower.inference.exchangeable_term import ExchangeableTerm
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_term import PatternTerm, WorkingModel
from cohortpower.nesting import Level

_STEPS, _SETTLED = 25, 1e-10  # the square of a step, in standard errors
# Times the people. Where a risk differs within clusters, the variance is least at some finite size.
_ENLARGEMENTS = (10.0, 1e4)


class Exchangeable(Estimator):
    label = "a mixed model"
    takes_weights = False
    adds_up = False

    def large_sample(self, expected: ExpectedStudy) -> LargeSample:
        model, classes = expected.model, expected.classes
        people = ExpectedPeople(model, classes.inclusion, expected.randomized)
        bands = size_bands(expected.study, classes.label, len(classes.inclusion.group))
        clusters, matrix = _BandSums(people, bands), model.observed.matrix
        start = FAMILIES[model.hypothesis.scale.family].link(expected.moments.fitted)
        fit = _Fit(people, bands, start @ np.linalg.pinv(matrix.values).T)
        for _ in range(_STEPS):
            score, information = fit.score(clusters), fit.information(clusters)
            step = (inverse(information) @ score[..., None])[..., 0]
            if np.all(np.vecdot(step, score) < _SETTLED * fit.components[1]):
                break
            fit = _Fit(people, bands, fit.coefficients + step)
        variance = fit.variance(clusters)

        def floor() -> Floats:
            larger = (_BandSums(people, bands.enlarged(factor)) for factor in _ENLARGEMENTS)
            return np.asarray(np.min([variance, *map(fit.variance, larger)], axis=0))

        limit = fit.coefficients[:, matrix.tested]
        return LargeSample(
            limit, variance, variance, floor, fit.components[1], fit.between_share(clusters)
        )

    def fit(self, model: WorkingModel, cells: Cells, sizes: Counts, events: Floats) -> TotalsTerm:
        return ExchangeableTerm(PatternTerm(model, cells, sizes, events))


@dataclass(frozen=True, eq=False)
class _BandSums:
    """Sums over a study's clusters, by band (..., B), of values (..., J, M) that people have."""

    people: ExpectedPeople
    bands: SizeBands

    def total(self, values: Floats) -> Floats:
        return np.asarray((self.people.shares * values).sum(axis=-1) @ self.bands.people.T)

    def between(self, first: Floats, second: Floats) -> Floats:
        """The part of `total(first * second)` that lies between clusters: ΣN × both their means."""
        people, selves = self.people, np.einsum("bjj->jb", self.bands.pairs[Level.PERSON])
        own = (people.shares * first * second).sum(axis=-1) @ selves
        left, right = (people.by_level(each)[..., None, :, :, 0] for each in (first, second))
        return np.asarray(own + (left * (self._pairs @ right)).sum(axis=(-2, -1)))

    def mean_around(self, values: Floats) -> Floats:
        """(G, J, M) the expected mean of these values in the cluster of someone of each route."""
        pairs = {level: each.sum(axis=0) for level, each in self.bands.pairs.items()}
        people = np.maximum(self.bands.people.sum(axis=0), 1e-300)
        return np.asarray(self.people.around(values, pairs) / people[:, None])

    @cached_property
    def _pairs(self) -> Floats:
        return self.people.by_exposure(self.bands.pairs)


class _Fit:
    """The expected estimating equations at these coefficients (G, p)."""

    def __init__(self, people: ExpectedPeople, bands: SizeBands, coefficients: Floats) -> None:
        self._people, self._bands, self.coefficients = people, bands, coefficients
        seen, family = people.model.observed, FAMILIES[people.model.hypothesis.scale.family]
        rows = seen.matrix.values[seen.target]
        self._fitted = family.mean(coefficients @ rows.T)[:, None]
        sd = np.sqrt(np.maximum(people.t * family.variance(self._fitted), 1e-300))
        self._scale, self._z = 1 / sd, sd[:, None] * rows.T[:, None]
        self._r = people.residual(self._fitted) / sd

    @cached_property
    def components(self) -> tuple[Floats, Floats]:
        """τ and φ (G,), as the moment estimates have them."""
        people, bands = self._people, self._bands
        products = people.products(self._scale, self._fitted)
        pairs = {level: np.tensordot(bands.size, each, 1) for level, each in bands.pairs.items()}
        own = np.einsum("gjj->gj", products.pop(Level.PERSON))
        shared = sum((each * pairs[level]).sum(axis=(1, 2)) for level, each in products.items())
        between = np.maximum(shared / max(pairs[Level.CLUSTER].sum(), 1e-9), 0)
        mass = bands.people.sum(axis=0) / bands.people.sum()
        uneven = (people.shares * people.tt / np.maximum(people.t, 1e-150) ** 2).sum(axis=-1) @ mass
        return between, np.maximum(own @ mass - between * uneven, 1e-6 * own @ mass)

    def _shrinkage(self, clusters: _BandSums) -> Floats:
        """λ (G, B)."""
        between, within = (each[:, None] for each in self.components)
        return 1 - within / (within + between * clusters.bands.size)

    def _weighted(self, clusters: _BandSums, first: Floats, second: Floats) -> Floats:
        """Σ(first − λ × its cluster's mean) × second, for values (G, n, n, J, M)."""
        between = self._shrinkage(clusters)[:, None, None] * clusters.between(first, second)
        return np.asarray((clusters.total(first * second) - between).sum(axis=-1))

    def score(self, clusters: _BandSums) -> Floats:
        return self._weighted(clusters, self._z[:, :, None], self._r[:, None, None])[..., 0]

    def information(self, clusters: _BandSums) -> Floats:
        return self._weighted(clusters, self._z[:, :, None], self._z[:, None])

    def _contrast(self, clusters: _BandSums) -> Floats:
        """b (G, J, M): the tested coefficient's influence is Σ(b − λb̄)·r."""
        tested = self._people.model.observed.matrix.tested
        return np.asarray(
            np.einsum("gp,gpjm->gjm", inverse(self.information(clusters))[:, tested], self._z)
        )

    def between_share(self, clusters: _BandSums) -> Floats:
        b, shrinkage = self._contrast(clusters), self._shrinkage(clusters)
        between, whole = clusters.between(b, b), clusters.total(b * b)
        information = (whole - shrinkage * between).sum(axis=1)
        return np.asarray(((1 - shrinkage) * between).sum(axis=1) / np.maximum(information, 1e-300))

    def variance(self, clusters: _BandSums) -> Floats:
        """(G,) of the tested coefficient."""
        b = self._contrast(clusters)
        shared = np.concatenate([self._r[:, None], self._loadings(Level.CLUSTER)], axis=1)
        parts = self._from_clusters(clusters, b, shared) + self._from_within(clusters, b, shared)
        return np.asarray(parts.sum(axis=-1)).clip(min=1e-300)

    def _loadings(self, level: Level) -> Floats:
        """(G, S, J, M) how much each of this level's independent factors moves r."""
        people = self._people
        sizes, directions = np.linalg.eigh(people.model.spread.factors[level].covariance)
        roots = directions * np.sqrt(sizes.clip(min=0))[:, None]
        loadings = np.moveaxis(people.loadings(level) @ roots[:, None], -1, 1)
        slopes = self._scale * people.residual_slope(self._fitted)
        return np.asarray(slopes[:, None] * loadings[..., people.model.observed.source])

    def _from_clusters(self, clusters: _BandSums, b: Floats, shared: Floats) -> Floats:
        """What a cluster's people share, h: Σ(b − λb̄)h = (1 − λ)Σbh + λΣ(b − b̄)(h − E[h]).

        In the second sum, b̄ is taken at its expectation given the person's own pattern.
        """
        everyone = clusters.total(shared).sum(axis=-1) / clusters.bands.people.sum()
        whole = b[:, None] * shared
        within = (b - clusters.mean_around(b))[:, None] * (shared - everyone[..., None, None])
        shrinkage = self._shrinkage(clusters)
        squares = (1 - shrinkage) ** 2 * clusters.between(whole, whole).sum(axis=1)
        squares += 2 * shrinkage * (1 - shrinkage) * clusters.between(whole, within).sum(axis=1)
        squares += shrinkage**2 * clusters.between(within, within).sum(axis=1)
        return np.asarray(clusters.bands.size * squares.clip(min=0))

    def _from_within(self, clusters: _BandSums, b: Floats, shared: Floats) -> Floats:
        """What is a person's own, or her subcluster's."""
        people, bands, left = self._people, clusters.bands, (1 - self._shrinkage(clusters)) ** 2
        own = self._scale**2 * people.squared_residual(self._fitted) - (shared**2).sum(axis=1)
        whole, between = clusters.total(b * b * own), clusters.between(b * own, b)
        if Level.SUBCLUSTER in people.model.spread.factors:
            loadings = self._loadings(Level.SUBCLUSTER)
            pairs = bands.size[:, None, None] * bands.pairs[Level.SUBCLUSTER]
            moved = people.by_level(b[:, None] * loadings)[..., 0]
            together = people.together[Level.SUBCLUSTER]
            products = (moved @ moved.mT).sum(axis=1).reshape(-1, *together.shape) * together
            whole += np.einsum("gjckd,bjk->gb", products, pairs)
            companions = pairs.sum(axis=(1, 2)) / bands.people.sum(axis=1)
            between += companions * clusters.between(b * (loadings**2).sum(axis=1), b)
        return np.asarray((whole - between).clip(min=0) + left * between.clip(min=0))
