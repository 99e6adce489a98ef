"""One person's outcomes at V visits, given her cluster and her subcluster.

People who share a mean and the same visits are drawn together, as totals. In shapes, M counts the
kinds of people, B the *blocks* of visits that someone may attend, and G the effects.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.outcomes.drift import Drift

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Attenders:
    """Those whose outcomes are to be drawn, at one effect."""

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


@dataclass(frozen=True, eq=False)
class RepeatedOutcome(ABC):
    drift: Drift
    """How one person's deviations from her cluster change between visits."""
    subcluster_drift: Drift

    @property
    def years(self) -> Floats:
        return np.array(self.drift.years)

    @property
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

    @abstractmethod
    def draw(self, rng: np.random.Generator, people: Attenders) -> Iterator[Floats | Ints]:
        """For each visit in turn, the totals (M, blocks that attend it, cells, R)."""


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
        sizes, root = people.sizes, np.sqrt(people.sizes)
        errors = np.zeros((len(self.years), *sizes.shape))
        if np.any(people.left_over):
            errors += np.sqrt(people.left_over) * self.subcluster_drift.normals(rng, sizes.shape)
        for block, visits in enumerate(people.attends):
            factor = np.linalg.cholesky(self._own[np.ix_(visits, visits)])
            normal = rng.standard_normal((len(factor), *sizes[:, block].shape))
            errors[visits, :, block] += np.tensordot(factor, normal, 1)
        for visit, blocks in enumerate(people.attends.T):
            total = sizes[:, blocks] * people.means[:, visit, None]
            yield total + root[:, blocks] * errors[visit][:, blocks]


@dataclass(frozen=True, eq=False)
class RepeatedCount(RepeatedOutcome):
    """A visit counts the events since the last one. What drifts is a person's multiplier."""

    dispersion: float

    @property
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

    def _multipliers(self, rng: np.random.Generator, people: Attenders) -> Iterator[Floats]:
        """Yield each visit's sums of people's multipliers. The product of a person's own and her
        subcluster's has three parts of variance, and those that drift alike are drawn as one."""
        own, left = max(self.dispersion, 1e-12), people.left_over
        if not (self.dispersion or np.any(left)):
            return repeat(people.sizes.astype(float))
        parts: dict[Drift, Floats | float] = defaultdict(float, {self.drift: own})
        if np.any(left):
            parts[self.subcluster_drift] += left
            parts[self.drift * self.subcluster_drift] += own * left
        total = own + left + own * left
        drawn = (drift.gammas(rng, people.sizes * part / total**2) for drift, part in parts.items())
        return (np.asarray(total * sum(each)) for each in zip(*drawn, strict=True))

    def draw(self, rng: np.random.Generator, people: Attenders) -> Iterator[Ints]:
        multipliers = self._multipliers(rng, people)
        for visit, blocks in enumerate(people.attends.T):
            expected = (
                next(multipliers)[:, blocks] * people.means[:, visit, None] * self.times[visit]
            )
            yield rng.poisson(expected.clip(0, 1e15))


@dataclass(frozen=True, eq=False)
class RepeatedRisk(RepeatedOutcome):
    """A visit's outcome follows the last one's, if correlations decay: a Markov chain. If they are
    constant, every visit's follows a hidden yes or no that is the person's own."""

    sensitivity: float
    specificity: float

    def recorded(self, means: Floats) -> Floats:
        return self.sensitivity * means + (1 - self.specificity) * (1 - means)

    def _links(self, risks: Floats) -> tuple[Floats, Floats]:
        """For risks (..., V): that of what each visit follows, and its correlation with it.

        Two yes/no outcomes with unlike risks cannot be very strongly correlated.
        """
        odds = risks.clip(1e-12, 1 - 1e-12) / (1 - risks).clip(min=1e-12)
        if self.drift.decaying:
            before, wanted = np.roll(odds, 1, axis=-1), np.r_[0, np.diagonal(self.drift.matrix, 1)]
        else:
            before = np.sqrt(odds.min(axis=-1, keepdims=True) * odds.max(axis=-1, keepdims=True))
            wanted = np.sqrt(self.drift.matrix[0, 1])
        most = np.sqrt(np.minimum(odds / before, before / odds))
        return np.broadcast_to(before / (1 + before), risks.shape), np.minimum(wanted, most)

    def _correlations(self, risks: Floats) -> Floats:
        links = self._links(risks)[1]
        if not self.drift.decaying:
            return np.where(np.eye(len(self.years)), 1.0, links[..., :, None] * links[..., None, :])
        logs = np.log(np.maximum(links, 1e-20)).cumsum(axis=-1)
        return np.asarray(np.exp(-np.abs(logs[..., :, None] - logs[..., None, :])))

    def shortfall(self, means: Floats) -> Floats:
        return np.asarray((self.drift.matrix - self._correlations(means)).max(axis=(-2, -1)))

    def covariance(self, means: Floats, shared: Floats) -> Floats:
        sd = np.sqrt(np.maximum(means * (1 - means) - np.einsum("...vv->...v", shared), _TINY))
        true = self._correlations(means) * sd[..., :, None] * sd[..., None, :]
        sensitivity, specificity = self.sensitivity, self.specificity
        noise = means * sensitivity * (1 - sensitivity) + (1 - means) * specificity * (
            1 - specificity
        )
        return np.asarray(
            (sensitivity + specificity - 1) ** 2 * true + noise[..., None] * np.eye(len(self.years))
        )

    def left_over(self, shared: Floats, clusters: Floats, means: Floats, chance: Floats) -> Floats:
        """It is a share of the variance that people have about their host's risk."""
        within = np.maximum(means * (1 - means) - clusters - shared * chance, _TINY)
        return np.asarray(shared * (1 - chance) / within).clip(0, 1)

    def two_kinds(self, people: Attenders) -> tuple[Floats, Floats, Floats]:
        risks = people.means.clip(1e-12, 1 - 1e-12)
        share = risks.mean(axis=(0, 1))
        gap = np.sqrt(people.left_over * risks * (1 - risks) / (share * (1 - share)))
        gap = np.minimum(gap, np.minimum(risks / share, (1 - risks) / (1 - share)))
        return share, risks - share * gap, risks + (1 - share) * gap

    def draw(self, rng: np.random.Generator, people: Attenders) -> Iterator[Ints]:
        """What is left of the subclusters' variance is a share of the people, whose outcomes go
        together over time as a subcluster's level does."""
        if not np.any(people.left_over):
            return self._chain(rng, people)
        sizes = rng.binomial(people.sizes, people.left_over)
        some = replace(self, drift=self.subcluster_drift)._chain(rng, replace(people, sizes=sizes))
        others = self._chain(rng, replace(people, sizes=people.sizes - sizes))
        return map(np.add, some, others)

    def _chain(self, rng: np.random.Generator, people: Attenders) -> Iterator[Ints]:
        sizes, cases = people.sizes, np.zeros_like(people.sizes)
        risks = np.moveaxis(people.means.clip(1e-12, 1 - 1e-12), 1, -1)[:, None]
        if linked := people.attends.sum(axis=1).max() > 1 and self.drift.matrix[0, 1] > 0:
            before, links = self._links(risks)
            slopes = links * np.sqrt(risks * (1 - risks) / (before * (1 - before)))
            if not self.drift.decaying:
                cases = rng.binomial(sizes, before[..., 0])
        for visit, blocks in enumerate(people.attends.T):
            n, last, risk = sizes[:, blocks], cases[:, blocks], risks[..., visit]
            if people.pooled and not self.drift.decaying:
                n, last = n.sum(axis=1, keepdims=True), last.sum(axis=1, keepdims=True)
            if linked and (visit or not self.drift.decaying):
                slope = slopes[..., visit]
                fresh = (risk - slope * before[..., visit]).clip(0, 1)
                found = rng.binomial(last, (fresh + slope).clip(0, 1)) + rng.binomial(
                    n - last, fresh
                )
            else:
                found = rng.binomial(n, risk)
            if self.drift.decaying:
                cases[:, blocks] = found
            if min(self.sensitivity, self.specificity) < 1:
                found = rng.binomial(found, self.sensitivity) + rng.binomial(
                    n - found, 1 - self.specificity
                )
            yield found
