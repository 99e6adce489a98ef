"""Drawing the people of studies, level by level: who has which covariate pattern, and what mean.

A *unit* is the people of one cluster who share a group of the population and a host; see
`outcomes.spread.Sharing`.
"""

from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.nesting import Level
from cohortpower.outcomes.kinds import People
from cohortpower.outcomes.spread import Sharing
from cohortpower.outcomes.subcluster_risks import dealing
from cohortpower.patterns import Classes, PatternModel
from cohortpower.sampling import Sample
from cohortpower.simulation.studies import Generators, Population


class Hosts(NamedTuple):
    """How the cells of some samples come in subclusters."""

    number: Ints
    """(cells,) tells the hosts of one cluster apart."""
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


def draw_population(
    model: PatternModel,
    classes: Classes,
    cells: Sample,
    place: Ints,
    hosts: Hosts | None,
    replicates: int,
    generators: Generators,
) -> Population:
    """`place` numbers the sample that each cell belongs to, from 0."""
    (first, rest), label = generators, classes.label_of(cells)
    group = np.array(classes.inclusion.group)[label]
    units = draw_units(model, cells, group, place, hosts, replicates, first)
    shares = _by_observed(model, units.present)
    sizes = divide(first, cells.size, shares, units.of_cell)
    shape = (int(units.cluster[-1]) + 1, replicates)
    means, variance = model.spread.draw(first, rest, shape, units.cluster, units.group), None
    if units.sharing is not None and Level.SUBCLUSTER in model.spread.factors:
        means, variance = model.spread.draw_subclusters(first, rest, means, units.sharing)
    seen = _as_observed(model, means, variance, units.present, shares)
    people = People(sizes, units.of_cell, *seen, classes.inclusion.leaving[label, None])
    return Population(model, classes, cells, place, label, people)


def draw_units(
    model: PatternModel,
    cells: Sample,
    group: Ints,
    place: Ints,
    hosts: Hosts | None,
    replicates: int,
    rng: np.random.Generator,
) -> Units:
    """How the exposure and the covariates fall in each cluster. `group` is each cell's."""
    starts = np.flatnonzero(np.diff(place, prepend=-1))

    def numbered(numbers: Ints) -> tuple[Ints, list[int]]:
        """Across all the samples, and how many each sample has."""
        counts = np.maximum.reduceat(numbers, starts) + 1
        return numbers + (np.cumsum(counts) - counts)[place], counts.tolist()

    cluster, clusters = numbered(cells.cluster)
    by_area = model.hypothesis.assignment.by_area
    owner, owners = numbered(cells.area) if by_area else (cluster, clusters)
    host = cluster if hosts is None else cluster * (hosts.number.max() + 1) + hosts.number
    units = host * len(model.groups.shares) + group
    _, head, unit = np.unique(units, return_index=True, return_inverse=True)

    variation = model.variation(clusters[0])
    state = np.concatenate([variation.draw(rng, (count, replicates)) for count in owners])
    at_levels, sharing = variation.shares_in(state[owner[head]], group[head]), None
    if hosts is not None:
        at_levels, sharing = _in_subclusters(model, at_levels, host[head], hosts.chance[head], rng)
    present = at_levels[model.covariates.level]
    for variable in model.covariates.clustered:
        present *= variable.draw(rng, (sum(owners), replicates))[:, owner[head]]
    return Units(unit, cluster[head], group[head], present, sharing)


def _in_subclusters(
    model: PatternModel, at_levels: Floats, host: Ints, chance: Floats, rng: np.random.Generator
) -> tuple[Floats, Sharing]:
    """The units' shares (C, units, R) at each level of the exposure, and who shares a subcluster.

    Where whole subclusters are exposed, they are dealt to the levels, which moves those shares.
    Only people of one level can then share one, and the fewer it has the likelier that is.
    """
    _, head, host = np.unique(host, return_index=True, return_inverse=True)
    chance, level = chance[head], model.covariates.level
    if model.hypothesis.assignment.unit is not Level.SUBCLUSTER:
        alike = np.broadcast_to(chance[:, None], (1, len(head), at_levels.shape[-1]))
        return at_levels, Sharing(alike, np.zeros_like(level), host)
    (count, scale), expected = dealing(chance), at_levels[:, head]
    dealt = divide(rng, count, expected, np.arange(len(head))) / count[:, None]
    moved = scale[:, None] * (dealt - expected)
    within = chance[:, None] * dealt / np.maximum(expected + moved, 1e-150) ** 2
    return (at_levels + moved[:, host]).clip(min=0), Sharing(within.clip(max=1), level, host)


def divide(rng: np.random.Generator, size: Ints, shares: Floats, unit: Ints) -> Ints:
    """Each cell's people by pattern (O, cells, R): multinomial, at its unit's `shares`."""
    sizes = np.empty((len(shares), len(size), shares.shape[-1]), dtype=np.int64)
    sizes[0] = size[:, None]
    chances = shares / np.maximum(np.cumsum(shares, axis=0), 1e-300)
    for pattern in range(len(shares) - 1, 0, -1):
        sizes[pattern] = rng.binomial(sizes[0], chances[pattern].take(unit, axis=0))
        sizes[0] -= sizes[pattern]
    return sizes


def _by_observed(model: PatternModel, values: Floats) -> Floats:
    """Values (H, ...) of the true patterns, added up over the routes to each observed one."""
    summed: Floats = model.observed.from_patterns @ values.reshape(len(values), -1)
    return summed.reshape(-1, *values.shape[1:])


def _as_observed(
    model: PatternModel, means: Floats, variance: Floats | None, present: Floats, shares: Floats
) -> tuple[Floats, Floats | None]:
    """True patterns' means (H, G, units, R), and any variance around them, as observed
    patterns'."""
    seen = model.observed
    if not seen.mixes:
        source = seen.source[seen.first_route]
        if np.array_equal(source, np.arange(len(means))):
            return means, variance
        return means[source], None if variance is None else variance[source]

    def average(values: Floats) -> Floats:
        return _by_observed(model, present[:, None] * values) / np.maximum(shares[:, None], 1e-300)

    mixed = average(means)
    if model.outcome.has_cases:  # a mixture of risks is just another risk
        return mixed.clip(0, 1), None
    squares = means**2 if variance is None else means**2 + variance
    return mixed, (average(squares) - mixed**2).clip(min=0)


def scatter(model: PatternModel) -> Floats | None:
    """(G, 1) a continuous outcome's variance among a cluster's people who look alike."""
    if (noise := model.outcome.noise) is None:
        return None
    if subclusters := model.spread.factors.get(Level.SUBCLUSTER):
        noise += float(subclusters.variance.max())
    means = np.moveaxis(model.truth.means.values, 2, 0)[..., None]  # (H, G, Γ, 1)
    present = model.truth.level_shares.T[model.covariates.level, :, None]
    shares = _by_observed(model, present)
    _, variance = _as_observed(model, means, None, present, shares)
    if variance is None:
        return np.full((means.shape[1], 1), noise)
    return np.asarray(
        noise + np.einsum("oguz,ouz,u->gz", variance, shares, model.groups.shares), dtype=float
    )
