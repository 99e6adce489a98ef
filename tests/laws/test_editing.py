"""Laws 7 and 8: what she typed stays, and restating keeps the study.

Every step of a walk must succeed, so that no walk passes by being refused.
"""

import numpy as np
import pytest

from cohortpower import ClusterDesign, Hypothesis, Scenario
from cohortpower.formulas.analytic import analytic_power
from cohortpower.restating import NEEDS, Draft, chosen
from cohortpower.restating.over_time import may_repeat, may_schedule
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.likely import usual_value
from cohortpower.scenario.schedules import SCHEDULES
from cohortpower.scenario.starters import STARTERS
from cohortpower.scenario.total_dropout import total_dropout, with_total_dropout
from cohortpower.solving.decision import decide_by_formula
from cohortpower_app import links, state
from cohortpower_app.inputs import planner_needs, ranges
from cohortpower_app.inputs.bindings import bind
from cohortpower_app.workspace import Workspace


def school_trial(**keys):
    scenario = STARTERS["trial"].make()
    design = ClusterDesign(name="Schools", clusters=30, cluster_size=60, cluster_noun="schools")
    risks = {"baseline_risk": 0.25, "exposed_risk": 0.18, "outcome_icc": 0.03}
    hypothesis = scenario.hypotheses[0].updated(name="Smoking", **risks | keys)
    return scenario.updated(designs=[design], hypotheses=[hypothesis])


def rich_cohort():
    """It has something for every choice to lose."""
    hypothesis = Hypothesis(
        name="Asthma",
        outcome_prevalence=0.12,
        risk_ratio=1.3,
        exposure_prevalence=0.3,
        outcome_icc_latent=0.04,
        exposure_sensitivity=0.9,
        outcome_specificity=0.99,
        follow_up_years=2,
        confounders=[{"name": "Income", "exposure_correlation": 0.2, "effect": 1.1}],
        differences={"weight": {"risk": 1.1, "exposure": 1.2}, "dropout": {"cases": 1.5}},
        uncertain={"risk_ratio": (1.2, 1.5), "outcome_prevalence": (0.1, 0.15)},
    )
    keys = {"weight_cv": 0.4, "subsample": 0.5, "case_subsample": 1.0, "retention": 0.95}
    design = ClusterDesign(name="Towns", clusters=60, cluster_size=200, **keys)
    return Scenario(designs=[design], hypotheses=[hypothesis])


SCENARIOS = {
    "school-trial": school_trial,
    "rich-cohort": rich_cohort,
    **{name: STARTERS[name].make for name in ("centers", "people")},
    **{
        name: EXAMPLES[name].make
        for name in ("lead-and-iq", "gene-and-smoking", "infection-trial", "stepped-wedge")
    },
    **{name: EXAMPLES[name].make for name in ("bmi-growth", "factorial-villages")},
}


def opened(name):
    scenario = SCENARIOS[name]().with_simulation(replicates=0, design_draws=2)
    return Workspace(
        scenario.updated(designs=scenario.designs[:1], hypotheses=scenario.hypotheses[:1])
    )


def on_offer(workspace):
    """Each choice that the dashboard shows, with its present value and its options."""
    hypothesis, study = workspace.hypothesis, workspace.study
    names = ["need", "outcome"]
    names += ["exposure", "exposure_level"] if hypothesis.has_exposure else []
    found = {name: bind("hypothesis", name, workspace) for name in names}
    offered = {name: (b.value, list(b.about.display.choices)) for name, b in found.items()}
    if hypothesis.contrasts:
        offered["categories"] = chosen(hypothesis, "categories"), ["3", "4", "factorial"]
    if may_repeat(hypothesis):
        offered["measurements"] = chosen(hypothesis, "measurements"), ["once", "several"]
    if may_schedule(hypothesis):
        offered["schedule"] = workspace.design.schedule, list(SCHEDULES)
    if study.offers("over_time") and hypothesis.has_exposure:
        offered["over_time"] = hypothesis.over_time, ["average", "slope"]
    ways = ["risk_key", "icc_key"] if hypothesis.outcome_type.has_cases else []
    ways = [*ways, "effect_key"] if hypothesis.has_exposure else ways
    ways += {"direction"} & {*hypothesis.aim.stating_keys(hypothesis.effect)}
    found = {name: bind("hypothesis", name, workspace) for name in ways}
    return offered | {name: (b.value, list(b.about.display.choices)) for name, b in found.items()}


def choose(workspace, choice, value):
    if choice == "schedule":
        done = workspace.set_schedule(value)
    else:
        done = workspace.restate(choice, value)
    assert done, (choice, value, workspace.take_messages())
    now = (
        workspace.design.schedule if choice == "schedule" else chosen(workspace.hypothesis, choice)
    )
    assert now == value
    workspace.take_messages()


def adds_risks(workspace, choice, value):
    """No population has a risk difference for each SD of a normal variable: its tails pass 0."""
    hypothesis = workspace.hypothesis
    in_points = value == "risk_difference" or hypothesis.risk_difference is not None
    normal = (choice, value) == ("exposure", "continuous") or hypothesis.exposure == "continuous"
    if value == "risk_difference":
        return normal or hypothesis.confounders
    return in_points and (choice, value) == ("exposure", "continuous")


def wander(workspace, rng, steps):
    for _ in range(steps):
        moves = [
            (choice, value)
            for choice, (now, options) in on_offer(workspace).items()
            for value in options
            if value != now and not adds_risks(workspace, choice, value)
        ]
        choose(workspace, *moves[rng.integers(len(moves))])


def return_to(workspace, wanted):
    """One choice may move another, so this goes round until all are as they were."""
    for _ in range(4):
        for choice, (value, _) in wanted.items():
            now, options = on_offer(workspace).get(choice, (value, ()))
            if now != value and value in options:
                choose(workspace, choice, value)
    assert on_offer(workspace) == wanted


def type_something(workspace, rng):
    """Make a small edit of an input in view, and check that it alone changes."""
    hypothesis = workspace.hypothesis
    keys = (hypothesis.risk_key, hypothesis.icc_key, "outcome_rate_cv", "exposure_icc")
    keys += (hypothesis.effect_key, "null_effect", "margin_of_error", "person_autocorrelation")
    keys = [key for key in keys if workspace.study.offers(key) and getattr(hypothesis, key)]
    key = keys[rng.integers(len(keys))]
    value = np.vectorize(lambda old: float(f"{old * 0.97:.3g}"))(getattr(hypothesis, key)).tolist()
    assert workspace.edit("hypothesis", **{key: value}), workspace.take_messages()
    expected = hypothesis.updated(**{key: value}, name=workspace.hypothesis.name)
    if key == "outcome_sd" and workspace.hypothesis.slope_sd != hypothesis.slope_sd:
        # Slopes that we assumed, and she never typed, stay in proportion to the SD, with a notice.
        assert hypothesis.slope_sd == usual_value(hypothesis, "slope_sd")
        assert "yearly change (SD)” is now" in workspace.take_messages()[-1][1]
        expected = expected.updated(slope_sd=usual_value(expected, "slope_sd"))
    assert workspace.hypothesis == expected
    assert workspace.draft.rederived().scenario == workspace.scenario


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SCENARIOS)))
def test_law_7_a_walk_that_returns_to_its_choices_returns_to_its_scenario(seed, name):
    """The later walks begin wherever the last has led, after edits there and a reload."""
    rng, workspace = np.random.default_rng(seed), opened(name)
    for _ in range(3):
        began, choices = workspace.scenario, on_offer(workspace)
        wander(workspace, rng, 8)
        workspace = links.workspace_from(links.address_token(workspace), 10**6)
        return_to(workspace, choices)
        assert workspace.scenario == began
        wander(workspace, rng, 3)
        type_something(workspace, rng)
        type_something(workspace, rng)


@pytest.mark.parametrize("name", ["school-trial", "rich-cohort", "people"])
def test_law_7_browsing_the_questions_changes_nothing(name):
    workspace = opened(name)
    began = workspace.scenario
    for need in (*NEEDS, "budget", "no_worse", "precision", "effect", "size"):
        planner_needs.ask(workspace, need)
        assert planner_needs.of(workspace) == need
    assert workspace.scenario == began


@pytest.mark.parametrize("outcomes", [("continuous", "count"), ("time_to_event", "continuous")])
def test_the_trial_comes_back_from_other_outcomes_with_what_was_typed_there(outcomes):
    workspace = Workspace(school_trial())
    for outcome in outcomes:
        workspace.restate("outcome", outcome)
        workspace.edit("hypothesis", **{workspace.hypothesis.risk_key: 0.4})
    workspace.edit("design", clusters=52)
    workspace.restate("outcome", "binary")
    assert workspace.hypothesis == school_trial().hypotheses[0]
    assert workspace.design.clusters == 52
    workspace.restate("outcome", outcomes[0])
    assert getattr(workspace.hypothesis, workspace.hypothesis.risk_key) == 0.4


def test_emptying_the_visits_gives_back_the_losses_and_the_test():
    workspace = Workspace(school_trial(follow_up_years=1))
    workspace.change(lambda: {"design": with_total_dropout(workspace.design, 1, 0.2)})
    began = workspace.scenario
    workspace.set_visits([1, 2, 3])
    ((_, said),) = workspace.take_messages()
    assert "48.8% are now lost by the end" in said
    assert "“Test” is now" in said
    workspace.set_visits([])
    assert workspace.scenario == began
    assert total_dropout(workspace.design, workspace.hypothesis.follow_up_years) == pytest.approx(
        0.2
    )


def test_new_people_that_a_file_states_without_visits_stay_when_visits_are_added():
    scenario = school_trial()
    stated = scenario.updated(designs=[scenario.designs[0].updated(same_people=False)])
    with_visits = Draft.of(stated).with_visits(0, [0, 1, 2])
    assert with_visits.scenario.study().has_new_people
    assert with_visits.with_visits(0, []).scenario == stated


def test_an_edit_on_another_scale_is_what_the_first_scale_then_states():
    workspace = Workspace(school_trial())
    workspace.restate("effect_key", "risk_ratio")
    workspace.edit("hypothesis", baseline_risk=0.1)
    assert workspace.hypothesis.risk_ratio == 0.72
    workspace.restate("effect_key", "exposed_risk")
    assert workspace.hypothesis.exposed_risk == 0.072


def test_a_confounder_added_under_one_outcome_stays_under_another():
    workspace = opened("rich-cohort")
    workspace.restate("outcome", "continuous")
    added = {"name": "Age", "effect": 0.2}
    workspace.edit("hypothesis", confounders=[added, *workspace.hypothesis.confounders])
    workspace.restate("outcome", "binary")
    age, income = workspace.hypothesis.confounders
    assert (age.name, income.name, income.effect) == ("Age", "Income", 1.1)
    assert age.effect > 1


def test_a_draft_that_is_not_the_scenarios_own_is_ignored():
    workspace = Workspace(school_trial())
    workspace.restate("outcome", "count")
    stored = links.draft_to_dict(workspace.draft)
    for draft in (stored, {"hypotheses": 3}, stored | {"analysis": {"typed": {"test": {}}}}):
        token = links._packed(school_trial(), workspace.view, draft=draft)
        assert links.workspace_from(token).draft == Workspace(school_trial()).draft


@pytest.mark.parametrize("scale", ["odds_ratio", "risk_ratio", "risk_difference"])
def test_law_8_a_range_goes_to_the_new_scale(scale):
    scenario = school_trial(uncertain={"exposed_risk": (0.15, 0.21)})
    workspace = Workspace(
        scenario.updated(analysis=scenario.analysis.updated(size_for="uncertain"))
    )
    before = decide_by_formula(workspace.study).needed
    workspace.restate("effect_key", scale)
    by_hand = {
        "odds_ratio": (0.15 / 0.85 * 3, 0.21 / 0.79 * 3),
        "risk_ratio": (0.6, 0.84),
        "risk_difference": (-0.1, -0.04),
    }
    assert workspace.study.ranges == {scale: pytest.approx(by_hand[scale], rel=2e-4)}
    assert decide_by_formula(workspace.study).needed == pytest.approx(before, rel=0.1)


def test_law_8_a_slope_takes_the_range_and_the_margin_and_a_scale_takes_the_trend():
    keys = {"risk_ratio": 0.64, "null_effect": 1.21, "yearly_trend": 1.1, "exposed_risk": None}
    workspace = Workspace(
        school_trial(visits=[1, 3], uncertain={"risk_ratio": (0.49, 0.81)}, **keys).updated(
            analysis={"test": "wald"}
        )
    )
    workspace.restate("over_time", "slope")
    slope = workspace.hypothesis
    assert (slope.risk_ratio, slope.null_effect, slope.yearly_trend) == (0.8, 1.1, 1.1)
    assert slope.uncertain.risk_ratio == (0.7, 0.9)
    workspace.restate("effect_key", "risk_difference")
    points = workspace.hypothesis  # each is half of what two years do to a risk of 25%
    assert (points.risk_difference, points.yearly_trend) == (-0.045, 0.02625)


def test_law_8_the_other_ways_to_state_the_risk_and_the_icc_keep_the_power_and_the_ranges():
    workspace = Workspace(
        school_trial(uncertain={"baseline_risk": (0.2, 0.3), "outcome_icc": (0.01, 0.06)})
    )
    power = analytic_power(workspace.study).power[0]
    workspace.restate("risk_key", "outcome_prevalence")
    assert analytic_power(workspace.study).power[0] == pytest.approx(power, abs=1e-3)
    workspace.restate("icc_key", "outcome_icc_latent")
    found, hypothesis = workspace.study.ranges, workspace.hypothesis
    assert found.keys() == {"outcome_prevalence", "outcome_icc_latent"}
    assert all(low < getattr(hypothesis, key) < high for key, (low, high) in found.items())


def test_law_8_the_notice_names_what_else_changed_and_what_is_kept():
    workspace = opened("rich-cohort")
    workspace.restate("exposure_level", "randomized")
    ((_, said),) = workspace.take_messages()
    assert "“Clusters in the intervention arm” is now 50%" in said
    kept = said.partition("Kept for when you change back: ")[2]
    assert "“Sensitivity for the exposure”" in kept
    assert "“Income: correlation with the exposure”" in kept
    workspace.edit("design", clusters=80)
    assert not workspace.take_messages()


def test_the_ends_of_a_range_stay_as_typed_or_are_refused(monkeypatch):
    workspace = Workspace(school_trial())
    monkeypatch.setattr(state, "current", lambda: workspace)
    ranges._set_end("hypothesis", "outcome_icc", 0, 0.04)
    ranges._set_end("hypothesis", "outcome_icc", 1, 0.08)
    assert workspace.study.ranges == {"outcome_icc": (0.04, 0.08)}
    assert "outside your range of 0.04 to 0.08" in workspace.take_messages()[0][1]
    ranges._set_end("hypothesis", "outcome_icc", 0, 0.09)
    assert workspace.study.ranges == {"outcome_icc": (0.04, 0.08)}
    assert "runs backwards" in workspace.take_messages()[0][1]
