"""Who is in a large study, one by one and in pairs, whatever their outcomes.

Arrays run over J classes of people, C levels of the exposure, and M routes from a true pattern to
an observed one.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.exposures.clusters import WholeClusters
from cohortpower.nesting import Level
from cohortpower.patterns.model import PatternModel


class Composition:
    """`group` is that of each class. `clusters` matters to a trial alone, which rounds its arms."""

    def __init__(self, model: PatternModel, group: Sequence[int], clusters: int | None) -> None:
        self.model, self._group = model, list(group)
        self._variation, seen = model.variation(clusters), model.observed
        self.level_shares: Floats = self._variation.shares[self._group]
        """(J, C) of each class."""
        self.shares: Floats = self.level_shares[:, seen.level] * seen.chance
        """(J, M) of each class."""

    def by_level(self, values: Floats, loadings: Floats | None = None) -> Floats:
        """(..., J·C, r, S) the mean of a value (..., J, M) at each level of the exposure, as it
        bears on r `Covariates.cluster_factors`, and times any `loadings` of the outcome's."""
        seen, covariates = self.model.observed, self.model.covariates
        by_pattern = np.add.reduceat(seen.chance * values, seen.source_starts, axis=-1)[..., None]
        by_pattern = by_pattern if loadings is None else by_pattern * loadings
        factors = covariates.cluster_factors.T
        levels = [factors[:, rows] @ by_pattern[..., rows, :] for rows in covariates.by_level]
        stacked = np.stack(levels, axis=-3)
        return stacked.reshape(*values.shape[:-2], -1, *stacked.shape[-2:])

    @cached_property
    def together(self) -> dict[Level, Floats]:
        """(J, C, J, C) the chance that two people in one unit of each level have these
        exposures."""
        in_cluster = self._variation.products
        found = {Level.CLUSTER: in_cluster}
        if self.model.has_subclusters:
            whole = self.model.hypothesis.assignment.unit is Level.SUBCLUSTER
            alike = WholeClusters(self._variation.shares).products
            found[Level.SUBCLUSTER] = alike if whole else in_cluster
        return {level: each[self._group][:, :, self._group] for level, each in found.items()}

    def by_exposure(self, pairs: dict[Level, Floats]) -> Floats:
        """(..., J·C, J·C) sums (..., J, J) over pairs of people, split by their exposures."""
        whole = self.together[Level.CLUSTER]
        found = pairs[Level.CLUSTER][..., :, None, :, None] * whole
        if Level.SUBCLUSTER in self.together:
            further = self.together[Level.SUBCLUSTER] - whole
            found += pairs[Level.SUBCLUSTER][..., :, None, :, None] * further
        side = whole.shape[0] * whole.shape[1]
        return found.reshape(*found.shape[:-4], side, side)

    def around(self, values: Floats, pairs: dict[Level, Floats]) -> Floats:
        """(..., J, M) the sum of a value over the pairs (J, J) of someone of each route: over
        herself, and the others of her cluster. It is for all the people of her class."""
        seen, factors = self.model.observed, self.model.covariates.cluster_factors
        others = self.by_exposure(pairs) @ self.by_level(values)[..., 0]
        others = others.reshape(*values.shape[:-1], -1, factors.shape[1])[..., seen.level, :]
        at_level = np.maximum(self.level_shares[:, seen.level], 1e-300)
        selves = np.diagonal(pairs[Level.PERSON])[:, None] * values
        return np.asarray(selves + np.vecdot(others, factors[seen.source]) / at_level)
