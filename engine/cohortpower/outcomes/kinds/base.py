"""What a type of outcome supplies.

A person gives an outcome y and a size t, which is 1 or else her time at risk. The GEE needs only
the totals of both. In shapes, G counts the points of a curve, H the true covariate patterns, O the
patterns that the analysis can tell apart, and R the replicates.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.link_functions import Link
from cohortpower.outcomes.exits import Censoring
from cohortpower.outcomes.spread import Means, Spread


class Moments(NamedTuple):
    """A person's E[y], E[t], E[y²], E[yt] and E[t²]. Each broadcasts to the shape of the mean."""

    y: Floats | float
    t: Floats | float
    yy: Floats | float
    yt: Floats | float
    tt: Floats | float


@dataclass(frozen=True, eq=False)
class People:
    """The people whose outcomes are to be drawn. A *unit* is a cluster's people of one group."""

    sizes: Ints
    """(O, cells, R) the people with each observed pattern, in each cell of R studies."""
    unit: Ints
    """(cells,) the unit that each cell belongs to."""
    means: Floats
    """(O, G, units, R) the true risk, mean or rate."""
    mixed_variance: Floats | None
    """Like `means`: its variance among people whom the analysis cannot tell apart."""
    leaving: Censoring
    """(cells, 1) how they cease to be observed."""

    def by_cell(self, values: Floats) -> Floats:
        return values.take(self.unit, axis=-2)


@dataclass(frozen=True, eq=False)
class Totals:
    """Summed outcomes, and people or their time, by (pattern, effect, cell, study).

    `sizes` has one entry along the effects if it is the same at all of them.
    """

    events: Floats
    sizes: Floats | Ints
    case_sizes: Floats | None = None
    """The part of `sizes` that belongs to cases, for an outcome that has them."""


@dataclass(frozen=True)
class Outcome(ABC):
    """A subclass's fields are the hypothesis's keys that it reads."""

    label: ClassVar[str]
    effect_keys: ClassVar[tuple[str, ...]]
    """The ways to state its effect, the usual one first."""
    mean_noun: ClassVar[str]
    """What its mean is called."""
    has_cases: ClassVar[bool] = False
    """Whether people divide into cases and non-cases."""
    censored: ClassVar[bool] = False
    """Whether leavers stay in the analysis with the time that they gave."""
    in_sd: ClassVar[bool] = False
    """Whether groups differ in it by a shift in SDs, and not by a multiplier of the odds."""
    linear: ClassVar[bool] = False
    """Whether E[y] and E[t] are linear in a person's mean. Its formula's moments are then exact."""
    limits: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    """A pattern's mean must lie within these limits."""

    @property
    def largest_difference(self) -> float:
        """How far searches go, for an effect that is a difference."""
        return 1.0

    @property
    def noise(self) -> float | None:
        """The variance within a subcluster and pattern, where totals alone do not reveal it."""
        return None

    @abstractmethod
    def intercept(self, link: Link, predictors: Floats, shares: Floats) -> Floats:
        """b₀ (G,), given the rest of each pattern's predictor (G, H) and its share (H,)."""

    def in_groups(self, means: Floats, differences: Floats) -> Floats:
        """The means (G, Γ, H) moved by each group's difference (Γ, 1): log odds, or SDs."""
        return means

    @abstractmethod
    def spread(self, means: Means, model: str) -> Spread:
        """How the means vary between clusters."""

    @abstractmethod
    def variances(self, means: Floats) -> tuple[Floats, Floats]:
        """Return the total and between-cluster variances of one person's outcome, followed in
        full."""

    @abstractmethod
    def moments(self, means: Floats, leaving: Censoring) -> tuple[Moments, ...]:
        """Return the moments of people who have these true means. An outcome with cases gives the
        non-cases' part, and then the cases'."""

    def expected(self, means: Floats, leaving: Censoring) -> Floats:
        """The mean of one person's recorded outcome, of all the `moments`."""
        return np.asarray(sum(part.y for part in self.moments(means, leaving)), dtype=float)

    @abstractmethod
    def draw(self, first: np.random.Generator, rest: np.random.Generator, people: People) -> Totals:
        """Point 0 comes from `first` alone, and each later point stays close to the one before."""
