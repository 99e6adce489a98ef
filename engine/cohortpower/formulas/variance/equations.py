"""The estimating equations of a large study, with expected totals in place of a study's own.

With standardized residuals r and columns z, a person adds z′Wr to the score, where W is the inverse
of the working covariance over the visits that she has. Values that people have are arrays
(G, J, M, V, n).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.estimators import Estimator, ResidualProducts
from cohortpower.formulas.variance.expected_people import ExpectedPeople
from cohortpower.inference.equations import inverse
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.visit_rows import VisitCovariance, inverse_over
from cohortpower.patterns.estimand import Estimand

PEOPLE = 1e12
"""The size of the study that is fitted, since the fit judges separation in units of people."""
_STEPS, _SETTLED = 25, 1e-12  # the square of a step, in SDs of one person


def expected_totals(
    people: ExpectedPeople, mass: Floats, estimand: Estimand
) -> tuple[Floats, Floats]:
    """Return the sizes and outcomes (G, O × V) of `PEOPLE`, with these shares (J,) by class."""
    sizes, totals = (
        PEOPLE * people.by_row(each, mass) * estimand.domain
        for each in (people.moments.t[..., None, :], people.moments.y)
    )
    return sizes, totals


def times(matrix: Floats, values: Floats) -> Floats:
    """Multiply (..., V, V) by (..., V, n). NumPy is slow at many products of 1 × 1 matrices."""
    return matrix * values if matrix.shape[-1] == 1 else matrix @ values


@dataclass(frozen=True, eq=False)
class ExpectedEquations:
    people: ExpectedPeople
    mass: Floats
    """(J,) the weight of each class."""
    estimand: Estimand
    estimator: Estimator
    coefficients: Floats
    """(G, p) at which the residuals are taken."""
    held: VisitCovariance | None = field(default=None, kw_only=True)
    """A working covariance to use in place of the one that the estimator would choose."""

    def solved(self) -> Self:
        """Move the coefficients to where the score is 0, by Newton's method."""
        found, enough = self, _SETTLED * self.mass.sum()
        for _ in range(_STEPS):
            score = found.crossed(found.weighted_residuals)
            step = (found.bread @ score)[..., 0]
            if np.all(np.vecdot(step, score[..., 0]) < enough):
                break
            found = replace(found, coefficients=found.coefficients + step)
        return found

    @property
    def limit(self) -> Floats:
        return np.asarray(self.coefficients @ self.estimand.contrasts[0])

    @cached_property
    def fitted(self) -> Floats:
        """(G, 1, M, V) the fitted means."""
        family = FAMILIES[self.estimand.family]
        return self.people.by_route(family.mean(self.coefficients @ self.estimand.matrix.T))

    @cached_property
    def sd(self) -> Floats:
        """(G, J, M, V) what standardizes a residual."""
        variance = self.people.moments.t * FAMILIES[self.estimand.family].variance(self.fitted)
        return np.sqrt(np.maximum(variance, 1e-300))

    @cached_property
    def columns(self) -> Floats:
        """(G, J, M, V, p) the standardized columns, z."""
        rows = np.moveaxis(self.people.by_route(self.estimand.matrix.T)[:, 0], 0, -1)
        return np.asarray(self.sd[..., None] * rows)

    @cached_property
    def residuals(self) -> Floats:
        """(G, J, M, B, V) the mean of r."""
        return self.people.residual(self.fitted) / self.sd[..., None, :]

    @cached_property
    def residual_covariance(self) -> Floats:
        """(G, J, M, V, V) the covariance of one person's r."""
        scale = self.sd[..., :, None] * self.sd[..., None, :]
        return np.asarray(self.people.residual_covariance(self.fitted) / scale)

    def mean(self, values: Floats) -> Floats:
        """Average values (G, J, M, V, n) over everyone."""
        shares = self.mass[:, None] / self.mass.sum() * self.people.shares
        return np.asarray((shares[..., None, None] * values).sum(axis=(1, 2)))

    def residual_products(self) -> ResidualProducts:
        """Work out what the estimator chooses its working covariance from."""
        mean = self.residuals[..., -1, :, None]  # of those who come to every visit
        own = self.mean(self.residual_covariance + times(mean, mean.mT))
        return ResidualProducts(own, self.people.table.timing.same_people)

    @cached_property
    def covariance(self) -> VisitCovariance:
        """The working covariance that the estimator chooses here."""
        chosen = self.held or self.estimator.covariance(self.residual_products())
        assert chosen is not None
        return chosen

    @cached_property
    def _inverses(self) -> tuple[Floats, Ints]:
        """W (G, kinds, V, V) for each distinct set of visits, and which (M, B) each block has."""
        attends = self.people.attends
        kinds, kind = np.unique(attends.reshape(-1, attends.shape[-1]), axis=0, return_inverse=True)
        return inverse_over(self.covariance.person[:, None], kinds), kind.reshape(attends.shape[:2])

    def by_block(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield each block's share of the people (G, J, M, 1, 1), and its W (G, 1, M, V, V)."""
        inverses, kind = self._inverses
        for block, kinds in enumerate(kind.T):
            yield self.people.blocks[..., block, None, None], inverses[:, None, kinds]

    def of_block(self, values: Floats, block: int) -> Floats:
        """Pick one block's (..., V, 1) from values (..., B, V) that may be the same in all."""
        return values[..., min(block, values.shape[-2] - 1), :, None]

    @cached_property
    def mean_inverse(self) -> Floats:
        """(G, J, M, V, V) the mean of W over the blocks."""
        return np.asarray(sum(share * inverse for share, inverse in self.by_block()))

    @cached_property
    def weighted_residuals(self) -> Floats:
        """(G, J, M, V, 1) the mean of Wr."""
        blocks = enumerate(self.by_block())
        parts = (share * times(w, self.of_block(self.residuals, n)) for n, (share, w) in blocks)
        return np.asarray(sum(parts))

    @cached_property
    def weighted_columns(self) -> Floats:
        """(G, J, M, V, p) the mean of Wz."""
        return times(self.mean_inverse, self.columns)

    def total(self, weights: Floats, first: Floats, second: Floats) -> Floats:
        """Sum first′ × second over people, whose classes have these weights (..., J)."""
        first = first * (weights[..., None] * self.people.shares)[..., None, None]
        second = np.broadcast_to(
            second, (*second.shape[:-4], *first.shape[-4:-1], second.shape[-1])
        )
        left, right = (
            each.reshape(*each.shape[:-4], -1, each.shape[-1]) for each in (first, second)
        )
        return np.asarray(left.mT @ right)

    def crossed(self, weighted: Floats) -> Floats:
        """(G, p, n) the columns times the working inverse times some values, given W times them."""
        return self.total(self.mass, self.columns, weighted)

    @cached_property
    def bread(self) -> Floats:
        """(G, p, p) the inverse of the information."""
        return inverse(self.crossed(self.weighted_columns))

    @cached_property
    def contrast(self) -> Floats:
        """b (G, J, M, V, 1): a person's influence on the estimate is b′Wr."""
        row = self.bread @ self.estimand.contrasts[0]
        return np.asarray(self.columns @ row[:, None, None, :, None])

    def per_residual(self, contrast: Floats) -> Floats:
        """(G, J, M, B, V) what multiplies each y − t × fitted in this b′Wr."""
        weighted = [times(inverse, contrast)[..., 0] for _, inverse in self.by_block()]
        return np.stack(weighted, axis=-2) / self.sd[..., None, :]
