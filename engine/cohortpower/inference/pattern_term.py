"""The weighted independence GEE on covariate patterns, as the tests see it (`term.Term`).

All clusters share one model matrix, so the fit needs only totals by pattern, and a cluster's score
only its own totals. Nothing here is an approximation to the fit on a row for each person.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints, row_sums
from cohortpower.errors import NotApplicableError
from cohortpower.inference import oman_zucker
from cohortpower.inference.cells import ONE_CELL, Cells, Counts
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.families import FAMILIES, FamilyName
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.inference.pattern_fit import PatternFit, fit_patterns, gram
from cohortpower.inference.sandwich import LEVERAGE_POWERS, Sandwich
from cohortpower.inference.term import (
    FULL_LEVERAGE,
    Arms,
    Correction,
    Influence,
    Layout,
    MixedModel,
    NullFit,
)
from cohortpower.inference.visit_rows import VisitCovariance, VisitRows

_SETTLED = 1e-3  # a coefficient whose last step was this short is not one that separation affects


@dataclass(frozen=True, eq=False)
class WorkingModel:
    """What the analysis fits."""

    matrix: ModelMatrix
    family: FamilyName
    scatter: Floats | None = None
    """A continuous outcome's variance within a cell and pattern, which broadcasts to the batch.
    Totals cannot show it, and only the naive tests need it."""
    within: Floats | None = None
    """The variance of Pearson's residuals within a cluster, which a working correlation needs. It
    broadcasts to the batch."""
    rows: VisitRows | None = None
    """This says what each line of `matrix` stands for, if there are several visits."""
    covariance: VisitCovariance | None = None

    @property
    def equivalent_weights(self) -> Floats | None:
        """(G, O) the weights under which the independence fit is this one, or None if there are
        none. A covariance within people only weights the visits, if each person has just one."""
        rows, known = self.rows, self.covariance
        if rows is None or known is None or known.cluster is not None or rows.same_people:
            return None
        return np.asarray(1 / np.diagonal(known.person, axis1=1, axis2=2)[:, rows.places[2]])

    @property
    def two_by_two(self) -> bool:
        """Whether it is the crude odds ratio of a yes/no exposure."""
        return self.family == "binomial" and self.matrix.is_two_groups


@dataclass(frozen=True, eq=False)
class _WeightedTotals:
    """Weighted totals by pattern and cluster, (O, ..., K). `sizes` broadcast to `events`."""

    regression: WorkingModel
    sizes: Floats
    events: Floats
    _restricted: dict[bytes, PatternFit] = field(default_factory=dict, init=False)

    @property
    def batch(self) -> tuple[int, ...]:
        return self.events.shape[1:-1]

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        """Sizes and events (studies, O)."""
        events = row_sums(self.events)
        sizes = np.broadcast_to(row_sums(self.sizes), events.shape)
        return sizes.reshape(len(events), -1).T, events.reshape(len(events), -1).T

    def residuals(self, mean: Floats, contrasts: Floats) -> Floats:
        """(..., K, q) each cluster's Σ contrast × (events − mean × sizes), for means (studies, O)
        and contrasts (studies, q, O)."""
        shape, found = self.events.shape[:-1], []
        for contrast in contrasts.swapaxes(0, 1):
            observed, expected = (
                np.ascontiguousarray(each.T).reshape(shape) for each in (contrast, contrast * mean)
            )
            found.append(np.einsum("o...,o...k->...k", observed, self.events))
            found[-1] -= np.einsum("o...,o...k->...k", expected, self.sizes)
        return np.asarray(found[0][..., None] if len(found) == 1 else np.stack(found, axis=-1))

    def offset(self, value: Floats) -> Floats:
        """(studies, O) what the tested contrasts add to the linear predictor at this value."""
        tested = self.regression.matrix.tested_columns
        held = np.broadcast_to(value, (*self.batch, tested.shape[1]))
        return np.asarray(held.reshape(-1, tested.shape[1]) @ tested.T)

    def restricted(self, value: Floats) -> PatternFit:
        if (key := value.tobytes()) not in self._restricted:
            others, family = self.regression.matrix.others, self.regression.family
            self._restricted.clear()
            self._restricted[key] = fit_patterns(others, *self.pooled, family, self.offset(value))
        return self._restricted[key]

    def adjusted(self, value: Floats) -> tuple[Floats, Floats, Ints]:
        """Return the tested columns less what the others explain in the `restricted` fit (studies,
        q, O), the information that they keep, and the failures of a score test."""
        fit, matrix = self.restricted(value), self.regression.matrix
        others, tested = matrix.others, matrix.tested_columns.T
        precision = self.pooled[0] * FAMILIES[self.regression.family].variance(fit.mean)
        explained = (precision[:, None] * tested) @ others @ inverse(fit.information)
        contrasts = tested - explained @ others.T
        remaining = (precision[:, None] * contrasts) @ contrasts.mT
        least = np.linalg.eigvalsh(remaining)[:, 0] if len(tested) > 1 else remaining[:, 0, 0]
        # People whom a confounder separates have a fitted risk of 0 or 1, and drop out.
        failure = np.where(fit.failure == Failure.SEPARATION, 0, fit.failure)
        empty = least <= 1e-9 * (precision @ (tested**2).sum(axis=0))
        return contrasts, remaining, flag(failure, empty, Failure.EMPTY_GROUP)

    def null_fit(self, value: Floats, dispersion: Callable[[PatternFit], Floats]) -> NullFit:
        fit, (contrasts, remaining, failure) = self.restricted(value), self.adjusted(value)
        return NullFit(
            scores=self.residuals(fit.mean, contrasts),
            information=in_batch(remaining * dispersion(fit)[:, None, None], self.batch),
            failure=failure.reshape(self.batch),
        )


def in_batch(values: Floats, batch: tuple[int, ...]) -> Floats:
    """Set out values (studies, ...) in the shape of their batch."""
    return values.reshape(*batch, *values.shape[1:])


class PatternTerm:
    """The contrasts of a batch of studies. `sizes` and `events` are (O, ..., studies, cells).

    A size is a number of people, or their time at risk. Sizes may have axes of length one where
    studies share them.
    """

    mixed_model: MixedModel | None = None

    def __init__(
        self, regression: WorkingModel, cells: Cells, sizes: Counts, events: Floats
    ) -> None:
        self.model, self._cells, self._sizes, self._events = regression, cells, sizes, events
        self._clusters = _WeightedTotals(regression, cells.totals(sizes), cells.totals(events))
        self._family, self.batch = FAMILIES[regression.family], self._clusters.batch
        self._matrix, self._tested = regression.matrix.values, regression.matrix.contrasts
        self.layout: Layout = cells.layout
        self.rows = len(regression.matrix) * len(cells.cluster)
        self._null_fits: dict[bytes, NullFit] = {}

    @property
    def pooled(self) -> tuple[Floats, Floats]:
        """The weighted sizes and events (..., O) of each study."""
        sizes, events = self._clusters.pooled
        return sizes.reshape(*self.batch, -1), events.reshape(*self.batch, -1)

    @cached_property
    def fit(self) -> PatternFit:
        return fit_patterns(self._matrix, *self._clusters.pooled, self.model.family)

    @cached_property
    def _bread(self) -> Floats:
        return inverse(self.fit.information)

    @property
    def estimate(self) -> Floats:
        return in_batch(self.fit.coefficients @ self._tested.T, self.batch)

    @cached_property
    def failure(self) -> Ints:
        fit, tested = self.fit, self.model.matrix.tested_columns.sum(axis=1)
        harmless = np.abs(fit.last_step @ self._tested.T).max(axis=1) < _SETTLED
        failure = np.where((fit.failure == Failure.SEPARATION) & harmless, 0, fit.failure)
        if failure.any() and np.isin(tested, (0, 1)).all():  # say which group is to blame
            sizes, events = self._clusters.pooled
            causes = (
                (events @ (1 - tested) == 0, Failure.NO_UNEXPOSED_EVENTS),
                (events @ tested == 0, Failure.NO_EXPOSED_EVENTS),
                (np.minimum(sizes @ tested, sizes @ (1 - tested)) == 0, Failure.EMPTY_GROUP),
            )
            for holds, cause in causes:
                failure = np.where((failure != 0) & holds, int(cause), failure)
        return failure.reshape(self.batch)

    def _dispersion(self, _fit: PatternFit) -> Floats:
        """(studies,) the outcome's variance, which here only sets the unit of a variance."""
        scatter = self.model.scatter
        return np.broadcast_to(1.0 if scatter is None else scatter, self.batch).ravel()

    @property
    def model_covariance(self) -> Floats:
        covariance = self._tested @ self._bread @ self._tested.T
        return in_batch(covariance * self._dispersion(self.fit)[:, None, None], self.batch)

    @cached_property
    def _per_residual(self) -> Floats:
        """(studies, q, O) how much a residual in each pattern moves each contrast."""
        return np.asarray(self._tested @ self._bread @ self._matrix.T)

    @cached_property
    def _plain_influence(self) -> Influence:
        return Influence(self._clusters.residuals(self.fit.mean, self._per_residual), self.failure)

    @property
    def by_cluster(self) -> tuple[Floats, Floats]:
        """The weighted sizes and events (studies, K, O)."""
        whole, shape = self._clusters.events.shape, (-1, self.layout.clusters, len(self._matrix))
        sizes, events = (
            np.moveaxis(np.broadcast_to(totals, whole), 0, -1).reshape(shape)
            for totals in (self._clusters.sizes, self._clusters.events)
        )
        return sizes, events

    def offset(self, value: Floats) -> Floats:
        """(studies, O) what the tested contrasts add to the linear predictor at this value."""
        return self._clusters.offset(value)

    def restricted(self, value: Floats) -> PatternFit:
        """The fit with the tested contrasts held at `value`."""
        return self._clusters.restricted(value)

    def null_failure(self, value: Floats) -> Ints:
        """(studies,) the failures of `null_fit`, without the cost of its scores."""
        return self._clusters.adjusted(value)[2]

    @cached_property
    def _sandwich(self) -> Sandwich:
        matrix, mean, (sizes, events) = self._matrix, self.fit.mean[:, None], self.by_cluster
        variance = self._family.variance(mean)  # a lambda that held `self` would keep it in memory
        return Sandwich(
            scores=(events - sizes * mean) @ matrix,
            cluster_information=lambda: gram(matrix, sizes * variance),
            information=self.fit.information,
            failure=self.failure.ravel(),
        )

    @cached_property
    def _shares(self) -> Floats:
        """(O, ..., K) each cluster's share of each pattern's size."""
        sizes = self._clusters.sizes
        return np.asarray(sizes / np.maximum(sizes.sum(axis=-1, keepdims=True), 1e-300))

    @property
    def _has_own_leverages(self) -> bool:
        """Whether each pattern's mean is fitted freely, and from more than one cluster. A cluster's
        leverages are then just its `_shares`."""
        is_saturated = len(self._matrix) == self._matrix.shape[1]
        return bool(is_saturated and self._shares.max() < FULL_LEVERAGE)

    def _by_own_leverages(self, power: float) -> Influence:
        totals, factor = self._clusters, (1 - self._shares) ** -power
        inflated = _WeightedTotals(self.model, totals.sizes * factor, totals.events * factor)
        return Influence(inflated.residuals(self.fit.mean, self._per_residual), self.failure)

    def influence(self, correction: Correction) -> Influence:
        if correction == "none":
            return self._plain_influence
        if correction in LEVERAGE_POWERS and self._has_own_leverages:
            return self._by_own_leverages(LEVERAGE_POWERS[correction])
        found = self._sandwich.influence(correction, self._tested)
        return Influence(in_batch(found.values, self.batch), found.failure.reshape(self.batch))

    def null_fit(self, value: Floats) -> NullFit:
        key = value.tobytes()
        if key not in self._null_fits:
            self._null_fits = {key: self._clusters.null_fit(value, self._dispersion)}
        return self._null_fits[key]

    def likelihood_ratio(self, value: Floats) -> Floats:
        return self._lost(self.restricted(value).mean).reshape(self.batch)

    def _lost(self, null: Floats) -> Floats:
        sizes, events = self._clusters.pooled
        if self.model.family == "poisson":  # the family's deviance takes an expected count
            null, full = null * sizes, self.fit.mean * sizes
        else:
            full = self.fit.mean
        deviance = self._family.deviance
        lost = (deviance(events, sizes, null) - deviance(events, sizes, full)).sum(axis=1)
        return np.asarray(lost.clip(min=0), dtype=float)

    @cached_property
    def classical(self) -> "PatternTerm":
        sizes, events = self._cells.pool(self._sizes), self._cells.pool(self._events)
        if self.model.family != "gaussian":
            return PatternTerm(self.model, ONE_CELL, sizes, events)
        squares = self._events
        if (scatter := self.model.scatter) is not None:
            within = (self._sizes - 1).clip(min=0) * scatter[..., None]
            squares = self._events**2 / np.maximum(self._sizes, 1) + within
        return _LeastSquares(self.model, sizes, events, self._cells.pool(squares))

    def arms(self) -> Arms:
        raise NotApplicableError("it needs a binary outcome and one yes/no exposure, alone")

    def study(self, index: tuple[int, ...]) -> "PatternTerm":
        if self._cells.samples > 1:
            raise ValueError("a study can be taken only from the cells of a single sample")
        pick, regression = (slice(None), *index, None), replace(self.model, scatter=None)
        sizes = np.broadcast_to(self._sizes.astype(float), self._events.shape)
        return PatternTerm(regression, self._cells, sizes[pick], self._events[pick])

    def bootstrap(self, picks: Ints) -> NullFit:
        totals = self._clusters
        resampled = _WeightedTotals(
            self.model, totals.sizes[:, 0, picks], totals.events[:, 0, picks]
        )
        return resampled.null_fit(self.estimate, self._dispersion)

    def null_sampler(
        self, value: Floats, estimate_gamma: oman_zucker.GammaEstimator = oman_zucker.estimate_gamma
    ) -> Callable[[np.random.Generator, int], "PatternTerm"]:
        if self.model.family != "binomial":
            raise NotApplicableError("it needs a binary outcome")
        risks, cells = self.classical.restricted(value).mean[0], len(self._cells.cluster)
        rows = oman_zucker.Rows(
            risk=np.repeat(risks, cells),
            trials=self._sizes.ravel().astype(np.int64),
            cluster=np.tile(self._cells.cluster, len(risks)),
        )
        gamma = estimate_gamma(rows, self._events.ravel())

        def sample(rng: np.random.Generator, draws: int) -> PatternTerm:
            events = oman_zucker.draw_events(rows, gamma, rng, draws).reshape(draws, -1, cells)
            return PatternTerm(self.model, self._cells, self._sizes, events.swapaxes(0, 1))

        return sample


class _LeastSquares(PatternTerm):
    """The classical linear model, which estimates its variance from the residuals."""

    def __init__(
        self, regression: WorkingModel, sizes: Floats, events: Floats, squares: Floats
    ) -> None:
        super().__init__(regression, ONE_CELL, sizes, events)
        self._squares: Floats = squares.sum(axis=0).ravel()

    def _residual_squares(self, mean: Floats) -> Floats:
        sizes, events = self._clusters.pooled
        left: Floats = self._squares - (mean * (2 * events - sizes * mean)).sum(axis=1)
        return np.maximum(left, 1e-12 * self._squares + 1e-200)

    def _dispersion(self, fit: PatternFit) -> Floats:
        df = self._clusters.pooled[0].sum(axis=1) - fit.coefficients.shape[1]
        return np.asarray(self._residual_squares(fit.mean) / df.clip(min=1), dtype=float)

    def _lost(self, null: Floats) -> Floats:
        ratio = self._residual_squares(null) / self._residual_squares(self.fit.mean)
        return np.asarray(self._clusters.pooled[0].sum(axis=1) * np.log(ratio).clip(min=0))
