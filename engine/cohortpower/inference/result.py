"""Test results, and the steps that most tests share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy import special

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.inference.failure import Failure, flag

Alternative = Literal["two-sided", "greater", "less", "equivalence"]

_SINGULAR = 1e-10
_TABULATED_DF = 300


@dataclass(frozen=True)
class Resampling:
    """How a resampling test draws its reference distribution.

    With `alpha`, drawing stops as soon as rejection at that level is impossible, so p-values
    above `alpha` are rough. `progress` receives the share of draws done.
    """

    draws: int = 999
    seed: int | np.random.SeedSequence = 0
    alpha: float | None = None
    progress: Callable[[float], None] | None = None


@dataclass(frozen=True)
class Question:
    """The null value of the tested coefficients (broadcast to (..., q)) and the alternative."""

    null: Floats = field(default_factory=lambda: np.zeros(1))
    alternative: Alternative = "two-sided"
    resampling: Resampling = Resampling()


@dataclass(frozen=True)
class Form:
    """A quadratic form v′V⁻¹v (...), and the sign of v where it has one element."""

    value: Floats
    sign: Floats
    size: int
    failure: Ints


@dataclass(frozen=True)
class TestResult:
    """One test of a batch (...) of studies. A failed test has statistic 0 and p-value 1."""

    __test__ = False  # not a pytest class

    form: Form
    alternative: Alternative
    denominator_df: int | Floats | None = None
    """This is None for a χ² reference, and otherwise the statistic is on the scale of F. A test
    that estimates its degrees of freedom has them for each study (...)."""
    estimate: Floats | None = None
    standard_error: Floats | None = None
    """Wald-type tests of one coefficient give this and `estimate`, each of shape (...)."""
    resampled_p_value: Floats | None = None

    @property
    def failure(self) -> Ints:
        return self.form.failure

    @property
    def statistic(self) -> Floats:
        return np.where(self.failure == 0, self.form.value, 0.0)

    @property
    def reference(self) -> str:
        """The reference distribution of the first study, for display."""
        if self.resampled_p_value is not None:
            return "resampled"
        q, df = self.form.size, self.denominator_df
        if isinstance(df, np.ndarray):
            return f"F({q}, {df.flat[0]:.1f})"
        return f"χ²({q})" if df is None else f"F({q}, {df})"

    @cached_property
    def p_value(self) -> Floats:
        q, df = self.form.size, self.denominator_df
        if self.resampled_p_value is not None:
            p = self.resampled_p_value
        elif q > 1:
            x = self.statistic
            p = np.asarray(special.chdtrc(q, x) if df is None else special.fdtrc(q, df, x))
        else:
            root = -signed_root(self.form, self.alternative)
            p = np.asarray(special.ndtr(root) if df is None else special.stdtr(df, root))
            p = 2 * p if self.alternative == "two-sided" else p
        return np.where(self.failure == 0, p, 1.0)

    def rejects(self, alpha: float) -> Bools:
        """Say where the p-value is at most alpha. A quantile replaces the tail areas where it
        can."""
        q, df = self.form.size, self.denominator_df
        if self.resampled_p_value is not None or (q > 1 and isinstance(df, np.ndarray)):
            return self.p_value <= alpha
        if q > 1:
            least = special.chdtri(q, alpha) if df is None else special.fdtri(q, df, 1 - alpha)
            return np.asarray(self.statistic >= least)
        tail = alpha / 2 if self.alternative == "two-sided" else alpha
        beyond = self.reaches(signed_root(self.form, self.alternative), 1 - tail)
        return np.where(self.failure == 0, beyond, False)

    def reaches(self, values: Floats, probability: float) -> Bools:
        """Say where `values` (...) are at least `quantile(probability)`.

        A t quantile is slow. So where each study has its own df, those of whole df settle all but
        the nearest values.
        """
        df = self.denominator_df
        if not isinstance(df, np.ndarray):
            return values >= self.quantile(probability)
        table, whole = _t_quantiles(probability), df.clip(max=_TABULATED_DF).astype(np.int64)
        reached = values >= table[whole]
        near = reached != (values >= table[whole + 1])
        reached[near] = values[near] >= special.stdtrit(df[near], probability)
        return reached

    def quantile(self, probability: float) -> Floats:
        """Return a quantile of the t or normal reference distribution for one coefficient."""
        df = self.denominator_df
        value = special.ndtri(probability) if df is None else special.stdtrit(df, probability)
        return np.asarray(value, dtype=float)

    def reason(self, index: int = 0) -> str | None:
        """Why this study has no result, or None if it has one."""
        return Failure(int(self.failure.flat[index])).reason or None


@lru_cache(maxsize=16)
def _t_quantiles(probability: float) -> Floats:
    """Tabulate a quantile of t for 0 to `_TABULATED_DF` degrees of freedom, and then the
    normal's."""
    inner = special.stdtrit(np.arange(1, _TABULATED_DF + 1), probability)
    return np.hstack([np.copysign(np.inf, probability - 0.5), inner, special.ndtri(probability)])


def signed_root(form: Form, alternative: Alternative) -> Floats:
    """The statistic on a scale where larger values favor the alternative."""
    root = np.sqrt(form.value)
    if alternative == "two-sided":
        return root
    return root * form.sign if alternative == "greater" else -root * form.sign


def quadratic_form(vector: Floats, covariance: Floats, scale: Floats, failure: Ints) -> Form:
    """v′V⁻¹v, failing where V is singular next to `scale`, a covariance in the same units."""
    size = vector.shape[-1]
    reference = np.maximum(np.diagonal(scale, axis1=-2, axis2=-1), 1e-280)
    if size == 1:
        values, parts = covariance[..., 0] / reference, vector**2 / reference
    else:
        unit = 1 / np.sqrt(reference)
        usable = np.where((failure == 0)[..., None, None], covariance, 0.0)
        values, axes = np.linalg.eigh(usable * unit[..., :, None] * unit[..., None, :])
        parts = np.einsum("...ij,...i->...j", axes, vector * unit) ** 2
    failure = flag(failure, values[..., 0] < _SINGULAR, Failure.SINGULAR_VARIANCE)
    value = (parts / np.maximum(values, _SINGULAR)).sum(axis=-1)
    return Form(value, np.sign(vector[..., 0]), size, failure)


def require_clusters(form: Form, enough: bool) -> Form:
    """Mark the fits that have too few clusters, a failure that explains any singular variance."""
    if enough:
        return form
    failure = np.where(form.failure == Failure.SINGULAR_VARIANCE, 0, form.failure)
    return Form(form.value, form.sign, form.size, flag(failure, True, Failure.TOO_FEW_CLUSTERS))


def adjust_to_f(form: Form, design_df: int) -> tuple[Form, int]:
    """(d − q + 1)/(dq) × W, and the denominator df of its reference F(q, d − q + 1)."""
    df = design_df - form.size + 1
    form = require_clusters(form, df >= 1)
    factor = df / (design_df * form.size) if df >= 1 else 0.0
    return Form(form.value * factor, form.sign, form.size, form.failure), max(df, 1)
