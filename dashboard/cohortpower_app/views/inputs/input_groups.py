"""Which inputs stay in view, which are folded away, and what a folded group has to show."""

from dataclasses import dataclass

from cohortpower import Scenario
from cohortpower.comparing.fragility import spread_key
from cohortpower.sampling import cohort_of
from cohortpower.scenario import Hypothesis, Part, Study
from cohortpower.scenario.key_sets import OF_VISITS
from cohortpower.wording import in_years, rate
from cohortpower_app.views.inputs.input_labels import describe, holder_of
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use
from cohortpower_app.views.inputs.ranges import range_phrases
from cohortpower_app.views.inputs.visit_words import timing_phrases

DROPOUT = "Follow-up and dropout"
COVARIATES = "Confounders and subgroups"
MEASUREMENT = "Measurement"
SUBCLUSTERS = "Subclusters"
UNSURE = "What you are unsure of"
DESIGN = "More about the design"
HYPOTHESIS = "More about the hypothesis"
ANALYSIS = "Analysis"
SIMULATION = "Simulation"
GROUPS = (
    DROPOUT,
    COVARIATES,
    MEASUREMENT,
    SUBCLUSTERS,
    UNSURE,
    DESIGN,
    HYPOTHESIS,
    ANALYSIS,
    SIMULATION,
)

TYPES = ("outcome", "exposure", "exposure_level")

_OWNERS = {"design": DESIGN, "hypothesis": HYPOTHESIS, "analysis": ANALYSIS}
_OWNERS |= {"simulation": SIMULATION}
_ELSEWHERE = {
    DROPOUT: (
        "follow_up_years",
        "retention",
        "retained",
        "relative_dropout",
        "relative_response",
        "linked",
        "visits",
        *OF_VISITS,
        "same_people",
        "schedule",
    ),
    COVARIATES: ("confounders", "modifier", "tested", "outcome_spread"),
    UNSURE: ("size_for",),
    DESIGN: ("block_correlation",),
    SUBCLUSTERS: ("subcluster_size", "subcluster_icc"),
    MEASUREMENT: (
        *("exposure_sensitivity", "exposure_specificity", "exposure_reliability"),
        "exposure_error_icc",
        *("outcome_sensitivity", "outcome_specificity", "subsample", "case_subsample"),
    ),
}
_SET_FOR_HER = ("test", "precision", "allocation", "weighting")
"""The ready-made studies set these, so a value other than the default is no news to her."""
_GROUP_OF = {key: group for group, keys in _ELSEWHERE.items() for key in keys}


@dataclass(frozen=True)
class Entry:
    owner: str
    part: Part
    key: str


def exposure_keys(hypothesis: Hypothesis) -> list[str]:
    keys = () if hypothesis.exposure_group else ("exposure_prevalence", "exposure_shares")
    return [key for key in keys if getattr(hypothesis, key) is not None]


def follow_up_keys(hypothesis: Hypothesis) -> list[str]:
    """A rate or a hazard means little without its years, unless visits give them."""
    return ["follow_up_years"] if hypothesis.outcome_type.censored and not hypothesis.visits else []


def goal_keys(hypothesis: Hypothesis) -> list[str]:
    """List what states the goal. "effect" is the tested effect, and "direction" its side.

    "contrast" stands for every category's name and effect, and for what is compared.
    """
    keys = hypothesis.aim.stating_keys(hypothesis.effect)
    if hypothesis.contrasts and hypothesis.aim.uses("test"):
        return ["contrast", *(key for key in keys if key != "effect")]
    return keys


def design_keys(study: Study) -> list[str]:
    """List the design's inputs that stay in view. Where P1 can change, so can what applies."""
    return [key for key in study.design.main_keys if study.may_use_centers or study.offers(key)]


def hypothesis_keys(study: Study) -> list[str]:
    """List the hypothesis's inputs that stay in view."""
    hypothesis = study.hypothesis
    keys = [hypothesis.risk_key, *goal_keys(hypothesis)]
    keys += filter(study.offers, exposure_keys(hypothesis))
    if study.design.is_clustered:
        keys.append(spread_key(hypothesis))
    return [*keys, *follow_up_keys(hypothesis), *filter(study.offers, ["confidence"])]


def folded(scenario: Scenario, study: Study) -> dict[str, list[Entry]]:
    """Sort every other input of the study into groups. A group with nothing is left out."""
    hypothesis = study.hypothesis
    shown = {*study.design.main_keys, *hypothesis_keys(study), *TYPES, "target_power"}
    shown |= {"category_names", "baseline_mean"}  # they are in the rows of the categories
    shown.add("modifier.interaction" if hypothesis.modifier else hypothesis.effect_key)
    groups: dict[str, list[Entry]] = {group: [] for group in GROUPS}
    for owner in ("hypothesis", "design", "analysis", "simulation"):
        # A study's own analysis has the corrected level, which is not what the planner set.
        part = scenario.analysis if owner == "analysis" else getattr(study, owner)
        for key in keys_in_use(part, study):
            usual = COVARIATES if key == hypothesis.effect_key else _OWNERS[owner]
            if key not in shown:
                groups[_GROUP_OF.get(key.split(".")[0], usual)].append(Entry(owner, part, key))
    kept = [COVARIATES, HYPOTHESIS] if hypothesis.has_exposure else [HYPOTHESIS]
    kept += [UNSURE] if hypothesis.aim.uses("uncertain") else []
    return {group: entries for group, entries in groups.items() if entries or group in kept}


def departures(group: str, entries: list[Entry], study: Study) -> list[str]:
    """Say what in a group differs from the default, in a phrase for each input."""
    if group == DROPOUT:
        return timing_phrases(study) + (_dropout(study) if study.offers("retained") else [])
    if group == UNSURE:
        return [phrase.removeprefix("the ") for phrase in range_phrases(study)]
    if group == COVARIATES:
        return covariate_phrases(study.hypothesis)
    phrases = []
    for entry in entries:
        if entry.key in _SET_FOR_HER:
            continue
        found = describe(entry.part, entry.key, study.design, study.hypothesis)
        if entry.key.startswith("differences."):
            phrases.append("Groups differ, as set on the Bias page")
        elif vars(holder_of(entry.part, entry.key)).get(entry.key, found.value) not in (
            found.default,
            None,
        ):
            phrases.append(f"{found.about.label}: {found.written}")
    return list(dict.fromkeys(phrases))


def is_in_use(group: str, entries: list[Entry], study: Study) -> bool:
    """Tell whether a group should open by itself. Dropout alone is told well enough in a line."""
    by_wave = study.design.retained or study.has_nonresponse
    return bool(study.timing or by_wave if group == DROPOUT else departures(group, entries, study))


def _dropout(study: Study) -> list[str]:
    years = study.hypothesis.follow_up_years
    if not years:
        loses = study.design.loses_people
        return ["No follow-up, so retention plays no part"] if loses else []
    lost = cohort_of(study).share_lost(years)
    time = in_years(years)
    return [f"{rate(lost)} lost in {time}" if lost else f"{time}, with nobody lost"]


def covariate_phrases(hypothesis: Hypothesis) -> list[str]:
    phrases = [
        f"{'Adjusted' if each.adjusted else 'Not adjusted'} for {each.name}"
        for each in hypothesis.confounders
    ]
    if trait := hypothesis.modifier:
        tested = "In those with" if hypothesis.tested == "subgroup" else "Interaction with"
        phrases.append(f"{tested} {trait.name} ({rate(trait.prevalence)})")
    return phrases
