"""The GEE with a working covariance between visits, from totals, as the tests see it.

On the scale of Pearson's residuals, one person's visits have the known covariance P, and any two
people of a cluster may have a further T. A cluster's covariance is then block diagonal plus a part
of rank V, so by Woodbury's identity the fit needs only its totals by row; see `VisitRows`. T is
estimated once, by moments, from the independence fit's residuals.
"""

import math
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.correlated_term import SETTLED, CorrelatedTerm
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.inference.term import Correction, Influence, MixedModel
from cohortpower.inference.visit_rows import fit_components, inverse_over

_ITERATIONS = 40
_STEPS_ON_ONE_INFORMATION = 5  # it changes little from step to step, and costs most


def _once_if_alike(values: Floats) -> Floats:
    """(R, K, ...) as (R, 1, ...) if all clusters have the same, as those of one size do."""
    return values[:, :1] if (values == values[:, :1]).all() else values


class _VisitTotals:
    """The totals (R, K, rows) of R studies, and what their working covariance makes of each row."""

    def __init__(self, plain: PatternTerm) -> None:
        model = plain.model
        assert model.rows is not None
        assert model.covariance is not None
        self.known, self.family, self.matrix = (
            model.covariance,
            FAMILIES[model.family],
            model.matrix.values,
        )
        (pattern, block, visit), self.attended = model.rows.places, model.rows.attended
        self._plain, self.count = plain, math.prod(plain.batch)
        self.times, self.visit = model.rows.times[visit], visit
        self.at_visit = np.eye(self.attended.shape[-1])[visit]
        self.pooled = [each.reshape(self.count, -1) for each in plain.pooled]
        """The sizes and the events (R, rows) of all clusters together."""
        self.with_visit = self.attended[pattern, block].astype(float)
        kinds, kind = np.unique(self.with_visit > 0, axis=0, return_inverse=True)
        self.inverses = inverse_over(self.known.person[:, None], kinds)[:, kind, visit]
        """(G, rows, V) the line of P⁻¹ for each row's visit, among those of its block."""
        self._partners = (np.cumsum(self.attended).reshape(self.attended.shape) - 1)[pattern, block]

    @cached_property
    def _by_cluster(self) -> list[Floats]:
        """The sizes and the events (R, K, rows)."""
        return [np.ascontiguousarray(each) for each in self._plain.by_cluster]

    @cached_property
    def people(self) -> Floats:
        return np.asarray(self._by_cluster[0] / self.times)

    def by_effect(self, values: Floats) -> Floats:
        """(R, ...) as (G, R/G, ...)."""
        return values.reshape(len(self.inverses), -1, *values.shape[1:])

    def weighted(self, columns: Floats) -> Floats:
        """P⁻¹ times one person's columns, each (R, rows, p)."""
        partners = self.by_effect(columns)[:, :, self._partners]
        return np.asarray((self.inverses[:, None, :, None] @ partners).reshape(columns.shape))

    def sd(self, mean: Floats) -> Floats:
        """(R, rows) of one person's outcome, up to a constant."""
        return np.sqrt(self.times * self.family.variance(mean))

    def residuals_times(self, mean: Floats, right: Floats) -> Floats:
        """(R, K, b) each cluster's Pearson residuals times `right` (..., rows, b)."""
        right, (sizes, events) = right / self.sd(mean)[..., None], self._by_cluster
        return np.asarray(events @ right - sizes @ (mean[..., None] * right))

    def summed(self, left: Floats, right: Floats) -> Floats:
        """(R, K, a, b) the sum over a cluster's people of left (..., rows, a) times right′."""
        products = left[..., :, None] * right[..., None, :]
        return np.asarray(self.people @ products.reshape(*products.shape[:-2], -1)).reshape(
            *self.people.shape[:2], *products.shape[-2:]
        )

    def for_studies(self, values: Floats) -> Floats:
        """(G, ...) as (R, ...)."""
        return np.repeat(values, self.count // len(values), axis=0)

    def between(self, mean: Floats) -> Floats | None:
        """T (R, V, V), from the products of clusters' mean residuals; None if it is not used."""
        if self.known.cluster is None or self.known.components is None:
            return None
        person, expected = self.for_studies(self.known.person), self.for_studies(self.known.cluster)
        both = _once_if_alike(self.summed(self.at_visit, self.with_visit))
        people = np.einsum("...vv->...v", both).clip(min=1e-9)
        means = self.residuals_times(mean, self.at_visit) / people
        own = person[:, None] * both / (people[..., :, None] * people[..., None, :])
        precision = 1 / (
            np.einsum("rvv->rv", expected)[:, None] + np.einsum("rvv->rv", person)[:, None] / people
        )
        weights = precision[..., :, None] * precision[..., None, :]
        total, weighted = weights.sum(axis=1), precision * means
        # Fitting the visits and the effect uses up about two clusters' worth of the variation.
        products = weighted.mT @ weighted * both.shape[1] / max(means.shape[1] - 2, 1)
        products -= (weights * own).sum(axis=1)
        return fit_components(products / total, total, self.known.components)

    def shrinkage(self, between: Floats) -> Floats:
        """(R, 1 or K, V, V) Woodbury's (I + T·ΣP⁻¹)⁻¹T."""
        information = _once_if_alike(self.summed(self.at_visit, self.for_studies(self.inverses)))
        between = np.broadcast_to(between[:, None], information.shape)
        return np.asarray(
            np.linalg.solve(np.eye(between.shape[-1]) + between @ information, between)
        )


class _RepeatedEquations:
    """At fitted means (R, rows), for all columns. Only the score is needed at every step."""

    def __init__(self, studies: _VisitTotals, mean: Floats, shrinkage: Floats | None) -> None:
        self._studies, self._mean, self._shrinkage = studies, mean, shrinkage
        sd, (sizes, events) = studies.sd(mean), studies.pooled
        self._columns = sd[..., None] * studies.matrix
        self._weighted = studies.weighted(self._columns)
        residuals = (events - sizes * mean) / sd
        if shrinkage is not None:
            found = studies.residuals_times(mean, studies.for_studies(studies.inverses))
            self._levels = np.einsum("rkuv,rkv->rku", shrinkage, found)
            """(R, K, V) each cluster's predicted level at each visit."""
            residuals -= np.einsum("rnv,nv->rn", studies.people.mT @ self._levels, studies.at_visit)
        self.score: Floats = np.einsum("rn,rnp->rp", residuals, self._weighted)
        """(R, p) of all clusters together."""

    @cached_property
    def _shared(self) -> tuple[Floats, Floats]:
        """(R, K, V, p) each cluster's weighted columns by visit, and those times its shrinkage."""
        assert self._shrinkage is not None
        summed = self._studies.summed(self._studies.at_visit, self._weighted)
        return summed, self._shrinkage @ summed

    @cached_property
    def information(self) -> Floats:
        everyone = (self._studies.pooled[0] / self._studies.times)[..., None]
        found: Floats = (everyone * self._columns).mT @ self._weighted
        if self._shrinkage is not None:
            summed, shrunk = (
                each.reshape(len(found), -1, found.shape[-1]) for each in self._shared
            )
            found -= summed.mT @ shrunk
        return found

    @cached_property
    def bread(self) -> Floats:
        return inverse(self.information)

    def contrasts(self, column: int) -> tuple[Floats, Floats]:
        """The means, and what each row's residual adds to this coefficient if people are
        independent of each other. Both are (R, rows)."""
        weights = (self._weighted @ self.bread[:, column, :, None])[..., 0]
        return self._mean, weights / self._studies.sd(self._mean)

    def cluster_scores(self) -> Floats:
        found = self._studies.residuals_times(self._mean, self._weighted)
        if self._shrinkage is not None:
            found -= np.einsum("rkv,rkvp->rkp", self._levels, self._shared[0])
        return found

    def cluster_information(self) -> Floats:
        found = self._studies.summed(self._columns, self._weighted)
        return found if self._shrinkage is None else found - self._shared[0].mT @ self._shared[1]


class RepeatedTerm(CorrelatedTerm[_RepeatedEquations]):
    def __init__(self, plain: PatternTerm) -> None:
        self._studies = _VisitTotals(plain)
        super().__init__(plain, np.ones(self._studies.count))

    @cached_property
    def between(self) -> Floats | None:
        """T (R, V, V) as each study estimates it."""
        return self._studies.between(self._plain.fit.mean)

    def _solve(
        self, matrix: Floats, start: Floats, offset: Floats, failure: Ints
    ) -> tuple[Floats, _RepeatedEquations, Ints]:
        studies, coefficients, whole = self._studies, start.copy(), matrix is self._matrix.values
        free = np.flatnonzero(whole | (np.arange(len(self._matrix.terms)) != self._matrix.tested))
        mean = studies.family.mean(coefficients @ matrix.T + offset)
        between = self.between if whole else studies.between(mean)
        shrinkage = None if between is None else studies.shrinkage(between)
        moving, now = failure == 0, _RepeatedEquations(studies, mean, shrinkage)
        for turn in range(_ITERATIONS):
            if not moving.any():
                break
            if turn % _STEPS_ON_ONE_INFORMATION == 0:
                bread = inverse(self._usable(now, failure)[:, free][:, :, free])
            score = now.score[:, free]
            step = (bread @ score[..., None])[..., 0]
            coefficients[moving] += self._shortened(step[moving], matrix)
            moving &= (np.vecdot(step, score) > SETTLED) & (self._plain.model.family != "gaussian")
            now = _RepeatedEquations(
                studies, studies.family.mean(coefficients @ matrix.T + offset), shrinkage
            )
        self._usable(now, failure)
        return coefficients, now, np.where(moving, int(Failure.NO_CONVERGENCE), failure)

    def influence(self, correction: Correction) -> Influence:
        plain = correction == "none" and self.between is None
        return self._plain_influence if plain else super().influence(correction)

    @cached_property
    def _plain_influence(self) -> Influence:
        """It needs one coefficient's scores alone."""
        values = self._plain.residuals(*self._fit[1].contrasts(self._matrix.tested))
        return Influence(values[..., None], self.failure)

    def _usable(self, equations: _RepeatedEquations, failure: Ints) -> Floats:
        """Their information, with that of each failed fit replaced by the identity."""
        equations.information[failure != 0] = np.eye(len(self._matrix.terms))
        return equations.information

    @cached_property
    def mixed_model(self) -> MixedModel | None:
        """With the working model's own variance, and K − 2 degrees of freedom."""
        if self._studies.known.cluster is None:
            return None
        df = np.full(self._batch, max(self.layout.clusters - 2.0, 1))
        return MixedModel(self.estimate, self.model_covariance, df, self.failure)
