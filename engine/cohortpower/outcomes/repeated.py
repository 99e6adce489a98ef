"""One person's outcomes at V visits, given her cluster and her subcluster.

People who share a mean and the same visits are drawn together, as totals. In shapes, M counts the
kinds of people, B the *blocks* of visits that someone may attend, and G the effects.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.held_places import HeldPlaces


@dataclass(frozen=True, eq=False)
class Attenders:
    """The people whose outcomes are to be drawn, at one effect."""

    sizes: Ints
    """(M, B, cells, R) the people who attend each block."""
    attends: Bools
    """(B, V) the visits of each block."""
    means: Floats
    """(M, V, cells, R) their true risk, mean or rate."""
    left_over: Floats | float = 0.0
    """(M, 1 or B, cells, R) what is left of the subclusters' variance among these people, as
    `RepeatedOutcome.left_over` gives it. It drifts as a subcluster does."""
    pooled: bool = False
    """Whether the analysis adds up the blocks, so that a visit's may be drawn as one."""
    coin: tuple[Floats, Bools] | None = None
    """This holds the share who take their cluster's coin as their own yes/no outcome, and how the
    coin falls at each visit. Both are shaped like `means`; see `simulation.likeness`."""

    @property
    def come_again(self) -> bool:
        """Whether anyone has more than one visit."""
        return bool(self.attends.sum(axis=1).max() > 1)


@dataclass(frozen=True, eq=False)
class RepeatedOutcome(ABC):
    drift: Drift
    """How one person's deviations from her cluster change between visits."""
    subcluster_drift: Drift

    @property
    def years(self) -> Floats:
        return np.array(self.drift.years)

    @cached_property
    def times(self) -> Floats:
        """(V,) the size that a visit has in the analysis: 1, or a time at risk."""
        return np.ones(len(self.years))

    def recorded(self, means: Floats) -> Floats:
        """E[y] at these true means (..., V). It is linear in them."""
        return means * self.times

    @abstractmethod
    def covariance(self, means: Floats, shared: Floats) -> Floats:
        """(..., V, V) of her recorded outcomes within her subcluster, for population means (..., V)
        that have the covariance `shared` between clusters and subclusters."""

    def shortfall(self, means: Floats) -> Floats:
        """(...) by how much `correlation` passes what outcomes with these means can have."""
        return np.zeros(means.shape[:-1])

    @abstractmethod
    def left_over(self, shared: Floats, clusters: Floats, means: Floats, chance: Floats) -> Floats:
        """Return `Attenders.left_over`, for means whose variances are `shared` between subclusters
        and `clusters` between clusters. Two people share a subcluster with this `chance`."""

    @abstractmethod
    def two_kinds(self, people: Attenders) -> tuple[Floats, Floats, Floats]:
        """Stand in for `people.left_over` by a low and a high kind of person. Return the share
        (cells, R) who are of the high kind, and then the means of each kind."""

    def parts(
        self, rng: np.random.Generator, people: Attenders
    ) -> Iterator[tuple["RepeatedOutcome", Attenders]]:
        """Divide people into the parts that can be drawn at once, each with what draws it."""
        yield self, people

    @abstractmethod
    def draw(self, rng: np.random.Generator, people: Attenders) -> Iterator[Floats | Ints]:
        """Yield each visit's totals (M, blocks that attend it, cells, R) for one of the `parts`."""


@dataclass(frozen=True, eq=False)
class RepeatedMeasurement(RepeatedOutcome):
    noise: float
    slope_sd: float

    @property
    def _own(self) -> Floats:
        slopes = self.slope_sd**2 * np.outer(self.years, self.years)
        return np.asarray(self.noise * self.drift.matrix + slopes)

    def covariance(self, means: Floats, shared: Floats) -> Floats:
        return np.broadcast_to(self._own, shared.shape)

    def left_over(self, shared: Floats, clusters: Floats, means: Floats, chance: Floats) -> Floats:
        """It is a variance in the outcome's unit."""
        return shared * (1 - chance)

    def two_kinds(self, people: Attenders) -> tuple[Floats, Floats, Floats]:
        sd = np.sqrt(people.left_over)
        return np.full(people.sizes.shape[2:], 0.5), people.means - sd, people.means + sd

    def draw(self, rng: np.random.Generator, people: Attenders) -> Iterator[Floats]:
        for visit, errors in enumerate(self._errors(rng, people)):
            yield people.sizes[:, people.attends[:, visit]] * people.means[:, visit, None] + errors

    def _errors(self, rng: np.random.Generator, people: Attenders) -> Iterator[Floats]:
        """Yield each visit's sums of people's errors (M, blocks that attend it, cells, R)."""
        sizes, left = people.sizes, people.left_over
        if not people.come_again:  # then nothing drifts
            normal = rng.standard_normal(sizes.shape)
            variances = np.diagonal(self._own)[people.attends.argmax(axis=1), None, None] + left
            errors = np.sqrt(sizes * variances) * normal
            return (errors[:, blocks] for blocks in people.attends.T)
        held = HeldPlaces(sizes, people.attends)
        errors = held.of(np.sqrt(sizes)) * (np.linalg.cholesky(self._own) @ held.normals(rng))
        if np.any(left):
            drifting = self.subcluster_drift.normals(rng, (len(held),))
            errors += held.of(np.sqrt(sizes * left)) * drifting
        return map(held.at_visit, count(), errors)


@dataclass(frozen=True, eq=False)
class RepeatedCount(RepeatedOutcome):
    """A visit counts the events since the last one. What drifts is a person's multiplier."""

    dispersion: float

    @cached_property
    def times(self) -> Floats:
        return np.diff(self.years, prepend=0.0)

    def covariance(self, means: Floats, shared: Floats) -> Floats:
        products = (means[..., :, None] * means[..., None, :] + shared) * np.outer(
            self.times, self.times
        )
        poisson = self.recorded(means)[..., None] * np.eye(len(self.years))
        return np.asarray(self.dispersion * self.drift.matrix * products + poisson)

    def left_over(self, shared: Floats, clusters: Floats, means: Floats, chance: Floats) -> Floats:
        """It is the variance of a multiplier."""
        variance = shared / (means**2 + clusters)
        return variance * (1 - chance) / (1 + variance * chance)

    def two_kinds(self, people: Attenders) -> tuple[Floats, Floats, Floats]:
        odds = 1 / (1 + np.max(people.left_over, axis=(0, 1)))  # which keeps the low rate above 0
        down, up = (np.sqrt(people.left_over * each) for each in (odds, 1 / odds))
        return odds / (1 + odds), people.means * (1 - down), people.means * (1 + up)

    def draw(self, rng: np.random.Generator, people: Attenders) -> Iterator[Ints]:
        for visit, sums in enumerate(self._multipliers(rng, people)):
            if people.pooled:
                sums = sums.sum(axis=1, keepdims=True)
            expected = sums * (people.means[:, visit, None] * self.times[visit])
            yield rng.poisson(expected.clip(0, 1e15))

    def _multipliers(self, rng: np.random.Generator, people: Attenders) -> Iterator[Floats]:
        """Yield each visit's sums of people's multipliers (M, blocks that attend it, cells, R)."""
        own, left = max(self.dispersion, 1e-12), people.left_over
        variance, varies = own + left + own * left, bool(self.dispersion or np.any(left))
        if varies and people.come_again:  # with one visit each, nothing drifts
            parts = []
            for drift, sizes in self._by_drift(rng, people.sizes, own, left):
                held = HeldPlaces(sizes, people.attends)
                drawn = drift.gammas(rng, held.of(sizes / variance), held.followed)
                parts.append(map(held.at_visit, count(), drawn))
            return (np.asarray(variance * sum(each)) for each in zip(*parts, strict=True))
        sums = people.sizes.astype(float)
        if varies:
            sums = variance * rng.standard_gamma(sums / variance)
        return (sums[:, blocks] for blocks in people.attends.T)

    def _by_drift(
        self, rng: np.random.Generator, sizes: Ints, own: float, left: Floats | float
    ) -> Iterator[tuple[Drift, Ints]]:
        """Divide people by how their multipliers drift.

        A multiplier is the product of a person's own and her subcluster's, so its variance has
        three parts. Each part's drift gets its share of the people, which keeps every covariance.
        """
        parts: dict[Drift, Floats | float] = defaultdict(float, {self.drift: own})
        if np.any(left):
            parts[self.subcluster_drift] += left
            parts[self.drift * self.subcluster_drift] += own * left
        while len(parts) > 1:
            drift, part = parts.popitem()
            some = rng.binomial(sizes, part / (part + sum(parts.values())))
            sizes = sizes - some
            yield drift, some
        yield self.drift, sizes
