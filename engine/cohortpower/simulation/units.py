"""How the exposure and the covariates fall in each simulated cluster.

A *unit* is the people of one cluster who share a group of the population and a host; see
`outcomes.spread.Sharing`.
"""

from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.nesting import Level
from cohortpower.outcomes.spread import Sharing
from cohortpower.outcomes.subcluster_risks import dealing
from cohortpower.patterns import PatternTable
from cohortpower.sampling import Sample


class Hosts(NamedTuple):
    """How the cells of some samples come in subclusters."""

    number: Ints
    """(cells,) the number of each cell's host, which differs between the hosts of one cluster."""
    chance: Floats
    """(cells,) that two people of the cell's host share a subcluster."""


class Units(NamedTuple):
    """The units of some samples, in R studies each."""

    of_cell: Ints
    """(cells,) the unit that each cell belongs to."""
    cluster: Ints
    """(units,) numbered across the samples."""
    group: Ints
    present: Floats
    """(H, units, R) the share at each true pattern's level of the exposure, times the ratios of
    any other variables that clusters share."""
    sharing: Sharing | None


def draw_units(
    table: PatternTable,
    cells: Sample,
    group: Ints,
    place: Ints,
    hosts: Hosts | None,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Units:
    """Draw what the people of each unit share. `group` is each cell's, and `place` its sample.

    `shape` holds the fewest clusters among which a sample's exposures are dealt, and the studies.
    """
    among, replicates = shape
    starts = np.flatnonzero(np.diff(place, prepend=-1))

    def numbered(numbers: Ints) -> tuple[Ints, list[int]]:
        """Number these across all the samples, and count those of each sample."""
        counts = np.maximum.reduceat(numbers, starts) + 1
        return numbers + (np.cumsum(counts) - counts)[place], counts.tolist()

    cluster, clusters = numbered(cells.cluster)
    by_area = table.hypothesis.assignment.by_area
    owner, owners = numbered(cells.area) if by_area else (cluster, clusters)
    host = cluster if hosts is None else cluster * (hosts.number.max() + 1) + hosts.number
    units = host * len(table.groups.shares) + group
    _, head, unit = np.unique(units, return_index=True, return_inverse=True)

    variation = table.variation(max(clusters[0], among))
    states = [variation.draw(rng, (max(count, among), replicates))[:count] for count in owners]
    state = np.concatenate(states)
    at_levels, sharing = variation.shares_in(state[owner[head]], group[head]), None
    if hosts is not None:
        at_levels, sharing = _in_subclusters(table, at_levels, host[head], hosts.chance[head], rng)
    present = at_levels[table.covariates.level]
    for variable in table.covariates.clustered:
        present *= variable.draw(rng, (sum(owners), replicates))[:, owner[head]]
    return Units(unit, cluster[head], group[head], present, sharing)


def _in_subclusters(
    table: PatternTable, at_levels: Floats, host: Ints, chance: Floats, rng: np.random.Generator
) -> tuple[Floats, Sharing]:
    """The units' shares (C, units, R) at each level of the exposure, and who shares a subcluster.

    Where whole subclusters are exposed, they are dealt to the levels, which moves those shares.
    Only people of one level can then share one, and the fewer it has the likelier that is.
    """
    _, head, host = np.unique(host, return_index=True, return_inverse=True)
    chance, level = chance[head], table.covariates.level
    if table.hypothesis.assignment.unit is not Level.SUBCLUSTER:
        alike = np.broadcast_to(chance[:, None], (1, len(head), at_levels.shape[-1]))
        return at_levels, Sharing(alike, np.zeros_like(level), host)
    (count, scale), expected = dealing(chance), at_levels[:, head]
    dealt = divide(rng, count, expected, np.arange(len(head))) / count[:, None]
    moved = scale[:, None] * (dealt - expected)
    within = chance[:, None] * dealt / np.maximum(expected + moved, 1e-150) ** 2
    return (at_levels + moved[:, host]).clip(min=0), Sharing(within.clip(max=1), level, host)


def divide(rng: np.random.Generator, size: Ints, shares: Floats, unit: Ints) -> Ints:
    """Divide each cell's people by pattern (O, cells, R), multinomially at its unit's `shares`."""
    sizes = np.empty((len(shares), len(size), shares.shape[-1]), dtype=np.int64)
    sizes[0] = size[:, None]
    chances = shares / np.maximum(np.cumsum(shares, axis=0), 1e-300)
    for pattern in range(len(shares) - 1, 0, -1):
        sizes[pattern] = rng.binomial(sizes[0], chances[pattern].take(unit, axis=0))
        sizes[0] -= sizes[pattern]
    return sizes
