"""The Start page's cards, which never cost her a study."""

import pytest
from streamlit.testing.v1 import AppTest

from cohortpower import ncs_scenario
from cohortpower.scenario.starters import STARTERS
from cohortpower_app import links
from cohortpower_app.locations import PAGES
from cohortpower_app.workspace import View, Workspace

ROUTER = PAGES.parent / "dashboard" / "cohortpower_app" / "app.py"
TRIAL = STARTERS["trial"].make().with_simulation(replicates=0)
HERS = TRIAL.updated(designs=[TRIAL.designs[0].updated(clusters=30)])


def at_start(workspace):
    app = AppTest.from_file(str(ROUTER), default_timeout=120)
    app.session_state["workspace"] = workspace
    return app.switch_page(str(PAGES / "start.py")).run()


def choose(app, *cards):
    for card in cards:
        app.button(key=f"start-{card}").click().run()
        assert not app.exception


def asks_questions(app):
    return any(box.key == "typed-analysis-target_power" for box in app.number_input)


def test_her_open_study_is_taken_up_by_its_card_and_comes_back_after_any_other():
    app = at_start(workspace := Workspace(HERS))
    assert not asks_questions(app)
    choose(app, "trial")
    assert (workspace.scenario, asks_questions(app)) == (HERS, True)
    choose(app, "file", "people")
    assert not workspace.design.is_clustered
    choose(app, "example", "trial")
    assert workspace.scenario == HERS
    choose(app, "example", "example-national-childrens-study")
    assert workspace.scenario == ncs_scenario()
    choose(app.switch_page(str(PAGES / "start.py")).run(), "trial")
    assert workspace.scenario == HERS


def test_starting_afresh_and_a_card_are_each_one_step_of_undo():
    app = at_start(workspace := Workspace(HERS))
    choose(app, "trial")
    next(button for button in app.button if button.label == "Start afresh").click().run()
    assert (workspace.scenario, asks_questions(app)) == (STARTERS["trial"].make(), True)
    workspace.undo()
    choose(app, "people")
    workspace.undo()
    assert workspace.scenario == HERS
    assert asks_questions(at_start(Workspace(*links.decode(links.encode(HERS, workspace.view)))))


@pytest.mark.parametrize("value", ["nonsense", 3])
def test_a_link_with_unknown_choices_opens_at_the_front_door(value):
    inputs = tuple((f"start-{key}", value) for key in ("kind", "need", "source"))
    app = at_start(Workspace(HERS, View(page_inputs=inputs)))
    assert not app.exception
    assert [button.label for button in app.button if button.proto.type == "primary"] == [
        "Go on with the open study"
    ]
