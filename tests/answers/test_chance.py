"""The chance of success, against simulating studies whose inputs are drawn anew."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import cohortpower
from cohortpower import ScenarioError
from cohortpower.assessment.beliefs import Belief
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.scenario import parse_scenario, scenario_to_toml
from cohortpower.scenario.typical import TYPICAL
from cohortpower.sentences import message
from cohortpower.sentences.answers import doubt_sentence, headline
from cohortpower.solving.decision import decide, decide_by_formula
from tests.hypotheses import study_of
from tests.studies import Z

TRIAL = {"exposure_level": "randomized", "exposure_prevalence": 0.5, "outcome_sd": 1}


def trial(effect=0.25, design=(), **uncertain):
    design = {"clusters": 40, "cluster_size": 25, "retention": 0.9} | dict(design)
    keys = {"mean_difference": effect, "outcome_icc": 0.04, "follow_up_years": 2}
    simulation = {"replicates": 20000}
    return study_of(
        "continuous", design=design, simulation=simulation, uncertain=uncertain, **TRIAL, **keys
    )


def split_normal(rng, n, low, median, high):
    z = rng.normal(size=n)
    return median + z / 1.645 * np.where(z > 0, high - median, median - low)


def test_it_is_the_share_of_successes_when_every_study_has_inputs_of_its_own():
    rng, n = np.random.default_rng(1), 100_000
    effect = split_normal(rng, n, -0.05, 0.25, 0.4)[:, None]
    icc = expit(split_normal(rng, n, *logit([0.01, 0.04, 0.15])))[:, None]
    kept = expit(split_normal(rng, n, *logit([0.7, 0.9, 0.95])))[:, None] ** 2
    sizes = rng.binomial(25, kept, (n, 40))
    totals = sizes * (effect * (np.arange(40) < 20) + np.sqrt(icc) * rng.normal(size=(n, 40)))
    totals += np.sqrt(sizes * (1 - icc)) * rng.normal(size=(n, 40))
    sizes, totals = sizes.reshape(n, 2, 20), totals.reshape(n, 2, 20)
    means = totals.sum(axis=2, keepdims=True) / (people := sizes.sum(axis=2, keepdims=True))
    variance = 40 / 39 * (((totals - sizes * means) / people) ** 2).sum(axis=(1, 2))
    share = np.mean((means[:, 0, 0] - means[:, 1, 0]) / np.sqrt(variance) > stats.t.isf(0.025, 39))

    ranges = {"mean_difference": [-0.05, 0.4], "outcome_icc": [0.01, 0.15]}
    study = trial(design={"uncertain": {"retention": [0.7, 0.95]}}, **ranges)
    [found] = assess([study], tests=())
    error = np.sqrt(0.25 / n + 0.25 / 20000)
    assert abs(found.chance.mean - share) < Z * error
    assert found.chance.low < found.chance.mean < found.chance.high
    assert found.chance.doubts[0].key == "mean_difference"


def test_a_rejection_in_the_wrong_direction_is_no_success():
    found = Assessment.by_formula(trial(1e-4, mean_difference=[-5, 1e-4]))
    assert found.chance.high < 0.05


def test_ranges_of_nothing_give_the_power_and_one_that_does_not_apply_gives_no_chance():
    found = Assessment.by_formula(trial(outcome_icc=[0.04, 0.04]))
    assert found.chance.mean == pytest.approx(found.power, abs=1e-4)
    assert "No one input" in doubt_sentence(found)
    assert Assessment.by_formula(trial(odds_ratio=[1.1, 2])).chance is None


def test_a_file_keeps_its_ranges_and_the_decision_tells_of_them():
    scenario = cohortpower.ncs_scenario()
    design = scenario.designs[0].updated(uncertain={"retention": [0.9, 0.99]})
    hypothesis = scenario.hypotheses[0].updated(uncertain={"exposure_prevalence": [0.1, 0.3]})
    scenario = scenario.updated(designs=[design], hypotheses=[hypothesis])
    assert parse_scenario(scenario_to_toml(scenario)) == scenario
    [row] = cohortpower.decide(scenario, replicates=0).itertuples()
    assert row.power_p10 < row.chance_of_success < row.power < row.power_p90
    assert f"the chance of success is {row.chance_of_success:.0%} as the study" in row.headline


@pytest.mark.parametrize("ends", [[0.2, 0.1], [0, 2], [0.1]])
def test_a_range_must_be_one(ends):
    with pytest.raises(ScenarioError, match="outcome_icc"):
        trial().with_hypothesis(uncertain={"outcome_icc": ends})


def test_a_study_can_be_sized_for_its_chance_or_is_told_that_no_size_reaches_it():
    study = trial(mean_difference=[0.1, 0.4]).with_simulation(replicates=2000)
    decision = decide(study.with_analysis(size_for="uncertain"))
    assert decision.needed > decide(study).needed
    [there] = assess([decision.applied])
    assert there.status == "reached"
    assert 0.8 <= there.chance.mean < 0.83 < there.power
    assert "the chance of success is" in headline(decision)
    # A third of this belief lies on the wrong side.
    hopeless = trial(mean_difference=[-0.7, 0.4]).with_analysis(size_for="uncertain")
    found = decide_by_formula(hopeless)
    assert found.needed is None
    assert any("chance of success of 80%" in message(each) for each in found.findings)


def test_a_range_of_an_input_that_the_study_lacks_is_said_to_do_nothing():
    found = Assessment.by_formula(trial(odds_ratio=[1.1, 2], outcome_icc=[0.01, 0.1]))
    [said] = [message(each) for each in found.findings if each.code == "unused"]
    assert said.startswith("The range of “Odds ratio” has no effect")


def test_a_published_iccs_range_has_the_published_quartiles():
    [typical] = [each for each in TYPICAL if each.where == "Pupils in schools"]
    belief = Belief(typical.key, False, typical.value, typical.ends)
    quartiles = [belief.moved(typical.value, z) for z in stats.norm.ppf([0.25, 0.75])]
    assert quartiles == pytest.approx([0.011, 0.08], rel=0.02)  # the ends have two digits


def test_the_interval_of_a_size_for_the_chance_holds_only_sizes_with_about_that_chance():
    risks = {"baseline_risk": 0.25, "exposed_risk": 0.18, "outcome_icc": 0.01}
    arms = {"exposure_prevalence": 0.5, "exposure_level": "randomized"}
    ranges = {"outcome_icc": [0.01, 0.06], "exposed_risk": [0.15, 0.21]}
    trial = cohortpower.Scenario(
        designs=[{"name": "Schools", "clusters": 30, "cluster_size": 60}],
        hypotheses=[{"name": "H", "uncertain": ranges, **risks, **arms}],
        analysis={"size_for": "uncertain", "target_power": 0.9, "test": "fay_graubard"},
        simulation={"precision": 0.02, "seed": 0},
    )
    answer = decide(trial.study()).solution.quoted
    for size in (answer.low, answer.value, answer.high):
        there = Assessment.by_formula(trial.study().with_design(clusters=size))
        assert there.chance.mean == pytest.approx(0.9, abs=0.02)
