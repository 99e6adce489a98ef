"""The independence GEE of R studies that share one model matrix, from totals by pattern."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.equations import collinear, inverse_times
from cohortpower.inference.failure import Failure, flag
from cohortpower.inference.families import FAMILIES, FamilyName

_ITERATIONS = 60
_LONGEST_STEP = 3.0  # on the linear predictor
_CONVERGED_STEP = 1e-6  # Newton's next step would be of the order of its square
_FLAT = 1e-9  # a gain in log-likelihood this small, with steps still long, means separation


@dataclass(frozen=True, eq=False)
class PatternFit:
    coefficients: Floats
    """(R, p) the p coefficients of each of R fits."""
    mean: Floats
    """(R, O) the fitted mean of each of O observed patterns."""
    information: Floats
    """(R, p, p); the identity where the fit failed."""
    failure: Ints
    last_step: Floats
    """(R, p). Under separation, it shows which coefficients were running away."""


def gram(matrix: Floats, weights: Floats) -> Floats:
    """X′diag(w)X for `matrix` (O, p) and each row of `weights` (..., O)."""
    return _weighted_sum(_outer_products(matrix), weights)


def _outer_products(matrix: Floats) -> Floats:
    return matrix[:, :, None] * matrix[:, None]


def _weighted_sum(products: Floats, weights: Floats) -> Floats:
    found = weights @ products.reshape(len(products), -1)
    return found.reshape(*weights.shape[:-1], *products.shape[1:])


def fit_patterns(
    matrix: Floats,
    sizes: Floats,
    totals: Floats,
    family_name: FamilyName,
    offset: Floats | float = 0.0,
) -> PatternFit:
    """Newton's method on weighted `sizes` and `totals` (R, O), in units of about one person.

    Column 0 of `matrix` (O, p) is the intercept. `offset` broadcasts to (R, O).
    """
    family, count = FAMILIES[family_name], len(totals)
    information_of = partial(_weighted_sum, _outer_products(matrix))
    offsets = np.broadcast_to(offset, totals.shape)
    size = np.maximum(sizes.sum(axis=1), 1e-300)
    overall = totals.sum(axis=1) / size
    failure = np.zeros(count, np.int64)
    sparse = np.flatnonzero(sizes.min(axis=1) <= 0)
    failure[sparse[collinear(information_of(sizes[sparse]))]] = Failure.COLLINEARITY
    if family_name != "gaussian":
        constant = (overall <= 0) | ((overall > 1 - 1e-12) & (family_name == "binomial"))
        failure = flag(failure, constant, Failure.CONSTANT_OUTCOME)
    coefficients, last_step = np.zeros((2, count, matrix.shape[1]))
    coefficients[:, 0] = family.link(overall) - (sizes * offsets).sum(axis=1) / size
    active = np.flatnonzero(failure == 0)
    if family_name != "gaussian":
        # Least squares on the patterns' own means starts close, and is exact for a saturated model.
        own = _own_means(sizes[active], totals[active], overall[active, None], family_name)
        weights = sizes[active] * family.variance(own)
        crossed = (weights * (family.link(own) - offsets[active])) @ matrix
        coefficients[active] = inverse_times(information_of(weights), crossed)
    for _ in range(_ITERATIONS):
        mean, n = family.mean(coefficients[active] @ matrix.T + offsets[active]), sizes[active]
        score = (totals[active] - n * mean) @ matrix
        step = inverse_times(information_of(n * family.variance(mean)), score)
        if family_name == "gaussian":
            coefficients[active] += step
            active = active[:0]
            break
        length = (np.abs(step @ matrix.T) * (n > 0)).max(axis=1)
        separated = (np.abs((step * score).sum(axis=1)) < _FLAT) & (length > 0.1)
        coefficients[active] += step * (_LONGEST_STEP / length.clip(min=_LONGEST_STEP))[:, None]
        last_step[active] = step
        failure[active[separated]] = Failure.SEPARATION
        active = active[(length > _CONVERGED_STEP) & ~separated]
        if not len(active):
            break
    failure[active] = Failure.NO_CONVERGENCE
    mean = family.mean(coefficients @ matrix.T + offsets)
    information = information_of(sizes * family.variance(mean))
    information[(failure != 0) & (failure != Failure.SEPARATION)] = np.eye(matrix.shape[1])
    return PatternFit(coefficients, mean, information, failure, last_step)


def _own_means(sizes: Floats, totals: Floats, overall: Floats, family_name: FamilyName) -> Floats:
    """Return each pattern's mean. One with no events, or nothing else, has no finite link, and is
    moved toward the `overall` mean as if by half an event."""
    is_risk = family_name == "binomial"
    extreme = (totals <= 0) | (is_risk & (totals >= sizes))
    added = extreme * 0.5 / (np.minimum(overall, 1 - overall) if is_risk else overall)
    return np.asarray((totals + added * overall) / (sizes + added))
