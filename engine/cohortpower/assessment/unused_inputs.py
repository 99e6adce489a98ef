"""Inputs that were given, but that do nothing in this study or not what they seem to."""

from collections.abc import Iterator

from cohortpower.assessment.beliefs import stated_value
from cohortpower.assessment.findings import Finding, finding
from cohortpower.estimators import idle_reason
from cohortpower.formulas.curves import side
from cohortpower.nesting import Level
from cohortpower.sampling import draw_samples
from cohortpower.sampling.draw import yearly_retention
from cohortpower.scenario import Dropout, Simulation, Study

Unused = tuple[str, str]
"""An input's key, and the reason."""


def unused_inputs(study: Study) -> Iterator[Finding]:
    checks = (_retention, _weights, _differences, _margin, _outcome_model, _levels)
    for check in (*checks, _without_clusters, _ranges):
        for key, reason in check(study):
            yield finding("unused", study, key=key, reason=reason)


def _retention(study: Study) -> Iterator[Unused]:
    hypothesis, years = study.hypothesis, study.hypothesis.follow_up_years
    leaves = yearly_retention(study.design)[draw_samples(study).recruits > 0].min() < 1
    if hypothesis.visits and not study.design.same_people:
        yield from [("retention", "new_people")] if leaves else []
        yield from (
            [("person_autocorrelation", "new_people")] if hypothesis.person_autocorrelation else []
        )
    elif not study.design.same_people:
        yield "same_people", "one_visit"
    if leaves and not years:
        yield "retention", "no_follow_up"
    dropout = hypothesis.differences.dropout if hypothesis.differences else None
    if dropout not in (None, Dropout()) and not (leaves and years):
        yield "differences.dropout", "no_follow_up" if leaves else "all_retained"


def _weights(study: Study) -> Iterator[Unused]:
    analysis, design = study.analysis, study.design
    equal = not design.has_unequal_weights
    no_strata = None if design.has_frame else "no_strata"
    unweighted = None if analysis.weighted else "unweighted"
    reasons = {
        "weight_cap": unweighted or ("equal_weights" if equal else None),
        "calibrated": unweighted or no_strata,
        "stratified": no_strata,
    }
    return ((key, reason) for key, reason in reasons.items() if reason and getattr(analysis, key))


def _differences(study: Study) -> Iterator[Unused]:
    differences, design = study.hypothesis.differences, study.design
    if differences is None:
        return
    reasons = {key: "no_such_group" for key in differences.groups if key not in design.groups}
    if "weight" in design.groups and not design.has_unequal_weights:
        reasons["weight"] = "equal_weights"
    population = draw_samples(study).population
    if population is not None and not population[:, 1].any():
        reasons["patients"] = "no_centers"
    for key, group in differences.groups.items():
        if key in reasons and any(value is not None for _, value in group):
            yield f"differences.{key}", reasons[key]


def _margin(study: Study) -> Iterator[Unused]:
    effect = study.hypothesis.effect
    if study.hypothesis.goal == "precision":
        return
    if effect.has_margin and study.analysis.alternative == "two-sided":
        yield "null_effect", "two_sided"
    if side(study) * float(effect.distance(effect.scale.none)) < 0:
        yield "null_effect", "superiority"


def _outcome_model(study: Study) -> Iterator[Unused]:
    hypothesis, model = study.hypothesis, study.simulation.outcome_model
    if model == Simulation().outcome_model:
        return
    if not hypothesis.outcome_type.has_cases:
        yield "outcome_model", "no_risk"
    elif hypothesis.outcome_icc_latent is not None and model != "logistic-normal":
        yield "outcome_model", "latent_icc"


def _levels(study: Study) -> Iterator[Unused]:
    design, hypothesis = study.design, study.hypothesis
    if reason := idle_reason(study):
        yield "working_correlation", reason
    if not design.is_clustered:
        return
    if hypothesis.subcluster_icc and not design.subclusters:
        yield "subcluster_icc", "no_subclusters"
    alike = not hypothesis.subcluster_icc and hypothesis.assignment.unit is not Level.SUBCLUSTER
    if design.subclusters and alike:
        yield "subcluster_size", "subclusters_alike"


def _without_clusters(study: Study) -> Iterator[Unused]:
    design, given = study.design, study.hypothesis.given()
    if design.is_clustered:
        return
    # The default of an ICC is not the planner's, and 0 is what the design takes.
    for key in sorted(design.idle_keys() & given.keys()):
        if given[key]:
            yield key, "no_clusters"
    if design.finite_correction(design.cohort_size) < 1 and study.hypothesis.goal != "precision":
        yield "population_size", "not_precision"


def _ranges(study: Study) -> Iterator[Unused]:
    """A design's ranges serve several hypotheses, and so may rightly be idle in one."""
    uncertain = study.hypothesis.uncertain
    for key in uncertain.ranges if uncertain and study.hypothesis.goal == "power" else ():
        if stated_value(study, key) is None:
            yield f"uncertain.{key}", "not_stated"
