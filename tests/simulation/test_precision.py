"""Control variates, and stopping once the answer is known."""

import numpy as np
import pytest

from cohortpower import Runner
from cohortpower.assessment.alpha_check import alpha_check_job
from cohortpower.execution.jobs import run_job
from cohortpower.simulation import controls
from cohortpower.simulation.power import (
    Powers,
    is_stored,
    simulate,
    simulated_power,
    simulation_job,
    sweep_to,
)
from tests.hypotheses import study_of
from tests.studies import Z, assert_mean, with_visits

SMALL = {"clusters": 12, "cluster_size": 30, "size_cv": 0.5, "weight_cv": 0.5, "retention": 0.9}
SMOKING = {"name": "Smoking", "prevalence": 0.25, "exposure_correlation": 0.3, "effect": 2.0}
PER_SD = {"exposure": "continuous", "exposure_icc": 0.3, "exposure_reliability": 0.7}


@pytest.mark.parametrize(
    "keys",
    [
        {"outcome_icc": 0.1, "log_odds_ratio_sd": 0.5},
        {"exposure_level": "randomized", "outcome_icc": 0.1},
        {"exposure_level": "cluster", "outcome_icc": 0.1},
        {"exposure_sensitivity": 0.7, "confounders": [SMOKING | {"adjusted": False}]},
        {"design": SMALL | {"subsample": 0.3, "case_subsample": 0.9}},
        {"outcome": "continuous", **PER_SD},
        {"outcome": "count", "exposure": "ordered", "confounders": [SMOKING | {"adjusted": False}]},
    ],
)
def test_the_controls_have_the_means_that_they_are_said_to(keys):
    simulation = {"replicates": 12_000, "design_draws": 4}
    sweep, found = sweep_to(study_of(**{"design": SMALL, "simulation": simulation} | keys)), []
    for block in sweep.blocks():
        for batch in block.simulate(together=True).values():
            linear = controls.linearization(sweep.formula, batch)
            totals = (batch.cells.totals(counts).mT for counts in (batch.sizes, batch.events))
            squares = linear.by_cluster(*totals).mT
            found.append(linear.controls(batch.fit().pooled, squares))
    assert len(found[0]) == 4
    for control in np.concatenate(found, axis=-1).reshape(8, -1):
        assert_mean(control, 0)


@pytest.mark.parametrize(
    "keys",
    [
        {"outcome": "time_to_event"},
        {"differences": {"weight": {"risk": 1.5}}},
        {
            "exposure_level": "randomized",
            "exposure": "ordered",
            "outcome_sensitivity": 0.5,
            "outcome_specificity": 0.8,
        },
    ],
)
def test_no_control_is_used_where_its_mean_is_not_exact(keys):
    power = simulated_power(study_of(design=SMALL, simulation={"replicates": 400}, **keys)).power
    assert (power.gain, power.plain) == (1, power.value)


def test_over_many_seeds_estimates_are_unbiased_narrower_and_covered():
    simulation = {"precision": 0.03, "design_draws": 8}
    study = study_of(
        design={"clusters": 10, "cluster_size": 30}, simulation=simulation, odds_ratio=2
    )
    truth = simulated_power(study.with_simulation(precision=None, replicates=40_000, seed=0)).power
    runs = [simulated_power(study.with_simulation(seed=seed)).power for seed in range(1, 101)]
    values, plain = np.array([(run.value, run.plain) for run in runs]).T
    error = np.hypot(values.std() / np.sqrt(len(runs)), np.sqrt(0.25 / truth.trials))
    assert abs(values.mean() - truth.plain) < Z * error
    assert values.var() < plain.var()
    covered = np.mean([run.low <= truth.value <= run.high for run in runs])
    assert covered > 0.95 - Z * np.sqrt(0.95 * 0.05 / len(runs))
    assert max(run.half_width for run in runs) <= 0.03


class Memory(dict):
    put = dict.__setitem__

    def __bool__(self):
        return True


def test_a_precise_enough_run_stops_alike_on_any_number_of_workers():
    study = study_of(simulation={"precision": 0.02, "replicates": 20_000, "design_draws": 10})
    sweeps = [sweep_to(study), sweep_to(study, [3.0])]
    store = Memory()
    assert not is_stored(sweeps[0], store)
    found = simulate(sweeps, Runner(1, checkpoint=store))
    assert found == simulate(sweeps, Runner(3))
    assert found[0] == simulate(sweeps[:1])[0]
    assert is_stored(sweeps[0], store)
    uncertain, sure = (points[-1] for points in found)
    assert sure.replicates == 400 < uncertain.replicates < 2401  # the plain count at 50%
    assert uncertain.power.half_width <= 0.02
    assert simulated_power(study.with_simulation(replicates=130)).replicates == 130


def followed(odds_ratio, precision):
    simulation = {"precision": precision, "replicates": 20_000}
    analysis = {"working_correlation": "person"}
    study = study_of(design={"clusters": 12}, analysis=analysis, simulation=simulation)
    return with_visits(study.with_effect(odds_ratio), [0, 1, 2])


@pytest.mark.parametrize(("odds_ratio", "precision"), [(1.5, 0.02), (4.0, 0.008)])
def test_with_visits_a_search_gets_the_same_power_without_the_nulls_later_rounds(
    odds_ratio, precision
):
    """At 100% power it is the type I error that needs the further rounds."""
    sweep, store = sweep_to(followed(odds_ratio, precision)), Memory()
    ((null, effect),) = simulate([sweep], Runner(1, checkpoint=store))
    assert is_stored(sweep, store)
    assert max(null.power.half_width, effect.power.half_width) <= precision
    assert null.replicates >= effect.replicates
    assert null.replicates > 400
    first_null, searched = run_job(simulation_job(sweep, Powers(0.01, 1.0)), Runner(2))
    assert (searched.power, searched.is_rough) == (effect.power, False)
    assert first_null.power == effect.first_round_type1_error


def test_with_visits_the_level_has_one_verdict_with_or_without_the_studys_own_simulation():
    study = followed(1.5, 0.02)
    known = simulated_power(study).first_round_type1_error
    alone, after = (run_job(alpha_check_job(study, each)) for each in (None, known))
    assert after.false_findings.trials == alone.false_findings.trials
    assert after.false_findings.value == pytest.approx(alone.false_findings.value)
