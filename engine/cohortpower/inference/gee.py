"""Generalized estimating equations for any covariates, batched over data sets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import DataError
from cohortpower.inference.equations import Model, Working, collinear
from cohortpower.inference.failure import Failure
from cohortpower.inference.families import FAMILIES, FamilyName
from cohortpower.inference.gee_term import GeeTerm, LazyFit
from cohortpower.inference.subpopulation import SubpopulationLayout, SubpopulationTerm
from cohortpower.inference.term import Correction, Layout, LonePsu, cross_product


@dataclass(frozen=True)
class GeeFit:
    """Fits to R data sets with p coefficients. A single data set has R = 1.

    Arrays are masked for a fit that failed; `reason` says why.
    """

    _fit: LazyFit
    _order: Ints

    @property
    def layout(self) -> Layout:
        return self._fit.layout

    @property
    def model(self) -> Model:
        """The checked data, with rows sorted by cluster."""
        return self._fit.model

    @property
    def failure(self) -> Ints:
        """(R,) `Failure` codes."""
        return self._fit.solution.failure

    def reason(self, index: int = 0) -> str | None:
        """Why this data set has no estimate, or None if it has one."""
        return Failure(self.failure[index]).reason or None

    @property
    def estimate(self) -> np.ma.MaskedArray:
        """(R, p) the coefficients of each of R fits, masked where it failed."""
        return _masked(self._fit.solution.coefficients, self.failure)

    @property
    def correlation(self) -> np.ma.MaskedArray:
        """(R,) the working correlation."""
        return _masked(self._fit.equations.correlation, self.failure)

    @property
    def fitted(self) -> Floats:
        """(R, n) fitted means in the order of the rows given; under separation, their limits."""
        fitted = np.empty_like(self._fit.solution.mean)
        fitted[:, self._order] = self._fit.solution.mean
        return fitted

    def design_errors(self) -> np.ma.MaskedArray:
        """(R, p) design-based standard errors: centered within strata, times K_h/(K_h − 1)."""
        influence = self._fit.influence("none", self._all)
        return self._errors(self.layout.covariance(influence.values), influence.failure)

    def sandwich_errors(self, correction: Correction = "none") -> np.ma.MaskedArray:
        """(R, p) sandwich standard errors, plain or with a small-sample correction."""
        errors = self.design_errors()
        for column in self._all:
            influence = self._fit.influence(correction, [column])
            errors[:, [column]] = self._errors(cross_product(influence.values), influence.failure)
        return errors

    def term(self, columns: int | Sequence[int]) -> GeeTerm:
        """Single out one coefficient, or several for a joint test."""
        tested = [self._all[column] for column in np.atleast_1d(columns)]
        if isinstance(self.layout, SubpopulationLayout):
            return SubpopulationTerm(self._fit, tested, int(self.layout.empty.sum()))
        return GeeTerm(self._fit, tested)

    @property
    def _all(self) -> list[int]:
        return list(range(self._fit.model.columns.shape[1]))

    def _errors(self, covariance: Floats, failure: Ints) -> np.ma.MaskedArray:
        variance = np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0)
        return _masked(np.sqrt(variance), failure + (self.layout.design_df < 1))


def _masked(values: Floats, failure: Ints) -> np.ma.MaskedArray:
    mask = np.broadcast_to((failure != 0).reshape(-1, *[1] * (values.ndim - 1)), values.shape)
    return np.ma.MaskedArray(np.where(mask, 0.0, values), mask.copy())


def fit_gee(
    outcome: ArrayLike,
    covariates: ArrayLike,
    cluster: ArrayLike,
    *,
    family: FamilyName = "binomial",
    working: Working = "independence",
    weights: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    lone_psu: LonePsu | None = None,
    offset: ArrayLike | None = None,
    layout: Layout | None = None,
) -> GeeFit:
    """Fit a marginal model with a canonical link. The work is done when a result is first read.

    Parameters
    ----------
    outcome : (n,), or (R, n) for R data sets. With `trials`, the events in each row.
    covariates : (n, p) or (R, n, p). Include a column of ones for an intercept.
    cluster, strata : (n,) labels of any kind, in any order. Clusters are nested within strata.
    family : "binomial", "poisson" or "gaussian".
    working : the working correlation, "independence" or "exchangeable".
    weights : (n,) positive sampling weights; their scale does not matter.
    trials : (n,) people in each row of a binomial outcome.
    lone_psu : what to do with a stratum of one cluster (see `Layout`).
    offset : (n,) added to the linear predictor; for a rate, the log of person-time.
    layout : in place of `strata` and `lone_psu`, for clusters that are numbered as it numbers them.

    Returns
    -------
    The fit. `estimate` is (R, p), `reason()` says why a fit failed, and `term(column)` gives
    coefficients to `apply_test` and `confidence_interval`.

    >>> x = np.tile([0, 1], 6)
    >>> y = [0, 1, 0, 0, 1, 1, 0, 1, 1, 0, 0, 1]
    >>> fit = fit_gee(y, np.c_[np.ones(12), x], cluster=np.repeat(list("abc"), 4))
    >>> round(float(np.exp(fit.estimate[0, 1])), 3)
    4.0
    """
    y = np.atleast_2d(np.asarray(outcome, dtype=float))
    x = np.asarray(covariates, dtype=float)
    x = x[None] if x.ndim == 2 else x
    w = np.ones(y.shape[1]) if weights is None else np.asarray(weights, dtype=float)
    n = np.ones(y.shape[1]) if trials is None else np.asarray(trials, dtype=float)
    _check(y, x, w, n, family, working)
    known = None if offset is None else np.asarray(offset, dtype=float)
    if known is not None and (known.shape != n.shape or not np.isfinite(known).all()):
        raise DataError("Give one finite offset for each row. Drop rows with no person-time first.")
    codes, nested = _nest(cluster, strata, lone_psu, rows=y.shape[1])
    layout = layout or nested
    if layout.clusters != nested.clusters:
        raise DataError(f"Give a layout of {nested.clusters:,} clusters, as the labels have.")
    # NumPy sorts narrow integers in linear time.
    order = np.argsort(codes.astype(np.min_scalar_type(layout.clusters)), kind="stable")
    model = Model(
        outcome=np.take(y, order, axis=1),
        columns=np.take(np.swapaxes(x, 1, 2), order, axis=2),
        offset=np.zeros((1, 1)),
        weights=(w[order] / np.average(w, weights=n))[None],
        trials=n[order],
        starts=np.searchsorted(codes[order], np.arange(layout.clusters)),
        family_name=family,
        working=working,
        known=None if known is None else known[order],
    )
    return GeeFit(LazyFit(model, layout), order)


def aliased_columns(covariates: Floats) -> list[int]:
    """The columns of (n, p) that are combinations of those before them."""
    gram = covariates.T @ covariates
    kept: list[int] = []
    for column in range(len(gram)):
        if not collinear(gram[np.ix_([*kept, column], [*kept, column])]):
            kept.append(column)
    return [column for column in range(len(gram)) if column not in kept]


def _nest(
    cluster: ArrayLike, strata: ArrayLike | None, lone_psu: LonePsu | None, rows: int
) -> tuple[Ints, Layout]:
    """Number the clusters in the sorted order of (stratum, label)."""
    codes = _codes(cluster, "cluster", rows)
    if strata is None:
        return codes, Layout(int(codes.max()) + 1)
    span = codes.max() + 1
    pairs, codes = np.unique(_codes(strata, "stratum", rows) * span + codes, return_inverse=True)
    return codes, Layout(len(pairs), pairs // span, lone_psu)


def _codes(labels: ArrayLike, kind: str, rows: int) -> Ints:
    array = np.asarray(labels)
    if array.shape != (rows,):
        raise DataError(f"Give one {kind} label for each of the {rows:,} rows.")
    if array.dtype == object:
        import pandas as pd  # slow to load, and needed for mixed labels only

        array = pd.factorize(array, sort=True)[0].astype(float)
        array[array < 0] = np.nan
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise DataError(f"Some {kind} labels are missing. Drop those rows first.")
    return np.unique(array, return_inverse=True)[1]


def _check(y: Floats, x: Floats, w: Floats, n: Floats, family: str, working: str) -> None:
    rows = y.shape[1]
    if family not in FAMILIES:
        raise DataError(f"The family is {family!r}. Use one of: {', '.join(FAMILIES)}.")
    if working not in ("independence", "exchangeable"):
        raise DataError(
            f"The working correlation is {working!r}. Use independence or exchangeable."
        )
    if rows == 0 or x.ndim != 3 or x.shape[1] != rows or len(x) not in (1, len(y)):
        raise DataError("Give the covariates as a matrix with one row for each outcome.")
    if w.shape != (rows,) or n.shape != (rows,):
        raise DataError("Give one weight, and one number of trials, for each row.")
    if not all(np.isfinite(array).all() for array in (y, x, w, n)):
        raise DataError("The data hold missing or infinite values. Drop those rows first.")
    if w.min() <= 0 or n.min() <= 0:
        raise DataError("Weights and trials must be positive. Drop the other rows first.")
    if family != "binomial" and np.any(n != 1):
        raise DataError("Trials apply to a binomial outcome only. Give one row per observation.")
    if family != "gaussian" and (y.min() < 0 or (family == "binomial" and np.any(y > n))):
        raise DataError("Events must lie between 0 and the row's trials. Recode the outcome.")
