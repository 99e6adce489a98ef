"""Margins of error, non-inferiority, detectable effects and studies without clusters."""

import json
import re
from bisect import bisect_left

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower
from statsmodels.stats.proportion import proportion_confint, samplesize_confint_proportion

import cohortpower
from cohortpower import ClusterDesign, HybridDesign, Hypothesis, PeopleDesign, Scenario
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.comparing.ranking import weakest
from cohortpower.formulas.means import icc_from_design_effect, mean_precision
from cohortpower.sentences import message
from cohortpower.sentences.answers import figure, verdict
from cohortpower_app.cli import main
from cohortpower_app.views.decide import compare
from tests.answers.test_conclusions import CASES, case, decided, said
from tests.studies import Z, assert_same_share


def study_of(design, **keys):
    return Scenario(designs=[design], hypotheses=[Hypothesis(name="H", **keys)])


@pytest.mark.parametrize(
    ("name", "margin", "least", "most"),
    [
        ("margin-without-exposure", 0.025, 41, 41),
        ("margin-count-dropout", 0.002, 230, 250),
        ("margin-cluster-exposure", 0.01, 115, 125),
        ("margin-subsample", 0.01, 209, 209),
    ],
)
def test_clusters_for_a_margin(name, margin, least, most, capsys):
    path = CASES / f"{name}.toml"
    main(["solve", str(path), "--for", "clusters", "--margin", str(margin), "--json"])
    rows = json.loads(capsys.readouterr().out)["results"]
    assert least <= rows[-1]["value"] <= most
    assert list(cohortpower.solve(path, "clusters", margin=margin).value) == [
        row["value"] for row in rows
    ]


def test_a_rare_prevalence_is_sized_by_wilsons_interval():
    row = cohortpower.solve(case("margin-rare-prevalence"), "cohort-size", margin=0.02).iloc[0]
    halves = [np.ptp(proportion_confint(0.005 * n, n, method="wilson")) / 2 for n in (118, 119)]
    assert halves[0] > 0.02 >= halves[1]
    assert row.value == 119
    assert "Wilson" in said(row)["score_interval"]


def test_a_margin_in_the_wrong_unit_is_printed_with_its_risks_and_questioned():
    given = case("noninferiority-in-points")
    assert (
        "a risk of 28.6% in the intervention arm against 80%" in said(decided(given))["wide_margin"]
    )
    meant = given.hypotheses[0].updated(risk_difference=0, null_effect=-0.1)
    row = decided(given.updated(hypotheses=[meant]))
    assert row.needed in (32, 34)
    assert "a risk of 70%" in said(row)["margin"]


def test_a_simple_survey_agrees_with_statsmodels_and_cochran():
    keys = {"outcome_prevalence": 0.5, "margin_of_error": 0.05}
    plain = samplesize_confint_proportion(0.5, 0.05)
    for design, expected in (
        ({}, plain),
        ({"design_effect": 2, "response": 0.8}, plain * 2 / 0.8),
        ({"population_size": 1000}, plain / (1 + (plain - 1) / 1000)),
    ):
        row = decided(study_of(PeopleDesign(name="D", people=100, **design), **keys))
        assert row.needed == np.ceil(expected)


def test_a_margin_is_that_of_simulated_surveys():
    """Beta-binomial villages, of which each resident responds with a chance of 90%."""
    design = ClusterDesign(name="D", clusters=50, cluster_size=25, response=0.9)
    given = study_of(design, outcome_prevalence=0.3, outcome_icc=0.05, margin_of_error=0.04)
    rng, surveys = np.random.default_rng(1), 40_000
    seen = rng.binomial(25, 0.9, (surveys, 50))
    cases = rng.binomial(seen, rng.beta(0.3 * 19, 0.7 * 19, seen.shape))
    margin = stats.t.ppf(0.975, 49) * np.std(cases.sum(axis=1) / seen.sum(axis=1))
    assert mean_precision(given.study()).margin == pytest.approx(
        margin, rel=Z / np.sqrt(2 * surveys)
    )
    assert decided(given).headline == "±4 points, on target. Keep 50 clusters."


def test_a_design_effect_converts_to_the_icc_that_gives_it():
    design, icc = (
        ClusterDesign(name="D", clusters=30, cluster_size=20),
        icc_from_design_effect(2, 20),
    )
    given = study_of(design, outcome_prevalence=0.2, outcome_icc=icc, margin_of_error=0.03)
    assert mean_precision(given.study()).deff == pytest.approx(2)


@pytest.mark.parametrize(("people", "difference"), [(128, 0.5), (10_000_000, 0.0016)])
def test_a_trial_of_people_has_the_power_of_a_t_test(people, difference):
    given = study_of(
        PeopleDesign(name="D", people=people),
        outcome="continuous",
        outcome_sd=1,
        mean_difference=difference,
        exposure_prevalence=0.5,
        exposure_level="randomized",
        outcome_icc=0.3,
    )
    row = cohortpower.run(given, replicates=4000).iloc[0]
    expected = stats.norm.cdf(difference * np.sqrt(people) / 2 - 1.96)
    if people < 1000:
        expected = TTestIndPower().power(difference, people / 2, 0.05)
    assert row.power_analytic == pytest.approx(expected, abs=0.005)
    assert_same_share(row.power_simulated, 4000, expected, 10**9)


def test_a_registry_cohort_has_the_power_of_simulated_tables():
    given = study_of(
        PeopleDesign(name="D", people=6000, design_effect=2),
        baseline_risk=0.1,
        exposed_risk=0.14,
        exposure_prevalence=0.2,
    )
    rng, studies = np.random.default_rng(2), 40_000
    cells = rng.multinomial(3000, [0.028, 0.172, 0.08, 0.72], studies)
    z = np.log(cells) @ [1, -1, -1, 1] / np.sqrt((1 / cells).sum(axis=1))
    found = cohortpower.run(given, replicates=4000).power[0]
    assert_same_share(found, 4000, np.mean(np.abs(z) > 1.96), studies)


def test_the_detectable_effect_does_not_depend_on_a_stated_one_and_has_the_target_power():
    design = ClusterDesign(name="D", clusters=40, cluster_size=100)
    keys = {"baseline_risk": 0.1, "exposure_prevalence": 0.3}
    rows = [
        decided(study_of(design, question="effect", **keys, **stated))
        for stated in ({}, {"odds_ratio": 1.01}, {"odds_ratio": 5})
    ]
    assert len({row.headline for row in rows}) == 1
    assert rows[0].headline.startswith("40 clusters of 100 people can detect an odds ratio of")
    there = study_of(design, odds_ratio=rows[0].detectable_effect, **keys)
    assert_same_share(cohortpower.run(there, seed=7).power[0], 1000, 0.8, 1000)


def test_her_units():
    ranged = ClusterDesign(name="D", clusters=20, cluster_size=50, cluster_size_range=(20, 120))
    assert ranged.size_cv == 0.5
    hospitals = HybridDesign(name="D", cohort_size=30_000, p1=0, center_count=12)
    assert (hospitals.center_size, hospitals.updated(cohort_size=36_000).center_count) == (2500, 12)
    for design in (ranged, hospitals, PeopleDesign(name="D", people=50, response=0.5)):
        given = study_of(design, outcome_prevalence=0.2, relative_margin_of_error=0.1)
        assert cohortpower.parse_scenario(cohortpower.scenario.scenario_to_toml(given)) == given


@pytest.mark.parametrize("replicates", [0, 200])
@pytest.mark.parametrize("order", [1, -1])
def test_the_hardest_detectable_effect_is_the_largest(replicates, order):
    trial = cohortpower.trial_scenario().with_simulation(replicates=replicates)
    asked = {"question": "effect", "odds_ratio": 2, "exposure_prevalence": 0.5, "outcome_icc": 0.01}
    risks = {"Common": 0.3, "Rare": 0.03}
    hypotheses = [
        cohortpower.Hypothesis(name=n, baseline_risk=r, **asked) for n, r in risks.items()
    ]
    row = assess(trial.updated(hypotheses=hypotheses[::order]).studies())
    assert weakest(row).answer.value == max(each.answer.value for each in row)
    assert weakest(row).study.hypothesis.name == "Rare"
    assert figure(weakest(row)) in compare.headline(row)


def test_the_unit_of_a_difference_does_not_decide_which_is_hardest():
    asked = {"question": "effect", "outcome": "continuous", "exposure_prevalence": 0.5}
    grams = cohortpower.Hypothesis(name="Grams", outcome_sd=500, outcome_icc=0.01, **asked)
    kilos = cohortpower.Hypothesis(name="Kilos", outcome_sd=0.5, outcome_icc=0.2, **asked)
    scenario = cohortpower.trial_scenario().updated(hypotheses=[grams, kilos])
    row = assess(scenario.with_simulation(replicates=0).studies())
    assert weakest(row).study.hypothesis.name == "Kilos"


@pytest.mark.parametrize(
    "goal",
    [{"margin_of_error": 0.05}, {"margin_of_error": 0.002}, {"relative_margin_of_error": 0.0777}],
)
def test_a_survey_one_person_short_shows_a_margin_that_is_wider(goal):
    survey = cohortpower.Scenario(
        designs=[{"name": "Survey", "kind": "people", "people": 100}],
        hypotheses=[{"name": "H", "outcome_prevalence": 0.43, **goal}],
    ).study()
    sizes = range(100, 1_000_000)

    def at(people):
        return Assessment.by_formula(survey.with_design(people=people))

    least = sizes[bisect_left(sizes, True, key=lambda people: at(people).meets_goal)]
    for words in (verdict(at(least - 1)), *map(message, at(least - 1).findings)):
        achieved, asked = map(float, re.findall(r"±([\d.]+\d|\d)", words))
        assert achieved > asked
    assert "wider" not in verdict(at(least))
