"""What the sizes and weights of a design cost (D-9 to D-11), averaged over its draws."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache, cached

from cohortpower import wording
from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.design_effects.coverage import coverage
from cohortpower.errors import ScenarioError
from cohortpower.nesting import Level
from cohortpower.sampling import Samples, analyzed_shares, draw_samples, recruitment
from cohortpower.sampling.subclusters import sharing_chances
from cohortpower.sampling.weights import analysis_weights
from cohortpower.scenario import Study


@dataclass(frozen=True)
class Structure:
    """The analyzed sample. Attrition and subsampling enter through their exact expectations."""

    recruited: float
    analyzed_size: float
    clusters: int
    weighted_cluster_size: float
    """Σn²/Σn: the size of the average person's cluster."""
    pair_shares: dict[Level, float]
    """Σww′/(Σw)² over ordered pairs of people in one unit of each level; see `LevelSums`."""
    coverage: float
    """The share of the population that the analysis stands for; see `coverage.coverage`."""
    df: int
    """Clusters less one, or less the strata if the analysis uses them."""
    areas: int
    """How many areas can differ in an exposure that a whole area shares."""
    weighted_subcluster_size: float
    """The size of the average person's subcluster: 1 if there are none."""
    people_per_drawn: float = 1.0
    """How many people each one who is drawn stands for: a design effect that was given."""

    @property
    def own_share(self) -> float:
        """Σw²/(Σw)² over people: the part of a variance that clustering does not touch."""
        return self.pair_shares[Level.PERSON]

    @property
    def pair_share(self) -> float:
        return self.pair_shares[Level.CLUSTER]

    @property
    def deff_weighting(self) -> float:
        """D-11."""
        return self.analyzed_size * self.own_share / self.people_per_drawn

    def deff_clustering(self, icc: float, subcluster_icc: float = 0.0) -> float:
        """D-9, for a mean, with a like term for subclusters."""
        further = subcluster_icc * (self.weighted_subcluster_size - 1)
        return 1 + icc * (self.weighted_cluster_size - 1) + further

    def deff_mean(self, icc: float, subcluster_icc: float = 0.0) -> float:
        """The whole design effect for a mean. It is not the product of D-9 and D-11."""
        further = subcluster_icc * self.pair_shares[Level.SUBCLUSTER]
        return self.analyzed_size * (self.own_share + icc * self.pair_share + further)


def expected_shares(study: Study, samples: Samples) -> tuple[Floats, Floats]:
    """For each cell, the share analyzed, and a recruit's expected share of her draw's Σw.

    The expectation counts 0 if she is lost. Calibration and trimming see the expected numbers.
    """
    cells, draw = samples.cells, samples.draw
    share: Floats = np.maximum(analyzed_shares(study), 1e-12)[cells.source]
    people, weight = share * cells.size, cells.weight / share
    mean = share * analysis_weights(study.analysis, cells, people, weight, draw)
    return share, mean / samples.totals(cells.size * mean)[draw]


def analyzed_key(study: Study) -> Hashable:
    """What decides who is analyzed."""
    weighting = study.analysis.cache_key(
        "alpha", "alternative", "target_power", "test", "working_correlation"
    )
    return (
        *recruitment(study),
        study.design.cohort_size,
        study.design.people_per_subcluster,
        *analyzed_shares(study).tolist(),
        *weighting,
    )


@cached(LRUCache(256), key=analyzed_key, lock=threading.Lock())
def structure(study: Study) -> Structure:
    """Raises ScenarioError if the design is impossible or leaves too few to analyze."""
    samples, shares = draw_samples(study), analyzed_shares(study)
    cells, draw = samples.cells, samples.draw
    analyzed = float(samples.recruits @ shares)
    if analyzed < 2:
        raise ScenarioError(
            f"{study.title}: about {wording.count(analyzed)} people are left to analyze. Raise the "
            "retention or the subsample, or shorten Years of follow-up [follow_up_years]."
        )
    share, mean = expected_shares(study, samples)
    starts = samples.cluster_starts
    cluster_draw = draw[starts]

    def per_draw(values: Floats) -> Floats:
        return samples.totals(cells.size * values)

    def pairs(values: Floats) -> Floats:
        totals = np.add.reduceat(cells.size * values, starts)
        return np.bincount(cluster_draw, totals**2) - per_draw(values**2)

    def subcluster_pairs(values: Floats) -> Floats:
        size = study.design.people_per_subcluster
        return pairs(values * np.sqrt(sharing_chances(samples, size))) if size else np.zeros(1)

    log_lost = np.log(np.maximum(1 - shares, 1e-300))[cells.source]
    log_emptied = np.add.reduceat(cells.size * log_lost, starts)

    def left(group: Ints) -> int:
        """How many of these groups of clusters keep someone, on average."""
        group = group[starts]
        keys = cluster_draw * (group.max() + 1) + group
        return round(float(-np.expm1(sum_by(keys, log_emptied)).sum()) / samples.draws)

    clusters = left(cells.cluster)
    if clusters < 2:
        raise ScenarioError(
            f"{study.title}: the analysis would have a single cluster, and a test needs at least "
            "two. Use more PSUs [psus], Centers or clusters."
        )
    strata = min(left(cells.stratum), clusters // 2) if study.analysis.stratified else 1
    each = study.design.cohort_size / study.design.as_drawn().cohort_size
    people = per_draw(share)
    return Structure(
        recruited=each * float(samples.recruits.sum()),
        analyzed_size=each * analyzed,
        clusters=clusters,
        weighted_cluster_size=1 + float(np.mean(pairs(share) / people)),
        pair_shares={
            Level.PERSON: float(np.mean(per_draw(mean**2 / share))),
            Level.SUBCLUSTER: float(np.mean(subcluster_pairs(mean))),
            Level.CLUSTER: float(np.mean(pairs(mean))),
        },
        coverage=coverage(study.analysis, samples, cells.size * mean),
        df=clusters - strata,
        areas=left(cells.area),
        weighted_subcluster_size=1 + float(np.mean(subcluster_pairs(share) / people)),
        people_per_drawn=each,
    )
