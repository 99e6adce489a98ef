"""What a design costs, in undiscounted dollars."""

from functools import lru_cache

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.formulas.courses import coming_to_visits
from cohortpower.patterns import PatternTable, one_measurement
from cohortpower.sampling import yearly_retention
from cohortpower.scenario import Design, Scenario

_OF_EACH_COHORT = {"Recruitment", "Household screening"}


def cost_keys(scenario: Scenario, design: Design) -> list[str]:
    """Return the unit costs that this design incurs for these hypotheses."""
    visits = any(each.visits for each in scenario.hypotheses)
    followed = any(each.follow_up_years for each in scenario.hypotheses)
    applies = {
        "per_subcluster": design.subclusters,
        "per_visit": visits,
        "per_follow_up_year": followed and _cohorts(scenario, design) == 1,
        "per_measurement": True,
    }
    return [*design.cost_keys, *(key for key, used in applies.items() if used)]


def _cohorts(scenario: Scenario, design: Design) -> int:
    """Count the times that people are recruited: once, or at each visit if they are new."""
    return 1 if design.same_people else max(len(people_at_visits(scenario, design)), 1)


def placeholder_costs(scenario: Scenario, design: Design) -> list[str]:
    """Return those of `cost_keys` that the planner has not entered."""
    return [key for key in cost_keys(scenario, design) if scenario.costs.is_placeholder(key)]


def people_measured(scenario: Scenario, design: Design) -> float:
    """How many recruits have their exposure measured, in expectation.

    A case is someone seen to have the outcome of any hypothesis, so one who drops out first is
    measured like a non-case. The hypotheses' outcomes are taken to be independent.
    """
    others, cases = design.measured_shares
    if others == cases:
        return sum(design.recruits_by_source) * others
    retention, never = tuple(yearly_retention(design).tolist()), np.ones(4)
    for index, hypothesis in enumerate(scenario.hypotheses):
        if hypothesis.outcome_type.has_cases:
            study = scenario.study(design, index)
            model = one_measurement(study, hypothesis.effect.value)
            never *= 1 - _seen_as_case(model, retention)
    return float(np.array(design.recruits_by_source) @ (others * never + cases * (1 - never)))


@lru_cache(maxsize=64)
def _seen_as_case(model: PatternTable, retention: tuple[float, ...]) -> Floats:
    """A recruit's chance of being recorded as a case, at each yearly retention."""
    means, kept = model.truth.means, np.array(retention)
    risks = [
        (model.outcome.moments(means.values[0], leaving)[-1].y * means.shares).sum()
        for leaving in -np.log(kept)
    ]
    followed = 1.0 if model.outcome.censored else kept**model.hypothesis.follow_up_years
    return np.asarray(np.array(risks) * followed, dtype=float)


def cost_items(scenario: Scenario, design: Design) -> dict[str, float]:
    """The cost by item. Everyone is followed for as long as the longest hypothesis needs.

    New people are recruited and measured at each visit, and are not followed.
    """
    costs, recruits = scenario.costs, np.array(design.recruits_by_source)
    years = max(hypothesis.follow_up_years for hypothesis in scenario.hypotheses)
    # A year is paid for those who complete it: r + r² + … + r^years for each recruit.
    followed = [years if r == 1 else r * (1 - r**years) / (1 - r) for r in yearly_retention(design)]
    seen = people_at_visits(scenario, design)
    cohorts = _cohorts(scenario, design)
    items = design.recruiting_costs(costs)
    for item in items.keys() & _OF_EACH_COHORT:
        items[item] *= cohorts
    if design.subclusters:
        items["Subclusters"] = costs.per_subcluster * design.subclusters * cohorts
    if seen:
        items["Visits"] = costs.per_visit * sum(seen.values())
    return items | {
        "Follow-up": costs.per_follow_up_year * float(recruits @ followed) * (cohorts == 1),
        "Measurement": costs.per_measurement * people_measured(scenario, design) * cohorts,
    }


def people_at_visits(scenario: Scenario, design: Design) -> dict[float, float]:
    """By year. Hypotheses that have a visit in the same year share it."""
    seen: dict[float, float] = {}
    for index in range(len(scenario.hypotheses)):
        if timing := scenario.study(design, index).timing:
            people = coming_to_visits(design, timing) * timing.observed.mean(axis=0)
            for year, number in zip(timing.years, people.tolist(), strict=True):
                seen[year] = max(seen.get(year, 0.0), number)
    return seen


def total_cost(scenario: Scenario, design: Design) -> float:
    return sum(cost_items(scenario, design).values())


def is_priced(scenario: Scenario) -> bool:
    """Whether costs are the planner's concern: she has set a budget, or given every unit cost."""
    given = not any(placeholder_costs(scenario, design) for design in scenario.designs)
    return given or scenario.search.budget is not None


def is_affordable(scenario: Scenario, design: Design) -> bool:
    budget = scenario.search.budget
    return budget is None or total_cost(scenario, design) <= budget * (1 + 1e-9)
