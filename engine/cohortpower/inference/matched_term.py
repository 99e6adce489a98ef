"""A trial whose clusters were matched in blocks and randomized within them, as the tests see it.

The model has no term for the blocks, so the estimate is that of an unmatched trial. Its variance
comes from each cluster's residual less the mean of those in its block. For equal pairs and a
continuous outcome, the design-based Wald test is then the paired t test.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import NotApplicableError
from cohortpower.inference import oman_zucker
from cohortpower.inference.term import (
    Correction,
    Influence,
    Layout,
    MixedModel,
    Term,
    TotalsTerm,
    cross_product,
)

IGNORES_BLOCKS = "it does not allow for matched blocks"


@dataclass(frozen=True, eq=False)
class BlockLayout(Layout):
    """A layout whose strata are the blocks. A block's clusters stand next to each other."""

    def covariance(self, values: Floats) -> Floats:
        """The `values` are those of `MatchedTerm.influence`, which are centred already."""
        return cross_product(values)


class MatchedTerm:
    """A `term.Term` for q contrasts of A arms.

    Parameters
    ----------
    differences : the fit, with each later arm's difference from the first singled out.
    weights : (q, A − 1) the contrasts of those differences.
    arm : (..., K) each cluster's arm, from 0.
    """

    mixed_model: MixedModel | None = None

    def __init__(self, differences: TotalsTerm, weights: Floats, arm: Ints) -> None:
        self._differences, self._weights, self._arm = differences, weights, arm
        self.layout, self.rows = differences.layout, differences.rows

    @property
    def pooled(self) -> tuple[Floats, Floats]:
        return self._differences.pooled

    @property
    def estimate(self) -> Floats:
        return self._differences.estimate @ self._weights.T

    @property
    def failure(self) -> Ints:
        return self._differences.failure

    @property
    def model_covariance(self) -> Floats:
        return self._weights @ self._differences.model_covariance @ self._weights.T

    @cached_property
    def _by_arm(self) -> tuple[Floats, Floats]:
        """What turns a cluster's influence on the differences into its residual (..., K, A − 1),
        and how much that residual moves each contrast (..., K, q).

        A residual is on the link's scale, so a block's share of it is the same in every arm.
        """
        later = self._weights.shape[1]
        in_arm = (self._arm[..., None] == np.arange(later + 1)).sum(axis=-2)
        peers = np.take_along_axis(in_arm, self._arm, axis=-1)[..., None]
        own = np.vstack([np.full(later, -1 / later), np.eye(later)])
        moves = np.vstack([-self._weights.sum(axis=1), self._weights.T])
        return own[self._arm] * peers, moves[self._arm] / peers

    def influence(self, correction: Correction) -> Influence:
        """Centre the residuals in each block of b, and restore their variance by b/(b − 1).

        A cluster whose partners have nobody left keeps its residual.
        """
        found, sizes, (own, moves) = (
            self._differences.influence(correction),
            self.layout.stratum_sizes,
            self._by_arm,
        )
        residuals = np.vecdot(found.values, own)
        means = np.add.reduceat(residuals, np.cumsum(sizes) - sizes, axis=-1) * (sizes > 1) / sizes
        centred = found.values @ self._weights.T - moves * np.repeat(means, sizes, -1)[..., None]
        scale = np.repeat(np.sqrt(sizes / np.maximum(sizes - 1, 1)), sizes)
        return Influence(centred * scale[:, None], found.failure)

    @property
    def classical(self) -> NoReturn:
        raise NotApplicableError(IGNORES_BLOCKS)

    def null_fit(self, value: Floats) -> NoReturn:
        raise NotApplicableError(IGNORES_BLOCKS)

    def likelihood_ratio(self, value: Floats) -> NoReturn:
        raise NotApplicableError(IGNORES_BLOCKS)

    def arms(self) -> NoReturn:
        raise NotApplicableError(IGNORES_BLOCKS)

    def study(self, index: tuple[int, ...]) -> NoReturn:
        raise NotApplicableError(IGNORES_BLOCKS)

    def bootstrap(self, picks: Ints) -> NoReturn:
        raise NotApplicableError(IGNORES_BLOCKS)

    def null_sampler(
        self, value: Floats, estimate_gamma: oman_zucker.GammaEstimator = oman_zucker.estimate_gamma
    ) -> Callable[[np.random.Generator, int], Term]:
        raise NotApplicableError(IGNORES_BLOCKS)
