"""What every GEE with a working correlation gives the tests, once its equations are solved."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Generic, NoReturn, Protocol, TypeVar

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import NotApplicableError
from cohortpower.inference import oman_zucker
from cohortpower.inference.equations import inverse
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.pattern_term import PatternTerm, in_batch
from cohortpower.inference.sandwich import Sandwich
from cohortpower.inference.term import Correction, Influence, NullFit, Term

SETTLED = 1e-5
"""The square of a step in standard errors, below which a fit stops."""
_LONGEST_STEP = 1.0  # on the linear predictor


class CorrelatedEquations(Protocol):
    """These are the estimating equations of R studies with K clusters and p coefficients, at their
    fitted means."""

    @property
    def information(self) -> Floats: ...

    @property
    def bread(self) -> Floats: ...

    def cluster_scores(self) -> Floats:
        """(R, K, p) each cluster's part of the score."""

    def cluster_information(self) -> Floats:
        """(R, K, p, p) each cluster's part of the information."""


E = TypeVar("E", bound=CorrelatedEquations)


class CorrelatedTerm(ABC, Generic[E]):
    """A `term.Term` that starts from the independence fit, and fails where that does.

    `dispersion` (R,) times the inverse of the information is the working model's own variance.
    """

    def __init__(self, plain: PatternTerm, dispersion: Floats) -> None:
        self._plain, self._matrix, self._dispersion = plain, plain.model.matrix, dispersion
        self.layout, self.rows, self._batch = plain.layout, plain.rows, plain.batch
        self._null_fits: dict[bytes, NullFit] = {}

    @abstractmethod
    def _solve(
        self, matrix: Floats, start: Floats, offset: Floats, failure: Ints
    ) -> tuple[Floats, E, Ints]:
        """The coefficients of these columns, the equations there for all columns, and failures."""

    @cached_property
    def _is_held(self) -> Bools:
        """(R, O) say which patterns each study has anyone in."""
        return self.pooled[0].reshape(len(self._dispersion), -1) > 0

    def _shortened(self, step: Floats, matrix: Floats, studies: Ints) -> Floats:
        """Shorten the steps of these studies, if they would move anyone's mean too far."""
        if self._plain.model.family == "gaussian":
            return step
        length = (np.abs(step @ matrix.T) * self._is_held[studies]).max(axis=1, keepdims=True)
        return np.asarray(step * _LONGEST_STEP / length.clip(min=_LONGEST_STEP))

    @cached_property
    def _fit(self) -> tuple[Floats, E, Ints]:
        plain, offset = self._plain, np.zeros((len(self._dispersion), 1))
        return self._solve(
            self._matrix.values, plain.fit.coefficients, offset, plain.failure.ravel()
        )

    @property
    def pooled(self) -> tuple[Floats, Floats]:
        return self._plain.pooled

    @property
    def estimate(self) -> Floats:
        return in_batch(self._fit[0] @ self._matrix.contrasts.T, self._batch)

    @property
    def failure(self) -> Ints:
        return self._fit[2].reshape(self._batch)

    @property
    def model_covariance(self) -> Floats:
        tested = self._matrix.contrasts
        covariance = tested @ self._fit[1].bread @ tested.T
        return in_batch(covariance * self._dispersion[:, None, None], self._batch)

    @property
    def classical(self) -> Term:
        return self._plain.classical

    @cached_property
    def _sandwich(self) -> Sandwich:
        _, fit, failure = self._fit

        def cluster_information() -> Floats:
            return np.where(failure[:, None, None, None] == 0, fit.cluster_information(), 0.0)

        return Sandwich(fit.cluster_scores(), cluster_information, fit.information, failure)

    def influence(self, correction: Correction) -> Influence:
        found = self._sandwich.influence(correction, self._matrix.contrasts)
        return Influence(in_batch(found.values, self._batch), found.failure.reshape(self._batch))

    def null_fit(self, value: Floats) -> NullFit:
        if (key := value.tobytes()) not in self._null_fits:
            self._null_fits = {key: self._null_fit(value)}
        return self._null_fits[key]

    def _null_fit(self, value: Floats) -> NullFit:
        plain, matrix = self._plain, self._matrix
        start, failure = plain.restricted(value).coefficients, plain.null_failure(value)
        _, fit, failure = self._solve(matrix.others, start, plain.offset(value), failure)
        rows = matrix.contrasts @ fit.bread
        remaining = inverse(rows @ matrix.contrasts.T)
        empty = ~(np.diagonal(remaining, axis1=1, axis2=2).min(axis=1) > 0)
        return NullFit(
            in_batch(fit.cluster_scores() @ (remaining @ rows).mT, self._batch),
            in_batch(remaining * self._dispersion[:, None, None], self._batch),
            flag(failure, empty, Failure.EMPTY_GROUP).reshape(self._batch),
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
