"""Clusters' levels at several visits, with their stated distribution and their correlations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from cohortpower.arrays import Floats, Ints
from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.spread import Spread

_SCORES = np.linspace(-6, 6, 601)
_HERMITE_TERMS = 12


@dataclass(frozen=True, eq=False)
class DriftingClusters:
    """A cluster has a normal score at each visit, which `spread` turns into its means."""

    spread: Spread
    drift: Drift

    @cached_property
    def _score_factor(self) -> Floats:
        """(V, V) mixes independent normal scores so that clusters' levels have their correlations.

        A skewed level is less correlated than its score. Its Hermite series says by how much.
        """
        scores, group = _SCORES[None, :, None], np.zeros(len(_SCORES), dtype=np.int64)
        level, density = self.spread.at(scores, group)[0, 0, :, 0], np.exp(-(_SCORES**2) / 2)
        basis = np.linalg.qr(np.sqrt(density)[:, None] * hermevander(_SCORES, _HERMITE_TERMS)).Q
        squares = (np.sqrt(density) * (level - level[len(level) // 2]) @ basis)[1:] ** 2
        tried = np.linspace(0, 1, 201)
        reached = np.polyval(np.r_[squares[::-1], 0], tried) + 1e-300 * tried
        sizes, directions = np.linalg.eigh(
            np.interp(self.drift.matrix, reached / reached[-1], tried)
        )
        factor = directions * np.sqrt(sizes.clip(min=0))
        return np.asarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))

    def draw(
        self, rng: np.random.Generator, shape: tuple[int, int], cluster: Ints, group: Ints
    ) -> Floats:
        """Draw the means (H × V, G, units, R), as `Spread.draw` does for one visit."""
        normal = rng.standard_normal((len(self.drift.years), *shape))
        return self.spread.at(np.tensordot(self._score_factor, normal, 1)[:, cluster], group)
