"""A sample as a table of cells. Every kind of design makes one, so nothing later knows kinds."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.sampling.selection import round_systematically


class Source(IntEnum):
    NATIONAL = 0
    CENTER_AREA = 1
    CENTER_LIST = 2
    CLUSTER = 3

    @property
    def label(self) -> str:
        return ("National sample", "Center areas", "Center patients", "Clusters")[self]


@dataclass(frozen=True, eq=False)
class Sample:
    """Cells of people who share a cluster, a source and a weight, sorted by cluster."""

    cluster: Ints
    source: Ints
    size: Ints
    weight: Floats

    def __getitem__(self, rows: slice) -> "Sample":
        return Sample(self.cluster[rows], self.source[rows], self.size[rows], self.weight[rows])

    @staticmethod
    def joined(samples: "Sequence[Sample]") -> "Sample":
        """The cells of one sample after those of another, each keeping its cluster numbers."""
        columns = ((s.cluster, s.source, s.size, s.weight) for s in samples)
        return Sample(*map(np.concatenate, zip(*columns, strict=True)))


@dataclass(frozen=True, eq=False)
class Sites:
    """Where a hybrid design recruits. Cluster numbers run over the PSUs, then the Centers."""

    psus: Ints
    """(draws, PSUs) positions in the frame."""
    certain: Floats
    """(draws, PSUs) 1 for a PSU that every sample includes."""
    psu_recruits: Floats
    centers: Ints
    """(draws, Centers) positions in the Center list."""
    center_recruits: Floats


@dataclass(frozen=True, eq=False)
class Samples:
    """Several draws of one design, as recruited. `cells` lists them one after another."""

    draws: int
    draw: Ints
    """Which draw each cell belongs to."""
    cells: Sample
    recruits: Floats
    """Expected recruits from each `Source`."""
    coverage: float
    """Share of the frame's eligible people who have any chance of selection."""
    sites: Sites | None
    fixed: bool
    """Whether every draw is the same."""

    @cached_property
    def _bounds(self) -> Ints:
        return np.searchsorted(self.draw, np.arange(self.draws + 1))

    def __getitem__(self, draw: int) -> Sample:
        return self.cells[slice(*self._bounds[draw : draw + 2])]


def realize(
    draw: Ints, cluster: Ints, source: Ints, expected: Floats, weight: Floats, starts: Floats
) -> tuple[Ints, Sample]:
    """Sort cells, round their expected sizes without bias, and drop the empty ones.

    `starts` holds a uniform number for each draw.
    """
    order = np.argsort(draw * (cluster.max() + 1) + cluster, kind="stable")
    size = round_systematically(expected[order], starts[draw[order]])
    kept = order[size > 0]
    return draw[kept], Sample(cluster[kept], source[kept], size[size > 0], weight[kept])
