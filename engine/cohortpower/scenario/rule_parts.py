"""The conditions and the families of rules from which the rows of `applicability.py` are made."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from cohortpower import wording
from cohortpower.exposures import Exposure
from cohortpower.outcomes import Outcome
from cohortpower.scenario.covariates import MAX_CONFOUNDERS
from cohortpower.scenario.goals import GOALS
from cohortpower.scenario.key_sets import (
    keys_of,
)
from cohortpower.scenario.rules import Rule

if TYPE_CHECKING:
    from cohortpower.scenario.hypotheses import Hypothesis
    from cohortpower.scenario.study import Study

_FOR_EVERY_TYPE = {"follow_up_years", "exposure_icc", "exposure_level"}


def of_confounders(key: str) -> list[str]:
    return [f"confounders.{place}.{key}" for place in range(MAX_CONFOUNDERS)]


def of_types(
    choice: str, kinds: Mapping[str, type[Outcome] | type[Exposure]]
) -> Iterator[Rule["Hypothesis"]]:
    """A key that only some types read is refused for the others."""
    readers: dict[str, list[str]] = defaultdict(list)
    for name, kind in kinds.items():
        for key in keys_of(kind):
            readers[key].append(name)
    by_readers: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for key, names in readers.items():
        if len(names) < len(kinds) and key not in _FOR_EVERY_TYPE:
            by_readers[tuple(names)].append(key)
    for fitting, keys in by_readers.items():
        yield of_type(choice, fitting, keys)


def of_type(choice: str, fitting: tuple[str, ...], keys: list[str]) -> Rule["Hypothesis"]:
    options = wording.listing([f'"{name}"' for name in fitting], "or")
    return Rule(
        "refused",
        keys,
        lambda h: getattr(h, choice) not in fitting,
        f"it is for another type of {choice}",
        f"set {choice} = {options}",
    )


def noisy_confounder(place: int) -> Rule["Hypothesis"]:
    """Make the rule that offers a reliability only for a continuous confounder that is adjusted
    for."""

    def exact(hypothesis: "Hypothesis") -> bool:
        found = hypothesis.confounders[place : place + 1]
        return any(each.prevalence or not each.adjusted for each in found)

    return Rule("hidden", [f"confounders.{place}.reliability"], exact)


def of_goal(name: str) -> Rule["Hypothesis"]:
    return Rule("hidden", GOALS[name].idle_keys, lambda h: h.goal == name)


def tests_jointly(hypothesis: "Hypothesis") -> bool:
    """This is `Hypothesis.is_joint`, for keys that have not been checked yet."""
    several = len(hypothesis.exposure_shares or ()) > 2
    return several and (hypothesis.exposure, hypothesis.contrast) == ("categorical", "any")


def finds_effect(hypothesis: "Hypothesis") -> bool:
    """Whether the size of the effect is the answer, and so is no input."""
    return hypothesis.aim.uses("test") and not hypothesis.aim.uses("effect")


def new_people(study: "Study") -> bool:
    return study.has_new_people


def lacks_group(group: str) -> Rule["Study"]:
    return Rule(
        "reported",
        [f"differences.{group}"],
        lambda s: group not in s.design.groups,
        "this kind of design has no such group",
        code="no_such_group",
    )


def equal_weights(study: "Study") -> bool:
    return not study.has_unequal_weights


def weights_vary_within(study: "Study") -> bool:
    design, population = vars(study.design), study.places.population_of(study.design)
    boosted = {population.part(name) for name in study.design.oversample or ()}
    by_chance = design.get("weight_cv") and design.get("weights_vary") == "within"
    return bool(by_chance or boosted.intersection(population.groups))


def has_no_centers(study: "Study") -> bool:
    return study.design.has_frame and not any(study.design.recruits_by_source[1:])
