"""An input as the planner meets it: in her study's words, and on its effect's scale.

A key is dotted where it is nested: "retention.national", "confounders.0.effect".
"""

from dataclasses import dataclass, replace
from typing import Any

from cohortpower.scenario import (
    BySource,
    Design,
    Difference,
    Differences,
    Dropout,
    Hypothesis,
    Part,
    Setting,
)
from cohortpower.scenario.descriptions import Display
from cohortpower.scenario.key_sets import EFFECT_KEYS
from cohortpower.scenario.rules import key_steps
from cohortpower.scenario.schedules import SCHEDULES
from cohortpower.sentences.labels import nouns_for_labels, screen_label
from cohortpower.wording import uncapitalized
from cohortpower_app.views.inputs.arm_words import contrast_options

EQUIVALENCE_MARGIN = "Margin of equivalence"
_RATIO = Display("ratio", (0.2, 6, None))
_SHIFT = Display("number", (-1, 1, 0.05))
_DIFFERENCES = ("risk_difference", "mean_difference")
_ON_EFFECT_SCALE = ("effect", "interaction", "null_effect", "yearly_trend")

_WITHOUT_CLUSTERS = {"person": "Observed", "randomized": "Randomized"}
_CHOICES = {
    "exposure_level": {
        "person": "{People}, one by one",
        "subcluster": "Whole {subclusters}",
        "cluster": "Whole {clusters}",
        "randomized": "Randomized {clusters}",
        "randomized_subclusters": "{Subclusters} randomized within {clusters}",
        "randomized_people": "{People} randomized within {clusters}",
    },
    "weights_vary": {"between": "Between {clusters}", "within": "Within {clusters}"},
}


@dataclass(frozen=True)
class Input:
    """`about` may hold the planner's text. `value` is None for an optional key that is left out."""

    key: str
    about: Setting
    value: Any
    default: Any
    words: str = ""
    """The value as she reads it, where that takes more than the value to tell."""

    @property
    def written(self) -> str:
        if self.words:
            return self.words
        if self.key in EFFECT_KEYS and isinstance(self.value, tuple):
            return ", ".join(replace(self, value=each).written for each in self.value)
        if self.key == "exposure_shares":
            return ", ".join(f"{100 * share:.3g}%" for share in self.value)
        if self.key == "visits" and self.value:
            return ", ".join(f"{year:g}" for year in self.value)
        if self.key == "schedule":
            return SCHEDULES.get(self.value) or ", ".join(self.value)
        return self.about.write(self.value).replace("-", "−", isinstance(self.value, float))


def holder_of(part: Part, key: str) -> Part:
    """The table that holds a dotted key's last step. One that is left out is an empty one."""
    holder: Any = part
    for step in key_steps(key)[:-1]:
        holder = holder[int(step)] if isinstance(holder, tuple) else dict(holder).get(step)
        if holder is None:
            holder = {"differences": Differences, "dropout": Dropout}.get(step, Difference)()
    found: Part = holder
    return found


def describe(part: Part, key: str, design: Design, hypothesis: Hypothesis) -> Input:
    """One input of `part`, which is this design or hypothesis or a table of settings."""
    holder, name = holder_of(part, key), key.rpartition(".")[2]
    about, value = holder.setting(name), getattr(holder, name)
    default = type(holder).model_fields[name].default
    if isinstance(part, Hypothesis) and name in (*_ON_EFFECT_SCALE, *_DIFFERENCES):
        about = replace(about, display=effect_display(hypothesis))
        if name in ("effect", "interaction", "yearly_trend"):
            default = hypothesis.scale.none
    elif key == "effect_sd" and not hypothesis.scale.is_ratio:
        usual = effect_display(hypothesis)
        reach = usual.slider[1] if usual.slider else 1.0
        about = replace(about, display=Display(usual.unit, (reach / 100, reach, None)))
    elif key == "slope_sd" and (sd := hypothesis.outcome_sd):
        about = replace(about, display=Display("number", (sd / 100, sd, None)))
    elif key == "exposure_error_icc" and hypothesis.exposure_type.two_arms:
        about = replace(about, display=Display("number", (0, 1, 1)))
    elif key == "margin_of_error" and hypothesis.outcome_type.has_cases:
        about = replace(about, display=Display("points", (0.001, 0.2, None)), maximum=0.5)
    elif isinstance(holder, Difference):
        in_sd = (hypothesis.outcome_type if name == "risk" else hypothesis.exposure_type).in_sd
        about, default = replace(about, display=_SHIFT if in_sd else _RATIO), float(not in_sd)
    elif key == "case_subsample":
        default = design.subsample
    if holder is part or isinstance(holder, BySource):
        about = _worded(about, design, hypothesis)
    words = contrast_options(hypothesis).get(value, "") if key == "contrast" else ""
    return Input(key, about, default if value is None else value, default, words)


def effect_display(hypothesis: Hypothesis) -> Display:
    """Choose how to show an effect on this hypothesis's scale. A difference has a log slider on
    each side."""
    if hypothesis.scale.is_ratio:
        return _RATIO
    if hypothesis.outcome_sd:
        return Display("number", (-hypothesis.outcome_sd, hypothesis.outcome_sd, None))
    reach = min(hypothesis.risk, 1 - hypothesis.risk)
    return Display("points", (-reach, reach, None))


def _worded(about: Setting, design: Design, hypothesis: Hypothesis) -> Setting:
    words, label = nouns_for_labels(design), screen_label(about, design, hypothesis)
    display = about.display
    if about.key in _CHOICES:
        choices = {key: text.format_map(words) for key, text in _CHOICES[about.key].items()}
        if about.key == "exposure_level" and not design.is_clustered:
            label, choices = "The exposure is", {**_WITHOUT_CLUSTERS}
            other = "Randomized, one by one" if hypothesis.is_trial else "Observed, in groups"
            choices.setdefault(hypothesis.exposure_level, other)
        elif about.key == "exposure_level" and design.has_frame and not design.own_cluster_noun:
            choices["cluster"] = "Whole areas"
        for choice in ("subcluster", "randomized_subclusters"):
            if not design.people_per_subcluster and hypothesis.exposure_level != choice:
                choices.pop(choice, None)
        display = replace(display, choices=choices)
    return replace(about, label=label, display=display)


def full_label(part: Part, found: Input) -> str:
    """The label of a nested input, with what it belongs to."""
    holder, steps, label = holder_of(part, found.key), key_steps(found.key), found.about.label
    if isinstance(holder, Difference):
        return f"{Differences.setting(steps[1]).label}: difference in {label.lower()}"
    if holder is not part and (name := getattr(holder, "name", None)):
        return f"{name}: {uncapitalized(label)}"
    return label
