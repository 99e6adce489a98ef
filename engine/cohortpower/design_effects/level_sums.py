"""The sums of weights that a variance depends on, level by level and class by class."""

import threading
from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache, cached
from scipy.sparse import csr_array

from cohortpower.arrays import Floats, Ints, digest, sum_by
from cohortpower.design_effects.structure import analyzed_key, expected_shares, structure
from cohortpower.nesting import Level
from cohortpower.sampling import Samples, draw_samples
from cohortpower.sampling.subclusters import sharing_chances
from cohortpower.scenario import Study


@dataclass(frozen=True, eq=False)
class LevelSums:
    """The sums of the analysis's weights, for J classes of people."""

    mass: Floats
    """(draws, J) each class's share of Σw."""
    pairs: dict[Level, Floats]
    """(J, J) Σww′/(Σw)² over ordered pairs of people in one unit of each level, averaged over
    draws. At the level of the person, each is paired with herself, and at no other."""
    mass_covariance: Floats
    """(J, J) how the classes' shares of Σw vary from one study to the next."""
    within_strata: Floats
    """(J, J) what a comparison of the clusters within each stratum makes of that covariance, if
    the analysis uses the strata."""

    @property
    def whole_clusters(self) -> Floats:
        """(J, J) the sum over all pairs in one cluster, each person with herself too."""
        return self.pairs[Level.PERSON] + self.pairs[Level.CLUSTER]


def level_sums(study: Study, classes: Ints | None, count: int) -> LevelSums:
    """`classes` gives each row of `Samples.cells` one of `count`; None if there is only one."""
    if classes is not None:
        return _by_class(study, classes, count)
    pairs = {level: np.array([[share]]) for level, share in structure(study).pair_shares.items()}
    return LevelSums(np.ones((1, 1)), pairs, np.zeros((1, 1)), np.zeros((1, 1)))


@cached(
    LRUCache(64),
    key=lambda study, classes, count: (analyzed_key(study), digest(classes), count),
    lock=threading.Lock(),
)
def _by_class(study: Study, classes: Ints, count: int) -> LevelSums:
    samples = draw_samples(study)
    share, mean = expected_shares(study, samples)
    mass = sum_by(samples.draw * count + classes, samples.cells.size * mean, samples.draws * count)
    mass = mass.reshape(-1, count)[mass.reshape(-1, count).any(axis=1)]  # the draws with members
    scale, within = samples.draws / len(mass), np.zeros((count, count))
    if samples.independent_clusters or study.analysis.stratified:
        within = scale * _within_strata(samples, mean, classes, count)
    sums = pair_sums(study, share, mean, classes, count)
    # A few draws give a rough covariance, and their many clusters a close one.
    varying = within if samples.independent_clusters else np.cov(mass.T, ddof=0).reshape(count, -1)
    by_chance = samples.cells.size * mean**2 * (1 / share - 1)  # of who happens to be lost
    lost = np.diag(sum_by(classes, by_chance, count)) / len(mass)
    pairs = {level: scale * each for level, each in sums.items()}
    return LevelSums(mass, pairs, varying + lost, within + lost)


def _within_strata(samples: Samples, mean: Floats, classes: Ints, count: int) -> Floats:
    """Return the stratified covariance of the clusters' totals by class, averaged over draws."""
    cells, starts = samples.cells, samples.cluster_starts
    key = samples.draw * (cells.stratum.max() + 1) + cells.stratum
    stratum, clusters = np.unique(key, return_inverse=True)[1], np.bincount(key[starts])[key]
    cluster = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(mean)))
    values = cells.size * mean / np.sqrt(np.maximum(clusters - 1, 1))

    def squared(unit: Ints, parts: Floats) -> Floats:
        totals = csr_array((parts, (unit, classes)), shape=(unit.max() + 1, count))
        return np.asarray((totals.T @ totals).toarray(), dtype=float)

    spread = squared(cluster, values * np.sqrt(clusters)) - squared(stratum, values)
    return spread / samples.draws


def pair_sums(
    study: Study, share: Floats, mean: Floats, classes: Ints, count: int
) -> dict[Level, Floats]:
    """`LevelSums.pairs` of any value that people have. For each row of `Samples.cells`, `share` is
    the share analyzed, and `mean` a recruit's expected value, which counts 0 if she is lost."""
    samples, subcluster_size = draw_samples(study), study.design.people_per_subcluster
    sizes, bounds = samples.cells.size, np.append(samples.cluster_starts, len(mean))

    def in_one_cluster(values: Floats) -> Floats:
        shape = (len(bounds) - 1, count)
        totals = csr_array((sizes * values, classes, bounds), shape=shape, copy=True)
        selves = np.diag(sum_by(classes, sizes * values**2, count))
        return np.asarray((totals.T @ totals).toarray() - selves, dtype=float)

    sums = {
        Level.PERSON: np.diag(sum_by(classes, sizes * mean**2 / share, count)),
        Level.SUBCLUSTER: np.zeros((count, count)),
        Level.CLUSTER: in_one_cluster(mean),
    }
    if subcluster_size:
        chances = sharing_chances(samples, subcluster_size)
        sums[Level.SUBCLUSTER] = in_one_cluster(mean * np.sqrt(chances))
    return {level: total / samples.draws for level, total in sums.items()}
