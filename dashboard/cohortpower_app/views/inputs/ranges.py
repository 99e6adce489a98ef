"""The inputs that can be given a range, as the planner meets them."""

from dataclasses import replace

from cohortpower.assessment.beliefs import beliefs_of, stated_value
from cohortpower.scenario import Setting, Study
from cohortpower.scenario.beliefs import DesignBeliefs, HypothesisBeliefs
from cohortpower.scenario.descriptions import Display
from cohortpower.scenario.typical import TYPICAL, Typical
from cohortpower.wording import uncapitalized
from cohortpower_app.views.inputs.input_labels import describe

_OF_DESIGN = {"retention": "Yearly retention", "response": "Response rate"}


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
        label = uncapitalized(found.label)
        phrases.append(f"the {label} ({' to '.join(map(found.write, ends))})")
    return phrases


def typical_values(study: Study) -> dict[str, Typical]:
    """Those that the study has a use for, by how they are offered."""
    keys, names = uncertain_keys(study), {"outcome_icc": "ICC", "retention": "retention"}
    return {
        f"{each.where}: {names[each.key]} {about(study, each.key).write(each.value)}": each
        for each in TYPICAL
        if each.key in keys
    }


def typical_sentence(study: Study, taken: Typical) -> str:
    found = about(study, taken.key)
    ends = f", ranging from {' to '.join(map(found.write, taken.ends))}" if taken.ends else ""
    return f"{found.label} is now {found.write(taken.value)}{ends}. Source: {taken.source}."
