"""The ways to weight a study, and the one to recommend. Every page's advice comes from here."""

from collections.abc import Mapping
from typing import Any

from cohortpower.assessment.bias import assess_bias
from cohortpower.design_effects.structure import structure
from cohortpower.estimators import ESTIMATORS
from cohortpower.inference import TESTS
from cohortpower.patterns import classes_of
from cohortpower.scenario import Study

USUAL_CAP = 2.0
_EQUAL_RMSE = 1.02
_EQUAL_WEIGHTS = 1.001

DESIGN_WEIGHTS: Mapping[str, Any] = {
    "weighted": True,
    "weight_cap": None,
    "calibrated": False,
    "stratified": False,
}
NO_WEIGHTS: Mapping[str, Any] = {**DESIGN_WEIGHTS, "weighted": False}


def way_of(study: Study) -> dict[str, Any]:
    """Return how the study weights, without the settings that do nothing in it."""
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


def adopting(study: Study, way: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes to the analysis that adopt this way to weight.

    The nearest GEE stands in for an analysis that takes no weights.
    """
    working = study.analysis.working_correlation
    if way["weighted"] and study.has_unequal_weights:
        nearest = "person" if study.hypothesis.visits else "independence"
        working = working if ESTIMATORS[working].takes_weights else nearest
    return {**way, "working_correlation": working}


def weighted_as(study: Study, way: Mapping[str, Any]) -> Study:
    """Return the study with this way to weight, for its bias. Wald stands in for a slow test."""
    test = study.analysis.test
    return study.with_analysis(
        **adopting(study, way), test=test if TESTS[test].kind == "robust" else "wald"
    )


def has_weights(study: Study) -> bool:
    """Return whether weighting changes anything."""
    return structure(weighted_as(study, DESIGN_WEIGHTS)).deff_weighting > _EQUAL_WEIGHTS


def groups_differ(study: Study) -> bool:
    """Return whether the planner has said how the people whom this design favors differ."""
    return len(classes_of(study).groups.shares) > 1


def ways_to_weight(study: Study) -> list[Mapping[str, Any]]:
    """Return the usual ways, and the study's own if that is another."""
    ways = [NO_WEIGHTS, DESIGN_WEIGHTS]
    if has_weights(study):
        ways.append({**DESIGN_WEIGHTS, "weight_cap": USUAL_CAP})
    if study.design.has_frame:
        ways += [{**DESIGN_WEIGHTS, key: True} for key in ("calibrated", "stratified")]
    return ways if way_of(study) in ways else [*ways, way_of(study)]


def recommended_way(study: Study) -> Mapping[str, Any]:
    """Return the way with the least RMSE of those that do not mislead, judged by formula.

    Where no differences are stated, dropping weights wins by assumption alone, so design weights
    stand. Where every way misleads, weights are not the cause, and they stand too. The study's own
    way wins a tie, and stands where all weights are equal.
    """
    own = way_of(study)
    if not (has_weights(study) or study.design.has_frame):
        return own
    every = [(way, assess_bias(weighted_as(study, way))) for way in ways_to_weight(study)]
    unbiased = [(way, found) for way, found in every if way["weighted"] and not way["weight_cap"]]
    least_bias = min(found.bias**2 for _, found in unbiased)
    sound = [
        (way, found)
        for way, found in every
        if not found.misleads and (found.covers or found.bias**2 <= least_bias)
    ]
    candidates = (groups_differ(study) and sound) or unbiased
    least = min(found.rmse for _, found in candidates)
    equal = [way for way, found in candidates if found.rmse <= _EQUAL_RMSE * least]
    return min(equal, key=lambda way: (way != own, way != DESIGN_WEIGHTS))


def weights_as_advised(study: Study) -> bool:
    """Return whether the study weights as is recommended. A prevalence always needs its weights."""
    return study.hypothesis.aim.uses("test") and recommended_way(study) == way_of(study)
