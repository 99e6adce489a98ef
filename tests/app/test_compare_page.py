"""The Compare page's button, run without a browser."""

from streamlit.testing.v1 import AppTest

from cohortpower import trial_scenario
from cohortpower_app.workspace import Workspace


def power_grid_alone():
    from cohortpower import Runner
    from cohortpower_app.panels.decide.comparisons import power_grid
    from cohortpower_app.panels.decide.lead import Lead

    power_grid(Lead(), Runner(1))


def opened(**changes):
    trial = trial_scenario().with_simulation(replicates=0, design_draws=3)
    designs = [trial.designs[0], trial.designs[0].updated(name="Large", clusters=60)]
    app = AppTest.from_function(power_grid_alone, default_timeout=60)
    app.session_state["workspace"] = workspace = Workspace(
        trial.updated(designs=designs, **changes)
    )
    assert not app.run().exception
    return app, workspace


def test_the_best_design_is_offered_until_it_is_in_view():
    app, workspace = opened()
    [button] = app.button
    button.click().run()
    assert workspace.design.name == "Large"
    assert not app.button


def test_a_design_over_the_budget_is_not_offered():
    assert not opened(search={"budget": 1000})[0].button
