"""Which analysis is really run. It may be simpler than the one that was asked for."""

from cohortpower.errors import ScenarioError
from cohortpower.estimators import ESTIMATORS, Estimator
from cohortpower.nesting import Level
from cohortpower.scenario import Study


def working_correlation_of(study: Study) -> str:
    """Return the key in `ESTIMATORS` of the analysis that is run.

    An analysis cannot allow for visits or clusters that the study does not have, and a margin of
    error is that of a plain mean.
    """
    asked, hypothesis = study.analysis.working_correlation, study.hypothesis
    if not hypothesis.aim.uses("working_correlation"):
        return "independence"
    if Level.CLUSTER in ESTIMATORS[asked].levels and study.design.is_clustered:
        return asked
    return without_clusters(asked, len(hypothesis.visits or [0]))


def without_clusters(asked: str, visits: int) -> str:
    """Return the key of what an analysis becomes when it has no clusters to allow for."""
    if visits == 1:
        return "independence"
    return "person" if Level.CLUSTER in ESTIMATORS[asked].levels else asked


def estimator_of(study: Study) -> Estimator:
    """Return the estimator that is run. Raises ScenarioError if it cannot take the weights."""
    design, analysis = study.design, study.analysis
    estimator = ESTIMATORS[working_correlation_of(study)]
    no_nonresponse = f"turn off {analysis.setting('nonresponse_weights').named}"
    if estimator.levels and study.weights_by_visit:
        raise ScenarioError(
            f"{study.title}: nonresponse weights change from visit to visit, and only an analysis "
            f"that takes the visits as independent stays unbiased with such weights. Change "
            f"{analysis.setting('working_correlation').named}, or {no_nonresponse}."
        )
    if estimator.takes_weights:
        return estimator
    if len(set(design.measured_shares)) > 1:
        remedy = f"leave out {design.setting('case_subsample').named}"
    elif analysis.weighted and study.has_unequal_weights:
        remedy = f"turn off {analysis.setting('weighted').named}"
    elif study.weights_nonresponse:
        remedy = no_nonresponse
    else:
        return estimator
    raise ScenarioError(
        f"{study.title}: {estimator.label} gives clusters weights of its own, so it cannot stand "
        f"for a population that was sampled unequally. Change "
        f"{analysis.setting('working_correlation').named}, or {remedy}."
    )
