"""The ways to weight a study."""

from collections.abc import Mapping
from typing import Any

from cohortpower.design_effects.structure import structure
from cohortpower.estimators import ESTIMATORS
from cohortpower.inference import TESTS
from cohortpower.scenario import Study

USUAL_CAP = 2.0
_EQUAL_WEIGHTS = 1.001
DESIGN_WEIGHTS: Mapping[str, Any] = {
    "weighted": True,
    "weight_cap": None,
    "calibrated": False,
    "stratified": False,
}
NO_WEIGHTS: Mapping[str, Any] = {**DESIGN_WEIGHTS, "weighted": False}


def way_of(study: Study) -> dict[str, Any]:
    """How the study weights, without the settings that do nothing in it."""
    way = {key: getattr(study.analysis, key) for key in DESIGN_WEIGHTS}
    if not study.design.has_frame:
        way |= {"calibrated": False, "stratified": False}
    return way if way["weighted"] else way | {"weight_cap": None, "calibrated": False}


def way_name(way: Mapping[str, Any]) -> str:
    name = "Calibrated weights" if way["calibrated"] else "Design weights"
    if way["weight_cap"] is not None:
        name += f", capped at {way['weight_cap']:g}× the mean"
    name = name if way["weighted"] else "Unweighted"
    return f"{name}, with strata" if way["stratified"] else name


def weighted_as(study: Study, way: Mapping[str, Any]) -> Study:
    """The study with this way to weight. Wald stands in for a test that is slow or limited, and
    the nearest GEE for an analysis that takes no weights."""
    test, working = study.analysis.test, study.analysis.working_correlation
    if way["weighted"] and study.design.has_unequal_weights:
        nearest = "person" if study.hypothesis.visits else "independence"
        working = working if ESTIMATORS[working].takes_weights else nearest
    test = test if TESTS[test].kind == "robust" else "wald"
    return study.with_analysis(**way, test=test, working_correlation=working)


def has_weights(study: Study) -> bool:
    """Whether weighting changes anything."""
    return structure(weighted_as(study, DESIGN_WEIGHTS)).deff_weighting > _EQUAL_WEIGHTS
