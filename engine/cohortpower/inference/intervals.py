"""Confidence intervals for one coefficient."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import NotApplicableError
from cohortpower.inference.registry import TESTS, apply_test
from cohortpower.inference.result import Resampling, TestResult
from cohortpower.inference.term import Term
from cohortpower.inference.westgate import fit_quasi_likelihood

_STEPS = (1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0)  # standard errors from the estimate
_BISECTIONS = 20
_RESAMPLED_BISECTIONS = 5


@dataclass(frozen=True)
class Interval:
    """Estimates and limits (...) on the scale of the linear predictor; 0 where `failure` is set.

    A score test may reject no value on one side. That limit is infinite.
    """

    estimate: Floats
    low: Floats
    high: Floats
    failure: Ints


def _interval(estimate: Floats, low: Floats, high: Floats, failure: Ints) -> Interval:
    estimate, low, high = (np.where(failure == 0, value, 0.0) for value in (estimate, low, high))
    return Interval(estimate, low, high, failure)


def _symmetric(result: TestResult, centre: Floats, error: Floats, level: float) -> Interval:
    half = result.quantile((1 + level) / 2) * error
    return _interval(centre, centre - half, centre + half, result.failure)


def confidence_interval(
    name: str, term: Term, level: float = 0.95, resampling: Resampling | None = None
) -> Interval:
    """The values of one coefficient that a two-sided test does not reject.

    A score test is inverted by stepping out from the estimate to the first value it rejects, then
    bisecting (Guo et al. 2005, section 6).

    Parameters
    ----------
    name, term, resampling : as for `apply_test`.
    level : of confidence.

    Returns
    -------
    An interval whose `estimate`, `low` and `high` are on the link's scale. A score interval can
    have an infinite end.

    >>> import cohortpower, numpy as np
    >>> y = [0, 1, 0, 0, 1, 1, 0, 1, 1, 0, 0, 1]
    >>> columns = np.c_[np.ones(12), np.tile([0, 1], 6)]
    >>> fit = cohortpower.fit_gee(y, columns, cluster=np.repeat(list("abc"), 4))
    >>> found = cohortpower.confidence_interval("wald", fit.term(1))
    >>> round(found.low.item(), 1), round(found.high.item(), 1)
    (-1.8, 4.6)
    """
    if term.estimate.shape[-1] != 1:
        raise NotApplicableError("An interval is for one coefficient. Choose a single column.")
    result = apply_test(name, term, resampling=resampling)
    if result.estimate is not None and result.standard_error is not None:
        return _symmetric(result, result.estimate, result.standard_error, level)
    wald = apply_test("naive_wald" if TESTS[name].kind == "naive" else "wald_sandwich", term)
    assert wald.estimate is not None and wald.standard_error is not None  # noqa: PT018
    failure = np.where(wald.failure == 0, result.failure, wald.failure)
    centre = np.where(failure == 0, wald.estimate, 0.0)
    error = np.where(failure == 0, wald.standard_error, 0.0)
    bisections = _RESAMPLED_BISECTIONS if TESTS[name].kind == "resampling" else _BISECTIONS

    def limit(step: Floats) -> Floats:
        def rejected(distance: Floats) -> Bools:
            null = (centre + distance * step)[..., None]
            return apply_test(name, term, null=null, resampling=resampling).rejects(1 - level)

        inside, outside = np.zeros(centre.shape), np.zeros(centre.shape)
        searching = failure == 0
        for distance in _STEPS:
            if not searching.any():
                break
            outside[searching] = distance
            searching &= ~rejected(outside)
            inside[searching] = distance
        for _ in range(bisections):
            middle = (inside + outside) / 2
            out = rejected(middle)
            inside, outside = np.where(out, inside, middle), np.where(out, middle, outside)
        return np.where(
            searching, np.copysign(np.inf, step), centre + (inside + outside) / 2 * step
        )

    return _interval(centre, limit(-error), limit(error), failure)


def bias_corrected_interval(term: Term, level: float = 0.95) -> Interval:
    """Westgate and Braun's bias-corrected log odds ratio, with its pseudo-Wald interval.

    The standard error shrinks with the estimate (their section 5). Where the correction removes
    more than half of an estimate, that estimate is near zero and shrinking would collapse the
    interval to a point, so the standard error is left as it is.
    """
    result = apply_test("pseudo_wald", term)
    fit = fit_quasi_likelihood(term.arms())
    error = fit.standard_error(fit.effective_sizes) * np.where(
        fit.shrinkage < 0.5, 1, fit.shrinkage
    )
    return _symmetric(result, fit.shrinkage * fit.estimate, error, level)
