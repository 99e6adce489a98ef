"""Which inputs bear on a study, given the others."""

from collections.abc import Iterator
from dataclasses import replace

from cohortpower.scenario import Design, Hypothesis, Part, Study
from cohortpower.scenario.hypothesis_keys import WORD_KEYS

_NOT_INPUTS = (
    "name",
    "kind",
    "measured",
    "uncertain",
    "cluster_noun",
    "subcluster_noun",
    "person_noun",
    "question",
    *WORD_KEYS,
)
_OPTIONAL = {
    *("case_subsample", "null_effect", "weight_cap", "precision", "alpha"),
    *("modifier.effect", "modifier.interaction", "center_count", "population_size"),
    *("cluster_size_range", "subcluster_size", "visits", "yearly_trend", "eligible_per_household"),
    "subcluster_autocorrelation",
}


def keys_in_use(part: Part, study: Study) -> list[str]:
    """List the dotted keys of `part` that bear on this study, or would if they were given."""
    if isinstance(part, Design):
        study = replace(study, design=part)
    elif isinstance(part, Hypothesis):
        study = replace(study, hypothesis=part)
    optional = _OPTIONAL | _of_parts(study)
    return [
        key
        for key, value in _leaves(part)
        if (value is not None or key in optional or key.startswith("confounders."))
        and study.offers(key)
    ]


def _of_parts(study: Study) -> set[str]:
    """Return the keys that can be given only once the population has parts."""
    population = study.population
    keys = {"within"} if population.names else set()
    return keys | ({"exposure_group"} if population.groups else set())


def _leaves(part: Part, prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in part:
        if key in _NOT_INPUTS:
            continue
        if isinstance(value, Part):
            yield from _leaves(value, f"{prefix}{key}.")
        elif key == "confounders":
            for place, confounder in enumerate(value):
                yield from _leaves(confounder, f"{key}.{place}.")
        else:
            yield prefix + key, value
