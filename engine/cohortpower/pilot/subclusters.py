"""What pilot data say of a second level: classes within schools, households within villages."""

from dataclasses import dataclass, replace

import numpy as np

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.inference import IccEstimate
from cohortpower.inference.between_clusters import (
    RateVariation,
    constant_columns,
    rate_variation,
    residual_icc,
)
from cohortpower.inference.nested_icc import nested_iccs
from cohortpower.pilot.model_data import ModelData


@dataclass(frozen=True)
class SubclusterMeasures:
    count: int
    size: float
    """That of the average person's subcluster."""
    exposure_icc: IccEstimate | None
    """How alike a cluster's subclusters are in the exposure, if whole subclusters are exposed."""
    cluster_icc: IccEstimate | None = None
    """Net of the subclusters. A count has neither ICC."""
    icc: IccEstimate | None = None
    """The further share of the variance."""
    rates: RateVariation | None = None
    """A count's variation between clusters and between people, each net of the subclusters."""
    rate_cv: float | None = None
    """Of a count's rate, between the subclusters of one cluster."""


def measure_subclusters(data: ModelData, subcluster: Ints) -> SubclusterMeasures:
    sizes, first = sum_by(subcluster, data.trials), np.unique(subcluster, return_index=True)[1]
    exposure = _exposure(data)
    shared = exposure is not None and np.array_equal(exposure[first][subcluster], exposure)
    exposure_icc = None
    if exposure is not None and shared:
        values = exposure[first]
        exposure_icc = residual_icc(
            values - values.mean(), np.ones((len(first), 1)), data.cluster[first]
        )
    found = SubclusterMeasures(len(sizes), float(sizes @ sizes / sizes.sum()), exposure_icc)
    if data.outcome_type.family == "poisson":
        return _of_rates(data, subcluster, first, found)
    covariates = data.matrix
    if data.binary:  # as for one level, a risk's ICC is net of nothing but a shared exposure
        covariates = covariates[:, : 1 + (len(data.terms[0].labels) if shared else 0)]
    root = np.sqrt(data.trials)
    fitted = covariates @ np.linalg.lstsq(root[:, None] * covariates, data.events / root)[0]
    residuals = data.events - data.trials * fitted
    squares = (
        data.events * (1 - 2 * fitted) + data.trials * fitted**2 if data.binary else residuals**2
    )
    between, further = nested_iccs(
        residuals, squares, data.trials, covariates, subcluster, data.cluster
    )
    return replace(found, cluster_icc=between, icc=further)


def _exposure(data: ModelData) -> Floats | None:
    """The first covariate: 1 outside its reference group, or else its value."""
    if not data.terms:
        return None
    term = data.terms[0]
    return np.asarray(term.groups.codes > 0 if term.groups else term.columns[0], dtype=float)


def _of_rates(
    data: ModelData, subcluster: Ints, first: Ints, found: SubclusterMeasures
) -> SubclusterMeasures:
    """To a cluster, its subclusters are like people: their "dispersion" is their CV squared."""
    if not data.events.any():
        return found
    expected, covariates = data.expected_events()
    people = rate_variation(data.events, expected, covariates, subcluster)
    totals = sum_by(subcluster, data.events), sum_by(subcluster, expected)
    rates = rate_variation(*totals, constant_columns(covariates, subcluster), data.cluster[first])
    if rates.dispersion is None or people.dispersion is None:
        return found
    # A total's dispersion holds its people's, in so far as they do not average out.
    own = people.dispersion * float(expected @ expected / (totals[1] @ totals[1]))
    further = max((1 + rates.dispersion) / (1 + own) - 1, 0.0)
    return replace(found, rates=replace(rates, dispersion=people.dispersion), rate_cv=further**0.5)
