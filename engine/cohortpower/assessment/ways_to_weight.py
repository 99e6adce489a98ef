"""The ways to weight a study, and the one to recommend. Every page's advice comes from here."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from cohortpower.assessment.bias import Bias, assess_bias
from cohortpower.assessment.detectable import as_asked
from cohortpower.design_effects.structure import structure
from cohortpower.estimators import ESTIMATORS
from cohortpower.inference import TESTS
from cohortpower.patterns import classes_of
from cohortpower.scenario import Study
from cohortpower.scenario.by_name import folded

T = TypeVar("T")
Way = Mapping[str, Any]
"""A way to weight: the value of each of the analysis's keys in `DESIGN_WEIGHTS`."""

USUAL_CAP = 2.0
_EQUAL_RMSE = 1.02
_EQUAL_WEIGHTS = 1.001

DESIGN_WEIGHTS: Way = {
    "weighted": True,
    "weight_cap": None,
    "calibrated": False,
    "stratified": False,
    "nonresponse_weights": False,
}
NO_WEIGHTS: Way = {**DESIGN_WEIGHTS, "weighted": False}


def way_of(study: Study) -> dict[str, Any]:
    """Return how the study weights, without the settings that do nothing in it."""
    way = {key: getattr(study.analysis, key) for key in DESIGN_WEIGHTS}
    way["nonresponse_weights"] = study.weights_nonresponse
    if not study.design.has_frame:
        way |= {"calibrated": False, "stratified": False}
    return way if way["weighted"] else way | {"weight_cap": None, "calibrated": False}


def way_name(way: Way) -> str:
    name = "Calibrated weights" if way["calibrated"] else "Design weights"
    if way["weight_cap"] is not None:
        name += f", capped at {way['weight_cap']:g}× the mean"
    if way["nonresponse_weights"]:
        name = name.replace(" weights", " and nonresponse weights")
    if not way["weighted"]:
        name = "Nonresponse weights alone" if way["nonresponse_weights"] else "Unweighted"
    return f"{name}, with strata" if way["stratified"] else name


def for_nonresponse(way: Way, weights: bool) -> dict[str, Any]:
    """Return this way with nonresponse weights, or without them."""
    return {**way, "nonresponse_weights": weights}


def adopting(study: Study, way: Way) -> dict[str, Any]:
    """Return the changes to the analysis that adopt this way to weight.

    The nearest GEE stands in for an analysis that cannot take the weights. A study with no use for
    nonresponse weights leaves that setting to the scenario's other studies.
    """
    changes, working = dict(way), study.analysis.working_correlation
    if not study.has_nonresponse:
        del changes["nonresponse_weights"]
    if not study.design.has_frame:  # the ways to weight it do not differ in these
        del changes["calibrated"], changes["stratified"]
    weighted = study.with_analysis(**changes)
    if weighted.weights_by_visit:
        working = "independence"
    elif weighted.is_weighted and not ESTIMATORS[working].takes_weights:
        working = "person" if study.hypothesis.visits else "independence"
    return changes | {"working_correlation": working}


def weighted_as(study: Study, way: Way) -> Study:
    """Return the study with this way to weight, for its bias. Wald stands in for a slow test."""
    test = study.analysis.test
    return study.with_analysis(
        **adopting(study, way), test=test if TESTS[test].kind == "robust" else "wald"
    )


def has_weights(study: Study) -> bool:
    """Return whether weighting for the sampling changes anything."""
    if not study.has_unequal_weights:
        return False
    return structure(weighted_as(study, DESIGN_WEIGHTS)).deff_weighting > _EQUAL_WEIGHTS


def _differing(study: Study) -> set[str]:
    """Return the names of the groups and parts that are stated to differ from the rest."""
    hypothesis = study.hypothesis
    if len(classes_of(study).groups.shares) == 1:
        return set()
    given = hypothesis.differences.groups if hypothesis.differences else {}
    names = [name for name, difference in given.items() if difference.departures()]
    return set(map(folded, filter(None, [*names, hypothesis.exposure_group])))


def _lost_parts(study: Study) -> set[str]:
    design = study.design
    return set(map(folded, [*design.dropout_by_part, *(design.relative_response or ())]))


def groups_differ(study: Study) -> bool:
    """Return whether the planner has said how the people whom this design favors differ."""
    only_lost = _lost_parts(study) - set(map(folded, study.design.oversample or ()))
    return bool(_differing(study) - only_lost)


def lost_parts_differ(study: Study) -> bool:
    """Return whether she has said how a part differs that responds or remains at its own rate."""
    return bool(_differing(study) & _lost_parts(study))


def ways_to_weight(study: Study, nonresponse: bool) -> list[Way]:
    """Return the usual ways to weight for the sampling, and the study's own if that is another.

    All of them have nonresponse weights, or none has.
    """
    usual, own = _usual_ways(study), _sampling_way(study)
    return [for_nonresponse(way, nonresponse) for way in usual + [own] * (own not in usual)]


def _usual_ways(study: Study) -> list[Way]:
    ways = [NO_WEIGHTS, DESIGN_WEIGHTS]
    if has_weights(study):
        ways.append({**DESIGN_WEIGHTS, "weight_cap": USUAL_CAP})
    if study.design.has_frame:
        ways += [{**DESIGN_WEIGHTS, key: True} for key in ("calibrated", "stratified")]
    return ways


def _sampling_way(study: Study) -> Way:
    return for_nonresponse(way_of(study), False)


def _is_unbiased(way: Way) -> bool:
    """Return whether this way stands for the population, however its groups differ."""
    return way["weighted"] and not way["weight_cap"]


def recommended_way(study: Study, together: Sequence[Study] = ()) -> Way:
    """Return the way to weight that suits all the studies `together`, or else this one alone.

    One setting serves every hypothesis of a scenario, so the advice must not depend on which is in
    view. Nonresponse weights are advised if any study needs them. A way to weight for the sampling
    is advised if it is among the best for every study, and full weights are if no way is.
    """
    together = together or [study]
    nonresponse = any(map(needs_nonresponse_weights, together))
    own = _sampling_way(study)
    full = own if _is_unbiased(own) else DESIGN_WEIGHTS
    common = [own, DESIGN_WEIGHTS, *_usual_ways(study)]  # in order of preference
    for each in together:
        best = best_ways(each, nonresponse)
        common = [way for way in common if way in best]
        if all(way == full for way in common):  # no other study can change the advice
            break
    return for_nonresponse(common[0] if common else full, nonresponse and study.has_nonresponse)


def best_ways(study: Study, nonresponse: bool) -> list[Way]:
    """Return the ways to weight for the sampling that suit this study, judged by formula.

    They tie for the least RMSE of those that do not mislead, and a prevalence needs full weights.
    Any will do where everyone is sampled equally. A way of the planner's own rules out no usual
    one, so that adopting the advice cannot change it.
    """
    usual, every = _usual_ways(study), ways_to_weight(study, False)
    if not (has_weights(study) or study.design.has_frame):
        return every
    if not study.hypothesis.aim.uses("test"):
        return list(filter(_is_unbiased, every))
    study = as_asked(study)
    offered = every if groups_differ(study) else filter(_is_unbiased, every)
    found = [
        (way, assess_bias(weighted_as(study, for_nonresponse(way, nonresponse)))) for way in offered
    ]

    def best_of(ways: Sequence[Way]) -> list[Way]:
        among = [each for each in found if each[0] in ways]
        return _best(among, [each for each in among if _is_unbiased(each[0])])

    return best_of(usual) + [way for way in best_of(every) if way not in usual]


def needs_nonresponse_weights(study: Study) -> bool:
    """Return whether nonresponse weights are advised for this study.

    They are judged beside design weights, and in the analysis that they need, so that adopting the
    advice cannot change it. A sharper analysis that cannot take them may stand without them.
    """
    if not (study.has_nonresponse and study.hypothesis.aim.uses("test")):
        return study.has_nonresponse
    study = as_asked(study)
    weighted = weighted_as(study, for_nonresponse(DESIGN_WEIGHTS, True))
    as_it_is = weighted_as(study, DESIGN_WEIGHTS)
    sharper = as_it_is.analysis.working_correlation != weighted.analysis.working_correlation
    if not lost_parts_differ(study):
        return not sharper
    with_them = (True, assess_bias(weighted))
    if sharper and False in _best([with_them, (False, assess_bias(as_it_is))], [with_them]):
        return False
    both = [with_them, (False, assess_bias(weighted.with_analysis(nonresponse_weights=False)))]
    equal = _best(both, both)  # where loss follows the outcome, the weights can add to the bias
    return study.weights_nonresponse if len(equal) > 1 else equal[0]


def _best(every: Sequence[tuple[T, Bias]], unbiased: Sequence[tuple[T, Bias]]) -> list[T]:
    """Return the choices that tie for the least RMSE, of those that do not mislead.

    Where every choice misleads, weights are not the cause, and those that are `unbiased` by design
    stand. Where no differences are stated, dropping weights would win by assumption alone, so only
    those should be offered.
    """
    least_bias = min(found.bias**2 for _, found in unbiased)
    sound = [
        (choice, found)
        for choice, found in every
        if not found.misleads and (found.covers or found.bias**2 <= least_bias)
    ]
    candidates = sound or unbiased
    least = min(found.rmse for _, found in candidates)
    return [choice for choice, found in candidates if found.rmse <= _EQUAL_RMSE * least]


def sampling_weights_suffice(study: Study) -> bool:
    """Return whether the study's way to weight for the sampling is among the best for it."""
    return _sampling_way(study) in best_ways(study, study.weights_nonresponse)


def weights_suffice(study: Study) -> bool:
    """Return whether the study needs no weights of either sort beyond those that it has."""
    lacks = needs_nonresponse_weights(study) and not study.weights_nonresponse
    return not lacks and sampling_weights_suffice(study)
