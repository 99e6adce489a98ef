"""How the exposure and the covariates fall in each simulated cluster.

A *unit* is the people of one cluster who share a group of the population and a host; see
`outcomes.spread.Sharing`.
"""

from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.exposures.assignment import Dealing
from cohortpower.model import StudyModel
from cohortpower.model.arms import subclusters_in
from cohortpower.nesting import Level
from cohortpower.outcomes.spread import Sharing
from cohortpower.outcomes.subcluster_risks import dealing
from cohortpower.patterns import PatternTable
from cohortpower.sampling import Sample, draw_samples
from cohortpower.sampling.subclusters import host_sizes
from cohortpower.simulation.dealing import dealt_among_first, divide


class Hosts(NamedTuple):
    """How the cells of some samples come in subclusters."""

    number: Ints
    """This (cells,) array numbers each cell's host. No two hosts in one cluster share a number."""
    chance: Floats
    """(cells,) the chance that two people of the cell's host share a subcluster."""


class Units(NamedTuple):
    """The units of some samples, in R studies each."""

    of_cell: Ints
    """(cells,) the unit that each cell belongs to."""
    cluster: Ints
    """(units,) each unit's cluster, numbered across the samples."""
    group: Ints
    present: Floats
    """(H, units, R) the share at each true pattern's category of the exposure, times the ratios of
    any other variables that clusters share."""
    sharing: Sharing | None
    block: Ints | None
    """(clusters,) each cluster's block across the samples, or None if they are not matched."""


def draw_units(
    model: StudyModel,
    cells: Sample,
    group: Ints,
    place: Ints,
    hosts: Hosts | None,
    replicates: int,
    rng: np.random.Generator,
) -> Units:
    """Draw what the people of each unit share. `group` is each cell's, and `place` its sample."""
    table, starts = model.table, np.flatnonzero(np.diff(place, prepend=-1))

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

    # A trial randomizes all its clusters, whether or not they hold anyone of a domain.
    dealing, block = model.dealing or Dealing(), None
    among = (dealing.clusters or 0) if model.hypothesis.within else 0
    variation = table.variation(dealing)
    if dealing.block_size:  # a cluster that has lost everyone keeps its place in its block
        recruited = model.study.design.sizes["clusters"]
        states = variation.draw(rng, (len(starts) * recruited, replicates))
        state = states[(place * recruited + model.places_of(cells))[head]]
        block = numbered(model.blocks_of(cells))[0][np.unique(cluster, return_index=True)[1]]
    else:
        dealt = [variation.draw(rng, (max(count, among), replicates))[:count] for count in owners]
        state = np.concatenate(dealt)[owner[head]]
    by_category, sharing = variation.shares_in(state, group[head]), None
    if (
        hosts is not None
        and model.assignment.is_trial
        and model.assignment.unit is Level.SUBCLUSTER
    ):
        places = (cells.origin[head], cluster[head], host[head])
        by_category, sharing = _dealt_subclusters(
            model, by_category, places, hosts.chance[head], rng
        )
    elif hosts is not None:
        by_category, sharing = _in_subclusters(
            table, by_category, host[head], hosts.chance[head], rng
        )
    present = by_category[table.covariates.category]
    for variable in table.covariates.clustered:
        present *= variable.draw(rng, (sum(owners), replicates))[:, owner[head]]
    return Units(unit, cluster[head], group[head], present, sharing, block)


def _in_subclusters(
    table: PatternTable, by_category: Floats, host: Ints, chance: Floats, rng: np.random.Generator
) -> tuple[Floats, Sharing]:
    """The units' shares (C, units, R) in each category of exposure, and who shares a subcluster.

    Where whole subclusters are exposed, they are dealt to the categories, which moves the shares.
    Only people of one category can then share one, and the fewer it has the likelier that is.
    """
    _, head, host = np.unique(host, return_index=True, return_inverse=True)
    chance, category = chance[head], table.covariates.category
    if table.hypothesis.assignment.unit is not Level.SUBCLUSTER:
        alike = np.broadcast_to(chance[:, None], (1, len(head), by_category.shape[-1]))
        return by_category, Sharing(alike, np.zeros_like(category), host)
    (count, scale), expected = dealing(chance), by_category[:, head]
    dealt = divide(rng, count, expected, np.arange(len(head))) / count[:, None]
    moved = scale[:, None] * (dealt - expected)
    within = chance[:, None] * dealt / np.maximum(expected + moved, 1e-150) ** 2
    return (by_category + moved[:, host]).clip(min=0), Sharing(within.clip(max=1), category, host)


def _dealt_subclusters(
    model: StudyModel,
    by_category: Floats,
    places: tuple[Ints, Ints, Ints],
    chance: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Sharing]:
    """Do as `_in_subclusters` does, where each cluster deals its subclusters to a trial's arms.

    `places` are each unit's row of the design's draws, its cluster and its host. A host is all of
    its cluster's subclusters, which count as equal, or else it is a single one.
    """
    origin, cluster, host = places
    _, head, host = np.unique(host, return_index=True, return_inverse=True)
    origin, cluster, chance = origin[head], cluster[head], chance[head, None]
    whole = subclusters_in(model.study)[origin, None]
    own = np.where(chance >= 1, np.minimum(whole, 1), whole)
    before = np.cumsum(own, axis=0) - own
    before -= before[np.searchsorted(cluster, cluster)]
    shares, start = (
        by_category[:, head],
        rng.random((cluster[-1] + 1, by_category.shape[-1]))[cluster],
    )
    first, last = (dealt_among_first(n, whole, shares, start) for n in (before, before + own))
    dealt = np.where(own > 0, (last - first) / own.clip(min=1), shares)
    people = host_sizes(draw_samples(model.study))[origin, None]
    within = chance * (people - 1) / np.maximum(dealt * people - 1, 1e-9)
    return dealt[:, host], Sharing(within.clip(0, 1), model.table.covariates.category, host)
