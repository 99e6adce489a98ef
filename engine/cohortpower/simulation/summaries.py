"""What is kept of simulated studies. Each function is a `task.Summary`."""

import numpy as np

from cohortpower.arrays import Floats, row_sums
from cohortpower.formulas.analytic import INTERVAL_ALPHA
from cohortpower.inference import Failure
from cohortpower.inference.wald import first_contrast
from cohortpower.simulation import controls
from cohortpower.simulation.task import Estimates

# Where each sum stands. `rejections` gives those up to the control variates' end.
PLAIN, REJECTED, CONTROLS = 0, 1, slice(2, 2 + controls.SUMS)
ESTIMATED, ERROR, SQUARED_ERROR, COVERED, OVERALL = range(CONTROLS.stop, CONTROLS.stop + 5)
FAILURES = slice(OVERALL + 1, OVERALL + len(Failure))
"""A count for each `Failure` but the first, which is success."""
WIDTH = FAILURES.stop


def _by_draw(values: Floats, estimates: Estimates) -> Floats:
    """Reshape (..., studies) to (..., draws, studies in a draw)."""
    return values.reshape(*values.shape[:-1], estimates.draws, -1)


def rejections(estimates: Estimates) -> Floats:
    """The rejections in the studies as drawn, and in all; then the control variates' sums."""
    rejects = estimates.result.rejects(estimates.alpha).astype(float)
    by_draw = _by_draw(rejects, estimates)
    counts = np.stack([by_draw[..., : estimates.drawn].sum(axis=-1), by_draw.sum(axis=-1)], axis=-1)
    sums = controls.control_sums(estimates.controls, rejects, estimates.draws)
    return np.concatenate([counts, sums], axis=-1).swapaxes(0, 1)


def rejections_and_errors(estimates: Estimates) -> Floats:
    """`rejections`, then the estimates' errors, their intervals' coverage and the failed fits."""
    result, sweep = estimates.result, estimates.sweep
    wald = result
    if wald.standard_error is None:
        wald = first_contrast(estimates.term)
    assert wald.estimate is not None
    assert wald.standard_error is not None
    truth, estimated = sweep.model.true_coefficient, wald.failure == 0
    error = np.where(estimated, wald.estimate - truth[:, None], 0.0)
    distance = np.abs(error) / np.maximum(wald.standard_error, 1e-150)
    covered = estimated & ~wald.reaches(distance, 1 - INTERVAL_ALPHA / 2)
    sizes, events = estimates.term.pooled
    last = 1.0 * (sweep.model.rows.without_blocks.places[2] == sweep.model.table.visits - 1)
    overall = events @ last / np.maximum(sizes @ last, 1e-300)
    failures = [result.failure == code for code in range(1, len(Failure))]
    each = _by_draw(np.stack([estimated, error, error**2, covered, overall, *failures]), estimates)
    return np.concatenate([rejections(estimates), row_sums(each).T], axis=-1)


def p_values(estimates: Estimates) -> Floats:
    """Return each study's p-value, or NaN where the test cannot be computed.

    The sweep must have one copy.
    """
    result = estimates.result
    return _by_draw(np.where(result.failure == 0, result.p_value, np.nan), estimates).swapaxes(0, 1)
