"""What a hypothesis says of time: what drifts between visits, and who comes to which."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.nesting import Level
from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.hidden_states import Linked
from cohortpower.outcomes.repeated import (
    RepeatedCount,
    RepeatedMeasurement,
    RepeatedOutcome,
)
from cohortpower.outcomes.repeated_risk import RepeatedRisk
from cohortpower.retention import RetentionCurves
from cohortpower.sampling.inclusion import Staying
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.schedules import Timing


def measured_once(hypothesis: Hypothesis) -> Timing:
    """Return the timing of a single visit, at the end of follow-up."""
    return Timing((hypothesis.follow_up_years,), None, True)


def drifts_of(hypothesis: Hypothesis, timing: Timing) -> dict[Level, Drift]:
    """Say how each level's part of the outcome drifts between visits.

    Unless it is stated, the same people keep their subcluster's mean, and new people come in new
    subclusters. What drifts in a person's count is the multiplier that disperses it.
    """
    subcluster, counted = hypothesis.subcluster_autocorrelation, hypothesis.baseline_rate
    correlations = {
        Level.PERSON: (
            hypothesis.dispersion_autocorrelation if counted else hypothesis.person_autocorrelation
        ),
        Level.SUBCLUSTER: float(timing.same_people) if subcluster is None else subcluster,
        Level.CLUSTER: hypothesis.cluster_autocorrelation,
    }
    decaying = hypothesis.autocorrelation == "decaying"
    return {level: Drift(timing.years, r, decaying) for level, r in correlations.items()}


def repeated_outcome(hypothesis: Hypothesis, drifts: dict[Level, Drift]) -> RepeatedOutcome:
    both = drifts[Level.PERSON], drifts[Level.SUBCLUSTER]
    if (noise := hypothesis.outcome_type.noise) is not None:
        return RepeatedMeasurement(*both, noise, hypothesis.slope_sd)
    if hypothesis.baseline_rate:
        return RepeatedCount(*both, hypothesis.dispersion)
    return RepeatedRisk(*both, hypothesis.outcome_sensitivity, hypothesis.outcome_specificity)


@dataclass(frozen=True, eq=False)
class Attendance:
    """The B *blocks* of visits that someone can have: all those before she leaves."""

    blocks: Bools
    """(B, V) the visits of each block."""
    shares: Floats
    """(J, C or 1, B) the share who have each block, of each class at each category of the exposure,
    unless leaving depends on the outcome. The rest come to no visit."""
    by_outcome: Floats | None = None
    """(2, J, C, V) the chance of staying from the last visit to this one, for someone who would be
    a non-case at this one and for a case. It is None where the two are the same."""
    linked: Linked | None = None
    """The people to whom `by_outcome` does not apply, if there are any."""
    weights: Floats | None = None
    """(J, V) what multiplies the weights at each visit, if the analysis restores the leavers."""

    def by_category(self, category: Ints) -> Floats:
        """(J, n or 1, B) the `shares` in these categories of the exposure."""
        return self.shares if self.shares.shape[1] == 1 else self.shares[:, category]


def attendance(timing: Timing, staying: Staying, exposure: Floats) -> Attendance:
    """`exposure` (C, V) is that of each category at each visit.

    Nobody misses a visit that has new people, or the only one: a draw of the design has already
    lost those who leave before that.
    """
    visits, classes = len(timing.years), len(staying.censoring.retention)
    if visits == 1 or not timing.same_people:
        return Attendance(np.ones((1, visits), dtype=bool), np.ones((classes, 1, 1)))
    exposure = exposure if staying.dropout else exposure[:1]
    censoring, weights = staying.by_outcome(exposure.ravel()), staying.visit_weights(timing.years)

    def at_own_visits(curves: RetentionCurves) -> Floats:
        """(2, J, C, V) the chance of staying until each visit, at that visit's exposure."""
        every = curves.between(timing.years).reshape(2, classes, *exposure.shape, visits)
        return np.diagonal(every, axis1=-2, axis2=-1)

    chances = [(share, at_own_visits(curves)) for share, curves in censoring.parts]
    observed = np.sum([share * each[0].cumprod(axis=-1) for share, each in chances], axis=0)
    shares, blocks = -np.diff(observed, append=0), np.tri(visits, dtype=bool)
    if not np.array_equal(*(unlinked := chances[-1][1])):
        linked = Linked(censoring.linked, chances[0][1][0, 0, 0]) if censoring.linked else None
        return Attendance(blocks, shares, unlinked, linked, weights)
    used = shares.any(axis=(0, 1))
    return Attendance(blocks[used], shares[..., used], weights=weights)
