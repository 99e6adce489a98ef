"""A study `within` some parts, restated in terms of the effect that is true there."""

from dataclasses import replace

import numpy as np

from cohortpower.errors import ScenarioError
from cohortpower.model import compile_study
from cohortpower.patterns.domain import domain_coefficient
from cohortpower.scenario import Study
from cohortpower.scenario.beliefs import value_at, with_value

_NEGLIGIBLE = 0.01  # of the distance from the null: it moves a power of 80% by under a point
_LEFT_AT_NULL = 0.1  # of the stated effect: it adds about 0.1 points to the false findings


def in_domain_terms(study: Study) -> Study:
    """Return the same study, with its domain's own effect in place of the whole population's.

    The two differ where parts do. The test is of the domain's effect, so that is the one along
    which a curve runs, and the one that must be null when the test's level is checked.
    """
    hypothesis = study.hypothesis
    may_differ = hypothesis.within and hypothesis.differences and hypothesis.aim.uses("test")
    if study.effect_is_within or not may_differ or compile_study(study).classes.domain is None:
        return study
    if hypothesis.exposure == "categorical":
        _require_common_null(study)
    if not hypothesis.aim.uses("effect"):
        return replace(study, effect_is_within=True)
    key = "modifier.interaction" if hypothesis.modifier else hypothesis.effect_key
    restated = _with_domain_effect(study)
    if key not in hypothesis.ranges:
        return restated
    table, *steps = key.split(".")
    at_ends = (with_value(getattr(hypothesis, table), steps, end) for end in hypothesis.ranges[key])
    ends = (_with_domain_effect(study.with_hypothesis(**{table: each})) for each in at_ends)
    moved = [value_at(each.hypothesis, key) for each in ends]
    return restated.with_hypothesis(uncertain=hypothesis.ranges | {key: moved})


def _require_common_null(study: Study) -> None:
    """A curve scales all the categories' effects together, so they must reach the null together."""
    effect = study.hypothesis.effect
    model = compile_study(replace(study, effect_is_within=True), (effect.scale.none,))
    assert model.classes.domain is not None
    left = np.abs(domain_coefficient(model.table, model.classes.domain)).max()
    if left > _LEFT_AT_NULL * max(abs(float(effect.distance())), 1e-9):
        named = study.hypothesis.setting("differences").named
        raise ScenarioError(
            f"{study.title}: within these parts, the {named} change each category's effect by "
            "another amount, which is not modelled. Remove the differences in exposure and effect, "
            "and state the parts' own effects."
        )


def _with_domain_effect(study: Study) -> Study:
    effect, true = study.hypothesis.effect, float(compile_study(study).true_coefficient[0])
    shift = true - float(effect.scale.coefficient(effect.value))
    study = replace(study, effect_is_within=True)
    if abs(shift) <= _NEGLIGIBLE * abs(float(effect.distance())):
        return study
    return study.with_effect(float(effect.scale.value(true)))
