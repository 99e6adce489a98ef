from types import SimpleNamespace

import numpy as np
import pytest

from cohortpower import Scenario
from cohortpower.assessment import replacement
from cohortpower.assessment.alpha_check import alpha_checks_job
from cohortpower.assessment.validity import EQUAL_POWER, by_power, validity
from cohortpower.assessment.verdict import assess
from cohortpower.execution.jobs import run_job
from tests.studies import SMALL_TRIAL

RIVALS = ["mancl_derouen", "kauermann_carroll", "pan_wall", "score", "score_f", "model_wald"]


@pytest.mark.parametrize("seed", range(3))
def test_checks_that_stop_early_give_the_order_that_all_of_them_would(seed, monkeypatch):
    rng, spared = np.random.default_rng(seed), []

    def one_by_one(_study, tests, enough):
        yield []
        checks = {}
        for name in rng.permutation(tests).tolist():
            checks[name] = SimpleNamespace(name=name, passes=holds[name])
            if enough(checks):
                break
        spared.append(len(tests) - len(checks))
        return checks

    monkeypatch.setattr(replacement, "alpha_checks_job", one_by_one)
    for _ in range(100):
        powers = {name: rng.uniform(0.78, 0.83) for name in RIVALS}
        holds = {name: rng.random() < 0.6 for name in RIVALS}
        ranking, found = replacement._Ranking(SMALL_TRIAL, dict(powers), set()), []
        while best := run_job(ranking.next_best_job()):
            found.append(best.name)
        assert found == by_power({name: powers[name] for name in RIVALS if holds[name]}, "wald")
    assert sum(spared) > 0


def test_a_check_that_is_finished_early_is_the_one_that_all_would_give():
    study, tests = SMALL_TRIAL.with_simulation(replicates=400), ["wald_sandwich", *RIVALS]
    every = run_job(alpha_checks_job(study, tests))
    first = run_job(alpha_checks_job(study, tests, enough=bool))
    assert 0 < len(first) < len(every)
    assert first == {name: every[name] for name in first}


def test_a_replacement_among_many_clusters_keeps_the_power_of_a_steep_slope():
    """Fay and Graubard's correction depends on the coding, and here loses much of the power."""
    design = {"name": "D", "kind": "clusters", "clusters": 64, "cluster_size": 20}
    hypothesis = {
        "name": "H",
        "outcome": "count",
        "baseline_rate": 0.3,
        "outcome_rate_cv": 0.25,
        "exposure": "continuous",
        "exposure_level": "cluster",
        "rate_ratio": 0.6,
        "visits": [1, 6, 12],
        "over_time": "slope",
    }
    settings = {"analysis": {"test": "wald_sandwich"}, "simulation": {"precision": 0.02}}
    study = Scenario(designs=[design], hypotheses=[hypothesis], **settings).study()
    [found], every = assess([study]), validity(study)
    best = every.recommended.power.value
    (coded,) = (each for each in every.tests if each.test == "fay_graubard")
    assert coded.power.high < best / 2
    assert found.replaced
    assert found.simulated.power.high >= best - EQUAL_POWER
