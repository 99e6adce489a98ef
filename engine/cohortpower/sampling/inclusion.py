"""The steps by which someone comes to be analyzed, each with its chance and its weight.

She is *sampled*, she *responds*, she *stays*, and she is *measured*. The first step differs from
place to place, so the cells of `Samples` hold its weight. The other three are here, for J classes
of people: a design's sources, or the classes of `patterns.classes`.

A draw of the design thins each class once, by the best chance that any of its people has, and
weights it by the inverse. What depends on a person's exposure or outcome is left to each simulated
study, and to the formula.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures import MOST_LEVELS
from cohortpower.scenario import Design, Dropout, Study

_LEAST_SHARE = 1e-12


class Step(Protocol):
    """One step of inclusion. Its arrays broadcast to the shapes that are given."""

    @property
    def best_chance(self) -> Floats:
        """(J,) the highest chance of passing that anyone in each class has."""

    def chances(self, exposures: Floats) -> Floats:
        """(2, J, C) the chance that a non-case and a case pass, at each true exposure (C,)."""

    @property
    def weights(self) -> Floats | None:
        """(2, J) the weight of a non-case and of a case who pass, or None if it gives none."""


@dataclass(frozen=True)
class Responding:
    """Everyone who is invited takes part with the same chance."""

    share: float = 1.0

    @property
    def best_chance(self) -> Floats:
        return np.array(self.share)

    def chances(self, exposures: Floats) -> Floats:
        return self.best_chance

    @property
    def weights(self) -> Floats:
        return 1 / self.best_chance


@dataclass(frozen=True)
class Staying:
    """People drop out year by year. Weights undo the design's retention, and know nothing of who
    leaves sooner than others."""

    retention: tuple[float, ...] = (1.0,)
    """(J,) the share of each class who stay for one more year."""
    years: float = 0.0
    """How long someone must stay to be analyzed. It is 0 where leavers count with what they gave
    until then."""
    dropout: Dropout | None = None
    has_cases: bool = False
    least_leaving: float = 1.0
    """The smallest of the multipliers in `dropout`."""
    weighted: bool = True

    def yearly(self, exposures: Floats) -> Floats:
        """(2, J, C) the chance that a non-case and a case stay for one more year."""
        multipliers = (self.dropout or Dropout()).multipliers(exposures)
        return self._retained(multipliers[[0, int(self.has_cases)], None])

    def _retained(self, multipliers: Floats) -> Floats:
        """(..., J, C) the yearly retention under multipliers (..., 1, C) of the chance to leave."""
        return np.asarray((1 - multipliers * (1 - np.array(self.retention))[:, None]).clip(min=0))

    @property
    def censoring(self) -> Floats:
        """(J,) the yearly rate at which people leave."""
        return -np.log(self.retention)

    @property
    def best_chance(self) -> Floats:
        if self.least_leaving == 1:
            return np.asarray(np.array(self.retention) ** self.years)
        return self._retained(np.array(self.least_leaving))[:, 0] ** self.years

    def chances(self, exposures: Floats) -> Floats:
        if self.dropout is None:
            return self.best_chance[:, None]
        return self.yearly(exposures) ** self.years

    @property
    def weights(self) -> Floats | None:
        kept = np.maximum(np.array(self.retention) ** self.years, _LEAST_SHARE)
        return 1 / kept if self.weighted else None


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

    @property
    def weights(self) -> Floats:
        return np.asarray(1 / np.reshape(self.shares, (2, 1)))


@dataclass(frozen=True)
class Inclusion:
    """The steps that follow being sampled."""

    responding: Responding = Responding()
    staying: Staying = Staying()
    measuring: Measuring = Measuring()

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.responding, self.staying, self.measuring

    def __len__(self) -> int:
        return len(self.staying.retention)

    @property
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
        weights = np.ones((2, len(self)))
        for step in self.steps if self.selective else ():
            if step.weights is not None:
                weights *= step.weights * np.maximum(step.best_chance, _LEAST_SHARE)
        return weights

    def of_classes(self, source: Ints) -> "Inclusion":
        """Return the steps for new classes, each of which is part of one of the present ones."""
        retention = tuple(np.take(self.staying.retention, source).tolist())
        return replace(self, staying=replace(self.staying, retention=retention))


def yearly_retention(design: Design) -> Floats:
    """Return the share of each `Source` who stay for one more year."""
    return np.array(design.retention_by_source, dtype=float)


def inclusion_of(study: Study) -> Inclusion:
    """Return the study's steps, with a class for each `Source`."""
    design, hypothesis = study.design, study.hypothesis
    dropout = hypothesis.differences.dropout if hypothesis.differences else None
    has_cases, least = False, 1.0
    if dropout := None if dropout == Dropout() else dropout:
        has_cases = hypothesis.outcome_type.has_cases
        values = hypothesis.exposure_type.levels(MOST_LEVELS).values
        least = float(dropout.multipliers(values)[: 1 + has_cases].min())
    staying = Staying(
        retention=tuple(design.retention_by_source),
        years=0.0 if hypothesis.keeps_leavers else hypothesis.follow_up_years,
        dropout=dropout,
        has_cases=has_cases,
        least_leaving=least,
        weighted=study.analysis.weighted,
    )
    return Inclusion(Responding(design.taking_part), staying, Measuring(design.measured_shares))


def analyzed_shares(study: Study) -> Floats:
    """Return the share of each `Source`'s recruits that a draw of the design keeps."""
    return inclusion_of(study).drawn
