"""Draw a study's samples."""

import threading

import numpy as np
from cachetools import LRUCache, cached

from cohortpower.errors import ScenarioError
from cohortpower.sampling.frame import locate
from cohortpower.sampling.hybrid import draw_hybrid
from cohortpower.sampling.plain import draw_clusters
from cohortpower.sampling.sample import Samples
from cohortpower.scenario import ClusterDesign, HybridDesign, Places, Study

_CACHED_CELLS = 700_000  # at most 50 MB
_MOST_CLUSTERS_DRAWN = 200_000
_SAMPLE_STREAM = 0
_AFTER_RECRUITMENT = {
    "name": "",
    "subsample": 1.0,
    "case_subsample": None,
    "cluster_noun": None,
    "person_noun": None,
    "subcluster_size": None,
    "subcluster_noun": None,
    "same_people": True,
    "schedule": "parallel",
}


def recruitment(study: Study) -> tuple[ClusterDesign | HybridDesign, Places, int, int]:
    """All that the recruited samples depend on: the design, the places, the seed and the draws."""
    design, simulation = study.design.as_drawn(), study.simulation
    neutral = _AFTER_RECRUITMENT | {"retention": type(design).model_fields["retention"].default}
    places = study.places if design.has_frame else Places()
    return design.model_copy(update=neutral), places, simulation.seed, number_of_draws(study)


def number_of_draws(study: Study) -> int:
    """`design_draws`, or fewer: draws of very many clusters hardly differ, and take much memory."""
    design = study.design.as_drawn()
    clusters = design.psus if isinstance(design, HybridDesign) else design.clusters
    return min(study.simulation.design_draws, _MOST_CLUSTERS_DRAWN // max(clusters, 1))


def draw_samples(study: Study) -> Samples:
    """`design_draws` realizations of the design. Raises ScenarioError if it is impossible."""
    design, places, seed, draws = recruitment(study)
    locate(places)
    try:
        return _draw(design, places, seed, draws)
    except ScenarioError as error:
        raise ScenarioError(f"Design “{study.design.name}”: {error}") from None


@cached(
    LRUCache(_CACHED_CELLS, getsizeof=lambda samples: min(len(samples.draw) + 200, _CACHED_CELLS)),
    lock=threading.Lock(),
)
def _draw(design: ClusterDesign | HybridDesign, places: Places, seed: int, draws: int) -> Samples:
    stream = np.random.SeedSequence(seed, spawn_key=(_SAMPLE_STREAM,))
    if isinstance(design, HybridDesign):
        return draw_hybrid(design, *locate(places), stream, draws)
    return draw_clusters(design, stream, draws)
