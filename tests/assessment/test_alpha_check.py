import numpy as np
import pytest
from scipy import stats

from cohortpower import Runner
from cohortpower.assessment.alpha_check import sequential_verdict
from cohortpower.assessment.results import checked_job, evaluate
from cohortpower.assessment.validity import tests_for as applicable_tests
from cohortpower.assessment.validity import validity
from cohortpower.assessment.verdict import assess
from cohortpower.execution.jobs import run_job
from cohortpower.simulation.power import simulated_power
from cohortpower.simulation.shares import Share
from tests.studies import assert_same_share, check_alpha, messages, plain

ONE = Runner(1)
TRIAL = {"exposure_level": "randomized", "exposure_prevalence": 0.5}
CONFOUNDER = {"name": "Income", "exposure_correlation": 0.3, "effect": 1.6, "adjusted": False}


def chance_of_passing(true_level, looks):
    """Exactly, by carrying the distribution of the count of false findings from look to look."""
    alive, passed, studies = np.ones(1), 0.0, 0
    for size in looks:
        alive = np.convolve(alive, stats.binom.pmf(np.arange(size // 8), size, true_level))[:1200]
        studies += size
        shares = (Share(hits / studies, 0, 1, studies) for hits in range(len(alive)))
        verdicts = [sequential_verdict(share, 0.05) for share in shares]
        passed += alive[[verdict is True for verdict in verdicts]].sum()
        alive *= [verdict is None for verdict in verdicts]
    assert alive.sum() == 0
    return passed


def test_the_rule_tells_six_and_a_half_percent_from_five():
    looks = [2000] + [1000] * 10
    # A binomial at the 12,000 studies of the last look errs in 1%, and stopping early in 2.5%.
    assert chance_of_passing(0.05, looks) > 0.999
    assert chance_of_passing(0.055, looks) > 0.96
    assert chance_of_passing(0.065, looks) < 0.04


@pytest.mark.parametrize("precision", [None, 0.03])
def test_one_verdict_whatever_the_workers_the_effect_or_the_page(precision):
    simulation = {"replicates": 600, "precision": precision}
    study = plain({"clusters": 20, "size_cv": 0.4}, None, simulation, **TRIAL)
    alone = check_alpha(study, ONE)
    assert alone.false_findings.trials > 1000
    others = [
        assess([study], Runner(2))[0].own.alpha_check,
        assess([study.with_effect(2.5)], ONE)[0].own.alpha_check,
        validity(study.with_analysis(test="score"), ["score", "wald"], ONE).tests[1].alpha_check,
    ]
    for other in others:
        assert (other.holds, other.false_findings.trials) == (
            alone.holds,
            alone.false_findings.trials,
        )
        assert other.false_findings.value == pytest.approx(alone.false_findings.value)


def test_further_looks_are_new_studies_of_the_same_design():
    study = plain({"clusters": 20, "size_cv": 0.4}, None, {"replicates": 100}, **TRIAL)
    found = check_alpha(study, ONE).false_findings
    long = simulated_power(study.with_simulation(seed=5, replicates=20_000), ONE).type1_error
    assert_same_share(found.value, found.trials, long.value, 20_000)


def test_nothing_more_is_simulated_when_a_results_own_studies_decide():
    (result,) = evaluate([plain(None, {"test": "naive_wald"}, {"replicates": 400}, **TRIAL)], ONE)
    runner = Runner(1, progress=lambda *_: pytest.fail("it simulated"))
    assert run_job(checked_job(result), runner).alpha_holds is False


def test_without_simulation_the_level_is_unknown():
    assert assess([plain(None, None, {"replicates": 0})])[0].row()["level_holds"] is None


def test_a_small_alpha_that_holds_where_it_can_be_checked_is_still_unknown():
    (found,) = assess([plain({"clusters": 8}, {"alpha": 1e-5, "test": "score"})], ONE)
    check = found.own.alpha_check
    assert (check.passes, check.holds) == (True, None)
    assert "too small to check" in messages(found)["unchecked_level"]


def test_false_findings_from_bias_are_no_fault_of_the_test():
    study = plain(
        {"clusters": 60}, {"test": "score"}, {"replicates": 400}, confounders=[CONFOUNDER]
    )
    (result,) = assess([study], ONE)
    assert result.simulated.type1_error.low > 0.3
    assert (
        result.own.alpha_holds,
        result.own.alpha_check.biased,
        result.own.alpha_check.passes,
    ) == (
        False,
        True,
        True,
    )
    assert "leaving “Income” out" in messages(result)["bias"]
    assert not result.replaced


def test_the_safe_test_holds_in_new_studies_and_applies_to_every_hypothesis():
    study = plain({"clusters": 10, "size_cv": 0.6}, None, None, odds_ratio=2.5, **TRIAL)
    tests = applicable_tests([study, plain()])
    assert "pseudo_wald" not in tests
    (result,) = assess([study], ONE, tests)
    assert result.own.test_fails
    safe = result.quoted
    assert safe.alpha_holds
    assert safe.study.analysis.test in tests
    again = simulated_power(safe.study.with_simulation(seed=9, replicates=10_000), ONE)
    assert again.type1_error.low < 0.065
    assert assess([study], ONE, ["wald_sandwich", "naive_score"])[0].status == "no_test"


def test_a_rough_run_stays_quick_and_says_that_it_cannot_tell():
    (found,) = assess([plain(None, None, {"replicates": 6, "precision": 0.02}, **TRIAL)], ONE)
    check = found.own.alpha_check
    assert (check.holds, check.false_findings.trials) == (None, 450)
    assert "Raise Simulated studies" in messages(found)["unchecked_level"]
