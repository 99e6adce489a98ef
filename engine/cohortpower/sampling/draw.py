"""Draw a study's samples, and thin them by attrition and subsampling."""

import threading

import numpy as np
from cachetools import LRUCache, cached

from cohortpower.arrays import Floats
from cohortpower.errors import ScenarioError
from cohortpower.sampling.frame import locate
from cohortpower.sampling.hybrid import draw_hybrid
from cohortpower.sampling.plain import draw_clusters
from cohortpower.sampling.sample import Sample, Samples
from cohortpower.scenario import Design, HybridDesign, Places, Retention, Study

_CACHED_CELLS = 2_000_000  # about 80 MB
MAX_CLUSTER_DRAWS = 1_000_000
_SAMPLE_STREAM = 0


def draw_samples(study: Study) -> Samples:
    """`design_draws` realizations of the design. Raises ScenarioError if it is impossible."""
    design, simulation = study.design, study.simulation
    hybrid = isinstance(design, HybridDesign)
    # What recruitment does not depend on is left out of the cache's key.
    neutral = {"name": "", "subsample": 1.0, "retention": Retention() if hybrid else 1.0}
    places = study.places if hybrid else Places()
    locate(places)
    try:
        return _draw(
            design.model_copy(update=neutral), places, simulation.seed, simulation.design_draws
        )
    except ScenarioError as error:
        raise ScenarioError(f"Design “{design.name}”: {error}") from None


@cached(
    LRUCache(_CACHED_CELLS, getsizeof=lambda samples: len(samples.draw) + 200),
    lock=threading.Lock(),
)
def _draw(design: Design, places: Places, seed: int, draws: int) -> Samples:
    stream = np.random.SeedSequence(seed, spawn_key=(_SAMPLE_STREAM,))
    clusters = design.psus if isinstance(design, HybridDesign) else design.clusters
    if clusters * draws > MAX_CLUSTER_DRAWS:
        raise ScenarioError(
            f"{clusters:,} clusters drawn {draws:,} times pass the limit of {MAX_CLUSTER_DRAWS:,}. "
            "Lower Samples drawn from the design [design_draws]."
        )
    if isinstance(design, HybridDesign):
        return draw_hybrid(design, *locate(places), stream, draws)
    return draw_clusters(design, stream, draws)


def yearly_retention(design: Design) -> Floats:
    """For each `Source`."""
    kept = design.retention
    if isinstance(kept, Retention):
        return np.array([kept.national, kept.center_area, kept.center_list, 1.0])
    return np.full(4, kept)


def analyzed_shares(study: Study) -> Floats:
    """For each `Source`, the share who are still in the study and have the exposure measured."""
    design = study.design
    return yearly_retention(design) ** study.hypothesis.follow_up_years * design.subsample


def analyzed_sample(study: Study, sample: Sample, rng: np.random.Generator) -> Sample:
    """Who is analyzed, with the weights used. Clusters that keep someone are numbered anew."""
    share = analyzed_shares(study)[sample.source]
    size = rng.binomial(sample.size, share)
    kept = size > 0
    kept[0] |= not kept.any()  # if everyone is lost, one empty cell makes that "not estimable"
    first = np.diff(sample.cluster[kept], prepend=-1) > 0
    cluster = np.cumsum(first) - 1
    if study.analysis.weighted:
        return Sample(cluster, sample.source[kept], size[kept], (sample.weight / share)[kept])
    merged = np.bincount(cluster, size[kept]).astype(np.int64)
    return Sample(cluster[first], sample.source[kept][first], merged, np.ones(len(merged)))
