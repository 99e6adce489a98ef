"""The sums of weights that a variance depends on, level by level and class by class."""

import threading
from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache, cached
from scipy.sparse import csr_array

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.design_effects.structure import analyzed_key, expected_shares, structure
from cohortpower.nesting import Level
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Study


@dataclass(frozen=True, eq=False)
class LevelSums:
    """For J classes of people, with the analysis's weights."""

    mass: Floats
    """(draws, J) each class's share of Σw."""
    pairs: dict[Level, Floats]
    """(J, J) Σww′/(Σw)² over ordered pairs of people in one unit of each level, averaged over
    draws. At the level of the person, each is paired with herself, and at no other."""

    @property
    def whole_clusters(self) -> Floats:
        """(J, J) the sum over all pairs in one cluster, each person with herself too."""
        return self.pairs[Level.PERSON] + self.pairs[Level.CLUSTER]


def level_sums(study: Study, classes: Ints | None, count: int) -> LevelSums:
    """`classes` gives each row of `Samples.cells` one of `count`; None if there is only one."""
    if classes is not None:
        return _by_class(study, classes, count)
    pairs = {level: np.array([[share]]) for level, share in structure(study).pair_shares.items()}
    return LevelSums(np.ones((1, 1)), pairs)


@cached(
    LRUCache(64),
    key=lambda study, classes, count: (analyzed_key(study), classes.tobytes(), count),
    lock=threading.Lock(),
)
def _by_class(study: Study, classes: Ints, count: int) -> LevelSums:
    samples = draw_samples(study)
    share, mean = expected_shares(study, samples)
    mass, draws = samples.cells.size * mean, samples.draws
    bounds = np.append(samples.cluster_starts, len(mass))
    by_cluster = csr_array((mass, classes, bounds), shape=(len(bounds) - 1, count), copy=True)
    pair = (by_cluster.T @ by_cluster).toarray() - np.diag(sum_by(classes, mass * mean, count))
    own = np.diag(sum_by(classes, mass * mean / share, count))
    return LevelSums(
        mass=sum_by(samples.draw * count + classes, mass, draws * count).reshape(draws, count),
        pairs={Level.PERSON: own / draws, Level.CLUSTER: pair / draws},
    )
