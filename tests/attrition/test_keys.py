"""What the keys of attrition mean, by hand, and what is refused."""

import numpy as np
import pytest
from scipy.integrate import quad

from cohortpower import ScenarioError, load_scenario, save_scenario
from cohortpower.assessment.attrition import mean_bias
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.optimizing.cost import cost_items
from cohortpower.outcomes.exits import Censoring, Exits
from cohortpower.retention import RetentionCurves
from cohortpower.sampling import cohort_of
from cohortpower.sampling.overall_retention import overall_waves, with_overall_waves
from tests.attrition.scenarios import SIZES, WAVES, scenario_of, study_of
from tests.hypotheses import OUTCOMES

WEIGHTS = {"nonresponse_weights": True}
EVEN = {"relative_dropout": None}


def test_retention_is_log_linear_between_waves_and_its_last_rate_goes_on():
    cohort = cohort_of(study_of(design=EVEN))
    expected = [1, 0.85**0.5, 0.85, (0.85 * 0.78) ** 0.5, 0.7, 0.7 * 0.7 / 0.78]
    assert cohort.share_remaining([0, 0.5, 1, 2, 7, 11]) == pytest.approx(expected)


def test_a_part_and_a_source_multiply_the_rate_of_leaving():
    study = study_of("hybrid", design={"relative_dropout": {"poor": 3, "Center_List": 0.5}})
    powers = np.log(cohort_of(study).retention.at(7)) / np.log(0.7)
    assert powers == pytest.approx([1, 1, 0.5, 1, 3, 3, 1.5, 3])
    assert cohort_of(study_of()).share_remaining(7, "Poor") == pytest.approx(0.7**3)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_waves_at_one_rate_are_a_yearly_retention(outcome):
    designs = {"retained": [[2, 0.81], [3, 0.729]]}, {"retained": None, "retention": 0.9}
    by_wave, yearly = (scenario_of(outcome=outcome, design=each) for each in designs)
    ours, theirs = (analytic_power(each.study()) for each in (by_wave, yearly))
    assert [*ours.variance, *ours.bias] == pytest.approx([*theirs.variance, *theirs.bias])
    costs = [cost_items(each, each.designs[0]) for each in (by_wave, yearly)]
    assert costs[0] == pytest.approx(costs[1])


def test_those_analyzed_respond_and_then_remain_or_are_linked():
    study = study_of(design={"response": 0.9, "relative_response": {"Poor": 0.8}}, linked=0.4)
    others, poor = 0.75 * (0.4 + 0.6 * 0.7), 0.25 * 0.8 * (0.4 + 0.6 * 0.7**3)
    assert analytic_power(study).analyzed_size == pytest.approx(6000 * 0.9 * (others + poor))
    assert cohort_of(study).recruits().sum() == pytest.approx(6000 * 0.9 * 0.95)


def test_a_hybrid_design_keeps_its_recruits_and_screens_more_households():
    plain, reluctant = (
        scenario_of("hybrid", design=EVEN | {"relative_response": each})
        for each in (None, {"Poor": 0.5})
    )
    cohort = cohort_of(reluctant.study())
    assert cohort.recruits().sum() == pytest.approx(20_000)
    assert 0.125 / 0.875 < cohort.recruits("Poor").sum() / 20_000 < 0.18
    costs = [cost_items(each, each.designs[0]) for each in (plain, reluctant)]
    assert costs[1]["Recruitment"] == costs[0]["Recruitment"]
    assert 1.12 < costs[1]["Household screening"] / costs[0]["Household screening"] < 1.18


@pytest.mark.parametrize("kind", SIZES)
@pytest.mark.parametrize("keys", [{}, {"outcome": "count"}, {"visits": [0, 3, 7]}])
def test_the_weights_restore_the_effect_and_the_mean(kind, keys):
    design = {"relative_response": {"Poor": 0.7}}
    complete, weighted = (study_of(kind, design=design, analysis=a, **keys) for a in ({}, WEIGHTS))
    left = 0.2 if kind == "hybrid" else 0.05  # the draws' own shares of the poor vary by chance
    assert abs(analytic_power(weighted).bias) < left * abs(analytic_power(complete).bias)
    assert abs(mean_bias(weighted)) < left * abs(mean_bias(complete))


@pytest.mark.parametrize("timing", [{}, {"visits": [0, 7]}])
def test_the_weights_of_a_survey_have_kishs_design_effect(timing):
    keys = timing | {"margin_of_error": 0.02, "odds_ratio": None, "exposure_prevalence": None}
    found = mean_precision(study_of("people", analysis=WEIGHTS, differences=None, **keys))
    shares, kept = np.array([0.75, 0.25]), np.array([0.7, 0.7**3])
    assert found.analyzed == pytest.approx(6000 * shares @ kept)
    assert found.deff == pytest.approx((shares @ kept) * (shares @ (1 / kept)), rel=1e-3)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_linking_everyone_is_losing_nobody(outcome):
    linked = analytic_power(study_of(outcome=outcome, linked=1))
    staying = analytic_power(study_of(outcome=outcome, design=EVEN | {"retained": None}))
    assert linked.variance == pytest.approx(staying.variance)


def test_the_weights_do_nothing_unless_parts_differ():
    plain, weighted = (study_of(design=EVEN, analysis=each) for each in ({}, WEIGHTS))
    assert analytic_power(weighted).variance == analytic_power(plain).variance
    unused = [
        f.figures["key"] for f in Assessment.by_formula(weighted).findings if f.code == "unused"
    ]
    assert unused == ["nonresponse_weights"]


def test_time_at_risk_has_the_moments_of_its_curve():
    censoring, hazard = Censoring(RetentionCurves.through([(1, 0.5), (2, 0.5), (5, 0.1)]), 0.3), 1.2
    exits = Exits(censoring, 8)

    def integral(power):
        def at_risk(u):
            return u**power * np.exp(-hazard * u) * censoring.observed(8 * u)

        return quad(at_risk, 0, 1, points=[1 / 8, 2 / 8, 5 / 8])[0]

    assert exits.integrals(hazard) == pytest.approx([integral(power) for power in range(3)])
    event, uniform = exits.chance_of_event(np.array(hazard)), (np.arange(20_000) + 0.5) / 20_000
    leaves, one = (1 - event) * exits.chance_of_leaving(hazard), np.ones(len(uniform))
    times = exits.time_of_events(one, hazard, uniform), exits.time_of_leavers(one, hazard, uniform)
    for power in (1, 2):
        drawn = event * np.mean(times[0] ** power) + leaves * np.mean(times[1] ** power)
        assert drawn + 1 - event - leaves == pytest.approx(power * integral(power - 1), rel=1e-4)


@pytest.mark.parametrize("kind", SIZES)
def test_overall_retention_is_solved_for(kind):
    study = study_of(kind, design={"oversample": {"Poor": 2}})
    solved = study.with_design(retained=with_overall_waves(study, WAVES).retained)
    assert np.array(overall_waves(solved)) == pytest.approx(np.array(WAVES))
    if kind != "hybrid":
        stated = solved.design.retained[-1][1]
        assert 0.6 * stated + 0.4 * stated**3 == pytest.approx(0.7)


def test_a_file_keeps_the_keys(tmp_path):
    scenario = scenario_of(
        design={"relative_response": {"Poor": 0.8}}, analysis=WEIGHTS, linked=0.5
    )
    save_scenario(scenario, tmp_path / "waves.toml")
    assert load_scenario(tmp_path / "waves.toml") == scenario


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"retained": [[1, 0.8], [3, 0.85]]}, "rises from 80% at year 1 to 85% at year 3"),
        ({"retained": [[-1, 0.9]]}, "before recruitment"),
        ({"retained": [[0, 0.9], [1, 0.8]]}, "just been recruited"),
        ({"retained": [[1, 85]]}, "For 85%, write 0.85"),
        ({"retained": [[2031, 0.8]]}, "not calendar years"),
        ({"retained": [[1, 0.8], [1, 0.7]]}, "year 1 twice"),
        ({"retained": [0.85, 0.78]}, "a year and a share for each wave"),
        ({"retained": [[1, float("nan")]]}, "a year and a share for each wave"),
        ({"retention": 0.9}, "already says who is left"),
        ({"relative_dropout": {"Pour": 2}}, "not a part of the population. Use “Poor”"),
        ({"relative_dropout": {"national": 2}}, "not a part of the population"),
        ({"relative_dropout": 2}, "needs a number for each name"),
        ({"response": 0.9, "relative_response": {"Poor": 1.2}}, "“Poor” a response of 108%"),
    ],
)
def test_a_mistake_gets_one_message(design, words):
    with pytest.raises(ScenarioError, match=words):
        analytic_power(study_of(design=design))


@pytest.mark.parametrize(
    ("keys", "working"), [({"visits": [0, 3]}, "person"), ({"outcome_icc": 0.05}, "cluster")]
)
def test_an_analysis_that_cannot_take_the_weights_says_so(keys, working):
    with pytest.raises(ScenarioError, match="or turn off Use nonresponse weights"):
        analytic_power(study_of(analysis=WEIGHTS | {"working_correlation": working}, **keys))
