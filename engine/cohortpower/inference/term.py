"""What a test needs to know about a fit.

A *term* is a batch of fitted models with q coefficients singled out for testing. Tests are
written once against this protocol; `counts.CountTerm` (closed forms, for the simulator) and
`gee_term.GeeTerm` (any model) supply it. In shapes, `...` is the batch and K the clusters.
Where a failure is recorded, the other arrays hold finite placeholders.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import DataError
from cohortpower.inference import oman_zucker

Correction = Literal["none", "mancl_derouen", "kauermann_carroll", "fay_graubard"]
LonePsu = Literal["certainty", "center"]

FAY_GRAUBARD_BOUND = 0.75
FULL_LEVERAGE = 1 - 1e-9


def cross_product(values: Floats) -> Floats:
    """Sum over clusters of outer products: (..., K, q) to (..., q, q)."""
    if values.shape[-1] == 1:
        total: Floats = np.einsum("...k,...k->...", values[..., 0], values[..., 0])
        return total[..., None, None]
    return np.swapaxes(values, -1, -2) @ values


@dataclass(frozen=True, eq=False)
class Layout:
    """The clusters and their strata.

    `strata` (K,) numbers each cluster's stratum from 0. A stratum with one cluster needs a rule:
    "certainty" lets it add no variance, "center" measures it from the mean of all clusters.
    """

    clusters: int
    strata: Ints | None = None
    lone_psu: LonePsu | None = None
    arms: int = field(default=1, kw_only=True)
    """How many arms of whole clusters each take a degree of freedom. A survey's count is 1."""

    def __post_init__(self) -> None:
        if self.strata is not None and self.lone_psu is None and self.stratum_sizes.min() == 1:
            raise DataError(
                "A stratum holds a single cluster, so its variance cannot be estimated. "
                "Treat it as a certainty unit, center it, or collapse it with another stratum."
            )

    @cached_property
    def stratum_sizes(self) -> Ints:
        return np.array([self.clusters]) if self.strata is None else np.bincount(self.strata)

    @property
    def design_df(self) -> int:
        """d: clusters less strata, less the arms after the first."""
        return self.clusters - len(self.stratum_sizes) - (self.arms - 1)

    def design_covariance(self, values: Floats) -> Floats:
        """Return `covariance`, raised for the degrees of freedom that the arms take."""
        return self.covariance(values) * (1 + (self.arms - 1) / max(self.design_df, 1))

    def covariance(self, values: Floats) -> Floats:
        """Design-based covariance of the total of per-cluster `values` (..., K, q)."""
        if self.strata is None:
            total: Floats = values.sum(axis=-2)
            mean_part = total[..., :, None] * total[..., None, :] / self.clusters
            return (cross_product(values) - mean_part) * self.clusters / max(self.clusters - 1, 1)
        sizes = self.stratum_sizes
        order = np.argsort(self.strata, kind="stable")
        totals = np.add.reduceat(values[..., order, :], np.cumsum(sizes) - sizes, axis=-2)
        centres = totals / sizes[:, None]
        if self.lone_psu == "center":
            centres[..., sizes == 1, :] = values.mean(axis=-2, keepdims=True)
        scale = np.sqrt(sizes / np.maximum(sizes - 1, 1))[self.strata, None]
        return cross_product(scale * (values - centres[..., self.strata, :]))

    def resample(self, rng: np.random.Generator, draws: int) -> Ints:
        """(draws, K) clusters picked with replacement, each position from its own stratum."""
        strata = np.zeros(self.clusters, np.int64) if self.strata is None else self.strata
        sizes = self.stratum_sizes
        within = rng.integers(sizes[strata], size=(draws, self.clusters))
        return np.argsort(strata, kind="stable")[(np.cumsum(sizes) - sizes)[strata] + within]


@dataclass(frozen=True)
class Influence:
    """Each cluster's contribution (..., K, q) to the error of the estimate."""

    values: Floats
    failure: Ints


@dataclass(frozen=True)
class NullFit:
    """The model refitted with the tested coefficients held fixed."""

    scores: Floats
    """(..., K, q) efficient scores, E_i = U_i2 − A₂₁A₁₁⁻¹U_i1."""
    information: Floats
    """(..., q, q) the variance that the scores' total would have in independent data."""
    failure: Ints

    @cached_property
    def total(self) -> Floats:
        total: Floats = self.scores.sum(axis=-2)
        return total

    @cached_property
    def squares(self) -> Floats:
        return cross_product(self.scores)


@dataclass(frozen=True)
class MixedModel:
    """The coefficients (..., q) of a model with a random intercept, and their covariance."""

    estimate: Floats
    covariance: Floats
    df: Floats
    failure: Ints


@dataclass(frozen=True, eq=False)
class Arms:
    """Unweighted counts (..., K) from clusters that are each wholly exposed or unexposed."""

    sizes: Floats
    events: Floats
    exposed: Bools

    @cached_property
    def _members(self) -> tuple[Floats, Floats]:
        return (~self.exposed).astype(float), self.exposed.astype(float)

    def sums(self, values: Floats) -> Floats:
        """Add clusters' values (..., K) up over the control arm and over the exposed arm: (2,
        ...)."""
        return np.stack([np.einsum("...k,...k->...", values, arm) for arm in self._members])


class Term(Protocol):
    """A batch of fits and the coefficients to test. A `value` broadcasts to (..., q)."""

    @property
    def layout(self) -> Layout: ...

    @property
    def rows(self) -> int:
        """Rows of data in one study, by which resampling sizes its batches."""

    @property
    def estimate(self) -> Floats:
        """(..., q) the estimates of the q tested coefficients."""

    @property
    def failure(self) -> Ints:
        """(...) failures of the full fit."""

    @property
    def model_covariance(self) -> Floats:
        """(..., q, q) covariance of the estimate, were the working model true."""

    @property
    def classical(self) -> "Term":
        """The same model fitted without weights or correlation."""

    @property
    def mixed_model(self) -> MixedModel | None:
        """The same model with its variance between clusters fitted by REML, if it has one."""

    def influence(self, correction: Correction) -> Influence: ...

    def null_fit(self, value: Floats) -> NullFit: ...

    def likelihood_ratio(self, value: Floats) -> Floats:
        """(...) twice the log-likelihood lost by holding the coefficients at `value`."""

    def arms(self) -> Arms:
        """The counts of a two-arm comparison of clusters, or NotApplicableError."""

    def study(self, index: tuple[int, ...]) -> "Term":
        """One member of the batch, as a batch of shape (1,)."""

    def bootstrap(self, picks: Ints) -> NullFit:
        """Refit one study on resampled clusters (draws, K), with its own estimate as the null."""

    def null_sampler(
        self, value: Floats, estimate_gamma: oman_zucker.GammaEstimator = oman_zucker.estimate_gamma
    ) -> Callable[[np.random.Generator, int], "Term"]:
        """Return a function that draws batches of one study's Oman–Zucker outcomes under the
        null."""


class TotalsTerm(Term, Protocol):
    """A batch of fits to totals."""

    @property
    def pooled(self) -> tuple[Floats, Floats]:
        """The weighted sizes and events (..., O) of each study, by pattern and visit."""
