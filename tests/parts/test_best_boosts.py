"""The search for the cheapest rates and size, against cases that can be solved by hand."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from cohortpower.optimizing.bounds import bounds, default_steps
from cohortpower.optimizing.optimize import optimize_design
from cohortpower.optimizing.refusals import NoDesignError
from cohortpower.optimizing.space import Space
from cohortpower.records import candidate_row
from cohortpower.scenario import scenario_from_dict
from cohortpower_app.views.decide import budget
from tests.laws.test_advice import check_the_winner_stays
from tests.parts.scenarios import ASTHMA, keys_of

SHARES = {"England": 0.85, "Scotland": 0.1, "Wales": 0.05}
NATIONS = {"strata": [{"name": name, "share": share} for name, share in SHARES.items()]}
Z = norm.ppf(0.975)


def survey(margins, population=NATIONS, **search):
    """A prevalence of 30%, to within a margin for the nation ("all") and for some of its parts."""
    return scenario_from_dict(
        {
            "population": population,
            "designs": [{"name": "D", "kind": "people", "people": 1000}],
            "hypotheses": [
                {"name": part, "within": part, "outcome_prevalence": 0.3, "margin_of_error": margin}
                for part, margin in margins.items()
            ],
            "simulation": {"replicates": 0, "design_draws": 2},
            "search": search,
        }
    )


def fewest_people(margins):
    """A part needs z²pq / margin² people. The nation's variance is pq Σ share² / n, which is least
    with proportional numbers in every part that needs no more than that."""
    needs = {part: Z**2 * 0.21 / margin**2 for part, margin in margins.items()}
    shares, least = np.array(list(SHARES.values())), [needs.get(part, 0) for part in SHARES]

    def sizes(scale):
        return np.maximum(scale * shares, least)

    return sizes(brentq(lambda n: (shares**2 / sizes(n)).sum() - 1 / needs["all"], 1, 1e7)).sum()


def test_the_cheapest_boosts_are_within_two_percent_of_the_optimum():
    parts = {"Scotland": 0.03, "Wales": 0.025}
    scenario = survey({"all": 0.015} | parts)
    optimum = optimize_design(scenario)
    best = optimum.best
    assert 0.999 < best.design.people / fewest_people({"all": 0.015} | parts) < 1.02
    assert {each.status for each in best.assessments} == {"reached"}
    rates = candidate_row(best)["design"]["oversample"]
    assert rates.keys() == parts.keys()
    assert f"Wales ×{rates['Wales']:g}" in budget.headline(scenario, optimum)


def test_the_cost_of_screening_lowers_a_groups_best_boost():
    """At the rate r, n people hold n·rs / m of a group of share s, where m = rs + 1 − s. The
    nation's variance is pq·m(s/r + 1 − s) / n, and n·r / m people must be found."""
    margins, share, rates = {"all": 0.015, "Poor": 0.025}, 0.1, np.linspace(1, 20, 2000)
    mean_rate, (everyone, poor) = rates * share + 1 - share, np.array([*margins.values()]) ** -2
    people = Z**2 * 0.21 * mean_rate
    people *= np.maximum(everyone * (share / rates + 1 - share), poor / (rates * share))
    population, found = {"groups": [{"name": "Poor", "share": share}]}, []
    for each in (0, 150):
        costs = {"per_cluster_recruit": 100, "per_measurement": 0, "per_screened_out": each}
        best = optimize_design(survey(margins, population).updated(costs=costs)).best
        cheapest = (people * (100 + each * (rates / mean_rate - 1))).min()
        assert 0.999 < best.cost / cheapest < 1.02
        found.append(best.design.rate_of("Poor"))
    assert found[0] > 3 > found[1]


def test_a_bound_on_the_rates_holds_and_is_named_when_it_binds():
    margins = {"all": 0.015, "Wales": 0.02}
    assert optimize_design(survey(margins, oversample=(1, 2))).best.design.rate_of("Wales") == 2
    with pytest.raises(NoDesignError, match="upper bound on"):
        optimize_design(survey(margins, oversample=(1, 2), cohort_size=(100, 5000)))


def test_the_winner_stays_and_other_parts_keep_their_rates():
    keys = keys_of() | {"simulation": {"replicates": 0, "design_draws": 2}}
    keys["hypotheses"].append(ASTHMA | {"name": "In Wales", "within": "wales", "odds_ratio": 1.6})
    scenario = scenario_from_dict(keys | {"search": {"subsample": (1, 1), "clusters": (60, 60)}})
    design = scenario.designs[0]
    other = design.updated(oversample={"Wales": 9, "Black": 4})
    assert default_steps(scenario, design) == default_steps(scenario, other)
    assert "oversample" not in bounds(scenario.updated(hypotheses=scenario.hypotheses[:1]), design)
    assert check_the_winner_stays(scenario)
    space = Space(scenario, design, default_steps(scenario, design))
    point = (*space.first_shape(), 0)
    tried = space.values(point)["oversample.Wales"]
    assert space.design(point).oversample == {"Wales": tried, "Black": 4}
