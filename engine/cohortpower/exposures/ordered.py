"""An exposure in ordered categories, scored 0, 1, 2 and so on. A cluster's shares are Dirichlet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures.base import Exposure, ExposureCategories, Variation
from cohortpower.exposures.clusters import Uniform, WholeClusters


@dataclass(frozen=True)
class OrderedExposure(Exposure):
    label = "Ordered categories"
    per = "per step"

    exposure_shares: tuple[float, ...]

    def categories(self, nodes: int) -> ExposureCategories:
        shares = np.array(self.exposure_shares)
        return ExposureCategories(np.arange(len(shares), dtype=float), shares / shares.sum())

    def within_clusters(
        self, categories: ExposureCategories, shares: Floats, icc: float
    ) -> Variation:
        return _DirichletShares(categories.shares, shares, icc)


@dataclass(frozen=True, eq=False)
class _DirichletShares:
    """A group's people are the cluster's, moved up or down the categories in order, so that the
    group has its own mean shares."""

    overall: Floats
    """(C,) the population's shares."""
    shares: Floats
    icc: float

    @cached_property
    def _moves(self) -> Floats:
        """(C, Γ, C) the share of each of the cluster's categories that a group has in each."""
        both = WholeClusters(np.vstack([self.overall, self.shares])).products
        return np.asarray(both[0, :, 1:] / self.overall[:, None, None])

    @property
    def products(self) -> Floats:
        alike = np.einsum("k,kgc,khd->gchd", self.overall, self._moves, self._moves)
        return np.asarray(self.icc * alike + (1 - self.icc) * Uniform(self.shares).products)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.dirichlet(self.overall * (1 / self.icc - 1), shape)

    def shares_in(self, state: Floats, group: Ints) -> Floats:
        if np.ptp(self.shares, axis=0).any():
            state = state @ self._moves.swapaxes(0, 1)[group]
        return np.moveaxis(state, -1, 0)
