import numpy as np
import pytest

from cohortpower import ncs_scenario, trial_scenario
from cohortpower.pilot.transfer import transfer
from cohortpower.scenario.presets import value_source
from tests.pilot.samples import analyzed, pilot

ASTHMA = ncs_scenario().hypotheses[0]


def carried(rows, hypothesis, **changes):
    measures = analyzed(rows, **changes).measures
    found = transfer(measures, hypothesis)
    return hypothesis.updated(**found.changes), measures, found


def test_measured_values_are_carried_and_marked():
    rows = pilot()
    after, measures, _ = carried(rows, ASTHMA)
    for key, column in (("outcome_prevalence", "asthma"), ("exposure_prevalence", "smoker")):
        expected = np.average(rows[column], weights=rows.weight)
        assert getattr(after, key) == pytest.approx(expected, rel=1e-3)
        assert value_source(after, key) == "pilot"
    icc = measures.planning_icc
    assert after.outcome_icc == pytest.approx(icc.estimate, rel=1e-3)
    assert after.outcome_icc_band == pytest.approx((max(icc.low, 0), icc.high), rel=1e-3)
    assert after.odds_ratio == ASTHMA.odds_ratio


def test_a_negative_icc_becomes_zero_and_is_mentioned():
    after, _, found = carried(pilot().assign(asthma=np.arange(240) // 12 % 2), ASTHMA)
    assert after.outcome_icc == after.outcome_icc_band[0] == 0
    assert "measured as -0.05" in found.carried[1]


def test_a_trial_keeps_its_allocation_and_gets_the_risk_in_the_unexposed():
    rows = pilot()
    after, _, _ = carried(rows, trial_scenario().hypotheses[0], weights=None)
    assert after.baseline_risk == pytest.approx(rows.query("smoker == 0").asthma.mean(), rel=1e-3)
    assert (after.exposure_prevalence, after.exposure_level) == (0.5, "randomized")


def test_a_continuous_exposure_leaves_the_exposure_alone():
    after, _, found = carried(pilot(), ASTHMA, covariates="bmi")
    assert after.exposure_prevalence == ASTHMA.exposure_prevalence
    assert "no yes/no exposure" in found.remarks[0]
