"""What drifts, varies and differs over visits, against a row for each person and visit."""

import numpy as np
import pytest

from cohortpower import Scenario
from cohortpower.assessment.results import evaluate
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.analytic import analytic_power
from cohortpower.simulation.person_level import simulate_study
from tests.hypotheses import study_of
from tests.simulation.reference.agreement import LIMIT, disagreements, studies
from tests.studies import assert_mean, messages

CASES = studies("time_and_levels")
ALIKE = {
    "exposure_level": "randomized",
    "exposure_prevalence": 0.5,
    "outcome_prevalence": None,
    "baseline_risk": 0.1,
    "odds_ratio": 1,
    "visits": [1, 2, 3],
    "outcome_icc": 0.1,
}


@pytest.mark.parametrize("name", CASES)
def test_power_bias_spread_and_coverage_are_those_of_the_slow_simulator(name):
    assert not disagreements("time_and_levels", name, 1000)


@pytest.mark.parametrize("name", CASES)
def test_the_formula_has_the_bias_and_the_spread_of_the_slow_simulator(name):
    """It is for large studies, so it may be a further 3% of the spread away in these."""
    scenario, frozen = CASES[name]
    formula, sd = analytic_power(Scenario(**scenario).study()), frozen["sd_estimate"]
    error = LIMIT / np.sqrt(frozen["replicates"])
    bias = frozen["mean_estimate"] - frozen["true_effect"]
    assert formula.bias[0] == pytest.approx(bias, abs=sd * (error + 0.03))
    error *= np.sqrt(frozen["kurtosis_estimate"] - 1) / 2
    assert np.sqrt(formula.variance[0]) == pytest.approx(sd, rel=error + 0.03)


def outcomes(study):
    """(clusters, people, visits) of a downloaded study, with NaN where someone has left."""
    drawn = simulate_study(study)
    table = np.genfromtxt(drawn.csv().splitlines(), delimiter=",", names=True)
    found = np.full((int(table["person"].max()) + 1, len(study.hypothesis.visits)), np.nan)
    found[table["person"].astype(int), table["visit"].astype(int) - 1] = table["outcome"]
    cluster = np.zeros(len(found))
    cluster[table["person"].astype(int)] = table["cluster"]
    came = cluster > 0
    by_cluster = found[came][np.argsort(cluster[came], kind="stable")]
    return by_cluster.reshape(study.design.clusters, -1, found.shape[1])


@pytest.mark.parametrize(("person", "cluster"), [(0.8, 0.5), (0.55, 0.6)])
def test_a_yes_or_no_outcome_has_the_stated_correlations(person, cluster):
    """The first needs a coin for each cluster, and the second only a higher correlation."""
    keys = ALIKE | {"person_autocorrelation": person, "cluster_autocorrelation": cluster}
    y = outcomes(study_of(design={"clusters": 2000, "cluster_size": 10}, **keys))
    changes = (y - np.roll(y, 1, axis=2)) ** 2 / (2 * 0.1 * 0.9)
    assert_mean(1 - changes.mean(axis=(1, 2)), 0.1 * cluster + 0.9 * person)
    z = (y - 0.1) / 0.3
    others = (z.sum(axis=1, keepdims=True) - z) / 9
    assert_mean((z * others).mean(axis=(1, 2)), 0.1)
    assert_mean((z * np.roll(others, 1, axis=2)).mean(axis=(1, 2)), 0.1 * cluster)


def test_the_download_loses_cases_as_the_model_says():
    keys = ALIKE | {"visits": [0, 2], "outcome_icc": 0, "baseline_risk": 0.3}
    leaving = {"dropout": {"cases": 3, "exposed_cases": 3}}
    design = {"clusters": 400, "cluster_size": 20, "retention": 0.9}
    y = outcomes(study_of(design=design, differences=leaving, **keys))[..., 1].ravel()
    assert_mean(y == 1, 0.3 * 0.7**2)
    assert_mean(y == 0, 0.7 * 0.9**2)


def test_the_simulated_bias_in_the_prevalence_is_that_of_the_last_visit():
    keys = ALIKE | {"visits": [0, 2], "outcome_icc": 0, "baseline_risk": 0.2, "yearly_trend": 2}
    leaving = {"dropout": {"cases": 3, "exposed_cases": 3}}
    settings = {"design": {"retention": 0.9}, "simulation": {"replicates": 100}}
    (result,) = evaluate([study_of(**settings, differences=leaving, **keys)])
    seen = 0.7**2 / (0.7**2 + 0.9**2)
    error = np.sqrt(seen * (1 - seen) / (100 * 3000 * (0.7**2 + 0.9**2) / 2))
    assert result.simulated.prevalence_bias == pytest.approx(seen - 0.5, abs=LIMIT * error)


def test_where_the_simulation_falls_short_it_says_so_and_the_lower_power_is_quoted():
    keys = ALIKE | {"odds_ratio": 0.55, "outcome_icc": 0.2, "cluster_autocorrelation": 0.1}
    settings = {"design": {"clusters": 200, "cluster_size": 3}, "simulation": {"replicates": 400}}
    asked = [study_of(**settings, **keys, person_autocorrelation=r) for r in (0.95, 0.3)]
    short, reached = map(Assessment.draft, evaluate(asked))
    formula, simulated = short.analytic.power[0], short.simulated.power
    assert short.power == min(formula, simulated.value)
    assert short.interval[1] == formula < simulated.high
    assert "the lower is quoted" in messages(short)["correlation_shortfall"]
    assert "formula_gap" not in messages(short)
    assert reached.power == reached.simulated.power.value
    assert "correlation_shortfall" not in messages(reached)
