"""The GEE with a working covariance between visits, from totals, as the tests see it.

On the scale of Pearson's residuals, one person's visits have the known covariance P, and any two
people of a cluster may have a further T. A cluster's covariance is then block diagonal plus a part
of rank V, so by Woodbury's identity the fit needs only its totals by row; see `VisitRows`. T is
estimated once, by moments, from the independence fit's residuals.
"""

from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.correlated_term import SETTLED, CorrelatedTerm
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.inference.term import MixedModel
from cohortpower.inference.visit_rows import fit_components, inverse_over

_ITERATIONS = 40


class _Studies:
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
        self.sizes, self.events = (np.ascontiguousarray(each) for each in plain.by_cluster)
        self.times, self.visit = model.rows.times[visit], visit
        self.at_visit = np.eye(self.attended.shape[-1])[visit]
        self.pooled = [each.reshape(len(self.sizes), -1) for each in plain.pooled]
        """The sizes and the events (R, rows) of all clusters together."""
        self.with_visit = self.attended[pattern, block].astype(float)
        kinds, kind = np.unique(self.with_visit > 0, axis=0, return_inverse=True)
        self.inverses = inverse_over(self.known.person[:, None], kinds)[:, kind, visit]
        """(G, rows, V) the line of P⁻¹ for each row's visit, among those of its block."""
        self._partners = (np.cumsum(self.attended).reshape(self.attended.shape) - 1)[pattern, block]

    @cached_property
    def people(self) -> Floats:
        return np.asarray(self.sizes / self.times)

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
        right = right / self.sd(mean)[..., None]
        return np.asarray(self.events @ right - self.sizes @ (mean[..., None] * right))

    def summed(self, left: Floats, right: Floats) -> Floats:
        """(R, K, a, b) the sum over a cluster's people of left (..., rows, a) times right′."""
        products = left[..., :, None] * right[..., None, :]
        return np.asarray(self.people @ products.reshape(*products.shape[:-2], -1)).reshape(
            *self.people.shape[:2], *products.shape[-2:]
        )

    def for_studies(self, values: Floats) -> Floats:
        """(G, ...) as (R, ...)."""
        return np.repeat(values, len(self.sizes) // len(values), axis=0)

    def between(self, mean: Floats) -> Floats | None:
        """T (R, V, V), from the products of clusters' mean residuals; None if it is not used."""
        if self.known.cluster is None or self.known.components is None:
            return None
        person, expected = self.for_studies(self.known.person), self.for_studies(self.known.cluster)
        both, clusters = self.summed(self.at_visit, self.with_visit), self.people.shape[1]
        people = np.einsum("...vv->...v", both).clip(min=1e-9)
        means = self.residuals_times(mean, self.at_visit) / people
        own = person[:, None] * both / (people[..., :, None] * people[..., None, :])
        # Fitting the visits and the effect uses up about two clusters' worth of the variation.
        products = means[..., :, None] * means[..., None, :] * clusters / max(clusters - 2, 1) - own
        precision = 1 / (
            np.einsum("rvv->rv", expected)[:, None] + np.einsum("rvv->rv", person)[:, None] / people
        )
        weights = precision[..., :, None] * precision[..., None, :]
        total = weights.sum(axis=1)
        return fit_components(
            (weights * products).sum(axis=1) / total, total, self.known.components
        )

    def shrinkage(self, between: Floats) -> Floats:
        """(R, K, V, V) Woodbury's (I + T·ΣP⁻¹)⁻¹T."""
        information = self.summed(self.at_visit, self.for_studies(self.inverses))
        between = np.broadcast_to(between[:, None], information.shape)
        return np.asarray(
            np.linalg.solve(np.eye(between.shape[-1]) + between @ information, between)
        )


class _Equations:
    """At fitted means (R, rows), for all columns."""

    def __init__(self, studies: _Studies, mean: Floats, shrinkage: Floats | None) -> None:
        self._studies, self._mean, (sizes, events) = studies, mean, studies.pooled
        sd = studies.sd(mean)
        self._columns = sd[..., None] * studies.matrix
        self._weighted = studies.weighted(self._columns)
        self.score: Floats = np.einsum("rn,rnp->rp", (events - sizes * mean) / sd, self._weighted)
        """(R, p) of all clusters together."""
        everyone = (sizes / studies.times)[..., None]
        self.information: Floats = (everyone * self._columns).mT @ self._weighted
        self._shared: tuple[Floats, Floats, Floats] | None = None
        if shrinkage is not None:
            residuals = studies.residuals_times(mean, studies.for_studies(studies.inverses))
            summed = studies.summed(studies.at_visit, self._weighted)  # (R, K, V, p)
            shrunk = shrinkage @ summed
            scores = (residuals[..., None, :] @ shrunk)[..., 0, :]
            stacked = (len(mean), -1, summed.shape[-1])
            self.score -= scores.sum(axis=1)
            self.information -= summed.reshape(stacked).mT @ shrunk.reshape(stacked)
            self._shared = summed, shrunk, scores

    @cached_property
    def bread(self) -> Floats:
        return inverse(self.information)

    def cluster_scores(self) -> Floats:
        found = self._studies.residuals_times(self._mean, self._weighted)
        return found if self._shared is None else found - self._shared[2]

    def cluster_information(self) -> Floats:
        found = self._studies.summed(self._columns, self._weighted)
        return found if self._shared is None else found - self._shared[0].mT @ self._shared[1]


class RepeatedTerm(CorrelatedTerm[_Equations]):
    def __init__(self, plain: PatternTerm) -> None:
        self._studies = _Studies(plain)
        super().__init__(plain, np.ones(len(self._studies.sizes)))

    @cached_property
    def between(self) -> Floats | None:
        """T (R, V, V) as each study estimates it."""
        return self._studies.between(self._plain.fit.mean)

    def _solve(
        self, matrix: Floats, start: Floats, offset: Floats, failure: Ints
    ) -> tuple[Floats, _Equations, Ints]:
        studies, coefficients, whole = self._studies, start.copy(), matrix is self._matrix.values
        free = np.flatnonzero(whole | (np.arange(len(self._matrix.terms)) != self._matrix.tested))
        mean = studies.family.mean(coefficients @ matrix.T + offset)
        between = self.between if whole else studies.between(mean)
        shrinkage = None if between is None else studies.shrinkage(between)
        moving = failure == 0
        now = _Equations(studies, mean, shrinkage)
        for _ in range(_ITERATIONS):
            now.information[failure != 0] = np.eye(len(self._matrix.terms))
            if not moving.any():
                break
            score = now.score[:, free]
            step = (inverse(now.information[:, free][:, :, free]) @ score[..., None])[..., 0]
            coefficients[moving] += self._shortened(step[moving], matrix)
            moving &= (np.vecdot(step, score) > SETTLED) & (self._plain.model.family != "gaussian")
            now = _Equations(
                studies, studies.family.mean(coefficients @ matrix.T + offset), shrinkage
            )
        return coefficients, now, np.where(moving, int(Failure.NO_CONVERGENCE), failure)

    @cached_property
    def mixed_model(self) -> MixedModel | None:
        """With the working model's own variance, and K − 2 degrees of freedom."""
        if self._studies.known.cluster is None:
            return None
        df = np.full(self._batch, max(self.layout.clusters - 2.0, 1))
        return MixedModel(self.estimate, self.model_covariance, df, self.failure)
