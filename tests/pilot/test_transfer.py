from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from cohortpower import DataError, ncs_scenario, parse_scenario, trial_scenario
from cohortpower.pilot.transfer import new_hypothesis, transfer, unlike_clusters
from cohortpower.scenario import scenario_to_toml
from cohortpower.scenario.presets import value_source
from tests.pilot.samples import analyzed, pilot

ASTHMA = ncs_scenario().hypotheses[0]

pytestmark = pytest.mark.usefixtures("without_score_intervals")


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
    for key, found in (
        ("outcome_prevalence", measures.prevalence),
        ("exposure_prevalence", measures.exposure.prevalence),
    ):
        assert after.uncertain.ranges[key] == pytest.approx((found.low, found.high), rel=1e-3)
    assert after.uncertain.outcome_icc == after.outcome_icc_band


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


def test_two_risks_keep_their_odds_ratio():
    trial = trial_scenario().hypotheses[0].updated(baseline_risk=0.2, exposed_risk=0.14)
    after, _, _ = carried(pilot(), trial)
    assert after.effect.value == pytest.approx(trial.effect.value, rel=1e-3)


def test_a_measurement_starts_a_hypothesis_with_its_sd_and_icc():
    rows = pilot().assign(lead=lambda rows: rows.weight / 1000 + rows.region)
    analysis = analyzed(rows, outcome="bmi", outcome_type="continuous", covariates="lead")
    with pytest.raises(DataError, match="another kind of outcome"):
        transfer(analysis.measures, ASTHMA)
    new, found = new_hypothesis(analysis, ASTHMA)
    assert (new.name, new.outcome, new.exposure) == ("lead and bmi", "continuous", "continuous")
    figures, iccs = analysis.to_dict(), analysis.iccs.set_index("variable").estimate.clip(lower=0)
    expected = [figures["outcome_sd"], iccs["outcome_residual"], iccs["exposure"]]
    keys = ["outcome_sd", "outcome_icc", "exposure_icc"]
    assert [getattr(new, key) for key in keys] == pytest.approx(expected, rel=1e-3)
    assert {value_source(new, key) for key in keys} == {"pilot"}
    assert value_source(new, "mean_difference") == "assumed"
    assert "only a start" in found.remarks[-1]


def test_a_count_gives_its_rate_in_the_unexposed_and_its_variation():
    rng, rows = np.random.default_rng(1), pilot().assign(years=2.0)
    rows["asthma"] = rng.poisson(rows.region * rng.gamma(2, 1, 240))
    analysis = analyzed(rows, person_time="years", weights=None)
    new, _ = new_hypothesis(analysis, trial_scenario().hypotheses[0])
    assert (new.outcome, new.exposure_level) == ("count", "randomized")
    assert new.baseline_rate == pytest.approx(rows.query("smoker == 0").asthma.mean() / 2, rel=1e-3)
    rates = analysis.measures.rates
    assert min(rates.cv, rates.dispersion) > 0.2
    assert (new.outcome_rate_cv, new.dispersion) == pytest.approx(
        (rates.cv, rates.dispersion), rel=1e-3
    )


def test_clusters_of_another_kind_get_a_warning():
    visits = analyzed(pilot().assign(clinic=np.arange(240) // 4), strata=None).measures
    clinics, counties = analyzed(pilot()).measures, ncs_scenario().study(0, 0)
    assert "average 4 observations" in unlike_clusters(visits, counties)
    assert unlike_clusters(clinics, trial_scenario().study(0, 0)) is None


def carried_to(study, measures):
    found = transfer(measures, study.hypothesis, study.design)
    hypothesis = study.hypothesis.updated(**found.changes)
    return replace(study, design=found.for_design(study.design)[0], hypothesis=hypothesis), found


@pytest.fixture
def pilots():
    rows = pilot().assign(
        room=np.arange(240) // 48, id=np.arange(240) % 60, at=np.arange(240) // 60
    )
    rows["asthma"] |= (rows.room + np.arange(240) % 12) % 3 == 0
    kinds = {
        "one level": {},
        "two levels": {"subcluster": "room"},
        "no exposure": {"covariates": ()},
        "no clusters": {"cluster": None},
        "visits": {"person": "id", "visit": "at"},
        "other visits": {"person": "id", "visit": "at", "visit_years": [0, 2, 4, 5]},
    }
    return {name: analyzed(rows, **changes).measures for name, changes in kinds.items()}


@pytest.mark.parametrize("scenario", [trial_scenario, ncs_scenario])
def test_a_second_pilot_leaves_nothing_of_the_first(scenario, pilots):
    start = scenario().study(0, 0).with_hypothesis(uncertain={"outcome_icc": (0.001, 0.2)})
    for first, second in product(pilots, repeat=2):
        after, _ = carried_to(carried_to(start, pilots[first])[0], pilots[second])
        direct, _ = carried_to(start, pilots[second])
        assert after.hypothesis.given() == direct.hypothesis.given(), (first, second)
        assert after.design == direct.design


def test_what_changes_is_said_and_what_she_typed_since_stays(pilots):
    scenario = trial_scenario()
    nested, _ = carried_to(scenario.study(0, 0), pilots["two levels"])
    saved = scenario.updated(designs=(nested.design,), hypotheses=(nested.hypothesis,))
    assert parse_scenario(scenario_to_toml(saved).encode()) == saved
    assert nested.hypothesis.subcluster_icc > 0
    _, found = carried_to(nested, pilots["one level"])
    assert f"(was {nested.hypothesis.outcome_icc:.3g})" in found.carried[1]
    assert "only the earlier pilot measured is taken back" in found.remarks[0]
    typed, _ = carried_to(nested.with_hypothesis(subcluster_icc=0.07), pilots["one level"])
    assert (typed.hypothesis.subcluster_icc, typed.design) == (0.07, nested.design)
    unrecorded = nested.with_hypothesis(measured=nested.hypothesis.measured.updated(replaced=None))
    assert carried_to(unrecorded, pilots["one level"])[0].hypothesis.subcluster_icc == 0
    sloped = carried_to(scenario.study(0, 0), pilots["visits"])[0].with_hypothesis(yearly_trend=1.1)
    after, found = carried_to(sloped, pilots["one level"])
    assert after.hypothesis.visits == (0, 1, 2, 3)
    assert "The earlier pilot still gives" in found.remarks[0]
