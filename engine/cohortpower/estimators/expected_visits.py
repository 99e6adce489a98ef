"""The outcomes of a large study with V visits, as Pearson's residuals r.

Arrays run over G effects, J classes of people, M routes and B blocks of visits. Where each visit
has new people, those of one visit are a class.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.design_effects.size_bands import size_bands
from cohortpower.estimators.base import ExpectedStudy
from cohortpower.estimators.composition import Composition
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_fit import fit_patterns
from cohortpower.nesting import Level
from cohortpower.patterns.course import Course

_PEOPLE = 1e12  # the fit judges separation in units of people
_NEGLIGIBLE_FACTOR = 1e-7  # of the largest one's variance


@dataclass(frozen=True, eq=False)
class Stratum:
    """Some clusters that the analysis weights alike: all of them, or those of one size."""

    size: float
    """N, the people in each; 1 if the analysis does not ask."""
    mass: Floats
    """(J,) Σw over its people."""
    own: Floats
    """(J,) Σw²."""
    pairs: dict[Level, Floats]
    """(J, J) Σww′/N over the ordered pairs in one unit of each level."""

    def enlarged(self, factor: float) -> "Stratum":
        """With so many times the people in each cluster."""
        whole = factor * (self.pairs[Level.PERSON] + self.pairs[Level.CLUSTER])
        pairs = self.pairs | {Level.CLUSTER: whole - self.pairs[Level.PERSON]}
        return Stratum(factor * self.size, factor * self.mass, factor * self.own, pairs)

    def renewed(self, visits: int, *, by_size: bool) -> "Stratum":
        """From one class, with new people at each visit. They have the same weights each time, and
        come in new subclusters."""
        times, same_visit = visits if by_size else 1, np.eye(visits)
        pairs = {level: each * same_visit / times for level, each in self.pairs.items()}
        pairs[Level.CLUSTER] += (
            (1 - same_visit) * (self.pairs[Level.PERSON] + self.pairs[Level.CLUSTER]) / times
        )
        return Stratum(
            times * self.size, np.repeat(self.mass, visits), np.repeat(self.own, visits), pairs
        )


def strata_of(expected: ExpectedStudy, *, by_size: bool) -> tuple["ExpectedVisits", list[Stratum]]:
    """Clusters that are weighted `by_size` are taken to lose people at the study's average rate."""
    course, sums, retention = expected.course, expected.sums, expected.classes.inclusion.retention
    assert course is not None
    (attends, shares), mass = course.attendance(np.array(retention)), sums.mass.mean(axis=0)
    strata = [Stratum(1.0, mass, np.diagonal(sums.pairs[Level.PERSON]), sums.pairs)]
    if by_size:
        bands, shares = size_bands(expected.study, None, 1), mass[None] @ shares
        strata = [
            Stratum(
                float(size),
                people,
                people,
                {level: each[band] for level, each in bands.pairs.items()},
            )
            for band, (size, people) in enumerate(zip(bands.size, bands.people, strict=True))
        ]
    if not course.timing.same_people:
        shares = np.eye(course.visits)
        strata = [each.renewed(course.visits, by_size=by_size) for each in strata]
    people = Composition(course.people, [0] * len(shares), expected.randomized)
    return ExpectedVisits.at_independence(
        course, people, attends, shares, sum(each.mass for each in strata)
    ), strata


@dataclass(frozen=True, eq=False)
class ExpectedVisits:
    course: Course
    people: Composition
    attends: Bools
    """(B, V) the visits of each block."""
    blocks: Floats
    """(J, B) the share of each class who have it."""
    coefficients: Floats
    """(G, p) at which the residuals are taken."""

    @classmethod
    def at_independence(
        cls, course: Course, people: Composition, attends: Bools, blocks: Floats, mass: Floats | int
    ) -> "ExpectedVisits":
        """Where the independence GEE settles."""
        seen, coming = people.model.observed, np.asarray(mass / np.sum(mass) @ blocks) @ attends
        present = (
            people.shares[0][:, None]
            * coming
            * course.timing.observed[course.sequence[seen.target]]
        )
        adding = seen.from_routes.toarray()
        totals = adding @ (present * course.outcome.recorded(course.means[:, seen.source]))
        sizes = np.broadcast_to(adding @ present * course.outcome.times, totals.shape)
        family, rows = people.model.hypothesis.scale.family, (len(totals), -1)
        fit = fit_patterns(
            course.matrix.values,
            _PEOPLE * sizes.reshape(rows),
            _PEOPLE * totals.reshape(rows),
            family,
        )
        return cls(course, people, attends, blocks, fit.coefficients)

    def moved(self, step: Floats) -> "ExpectedVisits":
        return replace(self, coefficients=self.coefficients + step)

    @cached_property
    def _rows(self) -> Floats:
        """(M, V, p) the model matrix of each route."""
        matrix = self.course.matrix.values
        return matrix.reshape(-1, self.course.visits, matrix.shape[1])[
            self.people.model.observed.target
        ]

    @cached_property
    def _fitted(self) -> tuple[Floats, Floats]:
        """(G, M, V) the fitted total of a visit, and the SD that standardizes it."""
        family, times = (
            FAMILIES[self.people.model.hypothesis.scale.family],
            self.course.outcome.times,
        )
        mean = family.mean(np.einsum("gp,mvp->gmv", self.coefficients, self._rows))
        return mean * times, np.sqrt(times * family.variance(mean))

    @property
    def sd(self) -> Floats:
        return self._fitted[1]

    @cached_property
    def columns(self) -> Floats:
        """(G, M, V, p) standardized, z."""
        return self.sd[..., None] * self._rows

    @cached_property
    def _means(self) -> Floats:
        return self.course.means[:, self.people.model.observed.source]

    @cached_property
    def residuals(self) -> Floats:
        """(G, M, V) the mean of r."""
        return (self.course.outcome.recorded(self._means) - self._fitted[0]) / self.sd

    @cached_property
    def _true_loadings(self) -> dict[Level, Floats]:
        """(G, M, V, S) of the true means on independent factors. A subcluster's last for good."""
        course, found = self.course, {}
        for level, factors in self.people.model.spread.factors.items():
            loadings = factors.loadings[:, 0] @ _root(factors.covariance)
            loadings = loadings.reshape(*course.means.shape, -1)[
                :, self.people.model.observed.source
            ]
            if level is Level.CLUSTER:
                over_time = _root(course.cluster_correlation[None])[0]
                loadings = (loadings[..., None] * over_time[:, None]).reshape(
                    *loadings.shape[:3], -1
                )
            found[level] = loadings
        return found

    @cached_property
    def loadings(self) -> dict[Level, Floats]:
        """The same for r. The cluster's begin with the mean of r, which its people share too."""
        outcome, ends = self.course.outcome, np.array([[0.0], [1.0]])
        scale = (np.diff(outcome.recorded(ends), axis=0)[0] / self.sd)[..., None]
        found = {level: scale * each for level, each in self._true_loadings.items()}
        found[Level.CLUSTER] = np.concatenate([self.residuals[..., None], found[Level.CLUSTER]], -1)
        return found

    @cached_property
    def products(self) -> Floats:
        """(G, M, V, V) E[rr′] of one person."""
        shared = np.sum([each @ each.mT for each in self._true_loadings.values()], axis=0)
        own = self.course.outcome.covariance(self._means, shared)
        own = own / (self.sd[..., :, None] * self.sd[..., None, :])
        return np.asarray(own + np.sum([each @ each.mT for each in self.loadings.values()], axis=0))

    def own_products(self) -> Floats:
        """(G, V, V) the mean of `products`."""
        return np.asarray(np.einsum("m,gmuv->guv", self.people.shares[0], self.products))

    def pair_products(self, strata: list[Stratum]) -> Floats:
        """(G, V, V) the mean of rr′ over pairs of people in one cluster."""
        people = self.people
        pairs = {
            level: sum(each.size * each.pairs[level].sum() for each in strata) for level in Level
        }
        found = np.zeros_like(self.products[:, 0])
        for level, loadings in self.loadings.items():
            together = people.together[level][0, :, 0] * pairs[level]
            if level is Level.CLUSTER and Level.SUBCLUSTER in people.together:
                further = people.together[Level.SUBCLUSTER] - people.together[level]
                together = together + further[0, :, 0] * pairs[Level.SUBCLUSTER]
            values = people.by_level(np.moveaxis(loadings, 1, -1)[..., None, :])[
                ..., 0
            ]  # (G, V, S, C, r)
            flat = (*values.shape[:2], -1)
            products = values.reshape(flat) @ (together @ values).reshape(flat).mT
            if level is Level.SUBCLUSTER and not self.course.timing.same_people:
                products *= self.course.visits * np.eye(self.course.visits)
            found += products
        return found / max(float(pairs[Level.CLUSTER]), 1e-9)


def _root(covariance: Floats) -> Floats:
    """(G, S, fewer) a square root, without the directions that hardly vary at any of G."""
    sizes, directions = np.linalg.eigh(covariance)
    kept = (sizes > _NEGLIGIBLE_FACTOR * sizes[:, -1:]).any(axis=0)
    kept[-1] = True
    return np.asarray(directions[..., kept] * np.sqrt(sizes[:, None, kept].clip(min=0)))
