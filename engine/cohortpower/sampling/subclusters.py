"""Subclusters within the clusters of a sample: segments, classes, households.

A cluster's recruits fill them in a random order, and the last one holds those left over. A
Center's patients come from its list one by one, so they are in none.
"""

from dataclasses import replace

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.sampling.sample import Sample, Samples, Source


def host_sizes(samples: Samples) -> Ints:
    """For each cell, how many recruits of its cluster come in subclusters; 0 if its own do not."""
    inside, starts = samples.cells.source != Source.CENTER_LIST, samples.cluster_starts
    totals = np.add.reduceat(samples.cells.size * inside, starts)
    return np.where(inside, np.repeat(totals, np.diff(starts, append=len(inside))), 0)


def sharing_chances(samples: Samples, size: float) -> Floats:
    """For each cell, the chance that two of those recruits are in one subcluster of this size."""
    people, small = host_sizes(samples), np.floor(size)
    full = np.floor(people / size + 1e-9)
    placed = np.ceil(full * size - 1e-9)
    large, left = placed - full * small, people - placed
    pairs = full * small * (small - 1) + 2 * large * small + left * (left - 1)
    return np.asarray(pairs / np.maximum(people * (people - 1.0), 1), dtype=float)


def split_cells(
    cells: Sample, recruits: Ints, size: float, rng: np.random.Generator
) -> tuple[Sample, Ints]:
    """One draw's analyzed cells, split by subcluster, and each new cell's subcluster from 0.

    `recruits` are the cells' `host_sizes`. Someone who is in no subcluster gets one of her own.
    """
    cell = np.repeat(np.arange(len(cells.size)), cells.size)
    cluster, inside = cells.cluster[cell], recruits[cell] > 0
    number = -1 - np.arange(len(cell))
    members = np.flatnonzero(inside)
    for people in np.split(members, np.flatnonzero(np.diff(cluster[members])) + 1):
        if len(people):
            places = rng.choice(recruits[cell[people[0]]], len(people), replace=False)
            number[people] = np.floor(places / size + 1e-9)
    subcluster = np.unique(np.column_stack([cluster, number]), axis=0, return_inverse=True)[1]
    keys, sizes = np.unique(np.column_stack([subcluster, cell]), axis=0, return_counts=True)
    return replace(cells[keys[:, 1]], size=sizes), keys[:, 0]
