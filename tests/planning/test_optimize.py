from itertools import product

import numpy as np
import pytest

import cohortpower
from cohortpower import ClusterDesign, HybridDesign, Scenario, ScenarioError, ncs_scenario
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.results import evaluate
from cohortpower.formulas.analytic import analytic_power
from cohortpower.optimizing.bounds import bounds, default_steps
from cohortpower.optimizing.cost import total_cost
from cohortpower.optimizing.optimize import optimize_design
from cohortpower.scenario.examples import EXAMPLES
from cohortpower_app.views.decide import budget as views
from tests.studies import Z, scenario

FORMULA = {"replicates": 0, "design_draws": 2}
RARE = {
    "outcome_prevalence": 0.0025,
    "exposure_prevalence": 0.05,
    "odds_ratio": 2.2,
    "outcome_icc": 0.005,
}


# Longer than the optimizer's own coarse grid, so that its steps are tested too.
STEPS = {
    "p1": [0.0, 0.5, 0.75, 1.0],
    "p2": [0.5],
    "psus": [30, 45, 60, 80, 100, 130, 160],
    "subsample": [0.8, 1.0],
    "cohort_size": list(range(40_000, 170_000, 10_000)),
}


def enumerate_designs(given, steps):
    """Every design that covers enough, with its lowest power."""
    found = []
    for values in product(*steps.values()):
        design = given.designs[0].updated(**dict(zip(steps, values, strict=True)))
        results = [analytic_power(given.study(design, h)) for h in range(len(given.hypotheses))]
        if results[0].structure.coverage >= given.search.min_coverage:
            found.append((design, min(result.power[0] for result in results)))
    return found


@pytest.fixture(scope="module")
def every_design():
    ncs = ncs_scenario().with_simulation(**FORMULA)
    ncs = ncs.updated(hypotheses=ncs.hypotheses[:2], search={"min_coverage": 0.3})
    return ncs, enumerate_designs(ncs, STEPS)


@pytest.fixture(
    params=[{}, {"per_psu": 3e6, "per_national_recruit": 9000}], ids=["usual", "costly counties"]
)
def enumerated(request, every_design):
    ncs = every_design[0].updated(costs=request.param)
    return ncs, [(total_cost(ncs, design), power) for design, power in every_design[1]]


def test_the_optimizer_finds_the_cheapest_design_that_enumeration_does(enumerated):
    ncs, rows = enumerated
    found = optimize_design(ncs, steps=STEPS)
    assert (found.best.cost, found.best.power) == pytest.approx(
        min(row for row in rows if row[1] >= 0.8)
    )
    for key in ("cost", "power"):
        assert (np.diff([getattr(point, key) for point in found.frontier]) > 0).all()


def test_the_optimizer_finds_the_most_power_for_a_budget_that_enumeration_does(enumerated):
    ncs, rows = enumerated
    budget = float(np.quantile([cost for cost, _ in rows], 0.3))
    found = optimize_design(ncs.updated(search=ncs.search.updated(budget=budget)), steps=STEPS).best
    assert found.cost <= budget
    assert found.power == pytest.approx(max(power for cost, power in rows if cost <= budget))


@pytest.mark.slow
def test_the_optimum_holds_up_in_a_new_simulation_where_the_formula_is_optimistic():
    design = ClusterDesign(name="D", clusters=80, cluster_size=1000)
    given = scenario(design, simulation={"design_draws": 5}, **RARE)
    best = optimize_design(given).best
    assert best.power >= 0.8
    adopted = given.updated(designs=[best.design], analysis={"test": best.test})
    assert cohortpower.run(adopted).power[0] == best.power
    again = evaluate(
        [
            given.with_simulation(seed=7, replicates=6000)
            .study(best.design)
            .with_analysis(test=best.test)
        ]
    )[0]
    assert again.analytic.power[0] > again.simulated.power.high
    assert again.power > 0.8 - 4 * np.sqrt(0.16 / 2000 + 0.16 / 6000)


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (
            {"cohort_size": (20_000, 40_000)},
            r"binding constraint is the upper bound on Cohort size \[cohort_size\], 40,000",
        ),
        (
            {"subsample": (0.1, 0.1), "cohort_size": (25_000, 300_000)},
            r"binding constraint is the upper bound on .*\[subsample\], 10%",
        ),
        ({"budget": 1e6}, r"\[budget\] of \$1 million is the binding constraint"),
        ({"p1": (0, 0)}, r"\[min_coverage\] of 90% contradicts the bounds on .*\[p1\]"),
        ({"psus": (200, 100)}, r"bounds on Number of PSUs \[psus\] contradict each other"),
        ({"p1": (1, 1), "psus": (4000, 5000)}, "the frame has 3,142 counties"),
    ],
)
def test_an_impossible_goal_names_the_binding_constraint(search, message):
    ncs = ncs_scenario().with_simulation(replicates=0, design_draws=2)
    with pytest.raises(ScenarioError, match=message):
        optimize_design(ncs.updated(hypotheses=ncs.hypotheses[:1], search=search))


def unequal_trial(**changes):
    """The Wald test finds an effect in 6% to 8% of such trials where there is none."""
    design = ClusterDesign(name="D", clusters=24, cluster_size=60, size_cv=0.5)
    arms = {"exposure_prevalence": 0.5, "exposure_level": "randomized"}
    risks = {"odds_ratio": 2.5, "baseline_risk": 0.06, "outcome_icc": 0.04}
    return scenario(design, **arms | risks | changes)


def test_the_winner_has_its_power_under_a_test_that_holds_its_level():
    given = unequal_trial()
    found = optimize_design(given)
    rows = [point.row() for point in found.frontier]
    assert {row["test"] for row in rows} == {found.test} != {"wald"}
    assert found.best.row()["level_holds"] is True
    assert found.present.test == found.test
    assert views.headline(given, found).startswith("With the ")
    assert "Wald test fails at its best design" in views.notes(given, found)[0]

    studies = 10_000
    fresh = given.with_simulation(seed=11, replicates=studies).study(found.best.design)
    again = evaluate([fresh.with_analysis(test=found.test)])[0].simulated
    assert again.type1_error.low < 0.055
    assert again.power.value > 0.8 - Z * np.sqrt(0.16 / 2000 + 0.16 / studies)


@pytest.mark.parametrize("seed", range(3))
def test_the_winner_has_little_power_to_spare_or_no_smaller_cohort_will_do(seed):
    """With the clusters fixed, so that only the search for a size can find it."""
    given = unequal_trial(odds_ratio=2.9).with_simulation(seed=seed)
    given = given.updated(search={"clusters": (24, 24)}, analysis={"test": "score"})
    best = optimize_design(given).best
    assert best.power >= 0.8
    if best.power > best.weakest.window.ample:
        smaller = best.design.updated(cluster_size=best.design.cluster_size - 1)
        assert cohortpower.run(given.updated(designs=[smaller])).power[0] < 0.8


def test_a_trial_gets_clusters_that_split_as_asked():
    given = unequal_trial(exposure_prevalence=0.333).with_simulation(**FORMULA)
    given = given.updated(search={"clusters": (13, 100)})
    assert all(count % 3 == 0 for count in default_steps(given, given.designs[0])["clusters"])
    assert all(point.design.clusters % 3 == 0 for point in optimize_design(given).frontier)


def unweighted(**search):
    """Centers are cheap, and without weights nothing but coverage counts against them."""
    design = HybridDesign(name="D", retention={"national": 0.97, "center_list": 0.99})
    risks = {"odds_ratio": 1.15, "outcome_prevalence": 0.05, "outcome_icc": 0.01}
    given = scenario(design, {"weighted": False}, FORMULA, exposure_prevalence=0.2, **risks)
    return given.updated(costs={"per_psu": 1.5e6, "per_center": 5e5}, search=search)


@pytest.mark.slow
def test_an_unweighted_winner_stands_for_the_population_as_asked():
    given = unweighted()
    best = optimize_design(given).best
    assert best.design.p1 > 0.5  # a cohort mostly from chosen Centers is cheaper, and must not win
    assert analytic_power(given.study(best.design)).structure.coverage >= 0.9


def test_too_little_coverage_is_put_down_to_the_missing_weights():
    with pytest.raises(
        ScenarioError, match=r"unweighted analysis stands for at most .*\[weighted\]"
    ):
        optimize_design(unweighted(p1=(0.05, 0.3)))


def test_coverage_is_named_when_it_rules_out_the_designs_that_reach_the_target():
    # Weighted, Centers alone have the power; a sliver of national sample takes it away.
    given = unweighted(p1=(0, 0.05), cohort_size=(80_000, 80_000), min_coverage=0.9)
    given = given.updated(hypotheses=[given.hypotheses[0].updated(odds_ratio=1.25)])
    with pytest.raises(ScenarioError, match=r"binding constraint is Least population coverage"):
        optimize_design(given.updated(analysis={"weighted": True}))


def test_a_case_cohort_design_is_found_as_by_enumeration():
    given = EXAMPLES["case-cohort"].make().with_simulation(**FORMULA)
    given = given.updated(costs={"per_measurement": 5000})
    steps = {
        "p1": [1.0],
        "p2": [0.5],
        "subsample": [0.02, 0.05, 0.1, 0.2, 0.4, 0.5],
        "case_subsample": [0.5, 0.75, 1.0],
        "cohort_size": list(range(40_000, 170_000, 10_000)),
    }
    every = enumerate_designs(given, steps)
    least = min(total_cost(given, design) for design, power in every if power >= 0.8)
    best = optimize_design(given, steps=steps).best
    assert best.cost == pytest.approx(least)
    assert best.design.measured_shares[0] < 0.5 < best.design.measured_shares[1]


def test_default_bounds_take_in_a_case_cohort_design_and_leave_others_as_they_were():
    given = EXAMPLES["case-cohort"].make()
    own, everyone = bounds(given, given.designs[0]), bounds(given, given.designs[-1])
    assert (own["subsample"], own["case_subsample"]) == ((0.05, 1), (0.5, 1))
    assert (everyone["subsample"], "case_subsample" in everyone) == ((0.5, 1), False)
    stated = given.updated(search={"case_subsample": (1, 1)})
    assert bounds(stated, given.designs[0])["subsample"] == (0.5, 1)


@pytest.mark.parametrize(
    "stated",
    [
        {"outcome": "continuous", "mean_difference": 2, "outcome_sd": 10},
        {"outcome": "count", "rate_ratio": 1.4, "baseline_rate": 0.2, "follow_up_years": 2},
        {
            "outcome": "time_to_event",
            "hazard_ratio": 1.6,
            "baseline_risk": 0.15,
            "follow_up_years": 3,
        },
        {"risk_difference": 0.07, "baseline_risk": 0.15},
    ],
    ids=lambda stated: stated.get("outcome", "risk difference"),
)
def test_every_type_of_outcome_gets_a_design_on_target(stated):
    given = Scenario(
        designs=[ClusterDesign(name="D", clusters=30, cluster_size=40, retention=0.95)],
        hypotheses=[{"name": "H", "exposure_prevalence": 0.3} | stated],
        simulation=FORMULA,
        search={"case_subsample": (0.5, 1)},
    )
    found = optimize_design(given)
    assert 0.8 <= analytic_power(given.study(found.best.design)).power[0] < 0.81
    assert bool(views.notes(given, found)) == ("baseline_risk" not in stated)


def selective(**search):
    """The Centers' patients differ, and the unweighted analysis has too many of them."""
    differences = {"patients": {"risk": 1.6, "exposure": 1.6}}
    given = unweighted(**{"min_coverage": 0} | search)
    return given.updated(hypotheses=[given.hypotheses[0].updated(differences=differences)])


@pytest.mark.slow
def test_a_design_whose_bias_misleads_does_not_win():
    given = selective()
    cheap = given.study(given.designs[0].updated(p1=0))
    assert assess_bias(cheap).misleads
    found = optimize_design(given)
    bias = assess_bias(given.study(found.best.design))
    assert not any(assess_bias(given.study(each.design)).misleads for each in found.frontier)
    assert 0.8 <= found.best.power == pytest.approx(bias.fair_power)


@pytest.mark.slow
def test_max_bias_bounds_every_design_of_the_frontier():
    free = optimize_design(selective()).best
    most = abs(free.row()["estimate_bias"]) / 3
    given = selective(max_bias=most)
    found = optimize_design(given)
    assert found.best.cost > free.cost
    assert all(abs(assess_bias(given.study(p.design)).bias) <= most for p in found.frontier)


def test_a_bias_that_no_design_avoids_is_named_with_its_cause():
    design = ClusterDesign(name="D", clusters=30, cluster_size=40)
    given = scenario(design, simulation=FORMULA, exposure_sensitivity=0.7, exposure_specificity=0.9)
    with pytest.raises(ScenarioError, match=r"\[max_bias\] of 0.01 .* from error in measurement"):
        optimize_design(given.updated(search={"max_bias": 0.01}))
