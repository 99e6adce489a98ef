"""A hypothesis's own level, families of tests, and her own words."""

import numpy as np
import pytest
from scipy import stats

import cohortpower
from cohortpower import ScenarioError, parse_scenario, trial_scenario
from cohortpower.scenario import scenario_to_toml
from cohortpower.scenario.families import familywise_alpha, fdr_alpha
from cohortpower.simulation.power import sweep_to
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.gather import gather
from cohortpower_app.workspace import Workspace

TRIAL = trial_scenario().with_simulation(replicates=0)


def with_hypotheses(*changes, **analysis):
    first = TRIAL.hypotheses[0]
    listed = [first.updated(name=f"H{place}", **keys) for place, keys in enumerate(changes)]
    return TRIAL.updated(hypotheses=listed, analysis=TRIAL.analysis.updated(**analysis))


@pytest.mark.parametrize(
    ("count", "sides", "critical"), [(2, 1, 1.92), (9, 1, 2.42), (2, 2, 2.21), (9, 2, 2.69)]
)
def test_a_correlation_of_a_half_gives_dunnetts_critical_values(count, sides, critical):
    level = familywise_alpha(0.05, count, 0.5, sides)
    assert stats.norm.isf(level / sides) == pytest.approx(critical, abs=0.005)


@pytest.mark.parametrize(("count", "correlation", "sides"), [(20, 0.3, 2), (7, 0.99, 1)])
def test_a_simulated_family_has_its_chance_of_any_false_finding(count, correlation, sides):
    rng, families = np.random.default_rng(0), 100_000
    covariance = correlation + (1 - correlation) * np.eye(count)
    z = rng.multivariate_normal(np.zeros(count), covariance, families)
    p = sides * stats.norm.sf(np.abs(z) if sides == 2 else z)
    found = (p.min(axis=1) < familywise_alpha(0.05, count, correlation, sides)).mean()
    assert found == pytest.approx(0.05, abs=4 * (0.05 * 0.95 / families) ** 0.5)


@pytest.mark.parametrize("count", [2, 1000, 10**8])
def test_the_level_rises_with_the_correlation_from_sidaks(count):
    levels = [familywise_alpha(0.05, count, each, 2) for each in (0, 1e-6, 0.3, 0.99)]
    assert levels[0] == pytest.approx(1 - 0.95 ** (1 / count), rel=1e-6)
    assert levels[1] == pytest.approx(levels[0], rel=1e-4)
    assert levels[1] < levels[2] < levels[3] < 0.05


def test_the_fdr_level_makes_that_share_of_the_expected_findings_false():
    false, real = 990 * fdr_alpha(0.1, 1000, 10, 0.8), 10 * 0.8
    assert false / (false + real) == pytest.approx(0.1)
    assert fdr_alpha(0.05, 10, 9, 0.8) == 0.05


def test_its_own_level_or_family_is_outside_the_scenarios_correction():
    fdr = {"test_count": 101, "error_control": "fdr", "alpha": 0.1}
    scenario = with_hypotheses(
        {}, {}, {"alpha": 5e-8}, {"test_count": 20}, fdr, correction="bonferroni", target_power=0.9
    )
    expected = [0.025, 0.025, 5e-8, 1 - 0.95**0.05, 0.1 * 0.9 / (100 * 0.9)]
    assert cohortpower.run(scenario).alpha.tolist() == pytest.approx(expected)
    assert parse_scenario(scenario_to_toml(scenario)) == scenario


def test_a_pin_keeps_the_level_of_its_test():
    workspace = Workspace(with_hypotheses({}, {}, {"test_count": 20}, correction="sidak"))
    for place in (0, 2):
        workspace.look(hypothesis=place)
        workspace.pin()
        assert workspace.view.pins[-1].study().analysis == workspace.study.analysis


def test_a_genome_wide_level_is_said_to_be_too_small_to_check():
    scenario = with_hypotheses({"alpha": 5e-8}, test="fay_graubard").with_simulation(replicates=40)
    messages = [each["message"] for each in cohortpower.run(scenario).findings[0]]
    assert any(
        "A significance level of 5e-8 is too small to check by simulation" in each
        for each in messages
    )


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"test_count": 5, "error_control": "fdr", "true_effects": 5}, "must be below"),
        ({"test_count": 10**6, "alpha": 5e-8}, "the smallest is 1e-12"),
        ({"alpha": 5}, "from 1e-12 to 0.4"),
    ],
)
def test_an_impossible_family_is_refused(keys, said):
    with pytest.raises(ScenarioError, match=said):
        with_hypotheses(keys)


def test_a_key_of_a_family_without_one_is_reported():
    [findings] = cohortpower.run(with_hypotheses({"test_correlation": 0.5})).findings
    assert any("[test_count] is 1" in each["message"] for each in findings)


def test_her_words_reach_the_paragraph_and_change_no_simulation():
    words = {"outcome_name": "asthma", "exposure_name": "air filters", "source": "Lee 2020."}
    plain, named = (with_hypotheses(each | {"test_count": 20}) for each in ({}, words))
    assert sweep_to(named.study()).digest == sweep_to(plain.study()).digest
    paragraph = grant_paragraph(named, gather(named, style="brief"))
    assert "“H0”, on air filters and asthma, will be tested" in paragraph
    assert "0.256% level (for a 5% chance of any false finding among 20 independent" in paragraph
    assert "are from Lee 2020. " in paragraph


def test_her_words_and_family_outlast_a_change_of_type():
    workspace = Workspace(with_hypotheses({"source": "Lee", "alpha": 0.01, "test_count": 3}))
    for choice, value in (("outcome", "count"), ("need", "precision"), ("need", "size")):
        assert workspace.restate(choice, value)
    assert (workspace.hypothesis.source, workspace.hypothesis.test_count) == ("Lee", 3)


def test_there_may_be_200_hypotheses():
    assert len(with_hypotheses(*[{}] * 200).hypotheses) == 200
    with pytest.raises(ScenarioError, match="201 hypotheses; the limit is 200"):
        TRIAL.updated(hypotheses=[{}] * 201)
