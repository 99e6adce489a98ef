import pytest

from cohortpower.assessment.verdict import assess
from cohortpower.formulas.analytic import analytic_power
from cohortpower.inference import Failure
from cohortpower.outcomes import OUTCOME_MODELS
from cohortpower.simulation.power import simulated_power
from tests.studies import assert_same_share, hybrid, messages, plain


def topics(study):
    return messages(assess([study])[0])


def test_failed_fits_stay_in_the_denominator_and_are_named():
    study = plain(
        {"clusters": 10, "cluster_size": 20},
        baseline_risk=0.001,
        odds_ratio=2,
        outcome_icc=0,
        exposure_icc=0,
    )
    found = simulated_power(study)
    risk1 = 0.002 / 1.001
    no_exposed, no_unexposed = (1 - 0.3 * risk1) ** 200, (1 - 0.7 * 0.001) ** 200
    neither = (1 - 0.3 * risk1 - 0.7 * 0.001) ** 200
    assert_same_share(found.not_estimable, 2000, no_exposed + no_unexposed - neither)
    assert found.power.value <= 1 - found.not_estimable
    assert found.main_failure == Failure.NO_EXPOSED_EVENTS
    assert "the exposed group had no cases" in topics(study)["not_estimable"]


def test_warnings_appear_when_they_should_and_only_then():
    assert topics(plain({"clusters": 300}, odds_ratio=1.2)) == {}
    assert "other side" in topics(plain(None, {"alternative": "less"}))["direction"]
    assert "40%" in topics(hybrid({"p1": 0}, None, {"replicates": 0}))["coverage"]
    six = topics(
        plain(
            {"clusters": 6, "cluster_size": 1000},
            {"test": "wald_sandwich"},
            exposure_level="randomized",
            exposure_prevalence=0.5,
            outcome_icc=0.1,
        )
    )
    assert "Add clusters" in six["ceiling"]
    assert "overstates" in six["level"]
    rare = hybrid(
        {"p1": 1},
        outcome_prevalence=0.0025,
        exposure_prevalence=0.05,
        odds_ratio=2,
        outcome_icc=0.005,
    )
    assert {"few_cases", "formula_gap"} <= topics(rare).keys()
    assert (
        "optimistic here: it describes a Wald test with many cases" in topics(rare)["formula_gap"]
    )


def test_the_warning_about_equal_takes_comes_where_more_psus_lose_power():
    usual, many = (hybrid({"psus": n}, None, {"replicates": 0}, odds_ratio=1.1) for n in (130, 400))
    assert analytic_power(many).power[0] < analytic_power(usual).power[0]
    assert "takes" not in topics(usual) | topics(many.with_analysis(weighted=False))
    assert "2.7% of the population, but gives only 0.2%" in topics(many)["takes"]


def test_a_grossly_inflated_level_is_flagged_even_with_two_draws_of_the_design():
    simulation = {"replicates": 400, "design_draws": 2}
    study = plain({"size_cv": 0.5}, {"test": "naive_wald"}, simulation, exposure_level="cluster")
    assert "level" in topics(study.with_hypothesis(outcome_icc=0.1))


def by_formula(study):
    return topics(study.with_simulation(replicates=0))


def test_a_missed_target_always_has_a_warning():
    for odds_ratio in (0.9, 1.0, 1.001, 1.6, 2.5):
        for icc in (0, 0.2):
            study = plain(odds_ratio=odds_ratio, outcome_icc=icc, exposure_level="cluster")
            warnings = by_formula(study).keys() & {"short", "direction"}
            assert len(warnings) == (analytic_power(study).power[0] < 0.8)


def test_sentences_keep_their_grammar_at_the_edges():
    rare = plain({"clusters": 10, "cluster_size": 20}, baseline_risk=0.01, odds_ratio=2)
    assert by_formula(rare)["few_cases"].startswith("Only about 1 case is expected")
    trial = rare.with_hypothesis(exposure_level="randomized")
    assert "expected in the intervention arm." in by_formula(trial)["few_cases"]
    design = {"clusters": 6, "cluster_noun": "schools", "person_noun": "pupils"}
    flat = plain(design, {"alpha": 1e-6}, exposure_level="cluster")
    assert by_formula(flat)["ceiling"] == (
        "More pupils in these 6 schools cannot reach the target with an independence GEE: by "
        "formula, power would stay at <1%. Add schools instead."
    )


def test_bias_comes_first_and_does_not_blame_the_test():
    confounder = {"name": "Income", "exposure_correlation": 0.3, "effect": 1.6, "adjusted": False}
    found = topics(plain(None, None, {"replicates": 300}, confounders=[confounder]))
    assert next(iter(found)) == "bias"
    assert "level" not in found


def test_weights_that_mislead_or_cost_power_say_what_to_change():
    assert "twice" in by_formula(hybrid({"weighting": "by_source"}))["weights"]
    assert "“unconditional”" in by_formula(hybrid({"p2": 0.05}, odds_ratio=1.08))["weights"]
    assert "trimmed" in by_formula(hybrid(None, {"weight_cap": 1.5}))["coverage"]


@pytest.mark.parametrize(
    ("study", "key"),
    [
        (plain({"retention": 0.9}), "[retention]"),
        (plain({"weight_cv": 1}, {"weight_cap": 3, "weighted": False}), "[weight_cap]"),
        (plain(None, {"weight_cap": 3}), "[weight_cap]"),
        (plain(None, {"calibrated": True}), "[calibrated]"),
        (plain(None, {"stratified": True}), "[stratified]"),
        (plain(differences={"metro": {"risk": 2}}), "[differences.metro]"),
        (plain(differences={"weight": {"risk": 2}}), "[differences.weight]"),
        (hybrid(differences={"weight": {"risk": 2}}), "[differences.weight]"),
        (plain(follow_up_years=3, differences={"dropout": {"cases": 2}}), "[differences.dropout]"),
        (plain(null_effect=0.8), "[alternative]"),
        (plain(None, {"alternative": "greater"}, null_effect=1.2), "the other side of 1"),
    ],
)
def test_an_input_that_does_nothing_gets_a_note(study, key):
    assert key in by_formula(study)["unused"]


def test_inputs_that_do_something_get_none():
    used = [
        plain({"retention": 0.9}, follow_up_years=3, differences={"dropout": {"cases": 2}}),
        plain({"weight_cv": 1}, {"weight_cap": 3}, differences={"weight": {"risk": 2}}),
        hybrid(None, {"stratified": True}, differences={"patients": {"risk": 2}}),
        plain(None, {"alternative": "less"}, odds_ratio=1, null_effect=1.3),
    ]
    assert not any("unused" in by_formula(study) for study in used)
    latent = plain().with_hypothesis(outcome_icc_latent=0.1)
    others = set(OUTCOME_MODELS) - {"beta-binomial", "logistic-normal"}
    for model in OUTCOME_MODELS:
        found = by_formula(latent.with_simulation(outcome_model=model))
        assert ("unused" in found) == (model in others)
