"""Ways in which any exposure can vary between clusters: not at all, or wholly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures.base import Variation
from cohortpower.outcomes.cluster_risks import NEGLIGIBLE_ICC

_LARGEST_BLOCK = 24
_ROUNDED_BLOCKS = 7  # 33% means a third, but 37% does not mean 7 in 19


@dataclass(frozen=True, eq=False)
class Uniform:
    """Every cluster has the same shares (Γ, C)."""

    shares: Floats

    @property
    def products(self) -> Floats:
        return np.multiply.outer(self.shares, self.shares)

    def draw(self, _rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return np.zeros(shape)

    def shares_in(self, state: Floats, group: Ints) -> Floats:
        return self.shares.T[:, group, None] + state


@dataclass(frozen=True, eq=False)
class WholeClusters:
    """Each cluster takes one category by chance. Its state is a uniform number: low means
    exposed."""

    shares: Floats

    @property
    def _edges(self) -> Floats:
        """(Γ, C + 1) the share in each category or above, falling from 1 to 0."""
        above = np.cumsum(self.shares[:, ::-1], axis=1)[:, ::-1]
        above[:, 0] = 1
        return np.pad(above, ((0, 0), (0, 1)))

    @property
    def products(self) -> Floats:
        high, low = self._edges[:, :-1], self._edges[:, 1:]
        overlap = np.minimum.outer(high, high) - np.maximum.outer(low, low)
        return np.asarray(overlap.clip(min=0), dtype=float)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Spread each cluster's numbers evenly over the studies, in an order of its own.

        Every study is then distributed as it should be, while the share of exposed clusters in all
        of them together hardly varies (a Latin hypercube).
        """
        places = rng.permuted(np.broadcast_to(np.arange(shape[1]), shape), axis=1)
        return np.asarray((places + rng.random(shape)) / shape[1], dtype=float)

    def shares_in(self, state: Floats, group: Ints) -> Floats:
        reached = (state < self._edges.T[:, group, None]).astype(float)
        return np.asarray(reached[:-1] - reached[1:], dtype=float)


def variation_at(
    shares: Floats, icc: float, partial: Callable[[Floats, float], Variation]
) -> Variation:
    """Return how the shares vary at any ICC. `partial` handles one strictly between 0 and 1."""
    if icc < NEGLIGIBLE_ICC:
        return Uniform(shares)
    return WholeClusters(shares) if icc > 1 - NEGLIGIBLE_ICC else partial(shares, icc)


def arm_sizes(shares: Floats, clusters: int, block_size: int | None = None) -> Ints:
    """Count the clusters (C,) that a trial gives each arm. A half rounds toward the higher arm."""
    if block_size:
        return arm_sizes(shares, block_size) * (clusters // block_size)
    above = np.floor(np.cumsum(shares[:0:-1]) * clusters + 0.5).astype(np.int64)
    return np.diff(above, prepend=0, append=clusters)[::-1]


@lru_cache(maxsize=16)
def _categories(shares: tuple[float, ...], clusters: int) -> Floats:
    """List the arms of so many clusters of a trial, the highest first."""
    sizes = arm_sizes(np.array(shares), clusters)
    return np.repeat(np.arange(len(sizes), dtype=float), sizes)[::-1]


def smallest_block(shares: Floats) -> int:
    """Give the fewest clusters that split in these shares, or 1 if no small number does."""
    for block in range(2, _LARGEST_BLOCK + 1):
        arms = (shares * block).round()
        slack = 0.004 if block <= _ROUNDED_BLOCKS else 1e-9
        if block == len(shares) > 2:  # 33%, 33% and 34% mean equal arms
            slack = 0.007
        if arms.min() > 0 and np.abs(arms / block - shares).max() <= slack:
            return block
    return 1


@dataclass(frozen=True, eq=False)
class Randomized:
    """A fixed number of the `clusters` takes each category. A cluster's state is its category."""

    asked: Floats
    """(Γ, C) the share of the clusters in each category, which is the same in every group."""
    clusters: int
    block_size: int | None = None
    """Each run of so many clusters is randomized on its own, if they are matched."""

    @property
    def shares(self) -> Floats:
        sizes = arm_sizes(self.asked[0], self.block_size or self.clusters)
        return np.tile(sizes / sizes.sum(), (len(self.asked), 1))

    @property
    def products(self) -> Floats:
        return WholeClusters(self.shares).products

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        categories = _categories(tuple(self.asked[0]), self.block_size or shape[0])
        blocks = np.tile(categories[:, None], (shape[0] // len(categories), 1, shape[1]))
        return rng.permuted(blocks, axis=1).reshape(shape)

    def shares_in(self, state: Floats, _group: Ints) -> Floats:
        return np.equal.outer(np.arange(self.asked.shape[1]), state).astype(float)
