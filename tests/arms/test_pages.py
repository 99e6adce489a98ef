"""Arms, blocks and equivalence as a planner types them, and as pages and reports tell them."""

import pytest
from streamlit.testing.v1 import AppTest

from cohortpower.assessment.compared_means import category_means
from cohortpower.assessment.verdict import Assessment
from cohortpower.exposures.contrasts import FACTORIAL
from cohortpower.sampling import draw_samples
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.starters import STARTERS
from cohortpower_app import links
from cohortpower_app.inputs import arm_values, arms, planner_needs
from cohortpower_app.inputs.bindings import bind, effect_way
from cohortpower_app.inputs.stops import stops
from cohortpower_app.locations import PAGES
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.gather import gather
from cohortpower_app.views.plan import plain_words
from cohortpower_app.views.plan.arms import comparisons_table, dealing_chart
from cohortpower_app.workspace import Workspace

ROUTER = PAGES.parent / "dashboard" / "cohortpower_app" / "app.py"


def opened(make):
    return Workspace(make().with_simulation(replicates=0, design_draws=2))


def trial():
    return opened(STARTERS["trial"].make)


def factorial():
    return opened(EXAMPLES["factorial-villages"].make)


def quartiles():
    workspace = opened(STARTERS["clusters"].make)
    assert workspace.restate("exposure", "categorical")
    assert workspace.edit("hypothesis", odds_ratio=(1.1, 1.2, 1.5), contrast=(-1, 0, 0, 1))
    return workspace


def equivalence():
    workspace = trial()
    planner_needs.ask(workspace, "no_worse")
    arms.set_equivalence(workspace, True)
    return workspace


def multicentre():
    workspace = trial()
    assert workspace.restate("exposure_level", "randomized_people")
    return workspace


def test_each_number_of_arms_keeps_what_was_typed_for_it():
    workspace = trial()
    began = workspace.scenario
    assert arms.set_count(workspace, "4")
    names, risks = ("Usual", "Low", "Middle", "High"), (0.25, 0.22, 0.18)
    workspace.edit("hypothesis", category_names=names, exposed_risk=risks, contrast="any")
    four = workspace.scenario
    assert arms.set_count(workspace, "3")
    assert category_means(workspace.study, workspace.hypothesis.effect.value) == pytest.approx(
        {"Usual": 0.3, "Low": 0.25, "Middle": 0.22}
    )
    assert arms.set_count(workspace, "factorial")
    workspace = links.workspace_from(links.address_token(workspace), 10**6)
    assert arms.set_count(workspace, "2")
    assert workspace.scenario == began
    assert arms.set_count(workspace, "4")
    assert workspace.scenario == four


def three_arms(outcome):
    workspace = trial()
    assert workspace.restate("outcome", outcome)
    assert arms.set_count(workspace, "3")
    return workspace


def boxes(workspace):
    found = [arm_values.first_value(workspace), *arm_values.later_values(workspace)]
    return [each for each in found if each]


@pytest.mark.parametrize(
    ("outcome", "means", "first", "effects", "said"),
    [
        ("continuous", [7.9, 7.6, 7.45], 8.0, (-0.4, -0.55), "7.6 in “arm 2” and 7.45 in"),
        ("count", [0.5, 0.4, 0.35], 0.6, (2 / 3, 7 / 12), "40 in “arm 2” and 35 in"),
    ],
)
def test_each_arms_own_mean_or_rate_stays_as_she_typed_it(outcome, means, first, effects, said):
    workspace = three_arms(outcome)
    for place, mean in enumerate(means):
        boxes(workspace)[place].change(mean)
    typed = workspace.scenario
    workspace.take_messages()
    boxes(workspace)[0].change(first)
    assert [box.value for box in boxes(workspace)] == [first, *means[1:]]
    assert getattr(workspace.hypothesis, workspace.hypothesis.effect_key) == pytest.approx(effects)
    assert workspace.hypothesis.scale.label in workspace.take_messages()[0][1]
    assert said in plain_words.aim(Assessment.by_formula(workspace.study))
    boxes(workspace)[0].change(means[0])
    assert workspace.scenario == typed
    for choice, away, back in (
        ("outcome", "binary", outcome),
        ("exposure", "binary", "categorical"),
        ("need", "precision", "size"),
    ):
        assert workspace.restate(choice, away)
        workspace = links.workspace_from(links.address_token(workspace), 10**6)
        assert workspace.restate(choice, back)
        assert workspace.scenario == typed, choice


def test_rate_ratios_that_she_gave_stay_when_the_first_rate_changes():
    workspace = factorial()
    bind("hypothesis", "baseline_rate", workspace).change(2.0)
    assert [box.value for box in boxes(workspace)] == [2, 1.5, 1.6, 1.2]
    effect_way(workspace).change("ratios")
    assert [box.value for box in boxes(workspace)] == [0.75, 0.8, 0.6]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("−1, 1/2, 0.5", None),
        ("-1, 1, 1", "add up to 1"),
        ("-1 1", "there are 3"),
        ("0, 0, 0", "only weights of 0"),
        ("-1, half, 1/0", "cannot be read"),
        ("-1, nan, 1e999", "cannot be read"),
    ],
)
def test_her_own_weights_are_taken_or_get_one_message(typed, said):
    workspace = three_arms("binary")
    workspace.take_messages()
    arms.set_weights(workspace, typed)
    assert [said in message for _, message in workspace.take_messages()] == [True] * bool(said)
    assert workspace.hypothesis.contrast == ("each" if said else (-1, 0.5, 0.5))


def test_a_new_factorial_has_no_interaction():
    workspace = trial()
    arms.set_count(workspace, "factorial")
    odds = (0.2 / 0.8) ** 2 / (0.3 / 0.7)
    assert workspace.hypothesis.exposed_risk == pytest.approx((0.2, 0.2, odds / (1 + odds)), 1e-3)
    assert workspace.hypothesis.contrast == FACTORIAL[0]


def test_blocks_follow_the_arms_and_rounding_is_named_and_taken_back():
    workspace = trial()
    began = workspace.scenario
    assert workspace.edit("design", block_size=arms.block_to_match(workspace))
    assert arms.set_count(workspace, "3")
    assert (workspace.design.block_size, workspace.design.name) == (3, "21 clusters of 50")
    assert "in all arms” is now 21" in workspace.take_messages()[-1][1]
    assert all(stop % 3 == 0 for stop in stops(bind("design", "clusters", workspace).about))
    arms.set_count(workspace, "2")
    assert (workspace.design.block_size, workspace.design.clusters) == (2, 20)
    workspace.take_messages()
    bind("design", "clusters", workspace).change(25)
    assert workspace.take_messages() == [
        ("info", "25 clusters were rounded up to 26, to fill 13 whole blocks of 2.")
    ]
    assert workspace.set_schedule(("0111", "0011", "0001")), workspace.take_messages()
    assert (workspace.design.block_size, workspace.design.clusters) == (None, 25)
    workspace.restate("measurements", "once")
    assert (workspace.design.block_size, workspace.design.clusters) == (2, 26)
    workspace.edit("design", block_size=None, clusters=20)
    assert workspace.scenario == began


def test_equivalence_outlasts_a_change_of_margin_and_can_be_taken_back():
    workspace = equivalence()
    workspace.edit("hypothesis", null_effect=-0.1)
    assert (workspace.study.analysis.alternative, workspace.study.analysis.alpha) == (
        "equivalence",
        0.025,
    )
    assert workspace.hypothesis.name == "Equivalence within −10 points"
    arms.set_equivalence(workspace, False)
    assert workspace.study.analysis.alternative == "greater"


def test_a_factorial_shows_its_three_comparisons_and_every_arm_in_every_block():
    study = factorial().study
    found = Assessment.by_formula(study)
    # The example's rate ratios are 0.75, 0.8 and their product, so the interaction has no effect.
    nets, spraying, both = comparisons_table(found).rows
    assert [float(row[1]) for row in (nets, spraying, both)] == [0.75, 0.8, 1]
    assert [bool(row[3]) for row in (nets, spraying, both)] == [False, True, False]
    assert "120 in “neither”, 90 in “nets”, 96 in “spraying” and 72" in plain_words.aim(found)
    for series in dealing_chart(study, draw_samples(study)[0]).series:
        assert [(x - 1) // 4 for x in series.x] == list(range(12))


@pytest.mark.parametrize(
    ("make", "phrases"),
    [
        (factorial, ["0.72 in “both”", "0.4 within matched blocks", "on 33 degrees of freedom"]),
        (quartiles, ["14.3% in “category 4”", "for category 4 against category 1"]),
        (equivalence, ["hypothesis of equivalence", "between −5 points and 5 points"]),
    ],
)
def test_the_protocols_paragraph_says_what_is_planned(make, phrases):
    scenario = make().scenario
    said = grant_paragraph(scenario, gather(scenario, style="brief"))
    assert [phrase for phrase in phrases if phrase not in said] == [], said
    assert "non-inferiority" not in said.lower()


@pytest.mark.parametrize("make", [factorial, quartiles, equivalence, multicentre])
def test_the_pages_that_tell_of_arms_draw(make):
    app = AppTest.from_file(str(ROUTER), default_timeout=120)
    app.session_state["workspace"] = make()
    for page in ("power", "sample", "present"):
        app.switch_page(str(PAGES / f"{page}.py")).run()
        assert not app.exception, page
