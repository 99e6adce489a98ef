import numpy as np
import pytest

import cohortpower
from cohortpower import ClusterDesign, HybridDesign
from cohortpower.optimizing.cost import cost_items, cost_keys, people_measured, placeholder_costs
from cohortpower.scenario import parse_scenario, scenario_to_toml
from cohortpower_app import links
from cohortpower_app.workspace import Workspace
from tests.studies import Z, scenario

CASE_COHORT = ClusterDesign(
    name="D", clusters=100, cluster_size=100, retention=0.9, subsample=0.1, case_subsample=0.8
)


def test_cost_by_hand():
    design = HybridDesign(
        name="D",
        cohort_size=10_000,
        p1=0.4,
        psus=20,
        p2=0.25,
        subsample=0.5,
        retention={"national": 0.9},
    )
    assert cost_items(scenario(design, follow_up_years=2), design) == pytest.approx(
        {
            "PSUs": 20 * 500_000,
            "Centers": 3 * 1_500_000,
            "Household screening": (4000 + 1500) * 12 * 40,
            "Recruitment": 4000 * 1200 + 1500 * 1000 + 4500 * 600,
            "Follow-up": (4000 * (0.9 + 0.81) + 6000 * 2) * 300,
            "Measurement": 5000 * 400,
        }
    )


def test_a_case_cohort_design_pays_for_those_measured_and_follows_everyone():
    given = scenario(CASE_COHORT, follow_up_years=2, outcome_sensitivity=0.8)
    seen = 0.15 * 0.8 * 0.9**2
    items = cost_items(given, CASE_COHORT)
    assert items["Measurement"] == pytest.approx(400 * 10_000 * (0.8 * seen + 0.1 * (1 - seen)))
    assert items["Follow-up"] == pytest.approx(300 * 10_000 * (0.9 + 0.81))


def test_a_case_of_two_outcomes_is_measured_once():
    first = scenario(CASE_COHORT)
    other = first.hypotheses[0].updated(name="Other", outcome_prevalence=0.4)
    both = first.updated(hypotheses=[*first.hypotheses, other])
    neither = 0.85 * 0.6
    assert people_measured(both, CASE_COHORT) == pytest.approx(
        10_000 * (0.1 * neither + 0.8 * (1 - neither))
    )


def test_events_before_dropout_are_counted_as_a_simulation_of_people_counts_them():
    timed = {"outcome": "time_to_event", "odds_ratio": None, "hazard_ratio": 2, "outcome_icc": 0}
    given = scenario(CASE_COHORT, baseline_risk=0.2, follow_up_years=5, **timed)
    rng, people = np.random.default_rng(1), 400_000
    hazard = -np.log(0.8) / 5 * np.where(rng.random(people) < 0.3, 2, 1)
    leaves = rng.exponential(-1 / np.log(0.9), people)
    case = rng.exponential(1 / hazard) < np.minimum(leaves, 5)
    measured = np.where(case, 0.8, 0.1)
    error = measured.std() / np.sqrt(people)
    assert abs(people_measured(given, CASE_COHORT) / 10_000 - measured.mean()) < Z * error


def test_a_cost_typed_equal_to_its_default_is_hers_wherever_it_is_kept():
    trial = cohortpower.trial_scenario()
    workspace = Workspace(trial)
    workspace.edit("costs", per_cluster=trial.costs.per_cluster)
    typed = workspace.scenario
    workspace.edit("costs", per_measurement=7)
    workspace.undo()
    linked = links.decode(links.encode(typed, workspace.view))[0]
    for kept in (typed, workspace.scenario, parse_scenario(scenario_to_toml(typed)), linked):
        assert placeholder_costs(kept, kept.designs[0])[0] == "per_cluster_recruit"
    workspace.edit("costs", per_cluster=None)
    assert workspace.scenario == trial


def test_a_saved_table_of_defaults_holds_placeholders_and_a_written_cost_does_not():
    trial = cohortpower.trial_scenario()
    assert "entered" not in (saved := scenario_to_toml(trial))
    assert parse_scenario(saved).costs.is_placeholder("per_cluster")
    assert not trial.updated(costs={"per_cluster": 25_000}).costs.is_placeholder("per_cluster")
    with pytest.raises(cohortpower.ScenarioError, match="must list unit costs"):
        trial.updated(costs={"entered": ["per_fish"]})


@pytest.mark.parametrize("years", [0, 2])
def test_follow_up_has_a_unit_cost_only_where_there_is_some(years):
    trial = cohortpower.trial_scenario()
    trial = trial.updated(hypotheses=[trial.hypotheses[0].updated(follow_up_years=years)])
    assert ("per_follow_up_year" in cost_keys(trial, trial.designs[0])) == bool(years)
