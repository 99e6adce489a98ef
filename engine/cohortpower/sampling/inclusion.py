"""The steps by which someone comes to be analyzed, each with its chance and its weight.

She is *sampled*, she *responds*, she *stays*, and she is *measured*. The first step differs from
place to place, so the cells of `Samples` hold its weight. The other three are here, for J classes
of people: the kinds of a `Cohort`, or the classes of `patterns.classes`.

A draw of the design thins each class once, by the best chance that any of its people has, and gives
it the `restoring_weights`. What depends on a person's exposure, outcome or visit is left to each
simulated study, and to the formula.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures import MOST_VALUES
from cohortpower.outcomes.exits import Censoring, Exits
from cohortpower.retention import RetentionCurves
from cohortpower.sampling.cohort import cohort_of
from cohortpower.scenario import Dropout, Study

_LEAST_SHARE = 1e-12


class Step(Protocol):
    """One step of inclusion. Its arrays broadcast to the shapes that are given."""

    @property
    def best_chance(self) -> Floats:
        """(J,) the highest chance of passing that anyone in each class has."""

    def chances(self, exposures: Floats) -> Floats:
        """(2, J, C) the chance that a non-case and a case pass, at each true exposure (C,)."""


@dataclass(frozen=True)
class Responding:
    """Those of one class who are invited all take part with the same chance."""

    shares: tuple[float, ...] = (1.0,)
    """(J or 1,) that chance."""

    @property
    def best_chance(self) -> Floats:
        return np.array(self.shares)

    def chances(self, exposures: Floats) -> Floats:
        return self.best_chance[:, None]


@dataclass(frozen=True)
class Staying:
    """People drop out over the years, and some are followed through their records all the same."""

    censoring: Censoring
    """(J,) how each class ceases to be observed, before any `dropout`."""
    years: float = 0.0
    """How long someone must be observed to be analyzed. It is 0 where leavers count with what they
    gave until then."""
    dropout: Dropout | None = None
    has_cases: bool = False
    least_leaving: float = 1.0
    """The smallest of the multipliers in `dropout`."""
    weighted_by_visit: bool = False
    """Whether the analysis divides each visit's weights by the share of the class who give it."""

    @classmethod
    def for_good(cls, classes: int = 1) -> "Staying":
        """Return the step for so many classes in which nobody leaves."""
        return cls(Censoring(RetentionCurves.constant(np.ones(classes))))

    def by_outcome(self, exposures: Floats) -> Censoring:
        """(2, J, C) how a non-case and a case cease to be observed, at each true exposure (C,)."""
        multipliers = (self.dropout or Dropout()).multipliers(exposures)
        return self._leaving_times(multipliers[[0, int(self.has_cases)], None])

    def _leaving_times(self, multipliers: Floats) -> Censoring:
        """(..., J, C) the censoring under multipliers (..., 1, C) of the yearly chance to leave."""
        curves = self.censoring.retention[:, None].with_yearly_losses_times(multipliers)
        return replace(self.censoring, retention=curves)

    @cached_property
    def best_chance(self) -> Floats:
        if self.least_leaving == 1:
            return self.censoring.observed(self.years)
        return self._leaving_times(np.array(self.least_leaving)).observed(self.years)[:, 0]

    def chances(self, exposures: Floats) -> Floats:
        if self.dropout is None:
            return self.best_chance[:, None]
        return self.by_outcome(exposures).observed(self.years)

    def visit_weights(self, years: Sequence[float]) -> Floats | None:
        """(J, V) what multiplies a weight at the visits of these years, or None if nothing does."""
        if not self.weighted_by_visit:
            return None
        return 1 / np.maximum(replace(self.censoring, reached=None).observed(years), _LEAST_SHARE)


@dataclass(frozen=True)
class Measuring:
    """The exposure is measured in a share of the non-cases and a share of the cases. Every analysis
    weights by their inverses, as that of a case-cohort study does."""

    shares: tuple[float, float] = (1.0, 1.0)

    @property
    def best_chance(self) -> Floats:
        return np.array(max(self.shares))

    def chances(self, exposures: Floats) -> Floats:
        return np.reshape(self.shares, (2, 1, 1))


@dataclass(frozen=True)
class Inclusion:
    """The steps that follow being sampled."""

    responding: Responding = Responding()
    staying: Staying = Staying.for_good()  # noqa: RUF009  (it is frozen)
    measuring: Measuring = Measuring()

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.responding, self.staying, self.measuring

    def __len__(self) -> int:
        return len(self.staying.censoring.retention)

    @cached_property
    def drawn(self) -> Floats:
        """(J,) the share of each class that a draw of the design keeps."""
        shares = np.ones(len(self))
        for step in self.steps:
            shares = shares * step.best_chance
        return shares

    @property
    def selective(self) -> bool:
        """Whether being analyzed depends on a person's exposure or outcome."""
        by_dropout = self.staying.dropout is not None and self.staying.years > 0
        return by_dropout or len(set(self.measuring.shares)) > 1

    def chances(self, exposures: Floats) -> Floats:
        """(2, J, C) the chance that a non-case and a case whom the draw keeps are analyzed."""
        chances = np.ones((2, len(self), len(exposures)))
        for step in self.steps if self.selective else ():
            best = np.maximum(step.best_chance, _LEAST_SHARE)[..., None]
            chances *= (step.chances(exposures) / best).clip(max=1)
        return chances

    @cached_property
    def weights(self) -> Floats:
        """(2, J) what multiplies the weight that the draw gave to a non-case and to a case."""
        by_case = self.measuring.best_chance / np.reshape(self.measuring.shares, (2, 1))
        return np.asarray(by_case * np.ones(len(self)))

    def of_classes(self, source: Ints) -> "Inclusion":
        """Return the steps for new classes, each of which is part of one of the present ones."""
        shares = np.broadcast_to(self.responding.shares, len(self))[source]
        staying = replace(self.staying, censoring=self.staying.censoring[source])
        return Inclusion(Responding(tuple(shares.tolist())), staying, self.measuring)


@lru_cache(maxsize=256)
def inclusion_of(study: Study) -> Inclusion:
    """Return the study's steps, with a class for each kind of its `Cohort`."""
    hypothesis, cohort = study.hypothesis, cohort_of(study)
    dropout = hypothesis.differences.dropout if hypothesis.differences else None
    has_cases, least = False, 1.0
    if dropout := None if dropout == Dropout() or hypothesis.linked == 1 else dropout:
        has_cases = hypothesis.outcome_type.has_cases
        values = hypothesis.exposure_type.categories(MOST_VALUES).values
        least = float(dropout.multipliers(values)[: 1 + has_cases].min())
    staying = Staying(
        censoring=Censoring(cohort.retention, hypothesis.linked, _reached(study)),
        years=0.0 if study.keeps_leavers else hypothesis.follow_up_years,
        dropout=dropout,
        has_cases=has_cases,
        least_leaving=least,
        weighted_by_visit=study.weights_by_visit,
    )
    accrued = study.accrual.share if study.accrual else 1.0
    responding = Responding(tuple((cohort.taking_part * accrued).tolist()))
    return Inclusion(responding, staying, Measuring(study.design.measured_shares))


def _reached(study: Study) -> RetentionCurves | None:
    """Return the share who have reached each year so far, where people count with part of their
    follow-up. It is None once the study is complete."""
    if study.accrual is None or not study.keeps_leavers:
        return None
    visits = study.hypothesis.visits
    return study.accrual.at_visits(visits) if visits else study.accrual.over_time()


def analyzed_shares(study: Study) -> Floats:
    """(J,) the share of each kind of the study's `Cohort` that a draw of the design keeps."""
    return inclusion_of(study).drawn


@lru_cache(maxsize=256)
def restoring_weights(study: Study) -> Floats:
    """(J,) what multiplies the sampling weight of each kind of the study's `Cohort`.

    It is one over the chance of being analyzed, as the analysis takes it to be. Sampling weights
    know each source's retention, and nothing of who leaves sooner than others. Nonresponse weights
    know each part's too. For a count or a time to event, they use the share of the follow-up that
    is observed.
    """
    design, cohort, inclusion = study.design, cohort_of(study), inclusion_of(study)
    censoring, years = inclusion.staying.censoring, inclusion.staying.years
    if not study.weights_nonresponse:
        by_source = replace(censoring, retention=design.retention_curves[cohort.source])
        kept = by_source.observed(years)
    elif study.keeps_leavers and not study.hypothesis.visits:
        observed = Exits(censoring, study.hypothesis.follow_up_years).integrals()[0]
        kept = cohort.relative_response * observed
    else:
        kept = cohort.relative_response * censoring.observed(years)
    return 1 / np.maximum(design.taking_part * kept * inclusion.measuring.best_chance, _LEAST_SHARE)
