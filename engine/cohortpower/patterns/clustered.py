"""Variables other than the exposure that vary between clusters: confounders, and errors.

Each does so on its own, so a cluster holds a true pattern more or less often than the population
by the product of one *ratio* for each variable. Every ratio has the mean 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures import Variation

_NEGLIGIBLE_FACTOR = 1e-7  # of the mean product of two shares


@dataclass(frozen=True, eq=False)
class ClusteredVariable:
    variation: Variation
    """This says how the shares of the variable's n values vary. Its groups are the C categories of
    the exposure, which the variable may depend on."""
    category: Ints
    """(H,) each true pattern's category of the exposure."""
    value: Ints
    """(H,) which of its values each pattern has."""

    @cached_property
    def _shares(self) -> Floats:
        return np.maximum(self.variation.shares, 1e-30)

    @cached_property
    def factors(self) -> Floats:
        """(H, r) rows whose products are the mean products of two patterns' ratios."""
        root = np.sqrt(self._shares).ravel()
        products = self.variation.products.reshape(len(root), -1) / np.outer(root, root)
        sizes, directions = np.linalg.eigh(products)
        kept = sizes > _NEGLIGIBLE_FACTOR
        factors = directions[:, kept] * np.sqrt(sizes[kept]) / root[:, None]
        return np.asarray(factors.reshape(*self._shares.shape, -1)[self.category, self.value])

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """The ratios (H, clusters, replicates)."""
        state, categories = self.variation.draw(rng, shape).reshape(1, -1), len(self._shares)
        shares = self.variation.shares_in(state.repeat(categories, axis=0), np.arange(categories))
        ratios = shares[self.value, self.category] / self._shares[self.category, self.value, None]
        return np.asarray(ratios.reshape(-1, *shape), dtype=float)
