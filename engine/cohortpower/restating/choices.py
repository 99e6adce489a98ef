"""The choices that decide which keys a hypothesis has, and what one choice implies for another."""

from collections.abc import Collection, Iterable, Mapping

from cohortpower.exposures import ASSIGNMENTS, EXPOSURES
from cohortpower.exposures.contrasts import FACTORIAL
from cohortpower.outcomes import OUTCOMES
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.combinations import MAX_CATEGORIES
from cohortpower.scenario.follow_up import MAX_VISITS
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.scenario.key_sets import EFFECT_KEYS, ICC_KEYS
from cohortpower.scenario.schedules import SCHEDULES, Schedule

Choices = dict[str, str]

NEEDS = {
    "size": "The size of the study",
    "effect": "The smallest detectable effect",
    "precision": "A prevalence, to within a margin",
    "no_worse": "That a treatment is no worse",
}
"""What a planner may need to know of a hypothesis."""

USUAL_SHARES = (0.25, 0.25, 0.25, 0.25)
"""The shares of an exposure that has just been given categories."""

TYPES: Mapping[str, Collection[str]] = {
    "need": NEEDS,
    "outcome": OUTCOMES,
    "exposure": EXPOSURES,
    "exposure_level": ASSIGNMENTS,
    "categories": (*map(str, range(2, MAX_CATEGORIES + 1)), "factorial"),
    "measurements": ("once", "several"),
}
"""The choices that make it another kind of hypothesis, each with its options."""
WAYS: Mapping[str, Collection[str]] = {
    "over_time": ("average", "slope"),
    "effect_key": EFFECT_KEYS,
    "risk_key": ("outcome_prevalence", "baseline_risk", "baseline_rate", "outcome_sd"),
    "icc_key": ICC_KEYS,
    "margin_key": MARGIN_KEYS,
    "direction": ("higher", "lower"),
}
"""The choices that state one hypothesis in another way, in the order in which they are applied."""
OPTIONS = {**TYPES, **WAYS, "schedule": (*SCHEDULES, *map(str, range(2, MAX_VISITS + 1)))}


def chosen(hypothesis: Hypothesis, choice: str) -> str:
    """Read the present value of one of the `TYPES` or the `WAYS`."""
    if choice == "need":
        if not hypothesis.aim.uses("effect"):
            return hypothesis.goal
        return "no_worse" if hypothesis.effect.has_margin else "size"
    if choice == "measurements":
        return "several" if hypothesis.visits else "once"
    if choice == "categories":
        count = len(hypothesis.exposure_shares or USUAL_SHARES)
        return "factorial" if hypothesis.contrast in FACTORIAL else str(count)
    if choice == "direction":
        return "lower" if hypothesis.effect.distance() < 0 else "higher"
    return str(getattr(hypothesis, choice))


def choices_of(hypothesis: Hypothesis, choices: Iterable[str]) -> Choices:
    return {choice: chosen(hypothesis, choice) for choice in choices}


def schedule_choice(schedule: Schedule) -> str:
    """Say what a hypothesis must know of a schedule: its name, or its number of visits."""
    return schedule if isinstance(schedule, str) else str(len(schedule[0]))


def reconciled(start: Choices, made: Iterable[Choices]) -> Choices:
    """Make these choices in order. Where two cannot stand together, the later one prevails."""
    now = dict(start)
    for choices in made:
        for choice, value in choices.items():
            now |= _implied(choice, value, now) | {choice: value}
    return now


def _implied(choice: str, value: str, now: Choices) -> Choices:
    trial, arms = ASSIGNMENTS[now["exposure_level"]].is_trial, EXPOSURES[now["exposure"]]
    match choice, value:
        case "exposure", _ if trial and not EXPOSURES[value].can_randomize:
            return {"exposure_level": "cluster"}
        case "exposure_level", _ if ASSIGNMENTS[value].is_trial and not arms.can_randomize:
            return {"exposure": "binary"}
        case "schedule", _ if value != "parallel":
            return {"measurements": "several", "over_time": "average"}
        case ("measurements", "once") | ("over_time", "slope"):
            return {"schedule": "parallel"}
        case "effect_key", "exposed_risk":  # the two risks are then both in view
            return {"risk_key": "baseline_risk"}
        case "risk_key", "outcome_prevalence" if now.get("effect_key") == "exposed_risk":
            return {"effect_key": "odds_ratio"}
    return {}
