"""The chance of success, against simulating studies whose inputs are drawn anew."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import cohortpower
from cohortpower import ScenarioError
from cohortpower.assessment.beliefs import PERCENTILE_95, Belief, beliefs_of, believed, stated_value
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.restating import restated
from cohortpower.scenario import parse_scenario, scenario_to_toml
from cohortpower.scenario.beliefs import numeric_inputs, value_at
from cohortpower.scenario.typical import TYPICAL
from cohortpower.sentences import message
from cohortpower.sentences.answers import doubt_sentence, headline
from cohortpower.solving.decision import decide, decide_by_formula
from cohortpower.solving.solve import solve_study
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
    assert "No single input" in doubt_sentence(found)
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


def survey(**uncertain):
    keys = {"outcome_prevalence": 0.3, "margin_of_error": 0.04, "outcome_icc": 0.02}
    design = cohortpower.ClusterDesign(name="D", clusters=38, cluster_size=20)
    hypothesis = cohortpower.Hypothesis(name="H", uncertain=uncertain, **keys)
    return cohortpower.Scenario(designs=[design], hypotheses=[hypothesis]).study()


def test_the_chance_of_a_margin_is_the_share_of_beliefs_under_which_it_is_met():
    rng, n = np.random.default_rng(2), 200_000
    icc = expit(split_normal(rng, n, *logit([0.005, 0.02, 0.15])))
    risk = expit(split_normal(rng, n, *logit([0.15, 0.3, 0.4])))
    margins = stats.t.isf(0.025, 37) * np.sqrt(risk * (1 - risk) * (1 + 19 * icc) / 760)
    study = survey(outcome_icc=[0.005, 0.15], outcome_prevalence=[0.15, 0.4])
    # A boundary crosses about √128 of the 128 cells, and each of those is half in doubt.
    error = 0.5 * 128**0.25 / 128
    found = Assessment.by_formula(study)
    assert found.chance.mean == pytest.approx(np.mean(margins <= 0.04), abs=2 * error)
    assert found.row()["power_p10"] is None


def test_a_margin_that_no_size_is_sure_to_meet_says_so():
    study = survey(outcome_icc=[0.005, 0.4]).with_analysis(size_for="uncertain")
    solution = solve_study(study, "cohort-size")
    assert solution.value is None
    assert "±4 points with a chance of 80%: the most is" in message(solution.findings[0])


def varied(study, key, z):
    [belief] = beliefs_of(study)
    return value_at(believed(study, [belief], [z]).holder_of(key), key)


def test_every_numeric_input_takes_a_range_whose_ends_are_its_percentiles():
    confounders = [{"name": "Income", "exposure_correlation": 0.2, "effect": 1.3, "icc": 0.1}]
    modifier = {"name": "Gene", "prevalence": 0.3, "effect": 1.2, "interaction": 1.5}
    studies = [
        study_of("binary", confounders=confounders, modifier=modifier, design={"size_cv": 0.3}),
        study_of("count", dispersion=0.5, visits=[1, 2], cluster_autocorrelation=0.8),
        study_of("continuous", visits=[0, 1], slope_sd=0.3, person_autocorrelation=0.5),
    ]
    tried = set()
    for study, owner in itertools.product(studies, ("design", "hypothesis")):
        part = getattr(study, owner)
        for key in numeric_inputs(type(part)).keys() - tried:
            if stated := stated_value(study, key):
                low = round(0.8 * stated) if isinstance(value_at(part, key), int) else 0.8 * stated
                ranged = replace(study, **{owner: part.updated(uncertain={key: [low, stated]})})
                assert varied(ranged, key, -PERCENTILE_95) == pytest.approx(low), key
                assert varied(ranged, key, 1) == stated, key
                tried.add(key)
    nested = {"modifier.interaction", "confounders.0.effect"}
    assert tried > {"dispersion", "slope_sd", "size_cv", "clusters", "outcome_specificity", *nested}


def test_a_range_from_a_dispersion_of_nothing_rises_evenly():
    study = study_of("count", dispersion=0, uncertain={"dispersion": [0, 1]})
    assert varied(study, "dispersion", PERCENTILE_95 / 2) == pytest.approx(0.5)


def test_a_range_stays_with_its_size_its_confounder_and_its_scale():
    design = trial(design={"uncertain": {"cluster_size": [15, 30]}}).design
    assert design.updated(cluster_size=50).ranges == {"cluster_size": (30, 60)}
    confounders = [{"name": name, "effect": 1.5} for name in ("Age", "Income")]
    nested = {"confounders": {"0": {"icc": [0, 0.2]}, "1": {"effect": [1.5, 2]}}}
    hypothesis = study_of("binary", confounders=confounders, uncertain=nested).hypothesis
    left = hypothesis.updated(confounders=hypothesis.confounders[1:])
    assert left.ranges == {"confounders.0.effect": (1.5, 2)}
    ratio = restated(left, "effect_key", "risk_ratio")
    low, high = ratio.ranges["confounders.0.effect"]
    assert low == ratio.confounders[0].effect < high < 2


@pytest.mark.parametrize(
    ("key", "remedy"), [("dispersoin", "Did you mean “dispersion”"), ("visits", "Remove its range")]
)
def test_a_range_of_what_is_no_number_is_refused(key, remedy):
    with pytest.raises(ScenarioError, match=remedy):
        trial(**{key: [0, 1]})
