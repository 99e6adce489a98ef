"""The inputs that can be given a range, as the planner meets them."""

from dataclasses import replace

from cohortpower.assessment.beliefs import beliefs_of
from cohortpower.scenario import Setting, Study
from cohortpower.scenario.beliefs import DesignBeliefs, HypothesisBeliefs, numeric_inputs
from cohortpower.scenario.typical import TYPICAL, Typical
from cohortpower.wording import uncapitalized
from cohortpower_app.views.inputs.input_labels import describe, full_label

_CHOSEN = (
    "margin_of_error",
    "relative_margin_of_error",
    "relative_standard_error",
    "null_effect",
    "confidence",
)
"""These state the goal, so a planner chooses them and is not unsure of them."""
_OFTEN_UNCERTAIN = (*HypothesisBeliefs.model_fields, *DesignBeliefs.model_fields)


def about(study: Study, key: str) -> Setting:
    holder = study.holder_of(key)
    if key in DesignBeliefs.model_fields:  # a range is for all of the design's sources
        return numeric_inputs(type(holder))[key]
    found = describe(holder, key, study.design, study.hypothesis)
    return replace(found.about, label=full_label(holder, found).removesuffix(" (proportion scale)"))


def uncertain_keys(study: Study) -> list[str]:
    """List the inputs that have boxes for a range: the usual ones, and any that have a range."""
    keys = dict.fromkeys((*_OFTEN_UNCERTAIN, *study.ranges)) if study.uses("uncertain") else ()
    return [key for key in keys if study.may_vary(key)]


def other_keys(study: Study) -> dict[str, str]:
    """Give the key of each further input that could have a range, by its label."""
    shown = {*uncertain_keys(study), *_CHOSEN}
    keys = (*numeric_inputs(type(study.hypothesis)), *numeric_inputs(type(study.design)))
    return {
        about(study, key).label: key for key in keys if key not in shown and study.may_vary(key)
    }


def range_phrases(study: Study) -> list[str]:
    """Write each range, such as "the outcome ICC (0.005 to 0.02)"."""
    phrases = []
    for belief in beliefs_of(study):
        found = about(study, belief.key)
        ends = min(belief.ends[0], belief.stated), max(belief.ends[1], belief.stated)
        label = uncapitalized(found.label)
        phrases.append(f"the {label} ({' to '.join(map(found.write, ends))})")
    return phrases


def typical_values(study: Study) -> dict[str, Typical]:
    """Give the published values that the study has a use for, by the words that offer them."""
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
