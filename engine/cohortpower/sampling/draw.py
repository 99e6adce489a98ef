"""Draw a study's samples."""

import threading
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from cohortpower import wording
from cohortpower.errors import ScenarioError
from cohortpower.sampling.divided import UseOfStrata, divide_clusters, draw_people
from cohortpower.sampling.frame import locate
from cohortpower.sampling.hybrid import draw_hybrid
from cohortpower.sampling.parts import division_of
from cohortpower.sampling.plain import draw_clusters
from cohortpower.sampling.sample import Samples
from cohortpower.scenario import ClusterDesign, HybridDesign, Places, Study, TargetPopulation

_CACHED_CELLS = 700_000  # at most 50 MB
_MOST_CLUSTERS_DRAWN, _MOST_CELLS_DRAWN = 200_000, 200_000
_SAMPLE_STREAM = 0
_AFTER_RECRUITMENT = {
    "name": "",
    "retained": None,
    "relative_dropout": None,
    "subsample": 1.0,
    "case_subsample": None,
    "cluster_noun": None,
    "person_noun": None,
    "subcluster_size": None,
    "subcluster_noun": None,
    "same_people": True,
    "schedule": "parallel",
}


class Recruitment(NamedTuple):
    """All that the recruited samples depend on."""

    design: ClusterDesign | HybridDesign
    places: Places
    population: TargetPopulation
    seed: int
    draws: int
    is_clustered: bool
    use_of_strata: UseOfStrata
    """It bears only on people who come in no clusters."""


def recruitment(study: Study) -> Recruitment:
    design, population = study.design.as_drawn(), study.population
    neutral = _AFTER_RECRUITMENT | {"retention": type(design).model_fields["retention"].default}
    if design.counts_invited:  # its draws hold those who refuse too
        neutral["relative_response"] = None
    places = Places(study.places.frame, study.places.centers) if design.has_frame else Places()
    is_clustered = study.design.is_clustered or not population.names
    return Recruitment(
        design=design.model_copy(update=neutral),
        places=places,
        population=population,
        seed=study.simulation.seed,
        draws=number_of_draws(study),
        is_clustered=is_clustered,
        use_of_strata="ignored" if is_clustered else _use_of_strata(study),
    )


def _use_of_strata(study: Study) -> UseOfStrata:
    if not study.analysis.stratified:
        return "ignored"
    named = study.hypothesis.within or ()
    return "within" if any(each.name in named for each in study.population.strata) else "across"


def number_of_draws(study: Study) -> int:
    """`design_draws`, or fewer: draws of very many clusters or cells hardly differ, and take much
    memory."""
    design, population = study.design.as_drawn(), study.population
    clusters = max(design.psus if isinstance(design, HybridDesign) else design.clusters, 1)
    kinds = population.combinations
    if not study.design.is_clustered:  # each cluster then holds people of every stratum
        kinds *= len(population.stratum_shares)
    cells = min(clusters * kinds, design.cohort_size)
    most = min(_MOST_CLUSTERS_DRAWN // clusters, max(_MOST_CELLS_DRAWN // cells, 1))
    return min(study.simulation.design_draws, most)


def draw_samples(study: Study) -> Samples:
    """`design_draws` realizations of the design. Raises ScenarioError if it is impossible."""
    planned = recruitment(study)
    locate(planned.places)
    try:
        samples = _draw(planned)
        _check_enough_people(study, samples)
    except ScenarioError as error:
        raise ScenarioError(f"Design “{study.design.name}”: {error}") from None
    return samples


@cached(
    LRUCache(_CACHED_CELLS, getsizeof=lambda samples: min(len(samples.draw) + 200, _CACHED_CELLS)),
    lock=threading.Lock(),
)
def _draw(planned: Recruitment) -> Samples:
    design, draws, division = planned.design, planned.draws, division_of(planned.population)
    stream = np.random.SeedSequence(planned.seed, spawn_key=(_SAMPLE_STREAM,))
    if isinstance(design, HybridDesign):
        return draw_hybrid(design, *locate(planned.places), division, stream, draws)
    if not planned.is_clustered:
        return draw_people(design, division, stream, draws, planned.use_of_strata)
    samples = draw_clusters(design, stream, draws)
    return (
        divide_clusters(samples, design, division, stream) if planned.population.names else samples
    )


def _check_enough_people(study: Study, samples: Samples) -> None:
    """Refuse a design that asks some part of a finite population for more people than it has."""
    design, groups = study.design, samples.groups
    if samples.mix is None or not (everyone := study.population_size):
        return
    asked, exist = design.cohort_size * samples.mix, everyone * groups.shares
    worst = int(np.argmax(asked / np.maximum(exist, 1e-300)))
    if asked[worst] <= exist[worst] * (1 + 1e-9):
        return
    names = [f"“{name}”" for name in groups.names if groups.members(name)[worst]]
    if not any(groups.members(group.name)[worst] for group in study.population.groups):
        names += ["none of the groups"] if study.population.groups else []
    rates = f"Lower the {design.setting('oversample').named}, or the size"
    raise ScenarioError(
        f"it asks for {wording.count(asked[worst])} of the people in {wording.listing(names)}, but "
        f"there are only {wording.count(exist[worst])}. "
        f"{rates if design.oversample else 'Make the study smaller'}."
    )
