"""Studies whose figures were right and whose conclusions were wrong.

The right values come from a simulator that shares no code with the product.
"""

from pathlib import Path

import pytest

import cohortpower
from cohortpower import ScenarioError, load_scenario
from tests.studies import assert_same_share

CASES = Path(__file__).parent / "cases"


def case(name):
    return load_scenario(CASES / f"{name}.toml")


def said(row):
    return {each["code"]: each["message"] for each in row.findings}


def decided(scenario):
    return cohortpower.decide(scenario).iloc[0]


def test_power_without_its_bias_is_one_figure_in_run_decide_and_optimize():
    given = case("two-fair-powers")
    row, run = decided(given), cohortpower.run(given).iloc[0]
    assert (row.status, row.needed, row.power) == ("biased", None, run.power)
    assert_same_share(row.power, 4000, 0.22, 4000)
    with pytest.raises(ScenarioError) as refusal:
        cohortpower.optimize(given)
    assert said(row)["bias"] in str(refusal.value)
    assert f"power is {row.power:.0%}" in said(row)["bias"]


def test_a_bias_that_only_grows_with_the_effect_withholds_nothing():
    row = decided(case("survival-trial"))
    # 52 clusters have 80.2% power, and a size is rounded up.
    assert row.needed in (52, 54)
    assert not {"bias", "bias_removed"} & said(row).keys()


def test_a_trivial_bias_gives_the_size_for_the_power_without_it():
    given = case("trivial-bias")
    row, rejections = decided(given), cohortpower.run(given).power_simulated[0]
    assert row.status == "short"
    assert row.power < rejections
    assert "without its bias" in row.headline
    income = given.hypotheses[0].confounders[0].updated(exposure_correlation=0)
    unbiased = given.updated(hypotheses=[given.hypotheses[0].updated(confounders=[income])])
    assert row.needed == pytest.approx(decided(unbiased).needed, abs=2)  # a cluster is 0.7 points


def test_a_bias_at_the_margin_is_said_to_be_there():
    text = said(decided(case("bias-of-nothing")))["bias"]
    assert "at the margin of 1.50, the estimate tends to an odds ratio of 1.42" in text


def test_optimize_refuses_what_solve_refuses():
    given = case("confounded-optimum")
    solved = cohortpower.solve(given, "clusters").iloc[0]
    assert solved.safe_value is None
    for search in ({}, {"budget": 2e7}):
        with pytest.raises(ScenarioError) as refusal:
            cohortpower.optimize(given.updated(search=search))
        assert said(solved)["bias"] in str(refusal.value)


def test_an_arm_without_events_leads_with_a_test_that_can_be_computed():
    given = case("arm-without-events")
    row = decided(given)
    assert row.test.startswith("score")
    assert 52 <= row.needed <= 58  # the plain score test needs about 56, and its kin a little fewer
    assert "the exposed group had no cases" in said(row)["not_estimable"]


def test_solve_and_optimize_carry_the_findings_of_run():
    given = case("idle-retention")
    run, solved = cohortpower.run(given).iloc[0], cohortpower.solve(given, "clusters").iloc[0]
    best = cohortpower.optimize(given).query("best").iloc[0]
    assert solved.findings == run.findings
    assert said(best)["unused"] == said(run)["unused"]
    followed = given.updated(hypotheses=[given.hypotheses[0].updated(follow_up_years=1)])
    assert (solved.safe_value, decided(followed).needed) == (
        pytest.approx(58, abs=2),
        pytest.approx(80, abs=2),
    )


def test_a_hopeless_study_is_told_that_no_effect_can_be_detected():
    row = cohortpower.solve(case("hopeless"), "effect").iloc[0]
    assert row.safe_value is None
    assert "no hazard ratio from 1 to" in said(row)["no_effect"].lower()


def test_an_answer_that_rests_on_the_outcome_model_says_so():
    given = case("model-matters")
    row = cohortpower.run(given).iloc[0]
    assert row.power - row.power_analytic > 0.2
    other = cohortpower.run(given.with_simulation(outcome_model="beta-binomial")).power[0]
    assert f"{other:.0%} under Beta-binomial" in said(row)["outcome_model"]
    assert "formula_gap" not in said(row)


def test_a_headline_names_the_centers_that_apply_adds():
    row = decided(case("hospitals"))
    centers = -(-row.needed // 2000)
    assert f"{row.needed:,} people and {centers} Centers (now 15)" in row.headline
    assert "cannot reach" not in " ".join(said(row).values())
