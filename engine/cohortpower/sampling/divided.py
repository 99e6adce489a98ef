"""Samples of a population with parts, for plain clusters and for people without clusters.

A weight is one over the rate at which her combination of parts is really sampled, scaled so that
the weights average 1.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import ScenarioError
from cohortpower.sampling.parts import Division
from cohortpower.sampling.sample import Sample, Samples, Source, realize
from cohortpower.sampling.selection import largest_remainders
from cohortpower.sampling.strata import without_lone_clusters
from cohortpower.scenario import ClusterDesign

UseOfStrata = Literal["ignored", "across", "within"]
"""An analysis ignores the strata, or uses them for an estimate across them or within one."""

_FEWEST_CLUSTERS = 2  # in a stratum, whose variance could not otherwise be estimated
_MOST_CELLS, _FEWEST_DEALT = 30_000, 100  # with very many parts, people are dealt to fewer clusters
_FEWEST_IN_A_STRATUM = 20  # clusters, where the strata share them out
_SHUFFLED_A_CLUSTER = 20  # people; with more, dealing each at random leaves no cluster empty


def clusters_by_stratum(design: ClusterDesign, division: Division) -> Ints:
    """Share the clusters out in proportion to the strata's composite sizes, Σ rate × people."""
    strata = len(division.stratum_shares)
    if design.clusters < _FEWEST_CLUSTERS * strata:
        raise ScenarioError(
            f"{design.setting('clusters').named} is {design.clusters:,}, but each of the {strata} "
            f"strata needs two. Use at least {_FEWEST_CLUSTERS * strata}, or merge some strata."
        )
    sizes = division.stratum_shares * (division.rates(design.oversample) * division.mix).sum(axis=1)
    return largest_remainders(sizes, design.clusters, _FEWEST_CLUSTERS)


def divide_clusters(
    samples: Samples, design: ClusterDesign, division: Division, seed: np.random.SeedSequence
) -> Samples:
    """Put the clusters of plain `samples` in strata, and divide their recruits among the groups."""
    counts, rates = clusters_by_stratum(design, division), division.rates(design.oversample)
    recruit_rng, *by_stratum = map(np.random.default_rng, seed.spawn(1 + len(counts)))
    mixes = [
        division.draw_mixes(np.full((count, samples.draws), stratum), rates[stratum], 1.0, rng)
        for stratum, (count, rng) in enumerate(zip(counts, by_stratum, strict=True))
    ]
    cells, strata = samples.cells, np.repeat(np.arange(len(counts)), counts)
    chances = np.concatenate(mixes)[cells.cluster, samples.draw] * rates[strata[cells.cluster]]
    sizes = recruit_rng.multinomial(cells.size, chances / chances.sum(axis=1, keepdims=True))
    rows, combination = np.nonzero(sizes)
    stratum = strata[cells.cluster[rows]]

    achieved = rates * (counts / counts.sum() / (rates * division.mix).sum(axis=1))[:, None]
    weight = (
        cells.weight[rows] * (division.stratum_shares[:, None] / achieved)[stratum, combination]
    )
    divided = replace(
        cells[rows],
        size=sizes[rows, combination],
        weight=weight,
        groups=stratum * rates.shape[1] + combination,
        stratum=stratum,
        origin=np.arange(len(rows)),
        domain=stratum,
        domain_size=design.cohort_size * division.stratum_shares[stratum],
    )
    return replace(
        samples,
        draw=samples.draw[rows],
        cells=divided,
        stands_for=weight,
        groups=division.groups,
        fixed=samples.fixed and rates.shape[1] == 1,
        mix=(achieved * division.mix).ravel(),
        independent_clusters=True,
    )


def _clusters_to_deal(design: ClusterDesign, division: Division, use: UseOfStrata) -> Ints:
    """Give the most clusters that each stratum's people are dealt to.

    For an estimate across strata, they share the clusters as they share its variance. It then has
    about as many degrees of freedom as without strata, and takes about as long to simulate.
    """
    most, strata = design.clusters, len(division.stratum_shares)
    if design.cohort_size <= most:  # everyone is a cluster of her own
        return np.full(strata, most)
    most = min(most, max(_MOST_CELLS // len(division.groups.shares), _FEWEST_DEALT))
    if use != "across":
        return np.full(strata, most)
    variance = division.stratum_shares * (division.mix / division.rates(design.oversample)).sum(1)
    shared_out = np.rint(design.clusters * variance / variance.sum()).astype(np.int64)
    return np.asarray(shared_out.clip(_FEWEST_IN_A_STRATUM, most))


def draw_people(
    design: ClusterDesign,
    division: Division,
    seed: np.random.SeedSequence,
    draws: int,
    use: UseOfStrata,
) -> Samples:
    """Sample each combination of parts at its rate, and deal the people at random to clusters that
    share nothing. If the analysis uses strata, each stratum has such clusters of its own."""
    rng, total, by_stratum = np.random.default_rng(seed), design.cohort_size, use != "ignored"
    rates, shares = division.rates(design.oversample).ravel(), division.groups.shares
    rates, combinations = rates / (rates @ shares), division.mix.shape[1]
    draw, combination = np.indices((draws, len(shares))).reshape(2, -1)
    starts = (rng.permutation(draws) + 0.5) / draws
    rows, size = realize(draw, combination, np.tile(total * rates * shares, draws), starts)
    draw, combination = draw[rows], combination[rows]

    pool = draw * len(shares) + (combination // combinations if by_stratum else 0)
    bounds = np.flatnonzero(np.diff(pool, prepend=-1, append=-1))
    found, first, clusters = [], 0, _clusters_to_deal(design, division, use)
    for start, stop in pairwise(bounds):
        dealt = _dealt(size[start:stop], int(clusters[combination[start] // combinations]), rng)
        cluster, place = np.nonzero(dealt)
        found.append((first + cluster, start + place, dealt[cluster, place]))
        first += len(dealt)
    cluster, row, size = map(np.concatenate, zip(*found, strict=True))
    draw, combination = draw[row], combination[row]

    stratum, opens = combination // combinations, np.diff(cluster, prepend=-1) > 0
    cluster = np.cumsum(opens) - 1
    analyzed_in = without_lone_clusters(draw[opens], stratum[opens] * by_stratum)[cluster]
    cluster -= np.searchsorted(draw[opens], draw)
    weight: Floats = 1 / rates[combination]
    cells = Sample(
        cluster=cluster,
        source=np.broadcast_to(Source.CLUSTER, len(row)),
        size=size,
        weight=weight,
        area=cluster,
        groups=combination,
        stratum=analyzed_in,
        origin=np.arange(len(row)),
        domain=stratum,
        domain_size=total * division.stratum_shares[stratum],
        peers=np.broadcast_to(0, len(row)),
    )
    return Samples(
        draws=draws,
        draw=draw,
        cells=cells,
        stands_for=weight,
        recruits=np.array([0.0, 0, 0, total]),
        coverage=1.0,
        groups=division.groups,
        sites=None,
        fixed=True,
        mix=rates * shares,
    )


def _dealt(sizes: Ints, clusters: int, rng: np.random.Generator) -> Ints:
    """Deal people of several kinds at random to at most so many clusters: (clusters, kinds)."""
    people, kinds = int(sizes.sum()), len(sizes)
    if people > _SHUFFLED_A_CLUSTER * clusters:
        return rng.multinomial(sizes, np.full(clusters, 1 / clusters)).T
    clusters = min(clusters, people)
    kind = rng.permutation(np.repeat(np.arange(kinds), sizes))
    place = np.arange(people) % clusters * kinds + kind
    return np.bincount(place, minlength=clusters * kinds).reshape(clusters, kinds)
