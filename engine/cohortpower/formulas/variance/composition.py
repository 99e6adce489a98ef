"""Who is in a large study, one by one and in pairs, whatever their outcomes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.exposures.assignment import Dealing
from cohortpower.exposures.clusters import Uniform, WholeClusters
from cohortpower.nesting import Level
from cohortpower.patterns import PatternTable


class Composition:
    """`group` is that of each class. A trial has a `dealing`."""

    def __init__(self, table: PatternTable, group: Sequence[int], dealing: Dealing | None) -> None:
        self.table, self.group, self.dealing = table, list(group), dealing or Dealing()
        self._variation, seen = table.variation(dealing), table.observed
        self.category_shares: Floats = self._variation.shares[self.group]
        """(J, C) the share of each class in each category of exposure."""
        self.shares: Floats = self.category_shares[:, seen.category] * seen.chance
        """(J, M) the share of each class on each route."""

    def by_pattern(self, values: Floats) -> Floats:
        """Add values (..., J, M, n) up to (..., J, H, n), by each route's share of its category."""
        seen = self.table.observed
        weighted = np.broadcast_to(seen.chance, self.shares.shape)[..., None] * values
        if len(seen.source) == len(seen.source_starts):
            return weighted
        return np.add.reduceat(weighted, seen.source_starts, axis=-2)

    def by_category(self, by_pattern: Floats) -> Floats:
        """Add `by_pattern` values up to (..., J × C, r, n): their mean at each level of the
        exposure, as it bears on each of r `Covariates.cluster_factors`."""
        covariates = self.table.covariates
        factors = covariates.cluster_factors.T
        categories = [
            factors[:, rows] @ by_pattern[..., rows, :] for rows in covariates.by_category
        ]
        stacked = np.stack(categories, axis=-3)
        return stacked.reshape(*by_pattern.shape[:-3], -1, *stacked.shape[-2:])

    @cached_property
    def together(self) -> dict[Level, Floats]:
        """(J, C, J, C) the chance that two people in one unit of each level have these
        exposures."""
        in_cluster = self._variation.products
        found = {Level.CLUSTER: in_cluster}
        if self.table.has_subclusters:
            whole = self.table.hypothesis.assignment.unit is Level.SUBCLUSTER
            alike = WholeClusters(self._variation.shares).products
            found[Level.SUBCLUSTER] = alike if whole else in_cluster
        return {level: each[self.group][:, :, self.group] for level, each in found.items()}

    @cached_property
    def evened_out(self) -> Floats:
        """(J, C, J, C) the chances of two exposures that are independent, less those of one that
        is shared. Dealing fixed shares to n units adds 1/(n − 1) of it to each pair of them."""
        shares = self._variation.shares
        found = Uniform(shares).products - WholeClusters(shares).products
        return np.asarray(found[self.group][:, :, self.group])

    @cached_property
    def in_block(self) -> Floats:
        """(J, C, J, C) the chances of the exposures of two clusters in one block, times the
        correlation of their levels, and summed over a cluster's partners."""
        shares, partners = self.category_shares, (self.dealing.block_size or 1) - 1
        chances = partners * np.multiply.outer(shares, shares) + self.evened_out
        return np.asarray(self.table.hypothesis.block_correlation * chances)

    @property
    def balance(self) -> dict[Level, float]:
        """How much of `evened_out` a cluster's pairs gain when arms are dealt within clusters, for
        each pair of people who share one unit of a level."""
        if not self.dealing.balance:
            return {}
        unit, balance = self.table.hypothesis.assignment.unit, self.dealing.balance
        return {unit: balance} | {Level.PERSON: balance * self.dealing.kept}

    def evening(self, pairs: dict[Level, Floats]) -> Floats | float:
        """Return what that adds to `in_one_cluster`, from these levels' pairs (..., J, J)."""
        even = [self.balance[level] * pairs[level] for level in self.balance if level in pairs]
        return _split(np.sum(even, axis=0), self.evened_out) if even else 0.0

    @property
    def has_correlated_blocks(self) -> bool:
        return bool(self.dealing.block_size and self.table.hypothesis.block_correlation)

    def by_exposure(self, pairs: Floats, level: Level) -> Floats:
        """Split sums (..., J, J) over the pairs of people in one unit of this level by their
        exposures, into (..., J × C, J × C)."""
        return _split(pairs, self.together[level])

    def in_one_cluster(self, pairs: dict[Level, Floats]) -> Floats:
        """Split all the pairs in one cluster likewise, of whom some also share a subcluster."""
        found = self.by_exposure(pairs[Level.CLUSTER], Level.CLUSTER) + self.evening(pairs)
        if Level.SUBCLUSTER in self.together:
            found += self.by_exposure(pairs[Level.SUBCLUSTER], Level.SUBCLUSTER)
            found -= self.by_exposure(pairs[Level.SUBCLUSTER], Level.CLUSTER)
        return found

    def over_others(self, values: Floats, split_pairs: Floats) -> Floats:
        """Sum values (..., J, M, n) over the others with whom someone of each route is paired.

        The sum is for all the people of her class, as if they all had her route.
        """
        seen, factors = self.table.observed, self.table.covariates.cluster_factors
        means = self.by_category(self.by_pattern(values))
        others = split_pairs @ means.reshape(*means.shape[:-2], -1)
        others = others.reshape(*others.shape[:-2], *self.category_shares.shape, *means.shape[-2:])
        summed = np.einsum(
            "...mrn,mr->...mn", others[..., seen.category, :, :], factors[seen.source]
        )
        return np.asarray(summed / np.maximum(self.category_shares[:, seen.category, None], 1e-300))


def _split(pairs: Floats, chances: Floats) -> Floats:
    split = pairs[..., :, None, :, None] * chances
    return split.reshape(*split.shape[:-4], chances.shape[0] * chances.shape[1], -1)
