"""What the sizes and weights of a design cost (D-9 to D-11), averaged over its draws."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from cachetools import LRUCache, cached

from cohortpower import wording
from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.design_effects.coverage import coverage
from cohortpower.errors import ScenarioError
from cohortpower.nesting import Level
from cohortpower.sampling import (
    Samples,
    analyzed_shares,
    cohort_of,
    draw_samples,
    in_domain,
    recruitment,
)
from cohortpower.sampling.analyzed import shares_of_cells, weights_used
from cohortpower.sampling.inclusion import restoring_weights
from cohortpower.sampling.subclusters import sharing_chances
from cohortpower.scenario import Study


@dataclass(frozen=True)
class _Sums:
    """These are the figures of a `Structure` that depend on every cell's weight or size."""

    weighted_cluster_size: float
    weighted_subcluster_size: float
    pair_shares: dict[Level, float]
    coverage: float
    areas: int


@dataclass(frozen=True)
class Structure:
    """The analyzed sample, or those of it who are `within` some parts. Attrition and subsampling
    enter through their exact expectations.

    Its fields show that the study is possible. Its other figures are worked out when they are
    asked for, so that checking the studies that are out of view takes little time.
    """

    recruited: float
    analyzed_size: float
    clusters: int
    all_clusters: int
    """The clusters of the whole sample, whether or not they hold anyone whom the estimate is
    for."""
    df: int
    """Clusters less one, or less the strata if the analysis uses them."""
    people_per_drawn: float
    """How many people each one who is drawn stands for: a design effect that was given."""
    _study: Study = field(repr=False, compare=False)

    @cached_property
    def _sums(self) -> _Sums:
        return _summed(self._study)

    @property
    def weighted_cluster_size(self) -> float:
        """Σn²/Σn: the size of the average person's cluster."""
        return self._sums.weighted_cluster_size

    @property
    def weighted_subcluster_size(self) -> float:
        """The size of the average person's subcluster: 1 if there are none."""
        return self._sums.weighted_subcluster_size

    @property
    def pair_shares(self) -> dict[Level, float]:
        """Σww′/(Σw)² over ordered pairs of people in one unit of each level; see `LevelSums`."""
        return self._sums.pair_shares

    @property
    def coverage(self) -> float:
        """The share of the population that the analysis stands for; see `coverage.coverage`."""
        return self._sums.coverage

    @property
    def areas(self) -> int:
        """How many areas can differ in an exposure that a whole area shares."""
        return self._sums.areas

    @property
    def own_share(self) -> float:
        """Σw²/(Σw)² over people: the part of a variance that clustering does not touch."""
        return self.pair_shares[Level.PERSON]

    @property
    def pair_share(self) -> float:
        return self.pair_shares[Level.CLUSTER]

    @property
    def deff_weighting(self) -> float:
        """The design effect of the weights alone, which is the white paper's D-11."""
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
    """Return each cell's share analyzed, and a recruit's expected share of her draw's Σw.

    The expectation counts 0 if she is lost, or if the estimate is not for her parts.
    """
    share, mean = _expected_weights(study, samples)
    return share, _normalized(samples, mean * in_domain(study, samples)[samples.cells.groups])


def _normalized(samples: Samples, mean: Floats) -> Floats:
    return mean / np.maximum(samples.totals(samples.cells.size * mean), 1e-300)[samples.draw]


def _expected_weights(study: Study, samples: Samples) -> tuple[Floats, Floats]:
    """Calibration and trimming see the expected numbers, of the whole sample."""
    cells, draw = samples.cells, samples.draw
    share: Floats = np.maximum(shares_of_cells(study, cells), 1e-12)
    return share, share * weights_used(study, cells, share * cells.size, draw)


def analyzed_key(study: Study) -> Hashable:
    """What decides who is analyzed."""
    weighting = study.analysis.cache_key(
        "alpha", "alternative", "target_power", "test", "working_correlation"
    )
    return (
        *recruitment(study),
        study.design.cohort_size,
        study.design.people_per_subcluster,
        study.hypothesis.within,
        study.design.relative_dropout,
        study.design.relative_response,
        study.weights_nonresponse,
        analyzed_shares(study).tobytes(),
        restoring_weights(study).tobytes(),
        *weighting,
    )


@cached(LRUCache(2048), key=analyzed_key, lock=threading.Lock())
def structure(study: Study) -> Structure:
    """Sum up the design's samples. Raises ScenarioError if it is impossible or leaves too few
    people."""
    samples, shares = draw_samples(study), analyzed_shares(study)
    cells, combinations = samples.cells, in_domain(study, samples)
    cohort, inside = cohort_of(study), combinations[cells.groups]
    recruits = cohort.sampled(combinations)
    analyzed = float(recruits @ shares)
    if cohort.sampled() @ shares < 2:
        raise ScenarioError(
            f"{study.title}: about {wording.count(analyzed)} people are left to analyze. Lose "
            "fewer, measure more of them, or shorten Years of follow-up [follow_up_years]."
        )
    if analyzed < 2 or not inside.any():
        raise _too_few_members(study, f"about {wording.count(analyzed)} people")
    members = cells.size * inside
    clusters = all_clusters = _left(study, samples, cells.cluster, members)
    if study.hypothesis.within:
        all_clusters = _left(study, samples, cells.cluster, cells.size)
    if all_clusters < 2:
        raise ScenarioError(
            f"{study.title}: the analysis would have a single cluster, and a test needs at least "
            "two. Use more PSUs [psus], Centers or clusters."
        )
    if clusters < 2:
        raise _too_few_members(study, "people of a single cluster")
    strata = 1
    if study.analysis.stratified:
        held = _left(study, samples, cells.stratum, members)
        strata = min(held, all_clusters // 2, clusters - 1)
    each = study.design.cohort_size / study.design.as_drawn().cohort_size
    recruited = each * float(recruits.sum())
    df = clusters - strata
    return Structure(recruited, each * analyzed, clusters, all_clusters, df, each, study)


def _left(study: Study, samples: Samples, group: Ints, people: Ints) -> int:
    """Count the groups of clusters that keep at least one of these people, on average. Both
    `group` and `people` have a value for each cell."""
    log_lost = np.log(np.maximum(1 - analyzed_shares(study), 1e-300))
    starts, kind = samples.cluster_starts, cohort_of(study).kind_of(samples.cells)
    log_emptied, group = np.add.reduceat(people * log_lost[kind], starts), group[starts]
    keys = samples.draw[starts] * (group.max() + 1) + group
    return round(float(-np.expm1(sum_by(keys, log_emptied)).sum()) / samples.draws)


def _summed(study: Study) -> _Sums:
    samples = draw_samples(study)
    cells, starts = samples.cells, samples.cluster_starts
    inside = in_domain(study, samples)[cells.groups]
    share, whole = _expected_weights(study, samples)
    mean, counted = _normalized(samples, whole * inside), share * inside

    def per_draw(values: Floats) -> Floats:
        return samples.totals(cells.size * values)

    def pairs(values: Floats) -> Floats:
        totals = np.add.reduceat(cells.size * values, starts)
        return np.bincount(samples.draw[starts], totals**2) - per_draw(values**2)

    def subcluster_pairs(values: Floats) -> Floats:
        size = study.design.people_per_subcluster
        if not size:
            return np.zeros(samples.draws)
        return pairs(values * np.sqrt(sharing_chances(samples, size)))

    analyzed = per_draw(counted)
    people = np.maximum(analyzed, 1e-300)

    def average(by_draw: Floats) -> float:
        return float(np.mean(by_draw, where=analyzed > 0))

    return _Sums(
        weighted_cluster_size=1 + average(pairs(counted) / people),
        weighted_subcluster_size=1 + average(subcluster_pairs(counted) / people),
        pair_shares={
            Level.PERSON: average(per_draw(mean**2 / share)),
            Level.SUBCLUSTER: average(subcluster_pairs(mean)),
            Level.CLUSTER: average(pairs(mean)),
        },
        coverage=coverage(study.analysis, samples, cells.size * _normalized(samples, whole)),
        areas=_left(study, samples, cells.area, cells.size * inside),
    )


def _too_few_members(study: Study, found: str) -> ScenarioError:
    parts = wording.listing([f"“{name}”" for name in study.hypothesis.within or ()])
    return ScenarioError(
        f"{study.title}: the sample leaves {found} to analyze in {parts}, too few for an estimate. "
        f"Raise the {study.design.setting('oversample').named} there, or enlarge the study."
    )
