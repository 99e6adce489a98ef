"""What a type of exposure supplies: C categories, and how their shares vary between clusters.

Γ counts the groups of the population that differ. Without `differences` there is one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from cohortpower.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ExposureCategories:
    """The values (C,) that an exposure takes, lowest first, and the population's shares (C,)."""

    values: Floats
    shares: Floats

    @property
    def standardized(self) -> Floats:
        centered = self.values - self.shares @ self.values
        return np.asarray(centered / np.sqrt(self.shares @ centered**2), dtype=float)


class Variation(Protocol):
    """The shares of a cluster's people in each category."""

    @property
    def shares(self) -> Floats:
        """(Γ, C) the mean share at each of C categories, in each of Γ groups."""

    @property
    def products(self) -> Floats:
        """(Γ, C, Γ, C) the mean products of two shares of one cluster."""

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """The state (clusters, replicates, ...) of each cluster."""

    def shares_in(self, state: Floats, group: Ints) -> Floats:
        """(C, units, replicates), for units in these states (units, ...) and groups (units,)."""


@dataclass(frozen=True)
class Exposure(ABC):
    """A subclass's fields are the hypothesis's keys that it reads."""

    label: ClassVar[str]
    per: ClassVar[str]
    """How much more exposure an effect is for."""
    two_arms: ClassVar[bool] = False
    """Whether each category keeps its own distribution of cluster risks, as in D-45 to D-47."""
    can_randomize: ClassVar[bool] = True
    in_sd: ClassVar[bool] = False
    """Whether groups differ in it by a shift in SDs, and not by a multiplier of the odds."""

    @property
    def arms(self) -> int:
        """How many of its categories each keep a distribution of cluster risks of their own."""
        return 2 if self.two_arms else 1

    def columns(self, values: Floats) -> dict[str, Floats]:
        """Code these values of it as a model's columns, by name."""
        return {"exposed" if self.two_arms else "exposure": values}

    @abstractmethod
    def categories(self, nodes: int) -> ExposureCategories:
        """A continuous exposure takes at least `nodes` values."""

    @abstractmethod
    def within_clusters(
        self, categories: ExposureCategories, shares: Floats, icc: float
    ) -> Variation:
        """Return how the groups' `shares` (Γ, C) vary between clusters, for 0 < `icc` < 1."""

    @property
    def measured_exactly(self) -> bool:
        return True

    def readings(self, values: Floats, nodes: int) -> tuple[Floats, Floats]:
        """What a measurement of each true value (C,) can show, and how likely: (C, readings)."""
        return values[:, None], np.ones((len(values), 1))
