"""The independence GEE of R studies that share one model matrix, from totals by pattern."""

from dataclasses import dataclass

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
    products = (matrix[:, :, None] * matrix[:, None]).reshape(len(matrix), -1)
    return (weights @ products).reshape(*weights.shape[:-1], *[matrix.shape[1]] * 2)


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
    offsets = np.broadcast_to(offset, totals.shape)
    size = np.maximum(sizes.sum(axis=1), 1e-300)
    overall = totals.sum(axis=1) / size
    failure = np.zeros(count, np.int64)
    sparse = np.flatnonzero(sizes.min(axis=1) <= 0)
    failure[sparse[collinear(gram(matrix, sizes[sparse]))]] = Failure.COLLINEARITY
    if family_name != "gaussian":
        constant = (overall <= 0) | ((overall > 1 - 1e-12) & (family_name == "binomial"))
        failure = flag(failure, constant, Failure.CONSTANT_OUTCOME)
    coefficients, last_step = np.zeros((2, count, matrix.shape[1]))
    coefficients[:, 0] = family.link(overall) - (sizes * offsets).sum(axis=1) / size
    if family_name != "gaussian":
        # Least squares on the patterns' own means starts close, and is exact for a saturated model.
        ceiling = sizes if family_name == "binomial" else np.where(sizes > 0, np.inf, 0)
        inside = np.flatnonzero(((totals > 0) & (totals < ceiling)).all(axis=1) & (failure == 0))
        own = totals[inside] / sizes[inside]
        weights = sizes[inside] * family.variance(own)
        crossed = (weights * (family.link(own) - offsets[inside])) @ matrix
        coefficients[inside] = inverse_times(gram(matrix, weights), crossed)
    active = np.flatnonzero(failure == 0)
    for _ in range(_ITERATIONS):
        mean, n = family.mean(coefficients[active] @ matrix.T + offsets[active]), sizes[active]
        score = (totals[active] - n * mean) @ matrix
        step = inverse_times(gram(matrix, n * family.variance(mean)), score)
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
    information = gram(matrix, sizes * family.variance(mean))
    information[(failure != 0) & (failure != Failure.SEPARATION)] = np.eye(matrix.shape[1])
    return PatternFit(coefficients, mean, information, failure, last_step)
