"""What the sidebar and the Start page show and change, without a browser."""

from dataclasses import replace

import pytest

from cohortpower import ncs_scenario, trial_scenario
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.starters import STARTERS, as_other_kinds
from cohortpower.scenario.total_dropout import total_dropout, with_total_dropout
from cohortpower_app.inputs.bindings import bind, slider_name, sliders
from cohortpower_app.inputs.fields import out_of_range, stops, with_unit
from cohortpower_app.views.inputs import assumptions, input_groups
from cohortpower_app.views.inputs.study_words import effect_echo
from cohortpower_app.workspace import Workspace


def opened(make):
    scenario = make().with_simulation(design_draws=2)
    return Workspace(
        scenario.updated(designs=scenario.designs[:1], hypotheses=scenario.hypotheses[:1])
    )


def put(workspace, name, value):
    owner, _, key = name.partition(".")
    bind(owner, key, workspace).change(value)


def departures(workspace):
    folded = input_groups.folded(workspace.scenario, workspace.study)
    found = {
        title: input_groups.departures(title, folded[title], workspace.study) for title in folded
    }
    return {title: phrases for title, phrases in found.items() if phrases}


@pytest.fixture
def trial():
    return opened(STARTERS["trial"].make)


def test_generated_names_follow_their_inputs_until_one_is_typed(trial):
    trial.edit("design", clusters=40, cluster_size=75, cluster_noun="schools")
    put(trial, "hypothesis.effect", 0.14)
    names = trial.scenario.name, trial.design.name, trial.hypothesis.name
    assert names == ("A trial in schools", "40 schools of 75", "Risk from 30% to 14%")
    trial.add(trial.design)
    assert trial.design.name == "40 schools of 75 (2)"
    trial.edit("design", clusters=58)
    assert trial.design.name == "58 schools of 75"
    trial.edit("design", clusters=40)
    assert trial.design.name == "40 schools of 75 (2)"
    trial.edit("design", name="Plan B")
    trial.edit("design", clusters=60)
    assert trial.design.name == "Plan B"


def test_a_presets_name_does_not_outlive_its_truth():
    clinics, half = opened(trial_scenario), opened(ncs_scenario)
    clinics.edit("design", clusters=40)
    half.edit("design", p1=0.75)
    assert (clinics.design.name, half.design.name) == ("40 clinics", "75% national")


def test_an_edit_that_rules_the_test_out_moves_to_another_and_says_so(trial):
    put(trial, "hypothesis.outcome", "continuous")
    ((tone, said),) = trial.take_messages()
    assert (trial.scenario.analysis.test, tone) == ("fay_graubard", "warning")
    assert "Pseudo-Wald test does not apply" in said
    trial.undo()
    assert trial.scenario == opened(STARTERS["trial"].make).scenario


def test_a_case_cohort_design_does_not_bar_a_continuous_outcome():
    workspace = opened(EXAMPLES["case-cohort"].make)
    put(workspace, "hypothesis.outcome", "continuous")
    assert (workspace.hypothesis.outcome, workspace.design.subsample) == ("continuous", 0.1)


def test_a_nested_key_makes_its_tables_and_leaves_its_neighbours():
    workspace = opened(EXAMPLES["lead-and-iq"].make)
    assert bind("hypothesis", "differences.metro.risk", workspace).value == 0  # a shift in SDs
    put(workspace, "hypothesis.differences.metro.risk", 0.2)
    put(workspace, "hypothesis.differences.patients.exposure", 0.1)
    put(workspace, "hypothesis.confounders.0.effect", 2.0)
    found, (income,) = workspace.hypothesis.differences, workspace.hypothesis.confounders
    assert (found.metro.risk, found.patients.exposure) == (0.2, 0.1)
    assert (income.effect, income.exposure_correlation) == (2, -0.35)


def test_the_tested_effect_of_a_subgroup_is_the_product():
    workspace = opened(EXAMPLES["gene-and-smoking"].make)
    put(workspace, "hypothesis.tested", "subgroup")
    put(workspace, "hypothesis.effect", 3.0)
    assert (workspace.hypothesis.odds_ratio, workspace.hypothesis.modifier.interaction) == (1.5, 2)


@pytest.mark.parametrize("name", ["lead-and-iq", "gene-and-smoking", "infection-trial"])
def test_every_slider_moves_its_own_value(name):
    start = opened(EXAMPLES[name].make).scenario
    for key in sliders(Workspace(start)):
        workspace = Workspace(start)
        bound = sliders(workspace)[key]
        along = stops(bound.about)
        value = type(bound.value)(next((stop for stop in along if stop > bound.value), along[-2]))
        bound.change(value)
        assert sliders(workspace)[key].value == pytest.approx(value), workspace.take_messages()


def test_a_link_that_names_the_odds_ratios_slider_still_gets_one():
    available = sliders(opened(ncs_scenario))
    assert available[slider_name("hypothesis.odds_ratio", available)].value == 1.15


def test_only_the_inputs_of_the_chosen_types_are_offered():
    lead, counted = (sliders(opened(EXAMPLES[n].make)) for n in ("lead-and-iq", "infection-trial"))
    assert "hypothesis.exposure_reliability" in lead.keys() - counted.keys()
    assert {
        "hypothesis.dispersion",
        "hypothesis.exposure_prevalence",
    } <= counted.keys() - lead.keys()
    assert not [key for key in (*lead, *counted) if "sensitivity" in key or "case_" in key]


def test_a_folded_group_says_what_differs_from_the_default(trial):
    assert departures(trial) == {"Simulation": ["Samples drawn from the design: 2"]}
    trial.edit("design", retention=0.9)
    assert departures(trial)["Follow-up and dropout"] == [
        "No follow-up, so retention plays no part"
    ]
    trial.edit("hypothesis", follow_up_years=2, outcome_sensitivity=0.8)
    assert departures(trial)["Follow-up and dropout"] == ["19% lost in 2 years"]
    assert departures(trial)["Measurement"] == ["Sensitivity for the outcome: 80%"]


def test_two_risks_and_a_ratio_echo_each_other(trial):
    trial.edit("hypothesis", baseline_risk=0.2, exposed_risk=0.14)
    assert effect_echo(trial.study) == "Odds ratio 0.65, risk ratio 0.70."
    put(trial, "hypothesis.effect_key", "risk_ratio")
    assert effect_echo(trial.study) == "Risks: 20% control, 14% intervention."


def test_total_dropout_sets_retention_and_keeps_the_sources_in_proportion(trial):
    assert with_total_dropout(trial.design, 2, 0.19).retention == pytest.approx(0.9)
    half = ncs_scenario().designs[0]
    lost = 1 - (0.5 * 0.97**6 + 0.25 * 0.98**6 + 0.25 * 0.99**6)
    assert total_dropout(half, 6) == pytest.approx(lost)
    twice = with_total_dropout(half, 3, lost).retention
    assert (twice.national, twice.center_list) == pytest.approx((0.97**2, 0.99**2))
    assert with_total_dropout(half, 6, 0).retention.national == 1


def test_a_design_of_the_other_kind_keeps_its_size_and_its_losses():
    plain, *_ = as_other_kinds(ncs_scenario().designs[0].updated(subsample=0.5))
    hybrid, *_ = as_other_kinds(plain)
    assert (plain.cohort_size, plain.retention, plain.subsample) == (100_000, 0.9775, 0.5)
    assert (hybrid.cohort_size, hybrid.retention.national) == (100_000, 0.9775)
    assert (hybrid.allocation, hybrid.weighting) == ("proportional", "unconditional")


def test_a_message_about_a_percent_box_speaks_in_percent(trial):
    about = bind("analysis", "target_power", trial).about
    assert out_of_range(about, 0.9) is None
    assert out_of_range(about, 1.2).startswith(
        "Target power is 120%. Use a value from 50% to 99.9%"
    )


def test_the_nouns_reach_labels_as_text(trial):
    trial.edit("design", cluster_noun="*{0}* [a](b)s", person_noun=":smile:")
    about = bind("design", "cluster_size", trial).about
    assert about.label == ":smile: per *{0}* [a](b)"
    assert with_unit(about) == ":\u2060smile: per \\*{0}\\* \\[a\\](b)"
    assert "www.a" not in with_unit(replace(about, label="www.a.org"))
    assert (
        trial.design.summary(trial.hypothesis)
        == "A trial that randomizes 20 *{0}* [a](b)s of 50 :smile:"
    )


def test_the_assumptions_list_what_the_study_uses_and_nothing_else():
    def rows(name):
        table = assumptions.study_table(EXAMPLES[name].make().study())
        return {label: value for label, value, _ in table.rows}

    lead, villages = rows("lead-and-iq"), rows("infection-trial")
    assert lead["Family income: correlation with the exposure"] == "−0.35"
    assert lead["Mean difference per SD"] == "−0.3"
    assert villages["Events per person-year in the control arm"] == "2"
    assert villages["Who is exposed"] == "Randomized villages"
    assert not [label for label in villages if "ICC" in label or "weight" in label]
