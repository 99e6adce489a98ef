"""Scenarios that invite a wrong conclusion. The right values come from a separate simulator."""

from pathlib import Path

import pytest

import cohortpower
from cohortpower import Runner, load_scenario
from cohortpower.assessment.verdict import assess
from cohortpower.formulas.analytic import analytic_power
from cohortpower.records import solution_row
from cohortpower.sentences.answers import solution_sentence
from cohortpower.simulation.power import simulated_power
from cohortpower.solving.resizing import resized
from cohortpower.solving.solve import solve_study
from tests.studies import assert_same_share, messages

CASES = Path(__file__).parent / "cases"
ONE = Runner(1)
THEIRS = 4000
"""The right values are good to about ±1.5 points, as from this many studies."""


def case(name, hypothesis=0):
    return load_scenario(CASES / f"{name}.toml").study(0, hypothesis)


def test_a_means_design_effect_is_not_the_product_of_two():
    given = load_scenario(CASES / "mean-effect.toml")
    null = given.updated(hypotheses=[given.hypotheses[0].with_effect(1)])  # as one ICC then holds
    row = cohortpower.run(null, replicates=0).iloc[0]
    assert row.deff_mean == pytest.approx(11.9, abs=0.05)
    assert row.deff_weighting * row.deff_clustering > 21


def test_an_unweighted_analysis_of_a_cohort_from_centers_stands_for_few():
    study = case("unweighted").with_design(p1=0.05).with_simulation(replicates=0)
    unweighted, weighted = assess([study, study.with_analysis(weighted=True)])
    assert unweighted.row()["coverage"] < 0.5
    assert "Unweighted, the analysis stands for only" in messages(unweighted)["coverage"]
    assert "coverage" not in messages(weighted)
    assert weighted.power < 0.25 < 0.8 < unweighted.power


def test_a_latent_icc_means_one_sigma_in_both_arms():
    table = cohortpower.run(CASES / "latent-icc.toml", replicates=4000, runner=ONE)
    for power, right in zip(table.power_simulated, (0.746, 0.814), strict=True):
        assert_same_share(power, 4000, right, 10_000)


def test_no_size_rests_on_a_test_that_fails_its_level():
    study = case("invalid-test")
    found = solve_study(study, "cohort-size", ONE)
    row = solution_row(found)
    assert (row["level_holds"], row["safe_test"]) == (False, "pseudo_wald")
    assert row["type1_error"] > 0.065
    assert row["safe_low"] <= row["safe_value"] <= row["safe_high"]
    # Power is nearly flat here, so the answer is compared with 3,200 by the power that it gives.
    safe = study.with_analysis(test="pseudo_wald").with_simulation(seed=99, replicates=8000)
    for size in (row["safe_value"], 3200):
        power = simulated_power(resized(safe, "cohort-size", size), ONE).power
        assert_same_share(power.value, 8000, 0.8, 8000)
    assert solution_sentence(found).startswith("Use the Pseudo-Wald test. For 80% power it needs")


def test_a_tiny_alpha_is_not_called_checked_and_warns():
    (result,) = assess([case("tiny-alpha")], ONE)
    assert result.row()["level_holds"] is None
    assert (result.own.alpha_check.checked_at, result.own.test_fails) == (0.005, True)
    assert "too small to check" in messages(result)["level"]
    assert "ceiling" not in messages(result)  # the formula's is far below the simulated power


def test_equal_takes_are_named_as_what_caps_the_power():
    study = case("more-psus", "Ceiling").with_simulation(replicates=0)
    found = solve_study(study, "clusters")
    assert found.value is None
    assert "[allocation] to “proportional”" in messages(found)["no_size"]
    proportional = study.with_design(allocation="proportional")
    assert f"about {solve_study(proportional, 'clusters').value} PSUs" in messages(found)["no_size"]
    at_160 = proportional.with_design(psus=160).with_simulation(replicates=2000)
    assert_same_share(simulated_power(at_160, ONE).power.value, 2000, 0.8, THEIRS)


@pytest.mark.parametrize("psus", [100, 500])
def test_the_search_does_not_step_over_a_peak(psus):
    study = case("more-psus", "Peak").with_design(psus=psus).with_simulation(replicates=0)

    def power(size):
        return analytic_power(resized(study, "clusters", size)).power[0]

    assert max(power(128), power(256)) < 0.8 <= power(180)
    found = solve_study(study, "clusters").value
    assert 128 < found <= 180
    assert power(found - 1) < 0.8 <= power(found)


def test_an_areas_exposure_is_shared_by_its_centers():
    study = case("area-exposure")
    separate, metro = assess([study, study.with_design(center_clusters="metro")], ONE)
    assert separate.own.alpha_holds is False
    assert "100 clusters lie in only 39 areas" in messages(separate)["areas"]
    assert "[center_clusters] to “metro”" in messages(separate)["areas"]
    assert metro.row()["clusters"] == 39
    assert_same_share(metro.own.power, 2000, 0.54, THEIRS)
    assert "areas" not in messages(metro)
    assert "level" in messages(metro)


def test_the_limit_on_people_is_named_with_the_clusters_that_it_would_take():
    study = case("person-limit").with_simulation(replicates=400)
    reason = messages(solve_study(study, "clusters", ONE))["no_size"]
    assert "limit of 10,000,000 people" in reason
    assert "ceiling" not in reason
    assert int(reason.split("would take about ")[1].split()[0]) == pytest.approx(155, rel=0.03)


def test_failed_fits_are_named_and_a_score_test_gives_the_answer():
    found = solve_study(case("no-cases"), "odds-ratio", ONE)
    row = solution_row(found)
    assert row["value"] is None
    assert_same_share(row["not_estimable"], 2000, 0.99**100)
    assert "the unexposed group had no cases" in row["reason"]
    assert row["safe_test"].startswith("score")
    # A point of power is 0.12 points of risk here, and Monte Carlo error is about one point.
    assert found.risks(found.quoted)[1] == pytest.approx(0.092, abs=4 * 0.0012)


def test_many_cases_with_wild_weights_are_not_called_few():
    (result,) = assess([case("many-cases").with_simulation(replicates=0)])
    text = messages(result)["few_cases"]
    assert text.startswith("The weights are so unequal")
    assert "1,688 cases" in text
