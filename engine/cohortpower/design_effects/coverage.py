"""How much of the population an analysis stands for."""

import numpy as np

from cohortpower.arrays import Floats, sum_by
from cohortpower.sampling import Samples
from cohortpower.sampling.weights import calibrated
from cohortpower.scenario import Analysis


def coverage(analysis: Analysis, samples: Samples, mass: Floats) -> float:
    """Σ min(share of the analysis, share of the population) over groups, averaged over draws.

    `mass` is each cell's share of its draw's Σw. A group is the patients, or the other women, of
    one exposure area; in a plain design it is a cell. Its share of the population is what unbiased
    weights make it, so a county drawn at random stands for those that were not. Unbiased weights
    therefore cover all who can be recruited, and calibrating them loses nothing.
    """
    cells, draw = samples.cells, samples.draw
    weight = samples.stands_for
    if analysis.weighted and analysis.weight_cap is None and weight is cells.weight:
        return samples.coverage
    if analysis.weighted and analysis.calibrated:
        weight = calibrated(cells, cells.size.astype(float), weight, draw)
    people = cells.size * weight
    people *= samples.coverage / samples.totals(people)[draw]
    group = cells.origin
    if samples.sites is not None:
        group = 2 * (draw * (cells.area.max() + 1) + cells.area) + samples.belongs("patients")
    if samples.sites is not None and len(samples.groups.names) > 2:  # it has other groups too
        group = np.unique(group * len(samples.groups.shares) + cells.groups, return_inverse=True)[1]
    overlap = np.minimum(sum_by(group, mass), sum_by(group, people)).sum() / samples.draws
    return samples.coverage if overlap > samples.coverage - 1e-9 else float(overlap)
