"""The sizes of studies whose subclusters or dispersions drift, or whose arms have their own ICC."""

from pathlib import Path

import numpy as np
import pytest

import cohortpower
from cohortpower import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.restating import restated
from cohortpower.solving.decision import decide_by_formula
from tests.hypotheses import study_of

TRIAL = {"exposure_level": "randomized", "exposure_prevalence": 0.5}


def case(name, **keys):
    scenario = cohortpower.load_scenario(Path(__file__).parent / "cases" / f"{name}.toml")
    return scenario.study().with_hypothesis(**keys)


@pytest.mark.parametrize(
    ("name", "keys", "right"),
    [
        ("classes-never-drift", {"subcluster_autocorrelation": 0.5}, 34),
        ("wards-renewed", {"subcluster_autocorrelation": 0.8}, 34),
        ("dispersion-lasts", {"dispersion_autocorrelation": 0.67}, 220),
        ("ordered-icc", {"icc_of": "every"}, 42),
        ("capped-correlation", {}, 360),
    ],
)
def test_the_size_is_that_of_a_simulator_that_shares_no_code(name, keys, right):
    """The formula leaves out what a small-sample test costs, which is about two clusters."""
    assert decide_by_formula(case(name, **keys)).needed == pytest.approx(right, abs=2, rel=0.03)


def test_k_gives_the_variance_of_hayes_and_bennett():
    risks, k = np.array([0.3, 0.15]), 0.4
    keys = {"odds_ratio": None, "outcome_prevalence": None, "outcome_risk_cv": k}
    study = study_of(baseline_risk=0.3, risk_difference=-0.15, **keys, **TRIAL)
    of_one_cluster = risks * (1 - risks) / 50 + (k * risks) ** 2 * 49 / 50
    assert analytic_power(study).variance[0] == pytest.approx(of_one_cluster.sum() / 30, rel=1e-4)


def test_an_icc_is_restated_as_k_and_back():
    stated = study_of(outcome_prevalence=0.2, outcome_icc=0.04).hypothesis
    as_k = restated(stated, "icc_key", "outcome_risk_cv")
    assert (as_k.outcome_risk_cv, as_k.outcome_icc) == pytest.approx((0.4, 0.04))
    assert restated(as_k, "icc_key", "outcome_icc") == stated
    assert restated(as_k, "outcome", "time_to_event").outcome_icc == 0.04


def test_ordered_clusters_start_with_the_icc_in_every_category():
    by_person = study_of(exposure="ordered").hypothesis
    assert restated(by_person, "exposure_level", "cluster").icc_of == "every"
    assert restated(study_of(**TRIAL).hypothesis, "exposure", "ordered").icc_of == "every"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outcome_risk_cv": 3}, "At a risk of 15%, use a number from 0 to 2.25"),
        ({"outcome_risk_cv": 0.3, "outcome_icc": 0.1}, "say the same thing"),
        ({"outcome_risk_cv": 0.3, "outcome": "continuous"}, "another type of outcome"),
        ({"icc_of": "every", "exposure": "ordered"}, "do not lie in categories"),
        ({"subcluster_autocorrelation": 0.5}, "measured once"),
        ({"dispersion_autocorrelation": 0.5, "visits": [1, 2]}, "another type of outcome"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ScenarioError, match=message):
        study_of(**keys)


@pytest.mark.parametrize("dropout", [None, {"cases": 2, "exposed_cases": 2}])
def test_a_margin_of_error_and_its_bias_are_those_of_the_last_visit(dropout):
    """Odds of 1 to 4 that double each year reach a risk of one half in two years."""
    keys = {"margin_of_error": 0.03, "odds_ratio": None, "exposure_prevalence": None}
    keys |= {"design": {"retention": 0.9}, "differences": dropout and {"dropout": dropout}}
    followed = study_of(
        **keys, outcome_prevalence=0.2, visits=[0, 2], yearly_trend=2, outcome_icc=0
    )
    once = study_of(**keys, outcome_prevalence=0.5, follow_up_years=2, outcome_icc=0)
    ours, theirs = mean_precision(followed), mean_precision(once)
    assert (ours.mean, ours.margin) == pytest.approx((0.5, theirs.margin), rel=1e-3)
    bias = 0.8**2 / (0.8**2 + 0.9**2) - 0.5 if dropout else 0
    assert analytic_power(followed).prevalence_bias[0] == pytest.approx(bias, abs=1e-6)


def test_a_slope_that_varies_is_refused_where_it_would_not_fit_in_memory():
    keys = {"exposure": "continuous", "over_time": "slope", "effect_sd": 0.05}
    with pytest.raises(ScenarioError, match="over at most 5 visits"):
        study_of(**keys, visits=list(range(6)))
