"""What a design costs, by item and by calendar year. Nothing is discounted."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cohortpower.arrays import Floats
from cohortpower.errors import ScenarioError
from cohortpower.formulas.courses import coming_to_visits
from cohortpower.optimizing.boosts import boosted_parts
from cohortpower.outcomes.exits import Censoring
from cohortpower.patterns import PatternTable, one_measurement
from cohortpower.sampling import Cohort, cohort_of
from cohortpower.sampling.households import screening_factor
from cohortpower.scenario import Design, Scenario, Study
from cohortpower.scenario.calendar import share_reaching, years_until

_OF_CENTERS = {"per_center", "per_area_recruit", "per_list_recruit"}
_OF_EACH_COHORT = {"Recruitment", "Household screening", "Screening"}


def cost_keys(scenario: Scenario, design: Design) -> list[str]:
    """Return the unit costs that this design incurs for these hypotheses."""
    visits = any(each.visits for each in scenario.hypotheses)
    followed = any(each.follow_up_years for each in scenario.hypotheses)
    applies = {
        "per_screened_out": _screens_people(scenario, design),
        "per_subcluster": design.subclusters,
        "per_visit": visits,
        "per_follow_up_year": followed and _cohorts(scenario, design) == 1,
        "per_measurement": True,
    }
    own = [k for k in design.cost_keys if scenario.places.has_centers or k not in _OF_CENTERS]
    return [*own, *(key for key, used in applies.items() if used)]


def _screens_people(scenario: Scenario, design: Design) -> bool:
    """Say whether a design without a frame boosts a group, or a search would have it do so."""
    if design.has_frame or not scenario.population:
        return False
    searched = boosted_parts(scenario, design)
    return any(
        g.name in searched or design.rate_of(g.name) != 1 for g in scenario.population.groups
    )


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
    (others, cases), cohort = design.measured_shares, cohort_of(scenario.study(design))
    if others == cases:
        return float(cohort.recruits().sum()) * others
    never = np.ones(len(cohort))
    for index, hypothesis in enumerate(scenario.hypotheses):
        if hypothesis.outcome_type.has_cases:
            model = one_measurement(scenario.study(design, index), hypothesis.effect.value)
            never *= 1 - _seen_as_case(model, Censoring(cohort.retention, hypothesis.linked))
    return float(cohort.recruits() @ (others * never + cases * (1 - never)))


@lru_cache(maxsize=64)
def _seen_as_case(model: PatternTable, censoring: Censoring) -> Floats:
    """(J,) the chance that a recruit of each kind is recorded as a case."""
    means, years = model.truth.means, model.hypothesis.follow_up_years
    cases = model.outcome.moments(means.values[0], censoring[:, None, None])[-1].y
    risks = (cases * means.shares).sum(axis=(-2, -1))
    return np.asarray(risks * (1.0 if model.outcome.censored else censoring.observed(years)))


@dataclass(frozen=True)
class Payments:
    """What one item costs, at the first year's prices, and when it falls due."""

    years: tuple[float, ...]
    """Each person's share is due this long after her own recruitment."""
    amounts: Floats
    recruitment_years: float

    @property
    def calendar_shares(self) -> Floats:
        """(payments, calendar years) the share of each payment that falls in each year."""
        return _calendar_shares(self.years, self.recruitment_years)

    def by_year(self, inflation: float) -> Floats:
        """Return the cost in each calendar year, at that year's prices."""
        plain = self.amounts @ self.calendar_shares
        return np.asarray(plain * (1 + inflation) ** np.arange(len(plain)))

    def total(self, inflation: float) -> float:
        """Return the sum over the years. Without inflation the calendar cannot change it."""
        return float((self.by_year(inflation) if inflation else self.amounts).sum())


@lru_cache(maxsize=256)
def _calendar_shares(years: tuple[float, ...], recruitment_years: float) -> Floats:
    ends = np.arange(1, years_until(max(years, default=0), recruitment_years) + 1)
    return np.diff(share_reaching(np.array(years)[:, None], ends, recruitment_years), prepend=0)


def _payments(scenario: Scenario, design: Design) -> dict[str, Payments]:
    """List every cost by item. Everyone is followed for as long as the longest hypothesis needs.

    New people are recruited and measured at each visit, and are not followed.
    """
    study = _priceable(scenario, design)
    design, cohort = study.design, cohort_of(study)
    costs, seen = scenario.costs, people_at_visits(scenario, design)
    longest = max(hypothesis.follow_up_years for hypothesis in scenario.hypotheses)
    intakes = (0.0,) if design.same_people or not seen else tuple(seen)

    def due(years: Iterable[float], amounts: ArrayLike) -> Payments:
        times = tuple(years)
        return Payments(times, np.full(len(times), amounts), design.recruitment_years)

    items = {
        item: due(intakes, cost)
        if item in _OF_EACH_COHORT
        else Payments((0.0,), np.full(1, cost), 0)
        for item, cost in _recruiting_costs(scenario, study).items()
    }
    if design.subclusters:
        items["Subclusters"] = due(intakes, costs.per_subcluster * design.subclusters)
    if seen:
        items["Visits"] = due(seen, costs.per_visit * np.array(list(seen.values())))
    if costs.waves:
        years, each = np.array(costs.waves).T
        people = _remaining(cohort, years).sum(axis=0)
        items["Waves"] = due(years.tolist(), each * people)
    ends, completed = _years_completed(cohort, longest if len(intakes) == 1 else 0)
    items["Follow-up"] = due(ends, costs.per_follow_up_year * completed)
    by_outcome = len(set(design.measured_shares)) > 1  # cases are known only at the end
    measuring = costs.per_measurement * people_measured(scenario, design)
    return items | {"Measurement": due((longest,) if by_outcome else intakes, measuring)}


def _recruiting_costs(scenario: Scenario, study: Study) -> dict[str, float]:
    """Return the costs of recruiting by item. To boost a group, more people must be screened."""
    design, items = study.design, cohort_of(study).recruiting_costs(scenario.costs)
    if "Household screening" in items:
        items["Household screening"] *= screening_factor(study)
    elif _screens_people(scenario, design):
        price = scenario.costs.per_screened_out
        items["Screening"] = price and price * design.cohort_size * (screening_factor(study) - 1)
    return items


def _priceable(scenario: Scenario, design: Design) -> Study:
    """Return a study of the design, with all parts alike if its sample cannot be drawn.

    A search prices designs before it knows whether they are possible, and only a drawn sample says
    how many people each part has.
    """
    try:
        cohort_of(study := scenario.study(design))
    except ScenarioError:
        alike = {"relative_dropout": None, "relative_response": None}
        return scenario.study(design.model_copy(update=alike))
    return study


def _years_completed(cohort: Cohort, years: float) -> tuple[list[float], Floats]:
    """Return the end of each year of follow-up, and how many people complete it and are paid for.

    At a yearly retention r that is r + r² + … + r^years for each recruit, whose closed form also
    gives a last, partial year its share.
    """
    ends = np.arange(1.0, math.ceil(years) + 1)
    left = _remaining(cohort, np.append(0, ends))
    if part := years % 1:
        kept = np.minimum(left[:, -1] / np.maximum(left[:, -2], 1e-300), 1)
        left[:, -1] *= [part if r == 1 else (1 - r**part) / (1 - r) for r in kept]
    return np.minimum(ends, years).tolist(), left[:, 1:].sum(axis=0)


def _remaining(cohort: Cohort, years: Floats) -> Floats:
    """(kinds, years) how many recruits still take part so many years after recruitment."""
    return np.asarray(cohort.recruits()[:, None] * cohort.retention.at(years))


def yearly_costs(scenario: Scenario, design: Design) -> dict[str, Floats]:
    """Return each item's cost in each calendar year, from the first to the study's last.

    Clusters and Centers are paid for in the first year, and all else as each person comes to it.
    """
    inflation = scenario.costs.inflation
    items = {item: each.by_year(inflation) for item, each in _payments(scenario, design).items()}
    length = max(map(len, items.values()))
    return {item: np.append(costs, np.zeros(length - len(costs))) for item, costs in items.items()}


def cost_items(scenario: Scenario, design: Design) -> dict[str, float]:
    """Return the cost of each item, which is the sum of its `yearly_costs`."""
    inflation = scenario.costs.inflation
    return {item: each.total(inflation) for item, each in _payments(scenario, design).items()}


def people_at_visits(scenario: Scenario, design: Design) -> dict[float, float]:
    """Count the people seen in each year. Hypotheses that have a visit in the same year share
    it."""
    seen: dict[float, float] = {}
    for index, hypothesis in enumerate(scenario.hypotheses):
        if hypothesis.visits and (timing := (study := scenario.study(design, index)).timing):
            people = coming_to_visits(study) * timing.observed.mean(axis=0)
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
