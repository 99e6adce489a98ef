"""Cells of people who share a cluster and a weight, and their sums by cluster."""

import numpy as np
from scipy import sparse

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import NotApplicableError
from cohortpower.inference.term import Layout

Counts = Ints | Floats


class Cells:
    """Clusters are numbered from 0, and `strata` (K,) gives each one's stratum. A `layout`
    stands in place of the one that those would give.

    The cells may belong to several samples with the same number of clusters, which `sample` then
    numbers from 0. The studies of all of them are fitted as one batch, sample after sample.
    """

    def __init__(
        self,
        cluster: Ints,
        weight: Floats,
        sample: Ints | None = None,
        strata: Ints | None = None,
        layout: Layout | None = None,
    ) -> None:
        self.cluster = cluster
        self.sample = np.zeros_like(cluster) if sample is None else sample
        cells = np.bincount(self.sample)
        self.samples = len(cells)
        self.weight = weight * (cells / np.bincount(self.sample, weight))[self.sample]
        self.layout = layout or Layout(int(cluster.max()) + 1, strata)
        self.equal_weights = bool(np.ptp(self.weight) < 1e-9)
        self._summations: dict[int, sparse.csr_array] = {}

    def pool(self, counts: Counts) -> Floats:
        """Plain sums over all cells, (..., studies, cells) to (..., samples × studies, 1)."""
        members = 1.0 * (self.sample == np.arange(self.samples)[:, None])
        pooled: Floats = members @ np.atleast_2d(counts).mT
        return pooled.reshape(*counts.shape[:-2], -1, 1) if counts.ndim > 1 else pooled[0]

    def totals(self, counts: Counts) -> Floats:
        """Weighted sums by cluster, (..., studies, cells) to (..., samples × studies, K).

        It is fastest if the studies are adjacent in memory.
        """
        *leading, studies, cells = np.atleast_2d(counts).shape
        tables = np.swapaxes(counts.reshape(-1, studies, cells), 1, 2)
        summed: Floats = self._summation(len(tables)) @ tables.reshape(-1, studies)
        totals = np.swapaxes(summed.reshape(*leading, self.layout.clusters, -1), -1, -2)
        return totals[0] if counts.ndim == 1 else totals

    def _summation(self, tables: int) -> sparse.csr_array:
        """The matrix that sums this many (cells, studies) tables, one below the other."""
        if tables not in self._summations:
            row = self.cluster * self.samples + self.sample
            order = np.argsort(row, kind="stable")
            lengths = np.bincount(row, minlength=self.layout.clusters * self.samples)
            starts = np.concatenate([[0], np.cumsum(np.tile(lengths, tables))])
            columns = (order + len(order) * np.arange(tables)[:, None]).ravel()
            weights = np.tile(self.weight[order], tables)
            shape = (len(starts) - 1, len(columns))
            self._summations[tables] = sparse.csr_array((weights, columns, starts), shape)
        return self._summations[tables]


class Summed(Cells):
    """Cells whose counts are already weighted totals by cluster. Only the robust tests apply."""

    def __init__(self, layout: Layout) -> None:
        self.cluster, self.layout = np.arange(layout.clusters), layout
        self.samples, self.equal_weights = 1, False

    def pool(self, counts: Counts) -> Floats:
        raise NotApplicableError("it needs the counts before they are weighted")

    def totals(self, counts: Counts) -> Floats:
        return np.asarray(counts, dtype=float)


ONE_CELL = Cells(np.zeros(1, np.int64), np.ones(1))
"""The classical tests pool everyone in this single cell."""
