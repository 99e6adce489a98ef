"""Draws as the analysis sees them, after attrition and subsampling."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.sampling.cohort import cohort_of
from cohortpower.sampling.draw import draw_samples
from cohortpower.sampling.inclusion import analyzed_shares, restoring_weights
from cohortpower.sampling.sample import Sample, Samples
from cohortpower.sampling.strata import numbered_within, without_lone_clusters
from cohortpower.sampling.weights import analysis_weights
from cohortpower.scenario import Study


def analyzed_sample(
    study: Study,
    sample: Sample,
    rng: np.random.Generator,
    apart: Sequence[Ints] = (),
    draw: Ints | None = None,
) -> Sample:
    """Who is analyzed, with the weights used. What keeps someone is numbered anew in each draw.

    `sample` is one draw, or several in a row, which `draw` then numbers from 0 for each cell.

    A cluster's cells of one weight are merged, so that their people are drawn together. The first
    one's `source`, `groups`, `domain` and `origin` stand for all. Each of `apart` has a label for
    every row of `Samples.cells`, and cells with different labels are never merged.
    """
    draw = np.zeros_like(sample.size) if draw is None else draw
    size = rng.binomial(sample.size, shares_of_cells(study, sample))
    weight = weights_used(study, sample, size.astype(float), draw)
    left = replace(sample, size=size, weight=weight)
    if not (kept := size > 0).all():
        kept = _one_at_least(kept, draw)
        left, draw = _renumbered(left[kept], draw[kept], without_lone_clusters), draw[kept]
    if study.hypothesis.within:
        left, draw = members_only(study, left, draw)
    return _merged(left, draw, [labels[left.origin] for labels in apart])


def shares_of_cells(study: Study, cells: Sample) -> Floats:
    """Return the share of each of these cells that a draw of the design keeps."""
    return analyzed_shares(study)[cohort_of(study).kind_of(cells)]


def weights_used(study: Study, cells: Sample, people: Floats, draw: Ints) -> Floats:
    """Return the analysis's weights for cells that have their sampling weights, and of which so
    many `people` are left. Nonresponse weights come before any calibration and trimming."""
    restoring = restoring_weights(study)[cohort_of(study).kind_of(cells)]
    if study.weights_nonresponse and not study.analysis.weighted:
        return restoring
    return analysis_weights(study.analysis, cells, people, cells.weight * restoring, draw)


def in_domain(study: Study, samples: Samples) -> Bools:
    """(K,) say which combinations of `Samples.groups` the study's estimate is for."""
    return samples.groups.in_all(study.hypothesis.within or ())


def members_only(study: Study, sample: Sample, draw: Ints) -> tuple[Sample, Ints]:
    """Keep the cells that the estimate is for, with their draws, and number what is left anew.

    The clusters without a member still count in the variance, so `Sample.peers` remembers them.
    """
    inside = in_domain(study, draw_samples(study))[sample.groups]
    opens = _opens(sample.cluster) | _opens(draw)
    stratum = sample.stratum * study.analysis.stratified
    compared = draw * (stratum.max() + 1) + stratum
    peers = np.bincount(compared[opens])[compared]
    kept = _one_at_least(inside, draw)
    left, draw = replace(sample, size=sample.size * inside, peers=peers)[kept], draw[kept]
    return _renumbered(left, draw, numbered_within), draw


def _one_at_least(kept: Bools, draw: Ints) -> Bools:
    """Keep one empty cell of a draw that loses everyone, so that it counts as not estimable."""
    starts, kept = np.flatnonzero(_opens(draw)), kept.copy()
    kept[starts] |= ~np.logical_or.reduceat(kept, starts)
    return kept


def _opens(labels: Ints) -> Bools:
    """Mark the start of each run of equal labels."""
    return np.append(True, labels[1:] != labels[:-1])


def _renumbered(sample: Sample, draw: Ints, strata: Callable[[Ints, Ints], Ints]) -> Sample:
    """Close the gaps that lost clusters leave. `strata` numbers the strata that are left."""
    first = _opens(sample.cluster) | _opens(draw)
    cluster, owner = np.cumsum(first) - 1, draw[first]
    return replace(
        sample,
        cluster=cluster - np.searchsorted(owner, draw),
        area=numbered_within(owner, sample.area[first])[cluster],
        stratum=strata(owner, sample.stratum[first])[cluster],
    )


def _merged(sample: Sample, draw: Ints, labels: list[Ints]) -> Sample:
    """Merge the cells of a cluster that have the same labels and, but for rounding, one weight."""
    cluster = np.cumsum(_opens(sample.cluster) | _opens(draw))
    # One key for the cluster and the weight's 32 bits is nearly in order, and so sorts quickly.
    keys = [*labels, (cluster << 32) + sample.weight.astype(np.float32).view(np.uint32)]
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.any([_opens(key[order]) for key in keys], axis=0))
    if len(starts) == len(order):
        return sample
    size = np.zeros_like(sample.size)
    size[order[starts]] = np.add.reduceat(sample.size[order], starts)
    return replace(sample, size=size)[np.sort(order[starts])]
