"""The table of patterns holds what the hypothesis states, and what makes no sense is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cohortpower
from cohortpower import Scenario, ScenarioError, parse_scenario
from cohortpower.assessment.funnel import funnel
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import curve_effects, detectable_effect
from cohortpower.scenario import scenario_to_toml
from cohortpower.simulation.power import simulate, sweep_to
from cohortpower_app.views.plan import sample as sample_view
from tests.hypotheses import EXPOSURES, TYPES, study_of
from tests.studies import assert_mean, assert_same_share

INCOME = {"name": "Income", "exposure_correlation": -0.35, "effect": 1.4}
SMOKING = {"name": "Smoking", "prevalence": 0.25, "exposure_correlation": 0.3, "effect": 2.0}
GENE = {"name": "Gene", "prevalence": 0.3, "effect": 1.2, "interaction": 1.5}


@pytest.mark.parametrize("exposure", EXPOSURES)
def test_prevalences_and_correlations_are_those_stated(exposure):
    study = study_of("binary", exposure, confounders=[INCOME, SMOKING], modifier=GENE)
    model = analytic_power(study).model.table
    table, shares = model.covariates, model.covariates.shares
    variables = np.column_stack([table.exposure, table.confounders, table.trait])
    covariance = np.cov(variables.T, aweights=shares, bias=True)
    sd = np.sqrt(np.diag(covariance))
    assert_allclose((covariance / np.outer(sd, sd))[0, 1:], [-0.35, 0.3, 0], atol=1e-9)
    assert_allclose((shares @ variables)[1:], [0, 0.25, 0.3], atol=1e-9)
    assert model.truth.overall == pytest.approx(0.15)


@pytest.mark.parametrize("icc", [0.02, 0.4, 0.9])
@pytest.mark.parametrize("exposure", EXPOSURES)
def test_drawn_clusters_have_the_exposure_icc_stated(exposure, icc):
    model = analytic_power(study_of("binary", exposure, exposure_icc=icc)).model.table
    variation, x = model.variation(None), model.covariates.categories.standardized
    state = variation.draw(np.random.default_rng(0), (20_000, 1))
    means = x @ variation.shares_in(state, np.zeros(20_000, int))[..., 0]
    assert_mean(means, 0)
    assert_mean(means**2, icc)
    assert x @ variation.products[0, :, 0] @ x == pytest.approx(icc, abs=1e-6)


@pytest.mark.parametrize(("outcome", "exposure"), TYPES)
def test_wald_holds_its_level_in_a_large_design_and_the_formula_gives_its_power(outcome, exposure):
    design = {"clusters": 120, "cluster_size": 25, "retention": 0.9}
    study = study_of(outcome, exposure, design, None, {"replicates": 1500, "design_draws": 5})
    null, found = simulate([sweep_to(study, [detectable_effect(study)])])[0]
    assert_same_share(null.power.value, 1500 * null.power.gain, 0.05)
    assert_same_share(found.power.value, 1500, 0.8)


@pytest.mark.parametrize("tested", ["interaction", "subgroup"])
def test_curves_and_solving_run_over_the_tested_effect(tested):
    study = study_of(modifier=GENE, tested=tested)
    assert study.hypothesis.effect.value == pytest.approx(1.5 if tested == "interaction" else 1.95)
    solved = study.with_effect(detectable_effect(study))
    assert solved.hypothesis.odds_ratio == 1.3
    assert analytic_power(solved).power[0] == pytest.approx(0.8, abs=1e-3)


def test_a_margin_is_where_the_curve_starts_and_the_level_is_measured():
    keys = {"odds_ratio": None, "risk_difference": 0.0, "null_effect": 0.04}
    study = study_of(analysis={"alternative": "less", "alpha": 0.025}, **keys)
    effects = curve_effects(study)
    assert effects[0] == 0.04
    assert np.all(np.diff(effects) < 0)
    assert analytic_power(study, effects).power[0] == pytest.approx(0.025)


def test_two_risks_are_tested_as_their_odds_ratio():
    keys = {"odds_ratio": None, "outcome_prevalence": None, "baseline_risk": 0.2}
    study = study_of(exposed_risk=0.14, **keys)
    assert study.hypothesis.effect.value == pytest.approx(0.14 * 0.8 / (0.86 * 0.2))
    assert study.with_effect(4.0).hypothesis.exposed_risk == pytest.approx(0.5)


def test_each_step_of_the_funnel_costs_what_theory_says():
    """Without clustering, adjustment leaves 1 − r² of the people, and classical error R of them."""
    study = study_of(
        "continuous", "continuous", mean_difference=0.01, outcome_icc=0, exposure_reliability=0.6
    )
    assert funnel(study)["Effective after measurement error"] == pytest.approx(1800, rel=1e-3)
    adjusted = study.with_hypothesis(exposure_reliability=1, confounders=[INCOME])
    assert funnel(adjusted)["Effective after adjustment"] == pytest.approx(3000 * (1 - 0.35**2))


def test_sampling_by_case_has_the_variance_of_its_two_by_two_table():
    study = study_of(design={"subsample": 0.1, "case_subsample": 1.0}, outcome_icc=0)
    (risk0,), (risk1,) = study.hypothesis.risks(np.array([1.3]))
    table = (
        3000 * np.array([[0.7], [0.3]]) * [[risk0, 0.1 * (1 - risk0)], [risk1, 0.1 * (1 - risk1)]]
    )
    found = analytic_power(study)
    assert found.variance[0] == pytest.approx((1 / table).sum())
    assert found.analyzed_size[0] == pytest.approx(table.sum())
    assert f"About {round(table.sum(), -1):,.0f} people are analyzed" in sample_view.headline(study)


def test_a_latent_icc_is_saved_as_given_and_follows_the_risk():
    study = study_of(outcome_icc_latent=0.1)
    scenario = Scenario(designs=[study.design], hypotheses=[study.hypothesis])
    text = scenario_to_toml(scenario)
    assert "outcome_icc_latent = 0.1" in text
    assert "outcome_icc =" not in text
    assert parse_scenario(text) == scenario
    rarer = study.hypothesis.updated(outcome_prevalence=0.01)
    assert rarer.outcome_icc < study.hypothesis.outcome_icc / 5
    assert rarer.updated(outcome_icc=0.02).outcome_icc_latent is None


@pytest.mark.parametrize(("outcome", "exposure"), TYPES)
def test_every_type_is_saved_whole_and_gives_strict_rows(outcome, exposure):
    study = study_of(outcome, exposure, confounders=[SMOKING], modifier=GENE)
    scenario = Scenario(designs=[study.design], hypotheses=[study.hypothesis])
    assert parse_scenario(scenario_to_toml(scenario)) == scenario
    row = cohortpower.run(scenario, replicates=0).iloc[0]
    assert (row.effect, row.odds_ratio) == (1.5, 1.5 if outcome == "binary" else None)
    assert row.effect_scale == study.hypothesis.effect_key


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"risk_ratio": 2}, "each state the effect. Keep one"),
        ({"outcome_sd": 3}, r'\[outcome_sd\] does not apply.*set outcome = "continuous"'),
        ({"outcome": "count", "outcome_icc": 0.05}, r"\[outcome_icc\] does not apply"),
        ({"outcome": "continuous", "outcome_sd": None}, r"\[outcome_sd\] is missing"),
        ({"outcome": "count", "follow_up_years": 0}, "no time in which to count"),
        ({"exposure": "ordered", "exposure_shares": [50, 30, 20]}, "add up to 1"),
        ({"exposure": "continuous", "exposure_sensitivity": 0.8}, "another type of exposure"),
        ({"exposure": "continuous", "exposure_level": "randomized"}, "randomizes to arms"),
        ({"exposure_sensitivity": 0.5, "exposure_specificity": 0.5}, "no better than chance"),
        ({"exposure_level": "randomized", "confounders": [INCOME]}, "randomization leaves"),
        ({"confounders": [INCOME] * 4}, "the limit is 3"),
        ({"confounders": [INCOME | {"effect": -1}]}, "It is an odds ratio"),
        ({"confounders": [INCOME | {"efect": 1}]}, "confounder “Income”: .*Did you mean “effect”"),
        ({"confounders": [SMOKING | {"prevalence": 0.01}]}, r"cannot have a .* beyond 0\.15"),
        ({"odds_ratio": None, "risk_difference": -0.3}, "outside 0 to 1"),
        ({"tested": "subgroup"}, "no trait modifies"),
        ({"outcome": "continuous", "design": {"case_subsample": 0.5}}, "has no cases"),
        ({"outcome": "count", "differences": {"dropout": {"exposed": 2}}}, "only for outcomes"),
        ({"outcome": "continuous", "differences": {"dropout": {"cases": 2}}}, "has no cases"),
        ({"differences": {"metro": {"risk": -1}}}, "a multiplier of the odds"),
        ({"confounders": [INCOME], "analysis": {"test": "pseudo_wald"}}, "nothing else"),
        ({"outcome": "count", "analysis": {"test": "score_bootstrap"}}, "for an odds ratio"),
        (
            {"exposure": "continuous", "confounders": [INCOME] * 2, "design": {"clusters": 20_000}},
            "limit is 500,000",
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_makes_no_sense_is_refused_in_one_message(keys, message):
    with pytest.raises(ScenarioError, match=message):
        sweep_to(study_of(**keys)).check()
