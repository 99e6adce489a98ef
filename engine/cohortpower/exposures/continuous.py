"""A standard normal exposure, held on a few Gauss–Hermite values.

The values are the same in every cluster, so that all clusters share one model matrix. What varies
is their shares: a person's level comes from cutting a normal variable that is correlated within
clusters, and that correlation is solved so that the exposure has exactly the ICC asked for.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures.assignment import ASSIGNMENTS
from cohortpower.exposures.base import Exposure, ExposureCategories, Variation
from cohortpower.quadrature import normal_nodes

_STATES = np.linspace(-7, 7, 281)
_WEIGHTS = np.exp(-(_STATES**2) / 2) / np.exp(-(_STATES**2) / 2).sum()
MOST_VALUES = 9
_NODES_BY_ICC = ((0.05, 3), (0.2, 5), (0.45, 7), (1.0, MOST_VALUES))
"""The more of the variance lies between clusters, the more values their means need."""


@dataclass(frozen=True)
class ContinuousExposure(Exposure):
    label = "Continuous"
    per = "per SD"
    can_randomize = False
    in_sd = True

    exposure_reliability: float
    exposure_error_icc: float
    exposure_icc: float
    exposure_level: str

    def categories(self, nodes: int) -> ExposureCategories:
        icc = ASSIGNMENTS[self.exposure_level].icc(self.exposure_icc)
        needed = next(count for limit, count in _NODES_BY_ICC if icc <= limit)
        return ExposureCategories(*normal_nodes(max(nodes, needed)))

    def within_clusters(
        self, categories: ExposureCategories, shares: Floats, icc: float
    ) -> Variation:
        return normal_variation(shares, icc)

    @property
    def measured_exactly(self) -> bool:
        return self.exposure_reliability == 1

    def readings(self, values: Floats, nodes: int) -> tuple[Floats, Floats]:
        """Classical error: the reading is the truth plus noise."""
        return noisy_readings(values, self.exposure_reliability, nodes)


def noisy_readings(values: Floats, reliability: float, nodes: int) -> tuple[Floats, Floats]:
    """The readings (n, nodes) of n values of a variable with variance 1, and their chances."""
    noise, chances = normal_nodes(1 if reliability == 1 else nodes)
    readings = values[:, None] + np.sqrt(1 / reliability - 1) * noise
    return readings, np.tile(chances, (len(values), 1))


def normal_variation(shares: Floats, icc: float) -> Variation:
    """Return how a normal variable varies between clusters, given the `shares` of its Gauss–Hermite
    values."""
    return _cuts(tuple(map(tuple, shares.tolist())), icc)


@lru_cache(maxsize=64)
def _cuts(shares: tuple[tuple[float, ...], ...], icc: float) -> "_Cuts":
    return _Cuts(np.array(shares), _correlation(len(shares[0]), icc))


@lru_cache(maxsize=256)
def _correlation(count: int, icc: float) -> float:
    """The one at which an exposure of `count` values has this ICC, by bisection."""
    (values, shares), low, high = normal_nodes(count), 0.0, 1.0
    for _ in range(30):
        middle = (low + high) / 2
        means = values @ _Cuts(shares[None], middle).by_state[0]
        low, high = (middle, high) if _WEIGHTS @ means**2 < icc else (low, middle)
    return low


@dataclass(frozen=True, eq=False)
class _Cuts:
    """A cluster's state is standard normal, and has this `correlation` with the variable cut."""

    shares: Floats
    correlation: float

    @property
    def by_state(self) -> Floats:
        """(Γ, C, states) the shares on a grid of states."""
        groups = np.arange(len(self.shares))
        return self.shares_in(_STATES[None], groups).swapaxes(0, 1)

    @cached_property
    def products(self) -> Floats:
        shares = self.by_state
        return np.tensordot(shares * _WEIGHTS, shares, (2, 2))

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.standard_normal(shape)

    def shares_in(self, state: Floats, group: Ints) -> Floats:
        cuts = ndtri(np.cumsum(self.shares[:, :-1], axis=1).clip(0, 1)).T[:, group, None]
        below = ndtr((cuts - self.correlation * state) / np.sqrt(1 - self.correlation**2))
        return np.asarray(np.diff(below, axis=0, prepend=0, append=1).clip(min=0), dtype=float)
