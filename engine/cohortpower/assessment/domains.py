"""A study `within` some parts, restated in terms of the effect that is true there."""

from dataclasses import replace

from cohortpower.model import compile_study
from cohortpower.scenario import Study
from cohortpower.scenario.beliefs import value_at, with_value

_NEGLIGIBLE = 0.01  # of the distance from the null: it moves a power of 80% by under a point


def in_domain_terms(study: Study) -> Study:
    """Return the same study, with its domain's own effect in place of the whole population's.

    The two differ where parts do. The test is of the domain's effect, so that is the one along
    which a curve runs, and the one that must be null when the test's level is checked.
    """
    hypothesis = study.hypothesis
    may_differ = hypothesis.within and hypothesis.differences and hypothesis.aim.uses("test")
    if study.effect_is_within or not may_differ or compile_study(study).classes.domain is None:
        return study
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


def _with_domain_effect(study: Study) -> Study:
    effect, true = study.hypothesis.effect, float(compile_study(study).true_coefficient[0])
    shift = true - float(effect.scale.coefficient(effect.value))
    study = replace(study, effect_is_within=True)
    if abs(shift) <= _NEGLIGIBLE * abs(float(effect.distance())):
        return study
    return study.with_effect(float(effect.scale.value(true)))
