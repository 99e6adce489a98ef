"""A normal outcome, with a normal intercept for each cluster."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.link_functions import Link
from cohortpower.outcomes.exits import Censoring
from cohortpower.outcomes.kinds.base import Moments, Outcome, People, Totals
from cohortpower.outcomes.normal_spread import NormalSpread
from cohortpower.outcomes.spread import Means, Spread

_LARGEST_SDS = 20.0


@dataclass(frozen=True)
class ContinuousOutcome(Outcome):
    label = "Continuous"
    effect_keys = ("mean_difference",)
    mean_noun = "mean"
    in_sd = True
    linear = True

    outcome_sd: float
    outcome_spread: str
    outcome_icc: float
    subcluster_icc: float
    effect_sd: float
    outcome_icc_band: tuple[float, float] | None

    @property
    def largest_difference(self) -> float:
        return _LARGEST_SDS * self.outcome_sd

    @property
    def noise(self) -> float:
        return (1 - self.outcome_icc - self.subcluster_icc) * self.outcome_sd**2

    def intercept(self, link: Link, predictors: Floats, shares: Floats) -> Floats:
        """The outcome's own level changes no test, so the baseline is 0."""
        return np.zeros(len(predictors))

    def in_groups(self, means: Floats, differences: Floats) -> Floats:
        return means + self.outcome_sd * differences

    def spread(self, means: Means, model: str) -> Spread:
        sd = self.outcome_sd
        return NormalSpread(
            means, sd * self.outcome_icc**0.5, sd * self.subcluster_icc**0.5, self.effect_sd
        )

    def variances(self, means: Floats) -> tuple[Floats, Floats]:
        total = np.full_like(means, self.outcome_sd**2)
        return total, self.outcome_icc * total

    def moments(self, means: Floats, leaving: Censoring) -> tuple[Moments, ...]:
        return (Moments(means, 1.0, means**2 + self.noise, means, 1.0),)

    def draw(self, first: np.random.Generator, rest: np.random.Generator, people: People) -> Totals:
        sizes = people.sizes[:, None]
        errors = np.sqrt(sizes) * first.standard_normal(sizes.shape)
        totals = people.by_cell(people.means)
        totals *= sizes
        if people.mixed_variance is None:
            totals += errors * self.noise**0.5
        else:
            totals += errors * people.by_cell(np.sqrt(self.noise + people.mixed_variance))
        return Totals(totals, sizes)
