"""Draws as the analysis sees them, after attrition and subsampling."""

from dataclasses import replace

import numpy as np

from cohortpower.arrays import Bools, Ints
from cohortpower.sampling.inclusion import analyzed_shares
from cohortpower.sampling.sample import Sample
from cohortpower.sampling.strata import numbered_within, without_lone_clusters
from cohortpower.sampling.weights import analysis_weights
from cohortpower.scenario import Study


def analyzed_sample(
    study: Study,
    sample: Sample,
    rng: np.random.Generator,
    apart: Ints | None = None,
    draw: Ints | None = None,
) -> Sample:
    """Who is analyzed, with the weights used. What keeps someone is numbered anew in each draw.

    `sample` is one draw, or several in a row, which `draw` then numbers from 0 for each cell.

    Without weights a cluster's cells are merged, and the first one's `source`, `groups`
    and `origin` stand for all. `apart` has a label from 0 for each row of `Samples.cells`: cells
    with different labels are never merged.
    """
    draw = np.zeros_like(sample.size) if draw is None else draw
    share = analyzed_shares(study)[sample.source]
    size = rng.binomial(sample.size, share)
    weight = sample.weight / np.maximum(share, 1e-12)
    weight = analysis_weights(study.analysis, sample, size.astype(float), weight, draw)
    left = replace(sample, size=size, weight=weight)
    if not (kept := size > 0).all():
        # If a draw loses everyone, one empty cell makes that "not estimable".
        starts = np.flatnonzero(_opens(draw))
        kept[starts] |= ~np.logical_or.reduceat(kept, starts)
        left, draw = _renumbered(left[kept], draw[kept]), draw[kept]
    return left if study.analysis.weighted else _merged(left, draw, apart)


def _opens(labels: Ints) -> Bools:
    """Where a run of equal labels begins."""
    return np.append(True, labels[1:] != labels[:-1])


def _renumbered(sample: Sample, draw: Ints) -> Sample:
    """Close the gaps that lost clusters leave."""
    first = _opens(sample.cluster) | _opens(draw)
    cluster, owner = np.cumsum(first) - 1, draw[first]
    return replace(
        sample,
        cluster=cluster - np.searchsorted(owner, draw),
        area=numbered_within(owner, sample.area[first])[cluster],
        stratum=without_lone_clusters(owner, sample.stratum[first])[cluster],
    )


def _merged(sample: Sample, draw: Ints, apart: Ints | None) -> Sample:
    key = draw * (sample.cluster.max() + 1) + sample.cluster
    if apart is not None:
        label = apart[sample.origin]
        key = key * (label.max() + 1) + label
    _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    size = np.bincount(cell, sample.size).astype(np.int64)
    return replace(sample[first], size=size)
