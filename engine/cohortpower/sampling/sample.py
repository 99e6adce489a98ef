"""A sample as a table of cells. Every kind of design makes one, so nothing later knows kinds."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints, sum_by
from cohortpower.sampling.groups import NamedGroups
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
    """Cells of people who are alike in all of these, sorted by cluster."""

    cluster: Ints
    source: Ints
    size: Ints
    weight: Floats
    area: Ints
    """Who shares an area's exposure: all who are recruited in a Center's metro area, or else a
    cluster. Numbered from 0 in each draw, in the order of the clusters."""
    groups: Ints
    """Which combination of `Samples.groups` its people belong to."""
    stratum: Ints
    """The cluster's variance stratum, from 0 in each draw. None holds a lone cluster."""
    origin: Ints
    """The cell's row in `Samples.cells`."""
    domain: Ints
    """The group of known size that calibration scales her weight to, within her draw."""
    domain_size: Floats
    peers: Ints
    """This counts the clusters of the whole sample that a cell's cluster is compared with, itself
    and those without a member included. It is 0 unless only those `within` some parts are left."""

    def __getitem__(self, rows: slice | Ints | Bools) -> "Sample":
        return Sample(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Sites:
    """The places where a hybrid design recruits."""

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
    stands_for: Floats
    """The people that one recruit stands for: `cells.weight` itself, unless that is biased."""
    recruits: Floats
    """Expected recruits from each `Source`."""
    coverage: float
    """Share of the frame's eligible people who have any chance of selection."""
    groups: NamedGroups
    """The groups that the frame tells apart, with their shares averaged over the draws."""
    sites: Sites | None
    fixed: bool
    """Whether every draw is the same, in all that bears on the analysis."""
    mix: Floats | None = None
    """(K,) the expected share of the recruits in each combination of `groups`, if it is known."""
    independent_clusters: bool = False
    """Whether a stratum's clusters get their sizes and their mix of groups independently."""

    @cached_property
    def _bounds(self) -> Ints:
        return np.searchsorted(self.draw, np.arange(self.draws + 1))

    @cached_property
    def cluster_starts(self) -> Ints:
        """The first row of each cluster of each draw."""
        return np.flatnonzero(
            np.diff(self.cells.cluster, prepend=-1) | np.diff(self.draw, prepend=-1)
        )

    def belongs(self, name: str, cells: Sample | None = None) -> Bools:
        """Say which of these cells, or of all, are in the group of this name."""
        return self.groups.belongs(name, (cells or self.cells).groups) > 0

    def recruits_in(self, combinations: Bools) -> Floats:
        """Return the expected recruits from each `Source` who are in these combinations (K,)."""
        if combinations.all():
            return self.recruits
        if self.mix is not None:
            return self.recruits * float(self.mix @ combinations)
        people = self.cells.size * combinations[self.cells.groups] / self.draws
        return sum_by(self.cells.source, people, len(Source))

    def totals(self, values: Floats) -> Floats:
        """(draws,) sums of a value for each cell."""
        return np.add.reduceat(values, self._bounds[:-1])

    def rows(self, draws: range) -> slice:
        """Return the slice of `cells` that holds these consecutive draws."""
        return slice(self._bounds[draws.start], self._bounds[draws.stop])

    def __getitem__(self, draw: int) -> Sample:
        return self.cells[self.rows(range(draw, draw + 1))]


def realize(draw: Ints, cluster: Ints, expected: Floats, starts: Floats) -> tuple[Ints, Ints]:
    """Round cells' expected sizes without bias: the rows that keep someone, sorted, and sizes.

    `starts` holds a uniform number for each draw.
    """
    order = np.argsort(draw * (cluster.max() + 1) + cluster, kind="stable")
    size = round_systematically(expected[order], starts[draw[order]])
    return order[size > 0], size[size > 0]
