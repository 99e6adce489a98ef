"""What a hypothesis says of time: what drifts between visits, and who comes to which."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.nesting import Level
from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.repeated import (
    RepeatedCount,
    RepeatedMeasurement,
    RepeatedOutcome,
    RepeatedRisk,
)
from cohortpower.sampling.inclusion import Staying
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.schedules import Timing


def measured_once(hypothesis: Hypothesis) -> Timing:
    """Return the timing of a single visit, at the end of follow-up."""
    return Timing((hypothesis.follow_up_years,), None, True)


def drifts_of(hypothesis: Hypothesis, timing: Timing) -> dict[Level, Drift]:
    """Unless it is stated, the same people keep their subcluster's level, and new people come in
    new subclusters. What drifts in a person's count is the multiplier that disperses it."""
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
    """(J, B) the share of each class who have each block. The rest come to no visit."""


def attendance(timing: Timing, staying: Staying) -> Attendance:
    """Nobody misses a visit that has new people, or the only one: a draw of the design has already
    lost those who leave before that."""
    visits, retention = len(timing.years), np.array(staying.retention)
    if visits == 1 or not timing.same_people:
        return Attendance(np.ones((1, visits), dtype=bool), np.ones((len(retention), 1)))
    shares = -np.diff(timing.remaining(retention), append=0)
    used = shares.any(axis=0)
    return Attendance(np.tri(visits, dtype=bool)[used], shares[:, used])
