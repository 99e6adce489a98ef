import pytest

from cohortpower import ncs_scenario
from cohortpower.assessment.formula_gap import model_variants
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.comparing.fragility import icc_band, swings
from cohortpower.comparing.variants import band_sweeps, share_map
from cohortpower.formulas.analytic import analytic_power
from cohortpower.outcomes.scales import icc_from_latent
from cohortpower.simulation.power import simulated_power
from cohortpower.solving.random_sample import RandomSample
from tests.hypotheses import TYPES, study_of
from tests.studies import assert_same_share


def test_variations_move_one_thing_at_a_time():
    study = ncs_scenario().study()
    (result,) = assess([study])
    found, own = {swing.label: swing.figures for swing in swings(result)}, result.power
    rarer = simulated_power(
        study.with_hypothesis(outcome_prevalence=0.0375).with_simulation(seed=2)
    )
    assert_same_share(found["Outcome prevalence"][0], 2000, rarer.power.value, 2000)
    for label in ("Outcome prevalence", "Exposure prevalence", "Yearly retention"):
        assert found[label][0] < own < found[label][1]
    for label in ("Outcome ICC", "Exposure ICC"):
        assert found[label][0] > own > found[label][1]
    assert icc_band(study.hypothesis.updated(outcome_icc_band=(0.02, 0.05))) == (0.01, 0.05)
    assert len(share_map(study)) == 25


def swung(study):
    return {swing.label: swing for swing in swings(Assessment.by_formula(study))}


def test_fragility_swings_the_inputs_that_a_type_has():
    income = {"name": "Income", "exposure_correlation": -0.4, "effect": 2.0}
    lead = study_of("continuous", "continuous", exposure_reliability=0.6, confounders=[income])
    lead = lead.with_effect(0.8)
    found = swung(lead)
    assert set(found) == {
        *("Outcome ICC", "Exposure ICC", "Standard deviation of the outcome"),
        "Variation of the effect between clusters",
        *("Reliability of the exposure", "Exposure's correlation with “Income”"),
    }
    sd = found["Standard deviation of the outcome"]
    assert sd.values == ("11.2", "18.8")
    wider = analytic_power(lead.with_hypothesis(outcome_sd=18.75)).power[0]
    assert sd.figures[1] == pytest.approx(wider)
    trial = study_of("count", exposure_level="randomized", design={"cluster_noun": "villages"})
    assert set(swung(trial)) == {
        *("Variation in rate between villages (k)", "Variation in rate between people"),
        *("Rate in the control arm", "Yearly retention"),
        "Variation of the effect between villages",
    }


def test_a_swing_keeps_an_effect_that_is_stated_as_a_second_risk():
    stated = study_of(odds_ratio=None, exposed_risk=0.18)
    assert swung(stated) == swung(stated.with_hypothesis(odds_ratio=stated.hypothesis.effect.value))


def test_an_impossible_end_gives_way_to_the_stated_value():
    study = study_of(odds_ratio=None, risk_ratio=2.2, outcome_prevalence=None, baseline_risk=0.4)
    assert swung(study)["Risk in the unexposed"].values == ("30%", "40%")


def test_a_latent_icc_stays_latent_and_has_one_model():
    study = study_of(outcome_icc_latent=0.1)
    latent = [sweep.study.hypothesis.outcome_icc_latent for sweep in band_sweeps(study)]
    assert latent == [0.1, 0.05, 0.2]
    band = [icc_from_latent(end, 0.15) for end in (0.02, 0.3)]
    given = study.hypothesis.updated(outcome_icc_band=band)
    assert icc_band(given) == pytest.approx((0.02, 0.3), rel=1e-3)
    models = [len(model_variants(each)) for each in (study, study_of("count"), study_of())]
    assert models == [0, 0, 3]


@pytest.mark.parametrize(("outcome", "exposure"), TYPES)
def test_a_random_sample_of_a_designs_size_has_its_srs_power(outcome, exposure):
    study = study_of(outcome, exposure)
    sample = RandomSample.of(study.hypothesis, study.analysis)
    assert sample.power(3000) == pytest.approx(analytic_power(study).srs_power, abs=1e-3)
    needed = sample.needed_size()
    assert sample.power(needed - 1)[0] < 0.8 <= sample.power(needed)[0] + 1e-9


def test_a_random_sample_needs_the_textbook_size_for_two_means():
    study = study_of("continuous", mean_difference=7.5, exposure_prevalence=0.5)
    # 4 × (1.95996 + 0.84162)² / 0.5² = 125.6
    assert RandomSample.of(study.hypothesis, study.analysis).needed_size() == 126
