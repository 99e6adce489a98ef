"""Apply, on the Power page, run without a browser."""

from streamlit.testing.v1 import AppTest

import cohortpower
from cohortpower_app.workspace import Workspace


def decision_alone():
    from cohortpower.solving.decision import decide
    from cohortpower_app import state
    from cohortpower_app.panels.plan.decision import DecisionLine

    DecisionLine().show(decide(state.current().study), settled=True)


def opened():
    trial = cohortpower.trial_scenario()
    both = (trial.hypotheses[0], trial.hypotheses[0].updated(name="Second"))
    corrected = trial.updated(
        hypotheses=both, analysis={"correction": "bonferroni"}, simulation={"replicates": 0}
    )
    app = AppTest.from_function(decision_alone, default_timeout=60)
    app.session_state["workspace"] = workspace = Workspace(corrected)
    return app.run(), workspace


def test_apply_changes_the_size_alone_and_reaches_the_target():
    app, workspace = opened()
    before = workspace.scenario
    app.button("apply-decision").click().run()
    assert workspace.scenario.analysis == before.analysis
    assert workspace.design.clusters > before.designs[0].clusters
    assert cohortpower.run(workspace.scenario).power_analytic.min() >= 0.8
    assert not app.button


def test_a_button_left_from_another_study_does_nothing():
    app, workspace = opened()
    workspace.edit("hypothesis", odds_ratio=1.5)
    before = workspace.scenario
    app.button("apply-decision").click().run()
    assert workspace.scenario == before
