"""Estimating equations and their solution, for R data sets at once.

Rows are sorted by cluster. The exchangeable working correlation enters through the closed form
R⁻¹ ∝ I − c·11′ with c = α/(1 + (m − 1)α), so time and memory are linear in rows. Weights enter as
their square roots on both sides of R⁻¹, as in geepack.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.families import FAMILIES, Family, FamilyName

Working = Literal["independence", "exchangeable"]

MAX_ITERATIONS = 100
_LARGEST_STEP = 5.0  # on the linear predictor; a longer Newton step is shortened
_CONVERGED_STEP = 1e-7  # Newton's next step would be of the order of its square
_FLAT = 1e-9  # a gain in log-likelihood this small, with steps still long, means separation
_ALIASED = 1e-11
_RIDGE = 1e-14
_CACHED_ROWS = 8192  # a long data set is summed in parts that fit the processor's cache


@dataclass(frozen=True, eq=False)
class Model:
    """Data sets and the model for them. A leading axis of length 1 is shared by all R."""

    outcome: Floats  # (R, n)
    columns: Floats  # (R or 1, p, n)
    offset: Floats  # (R or 1, n or 1)
    weights: Floats  # (R or 1, n), with mean 1
    trials: Floats  # (n,)
    starts: Ints  # (K,) the first row of each cluster
    family_name: FamilyName
    working: Working
    known: Floats | None = None
    """(n,) a part of the linear predictor that the data give, such as log person-time. `offset`
    is the part that a test holds fixed."""

    @property
    def fixed(self) -> Floats:
        """(R or 1, n or 1): all of the linear predictor that is not fitted."""
        return self.offset if self.known is None else self.offset + self.known

    @property
    def correlation_bounds(self) -> tuple[float, float]:
        """The range of correlations in which the largest cluster's working matrix is positive
        definite."""
        return -0.99 / max(float(self.cluster_sizes.max()) - 1, 1), 0.999

    @property
    def family(self) -> Family:
        return FAMILIES[self.family_name]

    def by_cluster(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts, axis=-1)

    @cached_property
    def cluster_sizes(self) -> Floats:
        return self.by_cluster(self.trials)

    @cached_property
    def cluster(self) -> Ints:
        """(n,) each row's cluster."""
        rows = np.diff(self.starts, append=len(self.trials))
        return np.repeat(np.arange(len(self.starts)), rows)

    def take(self, which: Ints) -> "Model":
        """The data sets numbered `which`."""
        arrays = {name: getattr(self, name) for name in ("columns", "offset", "weights")}
        varying = {name: array[which] for name, array in arrays.items() if len(array) > 1}
        return replace(self, outcome=self.outcome[which], **varying)

    @property
    def _spans(self) -> list[slice]:
        return [slice(i, i + _CACHED_ROWS) for i in range(0, len(self.trials), _CACHED_ROWS)]

    def pieces(self) -> list["Model"]:
        """One long independence model as runs of rows that fit the processor's cache.

        Their scores and information add up to the whole's. They know nothing of clusters.
        """
        if len(self.outcome) > 1 or self.working != "independence" or len(self._spans) == 1:
            return [self]
        offset = np.broadcast_to(self.fixed, self.outcome.shape)
        return [
            replace(
                self,
                outcome=self.outcome[:, rows],
                columns=self.columns[..., rows],
                offset=offset[:, rows],
                weights=self.weights[:, rows],
                trials=self.trials[rows],
                known=None,
            )
            for rows in self._spans
        ]

    def combine(self, coefficients: Floats) -> Floats:
        """Multiply the model matrix by coefficients (R, p), which gives predictors (R, n)."""
        if len(self.columns) == 1:
            shared: Floats = coefficients @ self.columns[0]
            return shared
        return (coefficients[:, None, :] @ self.columns)[:, 0]

    def project(self, values: Floats) -> Floats:
        """X′v: (R, n) to (R, p)."""
        if len(self.columns) == 1:
            shared: Floats = values @ self.columns[0].T
            return shared
        return (self.columns @ values[:, :, None])[:, :, 0]

    def gram(self, values: Floats) -> Floats:
        """X′diag(v)X: (R, n) to (R, p, p)."""
        count = self.columns.shape[1]
        out = np.empty((max(len(values), len(self.columns)), count, count))
        if len(out) == 1:
            x = self.columns[0]
            out[0] = sum((x[:, rows] * values[:, rows]) @ x[:, rows].T for rows in self._spans)
            return out
        shared = len(self.columns) == 1 and len(values) > count
        for j in range(count):
            if shared:
                out[:, j] = values @ (self.columns[0] * self.columns[0, j]).T
            else:
                out[:, j] = self.project(values * self.columns[:, j])
        return out

    def cluster_totals(self, values: Floats) -> Floats:
        """Each cluster's X′v: (R, n) to (R, K, p)."""
        totals = [self.by_cluster(values * column) for column in np.swapaxes(self.columns, 0, 1)]
        return np.stack(totals, axis=-1)


class Equations:
    """Scores and information of `model` at the fitted means (R, n)."""

    def __init__(self, model: Model, mean: Floats, correlation: Floats | None = None) -> None:
        self.model, self.mean = model, mean
        self._variance = model.family.variance(mean)
        self._residuals = model.outcome - model.trials * mean
        self._weighted_residuals = model.weights * self._residuals
        self._precision = (model.weights * model.trials) * self._variance
        self._exchangeable = model.working == "exchangeable"
        self.correlation = np.zeros(len(mean))
        if self._exchangeable:
            self.correlation = self._moment_correlation() if correlation is None else correlation
            alpha = self.correlation[:, None]
            shrink = alpha / (1 + (model.cluster_sizes - 1) * alpha)
            self._design_sums = model.cluster_totals(
                model.trials * np.sqrt(model.weights * self._variance)
            )
            self._shrunk_sums = shrink[..., None] * self._design_sums
            self._residual_sums = model.by_cluster(
                np.sqrt(model.weights / self._variance) * self._residuals
            )

    def _moment_correlation(self) -> Floats:
        """The mean within-cluster product of Pearson residuals over their mean square."""
        model, y, mean = self.model, self.model.outcome, self.mean
        if model.family_name == "binomial":
            squares = y * (1 - mean) ** 2 + (model.trials - y) * mean**2
        else:
            squares = self._residuals**2
        square_sum = np.maximum((squares / self._variance).sum(axis=-1), 1e-300)
        sums = model.by_cluster(self._residuals / np.sqrt(self._variance))
        sizes = model.cluster_sizes
        pairs = max(float(sizes @ (sizes - 1)), 1.0)
        alpha = ((sums**2).sum(axis=-1) / square_sum - 1) * sizes.sum() / pairs
        bounded: Floats = np.clip(alpha, *model.correlation_bounds)
        return bounded

    @cached_property
    def score(self) -> Floats:
        """(R, p) the estimating function, summed over the clusters."""
        total = self.model.project(self._weighted_residuals)
        if self._exchangeable:
            total -= np.einsum("rkp,rk->rp", self._shrunk_sums, self._residual_sums)
        return total

    @cached_property
    def information(self) -> Floats:
        """B, (R, p, p)."""
        total = self.model.gram(self._precision)
        if self._exchangeable:
            total -= np.swapaxes(self._shrunk_sums, 1, 2) @ self._design_sums
        return total

    @cached_property
    def cluster_scores(self) -> Floats:
        """U_i, (R, K, p)."""
        scores = self.model.cluster_totals(self._weighted_residuals)
        if self._exchangeable:
            scores -= self._shrunk_sums * self._residual_sums[..., None]
        return scores

    @cached_property
    def cluster_information(self) -> Floats:
        """B_i, (R, K, p, p)."""
        columns = np.swapaxes(self.model.columns, 0, 1)
        parts = [self.model.cluster_totals(self._precision * column) for column in columns]
        information = np.stack(parts, axis=-1)
        if self._exchangeable:
            information -= self._shrunk_sums[..., :, None] * self._design_sums[..., None, :]
        return information

    @cached_property
    def deviance(self) -> Floats:
        """(R,) each fit's deviance, up to a constant."""
        model = self.model
        rows = model.family.deviance(model.outcome, model.trials, self.mean)
        total: Floats = (model.weights * rows).sum(axis=-1)
        return total

    def dispersion(self, fitted_coefficients: int) -> Floats:
        """(R,): the residual variance of a Gaussian model, and 1 for the others."""
        if self.model.family_name != "gaussian":
            return np.ones(len(self.mean))
        df = max(self.mean.shape[1] - fitted_coefficients, 1)
        return np.maximum(self.deviance / df, 1e-300)


def _unit_diagonal(matrices: Floats) -> tuple[Floats, Floats]:
    scale = 1 / np.sqrt(np.maximum(np.diagonal(matrices, axis1=-2, axis2=-1), 1e-290))
    return matrices * scale[..., :, None] * scale[..., None, :], scale


def inverse(matrices: Floats) -> Floats:
    """Invert information matrices (..., p, p), staying finite where one is singular."""
    scaled, scale = _unit_diagonal(matrices)
    ridge = _RIDGE * np.eye(matrices.shape[-1])
    result: Floats = np.linalg.inv(scaled + ridge) * scale[..., :, None] * scale[..., None, :]
    return result


def inverse_times(matrices: Floats, vectors: Floats) -> Floats:
    """Return `inverse(matrices)` times `vectors` (..., p), without forming the inverse."""
    scaled, scale = _unit_diagonal(matrices)
    scaled += _RIDGE * np.eye(matrices.shape[-1])
    return np.asarray(np.linalg.solve(scaled, (scale * vectors)[..., None])[..., 0] * scale)


def collinear(gram: Floats) -> Bools:
    """Which cross-product matrices (..., p, p) come from linearly dependent columns."""
    return np.linalg.eigvalsh(_unit_diagonal(gram)[0])[..., 0] < _ALIASED


@dataclass(frozen=True)
class Iterate:
    """The state in which the iteration stopped. Under separation `mean` is still the right
    limit."""

    coefficients: Floats  # (R, p)
    mean: Floats  # (R, n)
    failure: Ints  # (R,)


def solve(model: Model) -> Iterate:
    """Solve the equations by Fisher scoring, dropping each data set as it converges."""
    count, width = len(model.outcome), model.columns.shape[1]
    failure = np.zeros(count, np.int64)
    coefficients = np.zeros((count, width))
    if width:
        size = model.weights * model.trials
        gram = model.gram(size)
        failure = flag(failure, collinear(gram), Failure.COLLINEARITY)
        total = np.maximum(size.sum(axis=-1), 1e-300)  # a bootstrap may draw only empty clusters
        overall = (model.weights * model.outcome).sum(axis=-1) / total
        constant = np.ptp(model.outcome / model.trials, axis=-1) == 0
        if model.family_name == "binomial":
            constant &= (overall == 0) | (overall > 1 - 1e-12)
        elif model.known is not None:
            constant &= (overall == 0) | (np.ptp(model.known) == 0)
        failure = flag(failure, constant, Failure.CONSTANT_OUTCOME)
        # Start from the least-squares fit to the overall mean.
        start = model.project(size * (model.family.link(overall)[:, None] - model.fixed))
        coefficients = (inverse(gram) @ start[..., None])[..., 0]
        coefficients[failure != 0] = 0
        _iterate(replace(model, working="independence"), coefficients, failure)
        if model.working == "exchangeable":
            _iterate(model, coefficients, failure)
    return Iterate(
        coefficients, model.family.mean(model.combine(coefficients) + model.fixed), failure
    )


def _totals(pieces: list[Model], coefficients: Floats) -> tuple[Floats, Floats]:
    """The score and the information, summed over the pieces."""
    parts = (Equations(p, p.family.mean(p.combine(coefficients) + p.fixed)) for p in pieces)
    scores, informations = zip(*((part.score, part.information) for part in parts), strict=True)
    return np.sum(scores, axis=0), np.sum(informations, axis=0)


def _iterate(model: Model, coefficients: Floats, failure: Ints) -> None:
    """Update `coefficients` and `failure` in place, for the data sets that have not failed."""
    active = np.flatnonzero(failure == 0)
    linear = model.family_name == "gaussian"
    unit = np.std(model.outcome, axis=-1) if linear else np.ones(len(failure))
    tolerance = _CONVERGED_STEP if model.working == "independence" else _CONVERGED_STEP / 1e3
    for _ in range(MAX_ITERATIONS):
        if not len(active):
            return
        pieces = (model if len(active) == len(failure) else model.take(active)).pieces()
        score, information = _totals(pieces, coefficients[active])
        step = (inverse(information) @ score[..., None])[..., 0]
        length = (
            np.max([np.abs(p.combine(step)).max(axis=-1) for p in pieces], axis=0) / unit[active]
        )
        diverged = ~np.isfinite(length)
        separated = (np.abs((step * score).sum(axis=-1)) < _FLAT) & (length > 0.1)
        if linear:
            separated[:] = False
        else:
            step *= (_LARGEST_STEP / np.maximum(length, _LARGEST_STEP))[:, None]
        coefficients[active[~diverged]] += step[~diverged]
        failure[active[separated]] = Failure.SEPARATION
        failure[active[diverged]] = Failure.NO_CONVERGENCE
        active = active[(length > tolerance) & ~separated & ~diverged]
    failure[active] = Failure.NO_CONVERGENCE
