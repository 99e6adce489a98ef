"""Ways to estimate the effect. Each fits a study's totals, and gives its own variance by formula.

To add one, write a subclass of `Estimator`, and list it here and in `Analysis.working_correlation`.
"""

from cohortpower.errors import ScenarioError
from cohortpower.estimators.base import Estimator, ExpectedStudy, LargeSample, TotalsTerm
from cohortpower.estimators.exchangeable import Exchangeable
from cohortpower.estimators.independence import Independence
from cohortpower.estimators.repeated import (
    RepeatedIndependence,
    RepeatedMixed,
    RepeatedWithinPeople,
)
from cohortpower.scenario import Study

__all__ = [
    "ESTIMATORS",
    "INDEPENDENCE",
    "Estimator",
    "ExpectedStudy",
    "LargeSample",
    "TotalsTerm",
    "estimator_of",
    "idle_reason",
]

INDEPENDENCE = Independence()
ESTIMATORS: dict[str, Estimator] = {
    "independence": INDEPENDENCE,
    "person": INDEPENDENCE,
    "cluster": Exchangeable(),
}
"""For an outcome that is measured once."""
_REPEATED: dict[str, Estimator] = {
    "independence": RepeatedIndependence(),
    "person": RepeatedWithinPeople(),
    "cluster": RepeatedMixed(),
}


def idle_reason(study: Study) -> str | None:
    """Why the study's working correlation has no bearing on it, if it has none."""
    if (working := study.analysis.working_correlation) == "independence":
        return None
    if study.hypothesis.goal == "precision":
        return "plain_mean"
    if study.hypothesis.visits:
        return None
    if working == "person":
        return "one_visit"
    return None if study.design.is_clustered else "no_clusters"


def estimator_of(study: Study) -> Estimator:
    """Raises ScenarioError if it cannot take the study's weights."""
    design, analysis = study.design, study.analysis
    estimator = INDEPENDENCE if idle_reason(study) else ESTIMATORS[analysis.working_correlation]
    if study.hypothesis.visits:
        alone = analysis.working_correlation == "cluster" and not design.is_clustered
        estimator = _REPEATED["person" if alone else analysis.working_correlation]
    if estimator.takes_weights:
        return estimator
    if len(set(design.measured_shares)) > 1:
        remedy = f"leave out {design.setting('case_subsample').named}"
    elif analysis.weighted and design.has_unequal_weights:
        remedy = f"turn off {analysis.setting('weighted').named}"
    else:
        return estimator
    raise ScenarioError(
        f"{study.title}: {estimator.label} gives clusters weights of its own, so it cannot stand "
        f"for a population that was sampled unequally. Change "
        f"{analysis.setting('working_correlation').named}, or {remedy}."
    )
