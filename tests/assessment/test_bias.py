"""Bias against closed forms, and the conclusions that are drawn from it against simulation."""

import numpy as np
import pytest
from scipy.special import logit

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.assessment.ways_to_weight import DESIGN_WEIGHTS, NO_WEIGHTS
from cohortpower.assessment.weighting import by_national_share, difference_at, tipping_point, weigh
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import curve_effects
from cohortpower.simulation.power import simulated_power
from cohortpower_app.views.decide import bias as view
from tests.hypotheses import study_of
from tests.studies import Z, assert_same_share, messages, plain

HYBRID = {"p1": 0.5, "cohort_size": 40_000, "psus": 40}
FEW = {"replicates": 600, "design_draws": 20}
STRONG = {"risk": 1.8, "exposure": 1.8, "effect": 1.1}
INCOME = {"name": "Income", "exposure_correlation": 0.4, "effect": 1.5}


def bias_warning(study):
    return messages(Assessment.by_formula(study)).get("bias")


def assert_bias(study, expected):
    found = simulated_power(study).accuracy
    assert abs(found.bias - expected) <= Z * found.bias_error


@pytest.mark.parametrize("cases", [1.2, 0.5])
def test_the_bias_of_dropout_is_its_closed_form(cases):
    dropout = {"exposed": 1.5, "cases": cases, "exposed_cases": 3.0}
    design = {"retention": 0.97, "cluster_size": 1000}
    study = study_of(
        design=design, simulation=FEW, follow_up_years=6, differences={"dropout": dropout}
    )
    s00, s10, s01, s11 = (1 - 0.03 * np.array([1, 1.5, cases, 3])) ** 6
    expected = np.log(s11 * s00 / (s10 * s01))
    assert analytic_power(study).bias[0] == pytest.approx(expected)
    assert_bias(study, expected)
    assert "selective dropout" in bias_warning(study)


def test_misclassification_gives_the_odds_ratio_of_the_mixed_table():
    study = study_of(exposure_sensitivity=0.8, exposure_specificity=0.95)
    risks, shares = np.ravel(study.hypothesis.risks(np.array([1.3]))), np.array([0.7, 0.3])
    seen = [(shares * p) @ risks / (shares @ p) for p in ([0.95, 0.2], [0.05, 0.8])]
    assert assess_bias(study).reported == pytest.approx(np.exp(logit(seen[1]) - logit(seen[0])))
    assert bias_warning(study) is None  # it costs power, and invents nothing


def test_a_confounder_left_out_adds_its_effect_times_its_correlation():
    left_out = [INCOME | {"adjusted": False}]
    study = study_of("continuous", "continuous", mean_difference=0.1, confounders=left_out)
    found = assess_bias(study)
    assert (found.bias, found.null_bias) == pytest.approx((0.6, 0.6))
    assert found.fair_power < 0.1 < 0.5 < found.power
    assert "leaving “Income” out" in bias_warning(study)
    assert "No way to weight removes" in view.recommendation(weigh(study))


@pytest.mark.parametrize("group", ["metro", "patients", "weight"])
@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_design_weights_alone_are_unbiased(kind, group):
    difference = STRONG if kind == "binary" else {"risk": 0.3, "exposure": 0.3, "effect": 0.5}
    design = {"weight_cv": 0.6, "clusters": 400} if group == "weight" else HYBRID
    study = study_of(kind, kind, design, None, FEW, differences={group: difference})
    study = study.with_hypothesis(confounders=[INCOME]) if kind == "binary" else study
    weighted, plain = (assess_bias(study.with_analysis(weighted=w)) for w in (True, False))
    assert abs(weighted.bias) < 0.03 * weighted.sd
    assert abs(weighted.prevalence_bias) < 0.05 * abs(plain.prevalence_bias)
    assert abs(plain.bias) > 0.2 * plain.sd
    if group == "metro":
        centers = by_national_share(study)[0.0]
        assert abs(centers.bias) > 0.2 * centers.sd


def test_each_way_to_weight_has_the_bias_and_the_false_findings_of_its_formula():
    losses = {"patients": STRONG, "dropout": {"exposed": 0.5, "exposed_cases": 0.5}}
    retention = {"national": 0.9, "center_list": 0.99}
    design = HYBRID | {"retention": retention}
    study = study_of(design=design, simulation=FEW, differences=losses, follow_up_years=3)
    weighing = weigh(study).with_simulation(assess([study])[0])
    assert len(weighing.ways) == 5
    for way in weighing.ways:
        accuracy = way.simulated.accuracy
        assert abs(accuracy.bias - way.formula.bias) <= Z * accuracy.bias_error, way.name
        assert_same_share(way.simulated.type1_error.value, 600, way.formula.false_findings)
        assert_same_share(accuracy.coverage, 600, way.formula.coverage)
    assert_same_share(weighing.recommended.simulated.type1_error.value, 600, 0.05)
    assert view.headline(weighing, None).startswith("Unweighted, this design reports an odds ratio")
    assert view.ways_table(weighing).written()[0][1] == "Misleading"


def test_weights_are_dropped_only_on_stated_differences():
    study = study_of(design=HYBRID, analysis={"weighted": False})
    assert weigh(study).recommended.settings == DESIGN_WEIGHTS
    slight = study.with_hypothesis(differences={"patients": {"risk": 1.05, "exposure": 1.05}})
    assert weigh(slight).recommended.settings == NO_WEIGHTS


def test_at_the_tipping_point_simulation_finds_equal_errors():
    study = study_of(design=HYBRID, simulation={"replicates": 1000, "design_draws": 20})
    tipping = tipping_point(study)
    assert 1 < tipping.by_false_findings < tipping.by_error
    there = study.with_hypothesis(
        differences={"patients": difference_at(study, "patients", tipping.by_error)}
    )
    plain, weighted = (
        simulated_power(there.with_analysis(weighted=w)).accuracy for w in (False, True)
    )
    # The log of an RMSE from n studies has a standard error of at most 1/√(2n).
    assert abs(np.log(plain.rmse / weighted.rmse)) < Z * np.sqrt(2 / (2 * 1000))


def test_with_equal_weights_there_is_no_tipping_point():
    study = study_of()
    assert tipping_point(study) is None
    assert "same weight" in view.headline(weigh(study), None)


def test_a_curve_keeps_its_range_when_bias_gives_full_power_at_the_null():
    keys = {"confounders": [INCOME | {"effect": 15, "adjusted": False}]}
    study = study_of("continuous", "continuous", **keys)
    found = analytic_power(study, curve_effects(study))
    assert found.power[0] > 0.999
    assert found.effects[-1] > 4 * found.variance[0] ** 0.5


def test_the_headline_never_sets_a_figure_against_itself():
    slight = plain(
        {"weight_cv": 0.5}, {"weighted": False}, differences={"weight": {"effect": 1.005}}
    )
    weighing = weigh(slight)
    assert weighing.unweighted.formula.bias
    assert view.headline(weighing, None).endswith("with almost no bias.")
