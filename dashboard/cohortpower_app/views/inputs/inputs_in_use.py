"""Which inputs bear on a study, given the others."""

from collections.abc import Iterator

from cohortpower.inference import TESTS
from cohortpower.scenario import (
    Analysis,
    ClusterDesign,
    HybridDesign,
    Hypothesis,
    Part,
    Simulation,
    Study,
)

_NOT_INPUTS = ("name", "kind", "measured", "cluster_noun", "person_noun")
_OPTIONAL = {
    *("case_subsample", "null_effect", "weight_cap", "precision"),
    *("modifier.effect", "modifier.interaction"),
}
_OF_CENTERS = {
    *("p2", "center_size", "center_selection", "center_clusters", "recruitment_years", "weighting"),
    *("retention.center_area", "retention.center_list"),
    *("response.center_area", "response.center_list", "national_frame"),
}
_OF_COUNTIES = {"psus", "allocation", "national_frame", "retention.national", "response.national"}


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
    hypothesis, unused = study.hypothesis, set[str]()
    if not hypothesis.outcome_type.has_cases:
        unused.add("case_subsample")
    match part:
        case HybridDesign():
            unused |= set() if part.national_size else _OF_COUNTIES
            unused |= set() if part.center_count else _OF_CENTERS
            if part.center_selection != "named" or not part.center_count:
                unused.add("center_names")
            if not study.analysis.weighted:
                unused.add("weighting")
        case ClusterDesign() if not part.weight_cv:
            unused.add("weights_vary")
        case Hypothesis():
            unused |= _unused_of_hypothesis(part, study)
        case Analysis():
            unused |= _unused_of_analysis(part, study)
        case Simulation():
            if TESTS[study.analysis.test].kind != "resampling":
                unused.add("resamples")
            if not hypothesis.outcome_type.has_cases or hypothesis.outcome_icc_latent is not None:
                unused.add("outcome_model")
    return unused


def _unused_of_hypothesis(hypothesis: Hypothesis, study: Study) -> set[str]:
    keys = [key for key, _ in _leaves(hypothesis)]
    unused = {key for key in keys if not hypothesis.applies(key)}
    if hypothesis.outcome_icc_latent is not None:
        unused.add("outcome_icc")
    if hypothesis.exposure_level != "person":
        unused.add("exposure_icc")
    if hypothesis.exposure_level == "randomized":
        unused |= {"exposure_sensitivity", "exposure_specificity"}
        unused |= {key for key in keys if key.endswith(".exposure_correlation")}
    absent = ("weight",) if isinstance(study.design, HybridDesign) else ("metro", "patients")
    groups = tuple(f"differences.{group}." for group in absent)
    return unused | {key for key in keys if key.startswith(groups)}


def _unused_of_analysis(analysis: Analysis, study: Study) -> set[str]:
    design, unused = study.design, set[str]()
    if isinstance(design, ClusterDesign):
        unused |= {"calibrated", "stratified"}
        if not design.weight_cv:
            unused |= {"weighted", "weight_cap"}
    if not analysis.weighted:
        unused |= {"weight_cap", "calibrated"}
    return unused
