"""The arrays that a pilot analysis works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference import GeeFit, Layout, fit_gee
from cohortpower.inference.equations import Working
from cohortpower.pilot.outcome_types import OutcomeType
from cohortpower.pilot.terms import ModelTerm, model_matrix
from cohortpower.pilot.two_frames import TwoFrames
from cohortpower.pilot.visit_columns import VisitIndex


@dataclass(frozen=True, eq=False)
class ModelData:
    """Arrays (n,) of the rows analyzed, sorted by cluster."""

    outcome_type: OutcomeType
    events: Floats
    """The outcome: events, or a measurement."""
    trials: Floats
    """People in the row."""
    person_time: Floats | None
    weights: Floats
    cluster: Ints
    layout: Layout
    clustered: bool
    """False if each person was sampled alone."""
    empty_clusters: int
    """Those of the design with no row to analyze."""
    frames: TwoFrames | None
    terms: tuple[ModelTerm, ...]
    event: str
    """What counts as the event, as in “asthma = Yes”, or what is measured."""
    dropped: Mapping[str, int]
    """Rows by reason. A row counts under its first reason only."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    subcluster: Ints | None = None
    """Numbered from 0 over all clusters."""
    visits: VisitIndex | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and the highest value of each analyzed column of numbers."""
    categories: Mapping[str, list[str]] = field(default_factory=dict)
    """The values of each analyzed column of words or labels."""

    @cached_property
    def people(self) -> Floats:
        """As `trials`, but someone with several visits counts only in her first row."""
        return self.trials * self.visits.first_of_person if self.visits else self.trials

    @cached_property
    def matrix(self) -> Floats:
        return model_matrix(self.terms, len(self.events))

    @property
    def binary(self) -> bool:
        return self.outcome_type.family == "binomial"

    @property
    def denominators(self) -> Floats:
        """What the outcome is averaged over: people, or their time."""
        return self.trials if self.person_time is None else self.person_time

    @property
    def weighted(self) -> bool:
        return bool(np.ptp(self.weights) > 1e-9)

    def positions(self, term: ModelTerm) -> list[int]:
        """The term's columns in `matrix`."""
        start = 1 + sum(len(earlier.labels) for earlier in self.terms[: self.terms.index(term)])
        return list(range(start, start + len(term.labels)))

    def by_cluster(self, values: Floats) -> Floats:
        return np.bincount(self.cluster, values).astype(float)

    def expected_events(self) -> tuple[Floats, Floats]:
        """A count's (n,) by the unweighted fit, and the columns (n, p) that it rests on."""
        if not (fit := self.fit(weighted=False)).reason():
            return fit.fitted[0], self.matrix
        # A group with no events would be expected to have none.
        return self.denominators * self.events.sum() / self.denominators.sum(), self.matrix[:, :1]

    def fit(self, working: Working = "independence", *, weighted: bool = True) -> GeeFit:
        return fit_gee(
            self.events,
            self.matrix,
            self.cluster,
            family=self.outcome_type.family,
            working=working,
            weights=self.weights if weighted else None,
            trials=self.trials,
            offset=None if self.person_time is None else np.log(self.person_time),
            layout=self.layout,
        )
