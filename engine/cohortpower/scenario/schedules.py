"""This says when people are measured, and when a trial's clusters get the intervention."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cohortpower import wording
from cohortpower.arrays import Bools, Floats
from cohortpower.errors import ScenarioError
from cohortpower.nesting import Level
from cohortpower.scenario.follow_up import MAX_VISITS
from cohortpower.scenario.hypotheses import Hypothesis

Schedule = str | tuple[str, ...]
"""A name in `SCHEDULES`, or a row for each sequence: 1 treated, 0 untreated, and . unobserved."""

SCHEDULES = {
    "parallel": "Parallel arms",
    "baseline": "After a baseline",
    "crossover": "Crossover",
    "stepped_wedge": "Stepped wedge",
}
MAX_SEQUENCES = 24


def checked_schedule(value: Any) -> Schedule:
    """Check that a schedule is a name, or rows from which an effect can be estimated. Raises
    ValueError."""
    if (
        isinstance(value, str)
        and (name := "_".join(value.lower().replace("-", " ").split())) in SCHEDULES
    ):
        return name
    if not isinstance(value, list | tuple) or not all(isinstance(row, str) for row in value):
        names = wording.listing([f'"{name}"' for name in SCHEDULES], "or")
        raise ValueError(
            f"Schedule [schedule] is {str(value)[:40]!r}. Use {names}, or rows such as "
            '["011", "001"].'
        )
    rows = tuple("".join(row.split()) for row in value)
    lengths = {len(row) for row in rows}
    if not (
        2 <= len(rows) <= MAX_SEQUENCES and len(lengths) == 1 and 2 <= min(lengths) <= MAX_VISITS
    ) or set("".join(rows)) - set("01."):
        raise ValueError(
            f"Schedule [schedule] must have 2 to {MAX_SEQUENCES} rows, each with one of 1, 0 and . "
            f'for each of 2 to {MAX_VISITS} visits, such as ["011.", "0011"].'
        )
    visits = [set(column) for column in zip(*rows, strict=True)]
    if {"."} in (*visits, *map(set, rows)):
        raise ValueError(
            "Schedule [schedule] has a row or a visit that is never observed. Remove it."
        )
    if not any({"0", "1"} <= column for column in visits):
        raise ValueError(
            "Schedule [schedule] has no visit at which some are treated and others are not, so the "
            "effect cannot be told from time. Stagger the rows."
        )
    return rows


def sequences_of(schedule: Schedule, visits: int) -> tuple[str, ...] | None:
    """Give a schedule's rows for this many visits. Parallel arms keep their own shares, and have
    None."""
    if not isinstance(schedule, str):
        return schedule
    return {
        "parallel": None,
        "baseline": ("0" * visits, "0".ljust(visits, "1")),
        "crossover": tuple((pair * visits)[:visits] for pair in ("01", "10")),
        "stepped_wedge": tuple(("0" * step).ljust(visits, "1") for step in range(1, visits)),
    }[schedule]


@dataclass(frozen=True)
class Timing:
    """A study's V visits."""

    years: tuple[float, ...]
    sequences: tuple[str, ...] | None
    """The S rows of its schedule, which get equal numbers of clusters."""
    same_people: bool

    @property
    def observed(self) -> Bools:
        """(S or 1, V) which visits each sequence has."""
        return np.array(
            [[mark != "." for mark in row] for row in self.sequences or ["0" * len(self.years)]]
        )

    @property
    def treated(self) -> Floats:
        """(S, V) 1 where a sequence has the intervention."""
        return np.array([[float(mark == "1") for mark in row] for row in self.sequences or ()])

    def correlations(self, r: float, *, decaying: bool) -> Floats:
        """(V, V) between the visits."""
        apart = np.abs(np.subtract.outer(self.years, self.years))
        return np.asarray(r ** (apart if decaying else apart > 0), dtype=float)


def timing_of(hypothesis: Hypothesis, schedule: Schedule, *, same_people: bool) -> Timing | None:
    """Give the timing of the visits, or None if the outcome is measured once. Raises ScenarioError
    if the schedule does not fit."""
    years, visits = hypothesis.visits, hypothesis.setting("visits").named
    if years and not same_people and hypothesis.assignment.unit is Level.SUBCLUSTER:
        raise ScenarioError(
            "new people come in new subclusters, whose exposure is not modelled. Follow the same "
            f"people [same_people], or change {hypothesis.setting('exposure_level').named}."
        )
    if schedule == "parallel":
        return None if years is None else Timing(years, None, same_people)
    remedy = "or set Schedule [schedule] to parallel arms."
    assert years is not None  # a schedule is refused without visits
    if hypothesis.over_time == "slope":
        named = hypothesis.setting("over_time").named
        raise ScenarioError(
            f"a schedule has one effect whenever it treats. Change {named}, {remedy}"
        )
    if hypothesis.exposure_prevalence != 0.5:
        named = hypothesis.setting("exposure_prevalence").named
        raise ScenarioError(
            f"a schedule's sequences get equal numbers of clusters. Set {named} to 50%, {remedy}"
        )
    sequences = sequences_of(schedule, len(years)) or ()
    if len(sequences) < 2:
        raise ScenarioError(f"a stepped wedge needs at least three visits. Add to the {visits}.")
    if len(sequences[0]) != len(years):
        raise ScenarioError(
            f"the Schedule [schedule] has {len(sequences[0])} visits, and the {visits} list "
            f"{len(years)}. Make them agree."
        )
    return Timing(years, sequences, same_people)
