"""Control variates: figures of a simulated study whose means are known exactly.

The linearized estimate L = Σ a(Y − μ*·T) needs only the weighted totals that the fit already has.
Given a draw's cells, it has mean 0 and a variance that the formula gives exactly. So s = L/sd and
s² − 1 both have mean 0, and most of the chance in whether a test rejects goes with them.
"""

import numpy as np

from cohortpower.arrays import Floats, sum_by
from cohortpower.formulas.analytic import AnalyticPower
from cohortpower.simulation.studies import StudyBatch

_NO_INFORMATION = 1e100
_FEWEST_DRAWS = 5
_FEWEST_OF_A_KIND = 15  # rejections, or non-rejections; with fewer a regression is unsteady

SUMS = 7
"""With controls c and rejections r: Σc (2), Σc₁², Σc₁c₂, Σc₂², and Σrc (2)."""


def are_exact(formula: AnalyticPower) -> bool:
    """Whether the formula's moments are those of the simulated studies, with no approximation."""
    model, independent = formula.model, formula.study.hypothesis.exposure_level == "person"
    moments, one_class = formula.moments, formula.classes.label is None
    estimable = bool(moments.own.max() < _NO_INFORMATION)
    exact = model.outcome.linear and model.spread.exact and (independent or moments.centred)
    return exact and one_class and estimable


def standardized_estimates(
    formula: AnalyticPower, batch: StudyBatch, pooled: tuple[Floats, Floats]
) -> Floats | None:
    """s (effects, draws × studies) from the `pooled` sizes and events; None if not exact."""
    cells, moments = batch.cells, formula.moments
    trial = formula.study.hypothesis.exposure_level == "randomized"
    if not are_exact(formula) or (trial and cells.layout.clusters != formula.structure.clusters):
        return None
    mass = batch.sample.size * cells.weight
    own = sum_by(batch.draw, mass * cells.weight)
    if not own.all():  # a draw has lost everyone
        return None
    by_cluster = sum_by(batch.draw * cells.layout.clusters + cells.cluster, mass)
    pair = (by_cluster.reshape(cells.samples, -1) ** 2).sum(axis=1) - own
    sd = np.sqrt(np.maximum(moments.own * own + moments.pair[:, 0] * pair, 1e-300))
    sizes, events = pooled
    linear = ((events - moments.fitted[:, None] * sizes) @ moments.levers[..., None])[..., 0]
    return np.asarray(linear / np.repeat(sd, linear.shape[1] // cells.samples, axis=1), dtype=float)


def control_terms(standardized: Floats, rejects: Floats) -> list[Floats]:
    """What each study adds to the `SUMS`."""
    first, second = standardized, standardized**2 - 1
    return [first, second, first**2, first * second, second**2, rejects * first, rejects * second]


def controlled(hits: Floats, trials: Floats, sums: Floats) -> tuple[Floats, float]:
    """Each draw's rejections less what its controls predict, and the factor gained in precision.

    `hits` and `trials` are (draws,), and `sums` (draws, SUMS). A draw's prediction uses slopes
    fitted to the other draws, which keeps the estimate exactly unbiased, and makes the residual
    variance an honest one.
    """
    total, rejected = trials.sum(), hits.sum()
    steady = len(trials) >= _FEWEST_DRAWS and min(rejected, total - rejected) >= _FEWEST_OF_A_KIND
    if not (steady and sums.any()):
        return hits, 1.0
    controls, squares, crossed = sums[:, :2], sums[:, [2, 3, 3, 4]].reshape(-1, 2, 2), sums[:, 5:]

    def others(values: Floats) -> Floats:
        return np.asarray(values.sum(axis=0) - values, dtype=float)

    # The controls' known mean of 0 stands in for their observed one.
    share = others(hits) / others(trials)
    covariance = others(crossed) - share[:, None] * others(controls)
    slopes = np.linalg.solve(others(squares) + 1e-9 * np.eye(2), covariance[..., None])[..., 0]
    adjusted = hits - (slopes * controls).sum(axis=1)
    predicted = np.einsum("di,dij,dj->", slopes, squares, slopes) - 2 * (slopes * crossed).sum()
    residual = (rejected + predicted) / total - (adjusted.sum() / total) ** 2
    plain = rejected / total * (1 - rejected / total)
    if not 0 < adjusted.sum() < total or residual <= 0:
        return hits, 1.0
    return adjusted, float(plain / residual)
