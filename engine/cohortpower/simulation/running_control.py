"""Control variates that follow a study's test as its clusters come in, one after another.

Given who is in the study, each cluster's part of the linearized estimate has mean 0, and is
independent of the others'. So it still has mean 0 when it is multiplied by anything that is known
from the clusters before it. Here that is how much it would change the chance of rejecting, by the
normal approximation. The products add up to nearly the rejection itself, less its chance.

The clusters with the most information come first, so that the verdict is soon foreseen. Two more
controls have the first and second derivatives of each multiplier, with which a regression can move
and widen the approximation. A poor one only makes the controls less useful: their means stay 0.
"""

import numpy as np
from scipy.special import stdtrit

from cohortpower.arrays import Floats
from cohortpower.formulas.analytic import AnalyticPower
from cohortpower.formulas.curves import side
from cohortpower.formulas.srs import tail_alpha
from cohortpower.inference.families import FAMILIES
from cohortpower.simulation.studies import StudyBatch

_UNEXPLAINED = 2.0  # the variance of a test statistic about its approximation, times the clusters


def running_controls(formula: AnalyticPower, batch: StudyBatch, contrasts: Floats) -> Floats:
    """Return the controls (3, effects, studies), whose variances are at most about 1.

    `contrasts` (effects, O) turn residuals into an estimate with a variance of about 1.
    """
    totals = batch.totals.by_party
    assert totals.expected is not None
    parts = _by_independent_unit(batch, contrasts, totals.events - totals.expected)
    information = _information(batch, contrasts)
    # Rounding keeps the last bits, which differ between processors, from ordering equal clusters.
    order = np.argsort(-information.astype(np.float32), axis=-1, kind="stable")
    information = np.take_along_axis(information, order, axis=-1)
    parts = np.take_along_axis(parts, order, axis=-1)
    whole = information.sum(axis=-1, keepdims=True)
    to_come = np.maximum(whole - _before(information), 0)
    shift = (formula.signal / np.sqrt(formula.variance))[:, None, None]
    estimate, error = shift * whole + _before(parts), np.sqrt(_before(parts**2) + to_come)
    doubt = np.sqrt(to_come + _UNEXPLAINED / parts.shape[-1])

    analysis = formula.study.analysis
    critical = -stdtrit(formula.model.df, tail_alpha(analysis.alpha, analysis.alternative))
    sides = (-1, 1) if analysis.alternative == "two-sided" else (side(formula.study),)
    slopes = np.zeros((3, *parts.shape))
    for sign in sides:
        z = (sign * estimate - critical * error) / doubt
        density = sign * np.exp(-(z**2) / 2)
        slopes += [density, z * density, (z**2 - 1) * density]
    return np.asarray(np.vecdot(slopes, parts / doubt))


def _before(values: Floats) -> Floats:
    """Add up the values of the earlier clusters, which lie along the last axis."""
    return np.cumsum(values, axis=-1) - values


def _information(batch: StudyBatch, contrasts: Floats) -> Floats:
    """Give each cluster's share of an average study's information. No outcome bears on it."""
    totals = batch.totals.by_party
    assert totals.expected is not None
    expected, sizes = map(totals.over_studies, (totals.expected, totals.sizes))
    variances = FAMILIES[batch.working.family].variance(expected / np.maximum(sizes, 1e-300))
    found = _by_independent_unit(batch, contrasts**2 * variances.clip(min=0), totals.sizes)
    return np.asarray(found / found.sum(axis=-1).mean(axis=-1).clip(min=1e-300)[:, None, None])


def _by_independent_unit(batch: StudyBatch, factors: Floats, values: Floats) -> Floats:
    """Add up the parties' values with these factors (effects, O), for each cluster or each block of
    matched ones: (effects, studies, units)."""
    totals = batch.totals.by_party
    by_party = np.einsum("gnv,gnv->gn", totals.of_rows(factors), values)
    found = batch.cells.totals(totals.by_cell(by_party))
    blocks = batch.cells.layout.strata
    if not batch.model.block_size or blocks is None:
        return found
    return np.add.reduceat(found, np.flatnonzero(np.diff(blocks, prepend=-1)), axis=-1)
