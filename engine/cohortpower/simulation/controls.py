"""Control variates: figures of a simulated study whose means are known exactly.

The linearized estimate L = Σ a(Y − μ*·T) needs only the weighted totals that the fit already has.
Given a draw's cells, it has mean 0 and a variance that the formula gives exactly. So s = L/sd and
s² − 1 both have mean 0, and most of the chance in whether a test rejects goes with them.

Recombined studies share whatever adds up over clusters, so they take two more such sums: the
clusters' squared parts of s, whose mean is 1, and the residual Σ(Y − μ*·T), whose mean is 0.

Where the formula's moments are only approximate, Σ a(Y − E[Y]) is still an exact control, with the
expectation given each cell's people and each cluster's own mean. With visits it is given the people
alone. Any fixed contrasts a leave its mean at 0, so they need only be near the fit's. Products of
its independent parts have a mean of 0 too, and take the place of the squares. Studies that are not
recombined get other controls in place of these; see `running_control`.
"""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats, row_sums, sum_by
from cohortpower.formulas.analytic import AnalyticPower
from cohortpower.inference.term import TotalsTerm
from cohortpower.nesting import Level
from cohortpower.simulation.running_control import running_controls
from cohortpower.simulation.studies import StudyBatch

_NO_INFORMATION = 1e100
_FEWEST_DRAWS = 5
_FEWEST_OF_A_KIND = 5  # rejections, or non-rejections; with fewer a regression is unsteady
# Strong controls miss only a few studies, and a run may by luck have had none. So the variance that
# they leave is counted as if they had missed this many more.
_UNSEEN_MISSES = 1.5

_CONTROLS = 4
SUMS = _CONTROLS * (2 + _CONTROLS)
"""This counts the sums that are kept: Σc, Σrc and Σcc′, for controls c and c′ and rejections r."""


_EXACT_KEYS = frozenset(
    {
        *("name", "outcome", "exposure", "null_effect", "follow_up_years", "exposure_level"),
        *("margin_of_error", "relative_margin_of_error", "relative_standard_error", "confidence"),
        *("odds_ratio", "risk_ratio", "risk_difference", "exposed_risk"),
        *("mean_difference", "rate_ratio", "effect_sd", "log_odds_ratio_sd"),
        *("outcome_prevalence", "baseline_risk", "outcome_sd", "baseline_rate", "dispersion"),
        *("outcome_icc", "outcome_icc_latent", "outcome_risk_cv", "outcome_rate_cv", "icc_of"),
        *("exposure_prevalence", "exposure_shares", "exposure_icc", "contrast"),
        *("exposure_sensitivity", "exposure_specificity", "exposure_reliability"),
        *("exposure_error_icc", "outcome_sensitivity", "outcome_specificity"),
        *("confounders", "modifier", "tested", "differences", "within", "linked"),
    }
)
"""The keys of a hypothesis under which the formula's moments are known to be exact. A study that
states any other gets only the controls of `ConditionalLinearization`."""


def are_exact(formula: AnalyticPower) -> bool:
    """Whether the formula's moments are those of the simulated studies, with no approximation.

    Each part of the model must say that they are: its keys, its outcome, its spread between
    clusters and its assignment.
    """
    model, table, moments = formula.model, formula.model.table, formula.moments
    by_person = model.assignment.by_person and not model.assignment.is_trial
    return (
        table.hypothesis.given().keys() <= _EXACT_KEYS
        and table.outcome.linear
        and table.spread.exact
        and (by_person or (model.assignment.whole_clusters and moments.centred))
        and model.classes.label is None
        and bool(moments.own.max() < _NO_INFORMATION)
    )


@dataclass(frozen=True, eq=False)
class Linearization:
    """The linearized estimate L of each study in one batch."""

    contrasts: Floats
    """(effects, O) how much a residual in each observed pattern moves the estimate (a)."""
    fitted: Floats
    """(effects, O) the fitted means at the estimate's limit (μ*)."""
    sd: Floats
    """(effects, draws) the exact standard deviation of the linearized estimate L."""

    def by_cluster(self, sizes: Floats, events: Floats) -> Floats:
        """Each cluster's part of L, squared, from its totals (O, effects, K, studies)."""
        contrasts, fitted = (each.T[..., None, None] for each in (self.contrasts, self.fitted))
        return np.asarray((contrasts * (events - fitted * sizes)).sum(axis=0) ** 2, dtype=float)

    def controls(self, pooled: tuple[Floats, Floats], squares: Floats | None = None) -> Floats:
        """(2, effects, draws × studies) from the `pooled` sizes and events.

        There are 4 with `squares` (effects, studies, K), which `by_cluster` gives.
        """
        (sizes, events), contrasts = pooled, self.contrasts[..., None]
        residuals = events - self.fitted[:, None] * sizes
        sd = np.repeat(self.sd, events.shape[1] // self.sd.shape[1], axis=1)
        standardized = (residuals @ contrasts)[..., 0] / sd
        found = [standardized, standardized**2 - 1]
        if squares is not None:
            # The mean contrast puts the residual on about the scale of the others.
            unit = np.broadcast_to(np.abs(contrasts).mean(axis=1, keepdims=True), contrasts.shape)
            found += [row_sums(squares) / sd**2 - 1, (residuals @ unit)[..., 0] / sd]
        return np.stack(found)


@dataclass(frozen=True, eq=False)
class ConditionalLinearization:
    """The linearized estimate L, less its expectation within each cluster. It has the methods of
    `Linearization`."""

    contrasts: Floats
    """(effects, O) the residuals' effects on the estimate, scaled to give about a unit variance."""
    expected: Floats
    """(O, effects, K, studies) each cluster's expected weighted events."""
    independent_patterns: bool
    """Whether a cluster's totals are independent, given that expectation. Visits' are not."""

    def by_cluster(self, sizes: Floats, events: Floats) -> Floats:
        """(2, effects, K, studies) from each cluster's totals: its part of L, and the products of
        each two of its patterns' parts. Those stand in for its part of the estimated variance."""
        by_pattern = self.contrasts.T[..., None, None] * (events - self.expected)
        part = by_pattern.sum(axis=0)
        return np.stack([part, _products(part, by_pattern, 0) * self.independent_patterns])

    def controls(self, pooled: tuple[Floats, Floats], by_cluster: Floats) -> Floats:
        """(3, effects, studies) the two sums of `by_cluster` (2, effects, studies, K), and the
        products of each two clusters' parts."""
        total, within = row_sums(by_cluster)
        return np.stack([total, _products(total, by_cluster[0], -1), within])


def _products(total: Floats, parts: Floats, axis: int) -> Floats:
    """Add up the products of each two `parts` of a total. If the parts are independent and have a
    mean of 0, that sum has a mean of 0 too."""
    return np.asarray(total**2 - np.square(parts).sum(axis=axis))


Controls = Linearization | ConditionalLinearization


def controls_as_drawn(formula: AnalyticPower, batch: StudyBatch, term: TotalsTerm) -> Floats | None:
    """Return the controls (n, effects, studies) of studies that are not recombined, or None if no
    control is exact. `term` is their fit."""
    if (contrasts := _conditional_contrasts(formula, batch)) is not None:
        return running_controls(formula, batch, contrasts)
    linear = _exact_linearization(formula, batch)
    return linear.controls(term.pooled) if linear else None


def linearization(formula: AnalyticPower, batch: StudyBatch) -> Controls | None:
    """Return what gives the controls of recombined studies, or None if no control is exact."""
    if (contrasts := _conditional_contrasts(formula, batch)) is None:
        return _exact_linearization(formula, batch)
    expected = batch.totals.by_row.expected
    assert expected is not None
    by_cluster = batch.cells.totals(expected).mT
    return ConditionalLinearization(contrasts, by_cluster, formula.model.table.visits == 1)


def _conditional_contrasts(formula: AnalyticPower, batch: StudyBatch) -> Floats | None:
    """Return `ConditionalLinearization.contrasts`, or None if the batch has no such control."""
    if batch.totals.expected is None or formula.moments.own.max() >= _NO_INFORMATION:
        return None
    total = float(batch.sample.size @ batch.cells.weight) / batch.cells.samples
    scale = np.sqrt(formula.variance)[:, None] * max(total, 1e-150)
    return np.asarray(formula.estimate.contrasts[:, *formula.model.rows.places] / scale)


def _exact_linearization(formula: AnalyticPower, batch: StudyBatch) -> Linearization | None:
    cells, moments = batch.cells, formula.moments
    trial = formula.study.modelled.is_trial
    if not (formula.model.estimator.adds_up and are_exact(formula)):
        return None
    if trial and cells.layout.clusters != formula.structure.clusters:
        return None
    mass = batch.sample.size * cells.weight
    own = sum_by(batch.draw, mass * cells.weight)
    if not own.all():  # a draw has lost everyone
        return None
    by_cluster = sum_by(batch.draw * cells.layout.clusters + cells.cluster, mass)
    pair = (by_cluster.reshape(cells.samples, -1) ** 2).sum(axis=1) - own
    variance = moments.own * own + moments.products[Level.CLUSTER][:, 0] * pair
    sd = np.sqrt(np.maximum(variance, 1e-300))
    return Linearization(moments.contrasts[..., 0, 0], moments.fitted[..., 0], sd)


def control_sums(controls: Floats | None, rejects: Floats, draws: int) -> Floats:
    """(effects, draws, SUMS) of `Linearization.controls` and `rejects` (effects, studies)."""
    sums = np.zeros((len(rejects), draws, _CONTROLS, 2 + _CONTROLS))
    if controls is not None:
        factors = np.concatenate([[np.ones_like(rejects), rejects], controls])
        by_draw = np.moveaxis(factors.reshape(*factors.shape[:2], draws, -1), 0, 2)
        sums[:, :, : len(controls), : len(factors)] = by_draw[:, :, 2:] @ by_draw.mT
    return sums.reshape(len(rejects), draws, SUMS)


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
    table = sums.reshape(len(sums), _CONTROLS, -1)
    controls, crossed, squares = table[..., 0], table[..., 1], table[..., 2:]

    def others(values: Floats) -> Floats:
        return np.asarray(values.sum(axis=0) - values, dtype=float)

    # The controls' known mean of 0 stands in for their observed one.
    share = others(hits) / others(trials)
    covariance = others(crossed) - share[:, None] * others(controls)
    # Controls have variances near 1. One that has hardly varied yet may be heavy in the tails, and
    # the ridge keeps its slope small.
    ridge = np.eye(_CONTROLS)
    slopes = np.linalg.solve(others(squares) + ridge, covariance[..., None])[..., 0]
    adjusted = hits - (slopes * controls).sum(axis=1)
    predicted = np.einsum("di,dij,dj->", slopes, squares, slopes) - 2 * (slopes * crossed).sum()
    residual = (rejected + predicted) / total - (adjusted.sum() / total) ** 2
    plain = rejected / total * (1 - rejected / total)
    if not 0 < adjusted.sum() < total or residual <= 0:
        return hits, 1.0
    unseen = _UNSEEN_MISSES / total
    return adjusted, float((plain + unseen) / (residual + unseen))
