"""Which inputs bear on a study, given the others."""

from collections.abc import Iterator

from cohortpower.assessment.beliefs import beliefs_of
from cohortpower.inference import TESTS
from cohortpower.restating.over_time import may_repeat, may_schedule
from cohortpower.scenario import (
    Analysis,
    Design,
    Hypothesis,
    Part,
    Simulation,
    Study,
)

_NOT_INPUTS = (
    "name",
    "kind",
    "measured",
    "uncertain",
    "cluster_noun",
    "subcluster_noun",
    "person_noun",
    "question",
)
_OPTIONAL = {
    *("case_subsample", "null_effect", "weight_cap", "precision"),
    *("modifier.effect", "modifier.interaction", "center_count", "population_size"),
    *("cluster_size_range", "subcluster_size", "visits", "yearly_trend"),
}
_OF_A_TEST = {"test", "alpha", "alternative", "target_power", "correction", "null_effect"}
_OF_AN_EXPOSURE = {
    *("exposure", "exposure_level", "exposure_icc", "exposure_sensitivity", "exposure_specificity"),
    *("exposure_reliability", "log_odds_ratio_sd", "effect_sd"),
}


def keys_in_use(part: Part, study: Study) -> list[str]:
    """The dotted keys of `part` that bear on this study, or would if they were given."""
    unused = _unused(part, study)
    return [
        key
        for key, value in _leaves(part)
        if key not in unused
        and (value is not None or key in _OPTIONAL or key.startswith("confounders."))
    ]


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


def _unused(part: Part, study: Study) -> set[str]:
    hypothesis = part if isinstance(part, Hypothesis) else study.hypothesis
    unused = (part if isinstance(part, Design) else study.design).idle_keys()
    if not (hypothesis.goal == "power" and beliefs_of(study)):
        unused.add("size_for")
    if not study.analysis.weighted:
        unused.add("weighting")
    if hypothesis.visits or not hypothesis.outcome_type.has_cases:
        unused.add("case_subsample")
    if not hypothesis.visits:
        unused |= {"same_people", "schedule"}
    elif not may_schedule(hypothesis):
        unused.add("schedule")
    if hypothesis.visits and not study.design.same_people:
        unused |= {key for key, _ in _leaves(study.design) if key.startswith("retention")}
    if hypothesis.goal == "precision" or not (study.design.is_clustered or hypothesis.visits):
        unused.add("working_correlation")
    if hypothesis.goal == "precision":
        unused |= {*_OF_A_TEST, "subsample", "case_subsample", *Simulation.model_fields}
    else:
        unused.add("population_size")
    match part:
        case Hypothesis():
            unused |= _unused_of_hypothesis(part, study)
        case Analysis() if not part.weighted:
            unused |= {"weight_cap", "calibrated"}
        case Simulation():
            if TESTS[study.analysis.test].kind != "resampling":
                unused.add("resamples")
            if not hypothesis.outcome_type.has_cases or hypothesis.outcome_icc_latent is not None:
                unused.add("outcome_model")
    return unused


def _unused_of_hypothesis(hypothesis: Hypothesis, study: Study) -> set[str]:
    keys = [key for key, _ in _leaves(hypothesis)]
    unused = {key for key in keys if not hypothesis.applies(key)}
    if not may_repeat(hypothesis):
        unused.add("visits")
    elif hypothesis.visits:
        unused |= {"follow_up_years", "effect_sd", "log_odds_ratio_sd"}
    if study.design.schedule != "parallel":
        unused |= {"over_time", "exposure_prevalence"}
    if not hypothesis.has_exposure:
        unused |= _OF_AN_EXPOSURE
    if hypothesis.goal == "effect":  # the effect is then the answer
        unused.add("modifier.interaction" if hypothesis.modifier else hypothesis.effect_key)
    if hypothesis.outcome_icc_latent is not None:
        unused.add("outcome_icc")
    if hypothesis.assignment.whole_clusters:
        unused.add("exposure_icc")
    unused |= {"effect_sd", "log_odds_ratio_sd"} - {hypothesis.effect_sd_key}
    if hypothesis.exposure_type.measured_exactly:
        unused.add("exposure_error_icc")
    if not (hypothesis.confounders or hypothesis.modifier):
        unused.add("outcome_spread")
    for place, each in enumerate(hypothesis.confounders):
        if each.prevalence or not each.adjusted:
            unused.add(f"confounders.{place}.reliability")
    if hypothesis.is_trial:
        unused |= {"exposure_sensitivity", "exposure_specificity"}
        unused |= {key for key in keys if key.endswith(".exposure_correlation")}
    absent = {"weight", "metro", "patients"} - set(study.design.groups)
    groups = tuple(f"differences.{group}." for group in absent)
    return unused | {key for key in keys if key.startswith(groups)}
