import itertools
from dataclasses import replace

import numpy as np
import pytest

from cohortpower import ScenarioError, trial_scenario
from cohortpower.assessment.results import reference_risks
from cohortpower.formulas.analytic import analytic_power
from cohortpower.restating import Draft, chosen, restated
from cohortpower.scenario.examples import EXAMPLES

CHOICES = {
    "outcome": ("binary", "continuous", "count", "time_to_event"),
    "exposure": ("binary", "ordered", "continuous"),
    "exposure_level": ("person", "cluster", "randomized"),
}
EFFECT_KEYS = ("odds_ratio", "risk_ratio", "risk_difference", "exposed_risk")


def restate(study, choice, value):
    return replace(study, hypothesis=restated(study.hypothesis, choice, value))


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations(EFFECT_KEYS, 2)))
def test_the_effect_stated_another_way_keeps_both_risks(first, second):
    study = trial_scenario().study().with_hypothesis(baseline_risk=0.2, exposed_risk=0.14)
    study = restate(restate(study, "effect_key", first), "effect_key", second)
    expected = {"odds_ratio": 0.14 / 0.86 * 4, "risk_ratio": 0.7, "risk_difference": -0.06}
    assert getattr(study.hypothesis, second) == pytest.approx(expected.get(second, 0.14), rel=2e-4)
    risks = reference_risks(study, study.hypothesis.effect.value)
    assert risks == pytest.approx((0.2, 0.14), rel=2e-4)


def test_a_margin_and_a_confounder_move_to_the_new_scale():
    study = trial_scenario().study()
    study = study.with_hypothesis(
        baseline_risk=0.2,
        risk_difference=0.0,
        null_effect=0.05,
        confounders=[{"name": "Age", "prevalence": 0.5, "effect": 0.1}],
    )
    ratio = restated(study.hypothesis, "effect_key", "risk_ratio")
    assert (ratio.risk_ratio, ratio.null_effect, ratio.confounders[0].effect) == (1, 1.25, 1.5)


def test_the_risk_and_the_icc_stated_another_way_keep_the_truth():
    study = trial_scenario().study().with_hypothesis(baseline_risk=0.2, exposed_risk=0.14)
    assert restated(study.hypothesis, "risk_key", "outcome_prevalence").outcome_prevalence == 0.17
    latent = restated(study.hypothesis, "icc_key", "outcome_icc_latent")
    assert latent.outcome_icc_latent > latent.outcome_icc == pytest.approx(0.04, rel=1e-3)


@pytest.mark.parametrize("outcome", CHOICES["outcome"][1:])
def test_another_type_of_outcome_is_about_as_easy_to_detect(outcome):
    study = EXAMPLES["national-childrens-study"].make().study().with_simulation(design_draws=2)
    powers = [analytic_power(s).power[0] for s in (study, restate(study, "outcome", outcome))]
    assert powers[1] == pytest.approx(powers[0], abs=0.1)


@pytest.mark.parametrize("name", ["lead-and-iq", "gene-and-smoking", "trial", "infection-trial"])
def test_any_type_can_follow_any_other(name):
    rng, study = np.random.default_rng(1), EXAMPLES[name].make().study()
    moves = [(choice, value) for choice, values in CHOICES.items() for value in values]
    for index in rng.integers(len(moves), size=60):
        choice, value = moves[index]
        try:
            study = restate(study, choice, value)
        except ScenarioError as error:
            pytest.fail(f"{study.hypothesis!r} to {value}: {error}")
        assert chosen(study.hypothesis, choice) == value


@pytest.mark.parametrize(("schedule", "visits"), [("baseline", 2), ("stepped_wedge", 5)])
def test_a_schedule_brings_its_usual_number_of_visits(schedule, visits):
    scheduled = Draft.of(trial_scenario()).with_schedule(0, schedule)
    assert len(scheduled.scenario.hypotheses[0].visits) == visits
