"""A number of events over a person's time in the study. A cluster's rate has a gamma multiplier."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.link_functions import Link
from cohortpower.outcomes.exits import Censoring, Exits
from cohortpower.outcomes.kinds.base import Moments, Outcome, People, Totals
from cohortpower.outcomes.rate_spread import RateSpread
from cohortpower.outcomes.spread import Means, Spread

_MOST_EVENTS = 1e15  # NumPy cannot draw from a much larger Poisson mean


@dataclass(frozen=True)
class CountOutcome(Outcome):
    label = "Count"
    effect_keys = ("rate_ratio",)
    mean_noun = "rate"
    censored = True
    linear = True

    baseline_rate: float
    outcome_rate_cv: float
    dispersion: float
    subcluster_icc: float
    effect_sd: float
    follow_up_years: float

    def intercept(self, link: Link, predictors: Floats, shares: Floats) -> Floats:
        return link.of(np.full(len(predictors), self.baseline_rate))

    def in_groups(self, means: Floats, differences: Floats) -> Floats:
        return np.asarray(means * np.exp(differences))

    def spread(self, means: Means, model: str) -> Spread:
        """A subcluster's multiplier gives `subcluster_icc` of the variance of the count of someone
        who is unexposed, and followed in full."""
        total, between = (float(each) for each in self.variances(np.array(self.baseline_rate)))
        share = self.subcluster_icc / (1 - self.subcluster_icc * (1 + self.dispersion))
        further = share * total / (self.baseline_rate**2 + between)
        return RateSpread(means, self.outcome_rate_cv**2, further, self.effect_sd)

    def subcluster_share(self, further: float) -> float:
        """The `subcluster_icc` of a multiplier with this variance."""
        total, between = (float(each) for each in self.variances(np.array(self.baseline_rate)))
        added = further * (self.baseline_rate**2 + between)
        return added / (total + added * (1 + self.dispersion))

    def variances(self, means: Floats) -> tuple[Floats, Floats]:
        between = (self.outcome_rate_cv * means) ** 2
        personal = self.dispersion * (means**2 + between)
        return means / self.follow_up_years + personal + between, between

    def moments(self, means: Floats, leaving: Censoring) -> tuple[Moments, ...]:
        years = self.follow_up_years
        constant, linear, _ = Exits(leaving, years).integrals()
        time, square = years * constant, 2 * years**2 * linear
        events = means * time
        spread = events + means**2 * (1 + self.dispersion) * square
        return (Moments(events, time, spread, means * square, square),)

    def draw(self, first: np.random.Generator, rest: np.random.Generator, people: People) -> Totals:
        sizes, exits = people.sizes[:, None], Exits(people.leaving, self.follow_up_years)
        time = sizes.astype(float)
        if exits.anyone_leaves:
            left = first.binomial(sizes, exits.chance_of_leaving())
            time += exits.time_of_leavers(left, 0.0, first.random(sizes.shape)) - left
        time *= self.follow_up_years
        expected = people.by_cell(people.means).clip(min=0)
        # People's multipliers average out over a cell as if it held this many equal times.
        constant, linear, _ = exits.integrals()
        evenness = constant**2 / (2 * linear)
        equals = 1 + np.maximum(sizes - 1, 0) * evenness
        if people.mixed_variance is not None:
            relative = people.by_cell(people.mixed_variance) / np.maximum(expected**2, 1e-300)
            personal = self.dispersion / equals
            log_variance = np.log1p(relative * (1 + self.dispersion) / equals / (1 + personal))
            normal = first.standard_normal(sizes.shape)
            expected *= np.exp(np.sqrt(log_variance) * normal - log_variance / 2)
        if self.dispersion:
            expected *= first.gamma(equals / self.dispersion, self.dispersion / equals)
        expected *= time
        return Totals(_poisson(first, rest, expected.clip(max=_MOST_EVENTS)), time)


def _poisson(first: np.random.Generator, rest: np.random.Generator, expected: Floats) -> Floats:
    """Counts along a curve (axis 1): a rising mean adds events, and a falling one thins them."""
    events = np.empty_like(expected)
    events[:, 0] = current = first.poisson(expected[:, 0])
    for point in range(1, expected.shape[1]):
        before = expected[:, point - 1]
        change = expected[:, point] - before
        if change.min() < 0:
            current -= rest.binomial(current, -change.clip(max=0) / np.maximum(before, 1e-300))
        if change.max() > 0:
            current += rest.poisson(change.clip(min=0))
        events[:, point] = current
    return events
