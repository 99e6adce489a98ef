"""Illustrative differences between groups. No source gives real ones."""

import math

from cohortpower.scenario.differences import Difference, Differences
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.population import PopulationGroup
from cohortpower.scenario.study import Study

_LOGISTIC_SD = math.pi / math.sqrt(3)

# Multipliers of the odds of the outcome and of the exposure, for each group.
EXAMPLES = {
    "mild": {"metro": (1.1, 1.2), "patients": (1.2, 1.2), "weight": (1.1, 1.1)},
    "strong": {"metro": (1.3, 1.5), "patients": (1.75, 1.75), "weight": (1.3, 1.3)},
}


def can_differ(hypothesis: Hypothesis) -> bool:
    return hypothesis.applies("differences")


def exposure_can_differ(study: Study, group: str) -> bool:
    """A group's people live among others, so they cannot differ in an exposure that is shared."""
    if (
        isinstance(study.population.part(group), PopulationGroup)
        and not study.hypothesis.assignment.by_person
    ):
        return False
    return study.rule_against(f"differences.{group}.exposure", "refused") is None


def as_difference(
    hypothesis: Hypothesis, risk: float = 1.0, exposure: float = 1.0, effect: float = 1.0
) -> Difference:
    """Three multipliers, in the hypothesis's own terms.

    A continuous variable gets the shift in SDs that multiplies the odds of a high value as much, on
    the logistic scale. `effect` multiplies the exposure's coefficient.
    """

    def stated(multiplier: float, in_sd: bool) -> float | None:
        if multiplier == 1:
            return None
        return round(math.log(multiplier) / _LOGISTIC_SD, 3) if in_sd else multiplier

    scale = hypothesis.scale
    extra = float(scale.value((effect - 1) * scale.coefficient(hypothesis.exposure_effect)))
    return Difference(
        risk=stated(risk, hypothesis.outcome_type.in_sd),
        exposure=stated(exposure, hypothesis.exposure_type.in_sd),
        effect=None if effect == 1 else extra,
    )


def example_differences(study: Study, name: str) -> Differences:
    """The example's differences, for the groups of the study's design."""
    given = {}
    for group in study.design.groups:
        risk, exposure = EXAMPLES[name][group]
        if exposure_can_differ(study, group):
            given[group] = as_difference(study.hypothesis, risk, exposure)
        else:
            given[group] = as_difference(study.hypothesis, risk, effect=exposure)
    return Differences.model_validate(given)
