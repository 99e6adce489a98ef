"""Allocation, the trade of a boost, the funnel, and households."""

import numpy as np
import pytest

from cohortpower import ScenarioError, decide, parse_scenario, run, solve
from cohortpower.assessment.boosts import boost_trades
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.funnel import funnel
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.parts import figures_of
from cohortpower.optimizing.cost import cost_items
from cohortpower.sampling.allocation import allocated_rates
from cohortpower.sampling.households import households_to_visit
from cohortpower.scenario import scenario_to_toml
from cohortpower.sentences.parts import trade_sentence
from tests.parts.scenarios import ASTHMA, scenario_of, study_of
from tests.studies import messages

GAP = {"outcome_prevalence": 0.2, "odds_ratio": 1.4, "exposure_group": "Black"}
HOUSEHOLDS = """
    [[designs]]
    name = "Survey"
    kind = "people"
    people = 500
    deft = 1.4
    response = [0.96, 0.92]
    eligible_per_household = 1.05

    [[hypotheses]]
    name = "Prevalence"
    outcome_prevalence = 0.2
    relative_standard_error = 0.1
"""


@pytest.mark.parametrize(
    ("rule", "wales"), [("square_root", 0.4 / (0.4 + 0.84**0.5)), ("equal", 0.5)]
)
def test_a_rule_gives_the_strata_its_shares_and_keeps_the_groups_rates(rule, wales):
    rates = allocated_rates(study_of("people"), rule)
    assert list(rates) == ["Black", "Wales"]
    share = figures_of(study_of("people", {"oversample": rates}), "Wales").sample_share
    assert share == pytest.approx(wales, abs=0.001)


def test_a_rule_can_share_the_sample_among_a_traits_groups():
    study = study_of("people", {"oversample": allocated_rates(study_of(), "equal", "Ethnicity")})
    shares = [figures_of(study, name).sample_share for name in ("Black", "Asian")]
    assert shares == pytest.approx([1 / 3, 1 / 3], abs=0.001)
    assert allocated_rates(study, "proportional", "Ethnicity") == {"Wales": 3}


def test_the_trade_of_a_boost_is_one_sentence():
    """Wales has 480 of 3,000 people, or 1,091. Kish's design effect of the weights is 1.18."""
    [trade] = boost_trades(study_of("people", {"oversample": {"Wales": 3}}, odds_ratio=1.35))
    assert trade_sentence(trade) == (
        "Boosting Wales three times takes its margin from ±3.6 to ±2.4 points, and national power "
        "from 87% to 81%."
    )


def test_a_boost_can_be_what_makes_an_estimate_possible():
    rare = {"groups": [{"name": "Roma", "share": 0.0005}]}
    study = study_of("people", {"oversample": {"Roma": 200}}, population=rare, within="Roma")
    [said] = map(trade_sentence, boost_trades(study))
    assert "gives it a margin of ±4.7 points, and makes the power within “Roma” " in said


def test_the_funnel_shows_what_the_boosts_cost():
    steps = funnel(study_of(design={"oversample": {"Poor": 3}, "weight_cv": 0.5}))
    assert steps["Effective after weighting"] == pytest.approx(3000 / 1.25, rel=0.01)
    kish = (0.75 + 0.25 * 3) * (0.75 + 0.25 / 3)
    assert steps["Effective after boosts"] == pytest.approx(3000 / 1.25 / kish, rel=0.01)


def test_the_funnel_shows_what_a_boost_gains_for_a_disparity():
    study = study_of("people", {"oversample": {"Poor": 3}}, GAP | {"exposure_group": "Poor"})
    study = study.with_effect(1.001)
    assert funnel(study)["Effective after boosts"] == pytest.approx(3000 * 4 / 3, rel=0.005)


def test_expected_cases_count_the_boosted_sample():
    study = study_of("people", {"oversample": {"Poor": 3}}, GAP | {"exposure_group": "Poor"})
    own = Assessment.by_formula(study).own
    cases = own.expected_cases
    assert [cases["unexposed"], cases["exposed"]] == pytest.approx(1500 * np.array(own.risks))


def test_a_finding_says_when_a_part_has_another_effect():
    keys = {"hypothesis": ASTHMA, "differences": {"Poor": {"risk": 1.8, "exposure": 2.5}}}
    found = Assessment.by_formula(as_asked(study_of(within="Poor", **keys)))
    said = messages(found)["domain_effect"]
    assert "of 1.40 is the whole population's" in said
    assert "the true one within “Poor” is 1.25" in said
    assert "domain_effect" not in messages(Assessment.by_formula(study_of(within="Wales", **keys)))


def test_a_household_survey_is_typed_as_it_stands():
    scenario = parse_scenario(HOUSEHOLDS)
    assert parse_scenario(scenario_to_toml(scenario)) == scenario
    row = decide(scenario).iloc[0]
    assert row.headline == (
        "A relative standard error of 13%, above 10%. You need 888 people invited, from 846 "
        "households to visit."
    )
    assert row.households == solve(scenario, "cohort-size").households[0] == 846
    assert run(scenario).households[0] == 477


def test_boosting_a_group_means_screening_for_it():
    """Half of 3,000 are poor, and a quarter of those found are: so 6,000 must be found."""
    design = {"oversample": {"Poor": 3}, "eligible_per_household": 0.5}
    for kind in ("people", "clusters"):
        assert households_to_visit(study_of(kind, design)) == 12_000
        priced = scenario_of(kind, design).updated(costs={"per_screened_out": 10})
        assert cost_items(priced, priced.designs[0])["Screening"] == pytest.approx(10 * 3000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"margin_of_error": 0.02}, "each state the margin"),
        ({"outcome": "continuous", "outcome_sd": 1, "outcome_prevalence": None}, "states no mean"),
    ],
)
def test_a_relative_standard_error_needs_a_value_and_no_other_goal(keys, message):
    with pytest.raises(ScenarioError, match=message):
        scenario_of(hypothesis={"outcome_prevalence": 0.2, "relative_standard_error": 0.1} | keys)
