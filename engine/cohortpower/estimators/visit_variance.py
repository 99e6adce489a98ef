"""Where an estimate from several visits settles, and its variance.

A person with the working inverse W over her visits adds z′Wr to the score. Where the analysis uses
a covariance T within clusters, a cluster of N takes off N·ū′K·(its mean of Wr), with u = Wz and
K = N(I + N·T·W̄)⁻¹T. This is `exchangeable` with matrices in place of λ, and is exact in the same
cases. Values that people have are arrays (G, J, M, V, n).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.estimators.expected_visits import ExpectedVisits, Stratum
from cohortpower.inference.equations import inverse
from cohortpower.inference.visit_rows import VisitCovariance, VisitRows, inverse_over
from cohortpower.nesting import Level

_STEPS, _SETTLED = 25, 1e-12  # the square of a step, in SDs of one person


@dataclass(frozen=True, eq=False)
class VisitEquations:
    visits: ExpectedVisits
    covariance: VisitCovariance | None
    inverses: Floats
    """(G or 1, sequences, B, V, V) W for each block."""

    @classmethod
    def solved(
        cls, visits: ExpectedVisits, strata: list[Stratum], covariance: VisitCovariance | None
    ) -> "VisitEquations":
        person = np.eye(visits.course.visits)[None] if covariance is None else covariance.person
        attended = visits.course.timing.observed[:, None] & visits.attends
        found = cls(visits, covariance, inverse_over(person[:, None, None], attended))
        people = sum(each.mass.sum() for each in strata)
        for _ in range(0 if covariance is None else _STEPS):
            residuals = found.visits.residuals[:, None, ..., None]
            score = found._crossed(strata, residuals)[..., 0]
            if np.abs(score).max() < _SETTLED * people:
                break
            step = (inverse(found._information(strata)) @ score[..., None])[..., 0]
            if np.all(np.vecdot(step, score) < _SETTLED * people):
                break
            found = cls(found.visits.moved(step), covariance, found.inverses)
        return found

    @property
    def limit(self) -> Floats:
        return self.visits.coefficients[:, self.visits.course.matrix.tested]

    @cached_property
    def _sequence(self) -> slice | Ints:
        """Picks each route's sequence. With one, that broadcasts."""
        course = self.visits.course
        return (
            slice(None)
            if course.timing.sequences is None
            else course.sequence[course.people.observed.target]
        )

    @cached_property
    def _mean_inverses(self) -> Floats:
        """(G or 1, J, sequences, V, V) W̄, over the blocks."""
        return np.asarray(
            np.einsum("jb,gsbuv->gjsuv", self.visits.blocks, self.inverses, optimize=True)
        )

    def _weighted(self, values: Floats) -> Floats:
        return np.asarray(self._mean_inverses[:, :, self._sequence] @ values)

    def _kernel(self, stratum: Stratum) -> tuple[Floats, Floats] | None:
        """K and I − K·W̄, each (G, 1, M or 1, V, V); None if the analysis uses no T."""
        if self.covariance is None or self.covariance.cluster is None:
            return None
        mean = np.einsum("j,gjsuv->gsuv", stratum.mass / stratum.mass.sum(), self._mean_inverses)
        between = stratum.size * self.covariance.cluster[:, None]
        left = np.linalg.inv(np.eye(between.shape[-1]) + between @ mean)
        return (left @ between)[:, None, self._sequence], left[:, None, self._sequence]

    def _total(self, weights: Floats, first: Floats, second: Floats) -> Floats:
        """(G, n, n′) the sum over people of first′·second, with these weights (J,) for the
        classes."""
        first, second = self._spread_out(first), self._spread_out(second)
        weighted = first * (weights[:, None] * self.visits.people.shares)[..., None, None]
        return np.asarray(_flat(weighted).mT @ _flat(second))

    def _spread_out(self, values: Floats) -> Floats:
        return np.broadcast_to(
            values, (len(self.limit), *self.visits.people.shares.shape, *values.shape[-2:])
        )

    def _paired(self, kernel: Floats, first: Floats, second: Floats) -> Floats:
        """(G, n, n′) the sum of first′·second over pairs of people; see
        `Composition.by_exposure`."""
        left, right = (
            self.visits.people.by_level(np.moveaxis(self._spread_out(each), (3, 4), (2, 1)))[..., 0]
            for each in (first, second)
        )
        return np.asarray(
            left.reshape(*left.shape[:2], -1) @ (kernel @ right).reshape(*right.shape[:2], -1).mT
        )

    def _between(self, stratum: Stratum, first: Floats, second: Floats) -> Floats:
        """The sum over clusters of N times the product of the two means."""
        selves = self._total(np.diagonal(stratum.pairs[Level.PERSON]), first, second)
        return selves + self._paired(self.visits.people.by_exposure(stratum.pairs), first, second)

    def _around(self, stratum: Stratum, values: Floats) -> Floats:
        """The expected mean of these values in the cluster of someone of each class and route."""
        moved = np.moveaxis(self._spread_out(values), (1, 2), (3, 4))
        summed = self.visits.people.around(moved, stratum.pairs) / stratum.mass[:, None]
        return np.moveaxis(summed, (3, 4), (1, 2))

    @cached_property
    def _weighted_columns(self) -> Floats:
        return self._weighted(self.visits.columns[:, None])

    def _crossed(self, strata: list[Stratum], values: Floats) -> Floats:
        """(G, p, n) the columns, times the working inverse, times these values."""
        u = self._weighted_columns
        found = self._total(np.sum([each.mass for each in strata], axis=0), u, values)
        for stratum in strata:
            if kernel := self._kernel(stratum):
                found -= self._between(stratum, u, kernel[0] @ self._weighted(values))
        return found

    def _information(self, strata: list[Stratum]) -> Floats:
        return self._crossed(strata, self.visits.columns[:, None])

    def _contrast(self, strata: list[Stratum]) -> Floats:
        """b (G, 1, M, V, 1): a person's influence on the tested coefficient is b′Wr, less her
        cluster's part."""
        row = inverse(self._information(strata))[:, self.visits.course.matrix.tested]
        return np.asarray(self.visits.columns @ row[:, None, :, None])[:, None]

    def contrasts(self, strata: list[Stratum], rows: VisitRows) -> Floats:
        """(G, rows) how much a residual in each row moves the estimate, in a middling cluster."""
        visits, (pattern, block, visit) = self.visits, rows.places
        route = visits.course.people.observed.first_route
        b, middle = self._contrast(strata), strata[len(strata) // 2]
        if kernel := self._kernel(middle):
            b = b - kernel[0] @ self._around(middle, self._weighted(b))
        b = b[:, middle.mass.argmax() if kernel else 0, route, None]
        if self.covariance is not None:
            b = self.inverses[:, visits.course.sequence] @ b
        return np.asarray(b[:, pattern, block, visit, 0] / visits.sd[:, route[pattern], visit])

    def variance(self, strata: list[Stratum]) -> Floats:
        """(G,) of the tested coefficient."""
        b = self._contrast(strata)
        shared = self.visits.loadings[Level.CLUSTER][:, None]
        weighted, own = self._weighted(shared), self._own_products
        found = np.zeros(len(b))
        for stratum in strata:
            found += self._from_clusters(stratum, b, shared, weighted) + self._from_within(
                stratum, b, own
            )
        return np.maximum(found, 1e-300)

    def _from_clusters(
        self, stratum: Stratum, b: Floats, shared: Floats, weighted: Floats
    ) -> Floats:
        """What a cluster's people share. The part that is the same for all of them shrinks as their
        mean does. For the rest, a cluster's mean of u is taken at its expectation."""
        influence = weighted.mT @ b
        if kernel := self._kernel(stratum):
            everyone = np.einsum("m,gjmvs->gjvs", self.visits.people.shares[0], shared)[:, :, None]
            u = self._weighted(b)
            offset = kernel[0] @ self._around(stratum, u)
            influence = (kernel[1] @ everyone).mT @ u + self._weighted(shared - everyone).mT @ (
                b - offset
            )
        return np.maximum(stratum.size * self._between(stratum, influence, influence)[:, 0, 0], 0)

    @cached_property
    def _own_products(self) -> Floats:
        """(G, J, M, V, V) the mean of Wrr′W, less what a cluster's people share of it."""
        visits, inverses = self.visits, self.inverses[:, self._sequence]
        by_block = inverses @ visits.products[:, :, None] @ inverses
        shared = self._weighted(visits.loadings[Level.CLUSTER][:, None])
        return np.asarray(
            np.einsum("jb,gmbuv->gjmuv", visits.blocks, by_block, optimize=True)
            - shared @ shared.mT
        )

    def _from_within(self, stratum: Stratum, b: Floats, own: Floats) -> Floats:
        """What is a person's own, or her subcluster's."""
        visits = self.visits
        found = self._total(stratum.own, b, own @ b)
        if (loadings := visits.loadings.get(Level.SUBCLUSTER)) is not None:
            weighted, together = (
                self._weighted(loadings[:, None]),
                visits.people.together[Level.SUBCLUSTER],
            )
            pairs = stratum.size * stratum.pairs[Level.SUBCLUSTER]
            kernel = (pairs[:, None, :, None] * together).reshape(
                len(together) * together.shape[1], -1
            )
            found += self._paired(kernel, weighted.mT @ b, weighted.mT @ b)
            # The others in her subcluster add to her part in the cluster's mean.
            others = np.einsum("jk,gkmvs->gjmvs", pairs / stratum.mass[:, None], weighted)
            own = own + weighted @ others.mT
        if kernel_of := self._kernel(stratum):
            offset = kernel_of[0] @ self._weighted(b)
            found -= 2 * self._between(stratum, offset, own @ b)
            found += self._between(stratum, offset, self._around(stratum, own) @ offset)
        return np.asarray(found[:, 0, 0].clip(min=0))


def _flat(values: Floats) -> Floats:
    return values.reshape(len(values), -1, values.shape[-1])
