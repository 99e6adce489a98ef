"""How covariate patterns' means vary together between clusters.

Arrays run over G points of a curve, Γ groups of the population and H true patterns.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Means:
    """Population averages, and what a risk's distribution is anchored to."""

    values: Floats
    """(G, Γ, H) the mean outcome at G effects, in Γ groups and H true patterns."""
    shares: Floats
    """(Γ, H) each group and pattern's share of the population."""
    baselines: Floats
    """(G, 2) the mean outcome of each arm, with every other variable at 0."""
    arm: Ints
    """(H,) 1 for the exposed of a yes/no exposure, and otherwise 0."""
    mixed: bool
    """Whether a cluster can hold both arms."""


class Spread(Protocol):
    """A cluster's means depart from the population's by `loadings` times S random factors."""

    @property
    def loadings(self) -> Floats:
        """(G, Γ, H, S) how much each factor moves the mean of each group and pattern."""

    @property
    def covariance(self) -> Floats:
        """(G, S, S) the covariance matrix of the factors."""

    @property
    def attainable(self) -> Bools:
        """(G,) False where clusters vary too much to give the population its means."""

    @property
    def exact(self) -> bool:
        """Whether `loadings` describe the draws exactly, with no interpolation."""

    def draw(
        self,
        first: np.random.Generator,
        rest: np.random.Generator,
        shape: tuple[int, int],
        cluster: Ints,
        group: Ints,
    ) -> Floats:
        """Means (H, G, units, R) for `shape` (clusters, R). A unit has a cluster and a group."""


def for_units(values: Floats, group: Ints) -> Floats:
    """(G, Γ, H), ready to broadcast against (H, G, units, R)."""
    return np.moveaxis(values, -1, 0)[:, :, group if values.shape[1] > 1 else slice(1), None]


@dataclass(frozen=True, eq=False)
class LinearSpread:
    """One factor with mean 0 and variance 1 moves every mean by its own `sd`."""

    means: Floats
    sd: Floats
    factor: Callable[[np.random.Generator, tuple[int, int]], Floats]
    exact: bool = True

    @property
    def loadings(self) -> Floats:
        return self.sd[..., None]

    @property
    def covariance(self) -> Floats:
        return np.ones((len(self.means), 1, 1))

    @property
    def attainable(self) -> Bools:
        return np.ones(len(self.means), dtype=bool)

    def draw(
        self,
        first: np.random.Generator,
        _rest: np.random.Generator,
        shape: tuple[int, int],
        cluster: Ints,
        group: Ints,
    ) -> Floats:
        means = for_units(self.sd, group) * self.factor(first, shape)[cluster]
        means += for_units(self.means, group)
        return means
