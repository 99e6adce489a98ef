"""Clusters' levels, with their stated distribution and their correlations: between the visits of
one cluster, and between the clusters of a matched block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.nesting import Level
from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.spread import Spread

_SCORES = np.linspace(-6, 6, 601)
_HERMITE_TERMS = 150  # a level that takes only two values needs many


@dataclass(frozen=True, eq=False)
class DriftingClusters:
    """A cluster has a normal score at each visit, which `spread` turns into its means."""

    spread: Spread
    drift: Drift
    block_correlation: float = 0.0

    @cached_property
    def _correlations(self) -> tuple[Floats, Floats]:
        """The correlations that two levels have, and those of their scores that give them.

        A skewed level is less correlated than its score. Its Hermite series says by how much.
        """
        scores, group = _SCORES[None, :, None], np.zeros(len(_SCORES), dtype=np.int64)
        means = self.spread.at(scores, np.zeros_like(scores[0]), group)[0, 0, :, 0]
        tried = np.sin(np.linspace(0, np.pi / 2, 201))
        reached = np.polyval(np.r_[_hermite_squares(means)[::-1], 0], tried) + 1e-300 * tried
        return reached / reached[-1], tried

    @cached_property
    def _score_factor(self) -> Floats:
        """(V, V) mixes independent normal scores so that a cluster's levels are correlated."""
        sizes, directions = np.linalg.eigh(np.interp(self.drift.matrix, *self._correlations))
        factor = directions * np.sqrt(sizes.clip(min=0)) @ directions.T  # this root is unique
        return np.asarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))

    def draw(
        self,
        rng: np.random.Generator,
        shape: tuple[int, int],
        cluster: Ints,
        group: Ints,
        block: Ints | None = None,
    ) -> Floats:
        """Draw the means (H × V, G, units, R), as `Spread.draw` does for one visit."""
        normal = rng.standard_normal((len(self.drift.years), *shape))
        if block is not None:
            share = np.interp(self.block_correlation, *self._correlations)
            shared = rng.standard_normal((len(normal), block[-1] + 1, shape[1]))
            normal = np.sqrt(1 - share) * normal + np.sqrt(share) * shared[:, block]
        varies = self.spread.factors[Level.CLUSTER].lasting is not None
        effects = rng.standard_normal(shape) if varies else np.zeros(shape)
        scores = np.tensordot(self._score_factor, normal, 1)
        return self.spread.at(scores[:, cluster], effects[cluster], group)


def _hermite_squares(means: Floats) -> Floats:
    """Divide the variance of a function of `_SCORES` among the powers of a correlation, from the
    first. What the series leaves goes to a power three times as high as its last."""
    root = np.exp(-(_SCORES**2) / 4)
    root /= np.linalg.norm(root)
    means = means - means[len(means) // 2]
    centred = root * (means - root**2 @ means)
    squares, before, now = np.zeros(3 * _HERMITE_TERMS), 0 * root, root
    for degree in range(_HERMITE_TERMS):
        before, now = now, (_SCORES * now - degree**0.5 * before) / (degree + 1) ** 0.5
        squares[degree] = (now @ centred) ** 2
    squares[-1] = max(centred @ centred - squares.sum(), 0)
    return squares
