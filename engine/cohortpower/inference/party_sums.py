"""The sums over parties that the equations of a GEE with visits take at every step.

In shapes, each of G effects has R studies of K clusters, with n parties in all and O observed
patterns. An axis has length 1 where all along it have the same.
"""

from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.totals import Adding, PartyTotals


class PartySums:
    """Its `totals` must have one cell for each cluster. `inverses` (G, A, V, V) are the inverse P⁻¹
    of a person's own covariance, for each of the `VisitRows.visit_sets`."""

    def __init__(self, totals: PartyTotals, inverses: Floats) -> None:
        visit_set = totals.rows.visit_set_of[totals.parties.pattern, totals.parties.block]
        if (np.diff(visit_set) < 0).any():  # those who share a P⁻¹ must stand together
            totals = totals.chosen(np.argsort(visit_set, kind="stable"))
        self.totals, self._inverses = totals, inverses
        self._starts = np.r_[0, np.bincount(visit_set).cumsum()]
        self._pattern, _, self._study, cluster, self._studies, clusters = self.totals.parties
        self._patterns, self._clusters = len(totals.rows.attended), clusters
        self._cluster_in_batch = self._study * clusters + cluster
        self._pattern_in_batch = self._study * self._patterns + self._pattern

    def take(self, which: Ints) -> "PartySums":
        """Return the sums of just these of each effect's studies."""
        return PartySums(self.totals.of_replicates(which), self._inverses)

    @cached_property
    def pooled(self) -> "PartySums":
        """Return the sums of the same studies, each as a single cluster."""
        return PartySums(self.totals.pooled(), self._inverses)

    def of_kind(self, values: Floats) -> Floats:
        """Give each party (G, n, V) the `values` (G, R, O, B, V) of its pattern and block."""
        place = self._pattern_in_batch * values.shape[3] + self.totals.parties.block
        return _taken(values, place)

    def of_pattern(self, values: Floats) -> Floats:
        """Give each party (G, n, V) its pattern's `values` (G, R or 1, O, V)."""
        place = self._pattern if values.shape[1] == 1 else self._pattern_in_batch
        return _taken(values, place)

    def residuals(self, mean: Floats, sd: Floats) -> Floats:
        """(G, n, V) each party's Pearson residuals, given the patterns' `mean` and `sd`."""
        found = self.of_pattern(-mean)
        found *= self.totals.sizes
        found += self.totals.events
        found /= self.of_pattern(sd)
        return found

    def times_precision(self, values: Floats) -> Floats:
        """Multiply each party's `values` (G, n, V) by its P⁻¹."""
        found = np.empty_like(values)
        for visit_set in np.flatnonzero(np.diff(self._starts)):
            own = slice(*self._starts[visit_set : visit_set + 2])
            np.matmul(values[:, own], self._inverses[:, visit_set], out=found[:, own])
        return found

    @cached_property
    def _by_cluster(self) -> Adding:
        return Adding(self._cluster_in_batch, self._studies * self._clusters)

    @cached_property
    def _by_pattern(self) -> Adding:
        return Adding(self._pattern_in_batch, self._studies * self._patterns)

    def by_cluster(self, values: Floats) -> Floats:
        """Add up the parties' `values` (G, n, V) as (G, R, K, V)."""
        return self._by_cluster(values).reshape(len(values), self._studies, self._clusters, -1)

    def by_pattern(self, values: Floats) -> Floats:
        """Add up the parties' `values` (G, n, V) as (G, R, O, V)."""
        return self._by_pattern(values).reshape(len(values), self._studies, self._patterns, -1)

    def by_cluster_and_pattern(self, values: Floats) -> Floats:
        """Add up the parties' `values` (G, n, V) as (G, R, K, O, V)."""
        shape = (self._studies, self._clusters, self._patterns)
        group = self._cluster_in_batch * self._patterns + self._pattern
        return Adding(group, int(np.prod(shape)))(values).reshape(len(values), *shape, -1)


def _taken(values: Floats, place: Ints) -> Floats:
    return np.asarray(values.reshape(len(values), -1, values.shape[-1]).take(place, axis=1))
