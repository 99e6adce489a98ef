"""The exchangeable GEE on covariate patterns, as the tests see it (`term.Term`).

A cluster's working covariance is φI + τ11′ on the scale of Pearson's residuals. Its inverse has a
closed form, so the fit needs only each cluster's totals by pattern. φ, the variance within
clusters, is taken as known. τ is estimated in each study, and is never below 0. A size may be a
time at risk, which then counts as so many people.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints, row_sums
from cohortpower.inference.correlated_term import SETTLED, CorrelatedTerm
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure
from cohortpower.inference.families import FAMILIES, Family
from cohortpower.inference.pattern_fit import gram
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.inference.term import MixedModel

_ITERATIONS, _UNDAMPED = 60, 8
_MOST_DF = 1e6


@dataclass(frozen=True, eq=False)
class _PatternTotals:
    """R studies' totals (R, O, K) by pattern and cluster, with each one's φ (R, 1)."""

    sizes: Floats
    events: Floats
    within: Floats
    family: Family

    def take(self, which: Ints) -> "_PatternTotals":
        if len(which) == len(self.within):
            return self
        return _PatternTotals(
            self.sizes[which], self.events[which], self.within[which], self.family
        )

    @cached_property
    def cluster_sizes(self) -> Floats:
        return np.asarray(self.sizes.sum(axis=1), dtype=float)

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        return row_sums(self.sizes), row_sums(self.events)


class _ExchangeableEquations:
    """The exchangeable estimating equations at fitted means (R, O), for `matrix` (O, p).

    `between` is τ (R, 1). If it is not given, its moment estimate is used, as in R's geeglm.
    """

    def __init__(
        self, studies: _PatternTotals, matrix: Floats, mean: Floats, between: Floats | None = None
    ) -> None:
        self.studies, self.matrix, self.mean = studies, matrix, mean
        self._variance = studies.family.variance(mean)
        sd, sizes = np.sqrt(self._variance)[:, None], studies.cluster_sizes
        self._residuals = ((1 / sd) @ studies.events - (mean[:, None] / sd) @ studies.sizes)[:, 0]
        self._columns = (sd * matrix.T) @ studies.sizes  # (R, p, K)
        if between is None:
            excess = np.vecdot(self._residuals, self._residuals) - studies.within[:, 0] * sizes.sum(
                1
            )
            between = (excess / np.maximum(np.vecdot(sizes, sizes), 1e-300)).clip(min=0)[:, None]
        self.between: Floats = between
        self._shared = self._columns * (between / (studies.within + between * sizes))[:, None]

    @cached_property
    def score(self) -> Floats:
        sizes, events = self.studies.pooled
        shared = np.vecdot(self._shared, self._residuals[:, None])
        return np.asarray((events - sizes * self.mean) @ self.matrix - shared)

    @cached_property
    def information(self) -> Floats:
        plain = gram(self.matrix, self.studies.pooled[0] * self._variance)
        return np.asarray(plain - self._shared @ self._columns.mT)

    @cached_property
    def bread(self) -> Floats:
        return inverse(self.information)

    def cluster_scores(self) -> Floats:
        """(R, K, p) each cluster's part of the score."""
        studies, columns = self.studies, self.matrix.T
        plain = columns @ studies.events - (self.mean[:, None] * columns) @ studies.sizes
        return np.asarray(plain - self._shared * self._residuals[:, None]).mT

    def cluster_information(self) -> Floats:
        """(R, K, p, p) each cluster's part of the information."""
        plain = gram(self.matrix, self.studies.sizes.mT * self._variance[:, None])
        return np.asarray(plain - self._shared.mT[..., None] * self._columns.mT[..., None, :])

    def restricted_estimate(self) -> Floats:
        """The next step toward the REML estimate of τ, which a mixed model has."""
        within, sizes = self.studies.within, self.studies.cluster_sizes
        weights = (within / (within + self.between * sizes)) ** 2
        fitted = ((self.bread @ self._columns) * self._columns).sum(axis=1)
        excess = np.vecdot(weights, self._residuals**2 + within * (fitted - sizes))
        return np.asarray(excess / np.maximum(np.vecdot(weights, sizes**2), 1e-300)).clip(0)[
            :, None
        ]

    def degrees_of_freedom(self, tested: Floats) -> Floats:
        """(R,) Satterthwaite's, for this contrast's model-based variance v: 2v²/Var(v).

        They are K − 2 in a trial of equal clusters, and many for a contrast within clusters.
        """
        within, sizes = self.studies.within, self.studies.cluster_sizes
        precision = 1 / (within + self.between * sizes)
        columns, own = self._columns * precision[:, None], sizes * precision
        fitted = within[:, None] * self.bread @ columns
        spread = fitted @ columns.mT
        information = np.vecdot(own, own - 2 * (fitted * columns).sum(axis=1))
        information += (spread * spread.mT).sum(axis=(1, 2))
        slope = np.square(tested @ fitted).sum(axis=1)
        variance = within[:, 0] * (tested @ self.bread @ tested)
        return np.asarray(
            information * (variance / np.maximum(slope, variance / _MOST_DF**2)) ** 2
        ).clip(1, _MOST_DF)


class ExchangeableTerm(CorrelatedTerm[_ExchangeableEquations]):
    """This term is fitted with an exchangeable correlation. `restricted` estimates τ by REML."""

    def __init__(self, plain: PatternTerm, *, restricted: bool = False) -> None:
        assert plain.model.within is not None
        within = np.broadcast_to(plain.model.within, plain.batch).reshape(-1, 1)
        super().__init__(plain, within[:, 0])
        sizes, events = (np.ascontiguousarray(each.mT) for each in plain.by_cluster)
        self._studies = _PatternTotals(sizes, events, within, FAMILIES[plain.model.family])
        self._restricted = restricted

    def _solve(
        self, matrix: Floats, start: Floats, offset: Floats, failure: Ints
    ) -> tuple[Floats, _ExchangeableEquations, Ints]:
        studies, coefficients = self._studies, start.copy()
        active = np.flatnonzero(failure == 0)
        between, left = np.zeros_like(studies.within), studies.take(active)
        for iteration in range(_ITERATIONS):
            mean = studies.family.mean(coefficients[active] @ matrix.T + offset[active])
            given = between[active] if self._restricted and iteration else None
            now = _ExchangeableEquations(left, matrix, mean, given)
            step = (now.bread @ now.score[..., None])[..., 0]
            moving = np.vecdot(step, now.score) > SETTLED * left.within[:, 0]
            pace = 1.0 if iteration < _UNDAMPED else 0.5  # two values of τ can take turns
            if self._restricted:
                change = now.restricted_estimate() - now.between
                unit = now.between + left.within / left.cluster_sizes.max(axis=1, keepdims=True)
                moving |= (change / unit)[:, 0] ** 2 > SETTLED
                between[active] = now.between + pace * change
            coefficients[active] += pace * self._shortened(step, matrix, active)
            active, left = active[moving], left.take(np.flatnonzero(moving))
            if not len(active):
                break
        failure = failure.copy()
        failure[active] = Failure.NO_CONVERGENCE
        mean = studies.family.mean(coefficients @ matrix.T + offset)
        final = _ExchangeableEquations(
            studies, self._matrix.values, mean, between if self._restricted else None
        )
        final.information[failure != 0] = np.eye(len(self._matrix.terms))
        return coefficients, final, failure

    @property
    def fitted(self) -> tuple[Floats, Floats]:
        """The means (..., O), and τ (...)."""
        equations = self._fit[1]
        return equations.mean.reshape(*self._batch, -1), equations.between.reshape(self._batch)

    @cached_property
    def mixed_model(self) -> MixedModel | None:
        fit = self if self._restricted else ExchangeableTerm(self._plain, restricted=True)
        each = list(map(fit._fit[1].degrees_of_freedom, self._matrix.contrasts))
        df = np.min(each, axis=0).reshape(self._batch)
        return MixedModel(fit.estimate, fit.model_covariance, df, fit.failure)
