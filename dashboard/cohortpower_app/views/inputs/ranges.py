"""The inputs that can be given a range, as the planner meets them."""

from dataclasses import replace

from cohortpower.assessment.beliefs import beliefs_of, stated_value
from cohortpower.scenario import Setting, Study
from cohortpower.scenario.beliefs import DesignBeliefs, HypothesisBeliefs
from cohortpower.scenario.descriptions import Display
from cohortpower_app.views.inputs.input_labels import describe

_OF_DESIGN = {"retention": "Yearly retention", "response": "Response rate"}
TYPICAL = (
    "The middle half of ICCs was 0 to 0.032 in primary care (Adams 2004), and 0.011 to 0.08 for "
    "pupils in schools (Parker 2023). Three birth cohorts kept 98% a year over 20 years."
)


def about(study: Study, key: str) -> Setting:
    if key in _OF_DESIGN:
        return Setting(key, _OF_DESIGN[key], "", Display("share"), 0, 1)
    found = describe(study.hypothesis, key, study.design, study.hypothesis).about
    return replace(found, label=found.label.removesuffix(" (proportion scale)"))


def uncertain_keys(study: Study) -> list[str]:
    keys = (*HypothesisBeliefs.model_fields, *DesignBeliefs.model_fields)
    has_power = study.hypothesis.goal == "power"
    return [key for key in keys if has_power and stated_value(study, key) is not None]


def range_phrases(study: Study) -> list[str]:
    """Such as "the outcome ICC (0.005 to 0.02)"."""
    phrases = []
    for belief in beliefs_of(study):
        found = about(study, belief.key)
        ends = min(belief.ends[0], belief.stated), max(belief.ends[1], belief.stated)
        label = found.label[0].lower() + found.label[1:]
        phrases.append(f"the {label} ({' to '.join(map(found.write, ends))})")
    return phrases
