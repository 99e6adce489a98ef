from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import cohortpower
from cohortpower import Runner, ScenarioError
from cohortpower.assessment.results import evaluate, evaluate_curves
from cohortpower.inference import TESTS
from cohortpower.sampling import draw_samples
from cohortpower.simulation.power import simulated_power
from cohortpower.simulation.shares import estimate_share
from tests.studies import SMALL_TRIAL, assert_same_share, hybrid, plain


def slow_power(study, runs, rng):
    """A row for every person, Newton's method on the rows, and the white paper's own steps."""
    h, p, samples = study.hypothesis, study.hypothesis.exposure_prevalence, draw_samples(study)

    def raised(risk, ratio):
        return ratio * risk / (1 - risk * (1 - ratio))

    def beta(mean, icc, size):
        return rng.beta(mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1), size)

    risk0 = brentq(lambda r: (1 - p) * r + p * raised(r, h.odds_ratio) - h.outcome_prevalence, 0, 1)
    risk1 = raised(risk0, h.odds_ratio)
    shape = 1 / h.outcome_icc - 1
    grid = stats.beta.ppf((np.arange(4000) + 0.5) / 4000, risk0 * shape, (1 - risk0) * shape)
    conditional = brentq(lambda c: raised(grid, c).mean() - risk1, 0.01, 100)
    rejections = 0
    for run in range(runs):
        cells = samples[run % samples.draws]
        cluster, weight = cells.cluster.repeat(cells.size), cells.weight.repeat(cells.size)
        stays = rng.random(len(cluster)) < study.design.subsample
        cluster, weight = cluster[stays], weight[stays] ** study.analysis.weighted
        k = cluster.max() + 1
        unexposed = beta(risk0, h.outcome_icc, k)
        if h.exposure_level == "person":
            x, exposed = (
                rng.random(len(cluster)) < beta(p, h.exposure_icc, k)[cluster],
                raised(unexposed, conditional),
            )
        else:
            x, exposed = (rng.random(k) < p)[cluster], beta(risk1, h.outcome_icc, k)
        y = rng.random(len(x)) < np.where(x, exposed[cluster], unexposed[cluster])
        if len(np.unique(2 * x + y)) < 4:
            continue
        design, coefficients = np.column_stack([np.ones(len(x)), x]), np.zeros(2)
        for _ in range(8):
            mu = 1 / (1 + np.exp(-design @ coefficients))
            bread = np.linalg.inv(design.T @ (design * (weight * mu * (1 - mu))[:, None]))
            coefficients += bread @ design.T @ (weight * (y - mu))
        influence = np.bincount(cluster, weight * (y - mu) * (design @ bread[1]))
        t = coefficients[1] / np.sqrt(k / (k - 1) * influence @ influence)
        tails = {"two-sided": 2 * stats.t.sf(abs(t), k - 1), "less": stats.t.cdf(t, k - 1)}
        rejections += tails[study.analysis.alternative] <= 0.05
    return rejections / runs


SMALL_HYBRID = {"cohort_size": 1500, "psus": 15, "center_size": 250, "subsample": 0.8}


@pytest.mark.parametrize(
    "study",
    [
        hybrid(SMALL_HYBRID, odds_ratio=1.9, exposure_icc=0.1),
        hybrid(SMALL_HYBRID, {"weighted": False, "alternative": "less"}, odds_ratio=0.65),
        plain(
            {"clusters": 14, "size_cv": 0.5},
            exposure_level="cluster",
            odds_ratio=2.5,
            outcome_prevalence=0.04,
        ),
    ],
)
def test_power_agrees_with_a_slow_person_level_simulation(study):
    fast = simulated_power(study.with_simulation(replicates=20_000))
    assert 0.2 < fast.power.value < 0.8
    assert_same_share(
        fast.power.value, 20_000, slow_power(study, 2000, np.random.default_rng(0)), 2000
    )


def test_intervals_cover_at_their_nominal_rate_across_seeds():
    # Few, very unequal clusters: power differs much between draws, and binomial intervals fail.
    study = plain(
        {"clusters": 8, "cluster_size": 150, "size_cv": 0.8, "weight_cv": 0.7},
        None,
        {"design_draws": 10},
    )
    seeds = 200
    found = [
        simulated_power(study.with_simulation(seed=seed), Runner(1)).power for seed in range(seeds)
    ]
    truth = np.mean([power.value for power in found])
    binomial = 1.96 * np.sqrt(truth * (1 - truth) / 2000)
    assert np.mean([abs(power.value - truth) <= binomial for power in found]) < 0.8
    assert_same_share(np.mean([power.low <= truth <= power.high for power in found]), seeds, 0.95)


def test_without_variation_between_draws_the_interval_is_wilsons():
    share = estimate_share(np.array([30.0, 7]), np.array([60.0, 40]), shared_draws=False)
    wilson = stats.binomtest(37, 100).proportion_ci(method="wilson")
    assert (share.value, share.low, share.high) == pytest.approx((0.37, *wilson))


def test_one_seed_gives_one_result_with_any_number_of_workers():
    scenario = cohortpower.ncs_scenario()
    scenario = scenario.updated(hypotheses=scenario.hypotheses[:2]).with_simulation(replicates=130)
    alone = cohortpower.run(scenario, runner=Runner(1))
    with ThreadPoolExecutor(3) as executor:
        for runner in (Runner(2), Runner(7), Runner(3, executor)):
            assert cohortpower.run(scenario, runner=runner).equals(alone)
    assert not cohortpower.run(scenario, seed=2).equals(alone)
    last = cohortpower.run(scenario.updated(designs=scenario.designs[-1:]))
    assert last.equals(alone.tail(2).reset_index(drop=True))  # other designs change nothing


def test_the_curve_and_the_headline_belong_to_the_same_studies():
    study = plain()
    (result,), (curve,) = evaluate([study]), evaluate_curves([study])
    assert curve.simulated[0].power == result.simulated.type1_error
    assert (np.diff(curve.powers) >= 0).all()
    assert {point.replicates for point in curve.simulated} == {2000}


@pytest.mark.parametrize("replicates", [1, 49, 51, 1237])
def test_every_replicate_asked_for_is_run(replicates):
    assert (
        simulated_power(
            plain({"clusters": 2000}, None, {"replicates": replicates, "design_draws": 50})
        ).replicates
        == replicates
    )


@pytest.mark.parametrize("test", TESTS)
def test_any_test_can_be_the_scenarios(test):
    found = simulated_power(SMALL_TRIAL.with_analysis(test=test))
    assert found.power.low > found.type1_error.high


def test_a_test_that_does_not_apply_says_why():
    with pytest.raises(ScenarioError, match="whole clusters"):
        simulated_power(plain(None, {"test": "pseudo_wald"}))
    with pytest.raises(ScenarioError, match="cannot give a p-value as small"):
        simulated_power(plain(None, {"test": "score_simulated", "alpha": 0.001}))


def test_a_study_that_loses_everyone_is_not_estimable():
    assert (
        simulated_power(
            plain({"clusters": 5, "cluster_size": 100, "subsample": 0.006})
        ).not_estimable
        > 0.9
    )
