"""The exchangeable GEE on covariate patterns, as the tests see it (`term.Term`).

A cluster's working covariance is φI + τ11′ on the scale of Pearson's residuals. Its inverse has a
closed form, so the fit needs only each cluster's totals by pattern. φ, the variance within
clusters, is taken as known. τ is estimated in each study, and is never below 0. A size may be a
time at risk, which then counts as so many people.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import NotApplicableError
from cohortpower.inference import oman_zucker
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.families import FAMILIES, Family
from cohortpower.inference.pattern_fit import gram
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.inference.sandwich import Sandwich
from cohortpower.inference.term import Correction, Influence, MixedModel, NullFit, Term

_ITERATIONS, _UNDAMPED = 60, 8
_MOST_DF = 1e6
_LONGEST_STEP = 1.0  # on the linear predictor, unless the link is the identity
_SETTLED = 1e-5  # the square of a step in standard errors, or of a relative change in variance


@dataclass(frozen=True, eq=False)
class _Studies:
    """R studies' totals (R, O, K) by pattern and cluster, with each one's φ (R, 1)."""

    sizes: Floats
    events: Floats
    within: Floats
    family: Family

    def take(self, which: Ints) -> "_Studies":
        if len(which) == len(self.within):
            return self
        return _Studies(self.sizes[which], self.events[which], self.within[which], self.family)

    @cached_property
    def cluster_sizes(self) -> Floats:
        return np.asarray(self.sizes.sum(axis=1), dtype=float)

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        ones = np.ones(self.sizes.shape[-1])
        return self.sizes @ ones, self.events @ ones


class _Equations:
    """At fitted means (R, O), for the columns of `matrix` (O, p). Given `between`, τ (R, 1), or
    else with its moment estimate, which is that of R's geeglm."""

    def __init__(
        self, studies: _Studies, matrix: Floats, mean: Floats, between: Floats | None = None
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
        """(R, K, p)."""
        studies, columns = self.studies, self.matrix.T
        plain = columns @ studies.events - (self.mean[:, None] * columns) @ studies.sizes
        return np.asarray(plain - self._shared * self._residuals[:, None]).mT

    def cluster_information(self) -> Floats:
        """(R, K, p, p)."""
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

    def degrees_of_freedom(self, tested: int) -> Floats:
        """(R,) Satterthwaite's, for this coefficient's model-based variance v: 2v²/Var(v).

        They are K − 2 in a trial of equal clusters, and many for a contrast within clusters.
        """
        within, sizes = self.studies.within, self.studies.cluster_sizes
        precision = 1 / (within + self.between * sizes)
        columns, own = self._columns * precision[:, None], sizes * precision
        fitted = within[:, None] * self.bread @ columns
        spread = fitted @ columns.mT
        information = np.vecdot(own, own - 2 * (fitted * columns).sum(axis=1))
        information += (spread * spread.mT).sum(axis=(1, 2))
        slope = np.vecdot(fitted[:, tested], fitted[:, tested])
        variance = within[:, 0] * self.bread[:, tested, tested]
        return np.asarray(
            information * (variance / np.maximum(slope, variance / _MOST_DF**2)) ** 2
        ).clip(1, _MOST_DF)


class ExchangeableTerm:
    """It starts from the independence fit, and fails where that does. With `restricted`, τ is
    estimated by REML."""

    def __init__(self, plain: PatternTerm, *, restricted: bool = False) -> None:
        self._plain, self._restricted, self._matrix = plain, restricted, plain.model.matrix
        self.layout, self.rows, self._batch = plain.layout, plain.rows, plain.batch
        assert plain.model.within is not None
        within = np.broadcast_to(plain.model.within, self._batch).reshape(-1, 1)
        sizes, events = (np.ascontiguousarray(each.mT) for each in plain.by_cluster)
        self._studies = _Studies(sizes, events, within, FAMILIES[plain.model.family])
        self._null_fits: dict[bytes, NullFit] = {}

    def _solve(
        self, matrix: Floats, start: Floats, offset: Floats, failure: Ints
    ) -> tuple[Floats, _Equations, Ints]:
        """Fisher scoring for these columns. The equations that it gives are for all columns."""
        studies, coefficients = self._studies, start.copy()
        is_linear, active = self._plain.model.family == "gaussian", np.flatnonzero(failure == 0)
        between, left = np.zeros_like(studies.within), studies.take(active)
        for iteration in range(_ITERATIONS):
            mean = studies.family.mean(coefficients[active] @ matrix.T + offset[active])
            given = between[active] if self._restricted and iteration else None
            now = _Equations(left, matrix, mean, given)
            step = (now.bread @ now.score[..., None])[..., 0]
            moving = np.vecdot(step, now.score) > _SETTLED * left.within[:, 0]
            pace = 1.0 if iteration < _UNDAMPED else 0.5  # two values of τ can take turns
            if self._restricted:
                change = now.restricted_estimate() - now.between
                unit = now.between + left.within / left.cluster_sizes.max(axis=1, keepdims=True)
                moving |= (change / unit)[:, 0] ** 2 > _SETTLED
                between[active] = now.between + pace * change
            if not is_linear:
                length = np.abs(step @ matrix.T).max(axis=1, keepdims=True)
                step *= _LONGEST_STEP / length.clip(min=_LONGEST_STEP)
            coefficients[active] += pace * step
            active, left = active[moving], left.take(np.flatnonzero(moving))
            if not len(active):
                break
        failure = failure.copy()
        failure[active] = Failure.NO_CONVERGENCE
        mean = studies.family.mean(coefficients @ matrix.T + offset)
        final = _Equations(
            studies, self._matrix.values, mean, between if self._restricted else None
        )
        final.information[failure != 0] = np.eye(len(self._matrix.terms))
        return coefficients, final, failure

    @cached_property
    def _fit(self) -> tuple[Floats, _Equations, Ints]:
        plain, offset = self._plain, np.zeros_like(self._studies.within)
        return self._solve(
            self._matrix.values, plain.fit.coefficients, offset, plain.failure.ravel()
        )

    @property
    def pooled(self) -> tuple[Floats, Floats]:
        return self._plain.pooled

    @property
    def estimate(self) -> Floats:
        return self._fit[0][:, self._matrix.tested].reshape(*self._batch, 1)

    @property
    def failure(self) -> Ints:
        return self._fit[2].reshape(self._batch)

    @property
    def fitted(self) -> tuple[Floats, Floats]:
        """The means (..., O), and τ (...)."""
        equations = self._fit[1]
        return equations.mean.reshape(*self._batch, -1), equations.between.reshape(self._batch)

    @property
    def model_covariance(self) -> Floats:
        tested = self._matrix.tested
        variance: Floats = self._fit[1].bread[:, tested, tested] * self._studies.within[:, 0]
        return variance.reshape(*self._batch, 1, 1)

    @property
    def classical(self) -> Term:
        return self._plain.classical

    @cached_property
    def mixed_model(self) -> MixedModel | None:
        fit = self if self._restricted else ExchangeableTerm(self._plain, restricted=True)
        df = fit._fit[1].degrees_of_freedom(self._matrix.tested).reshape(self._batch)
        return MixedModel(fit.estimate, fit.model_covariance, df, fit.failure)

    @cached_property
    def _sandwich(self) -> Sandwich:
        _, fit, failure = self._fit

        def cluster_information() -> Floats:
            return np.where(failure[:, None, None, None] == 0, fit.cluster_information(), 0.0)

        return Sandwich(fit.cluster_scores(), cluster_information, fit.information, failure)

    def influence(self, correction: Correction) -> Influence:
        found = self._sandwich.influence(correction, [self._matrix.tested])
        return Influence(
            found.values.reshape(*self._batch, -1, 1), found.failure.reshape(self._batch)
        )

    def null_fit(self, value: Floats) -> NullFit:
        if (key := value.tobytes()) not in self._null_fits:
            self._null_fits = {key: self._null_fit(value)}
        return self._null_fits[key]

    def _null_fit(self, value: Floats) -> NullFit:
        plain, matrix = self._plain, self._matrix
        offset = np.broadcast_to(value, (*self._batch, 1)).reshape(-1, 1) * matrix.tested_column
        start, failure = plain.restricted(value).coefficients, plain.null_fit(value).failure
        _, fit, failure = self._solve(matrix.others, start, offset, failure.ravel())
        row = fit.bread[:, matrix.tested]
        remaining = 1 / row[:, matrix.tested]
        scores = fit.cluster_scores() @ (row * remaining[:, None])[..., None]
        return NullFit(
            scores.reshape(*self._batch, -1, 1),
            (remaining * self._studies.within[:, 0]).reshape(*self._batch, 1, 1),
            flag(failure, ~(remaining > 0), Failure.EMPTY_GROUP).reshape(self._batch),
        )

    def likelihood_ratio(self, value: Floats) -> Floats:
        _only_for_independence()

    def arms(self) -> NoReturn:
        _only_for_independence()

    def study(self, index: tuple[int, ...]) -> Term:
        _only_for_independence()

    def bootstrap(self, picks: Ints) -> NullFit:
        _only_for_independence()

    def null_sampler(
        self, value: Floats, estimate_gamma: oman_zucker.GammaEstimator = oman_zucker.estimate_gamma
    ) -> Callable[[np.random.Generator, int], Term]:
        _only_for_independence()


def _only_for_independence() -> NoReturn:
    raise NotApplicableError("it is defined for the independence GEE")
