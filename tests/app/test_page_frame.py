"""What the Power page sends first, and its sidebar, which comes late. Run without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

import cohortpower
from cohortpower import Runner
from cohortpower.assessment.results import curve_sweep
from cohortpower.simulation.power import simulate, sweep_to
from cohortpower_app import first_run, links, live
from cohortpower_app.in_view import View
from cohortpower_app.locations import PAGES
from cohortpower_app.workspace import Workspace


def slider_identities(app):
    app.run()
    assert not app.exception
    return [slider.id for slider in app.sidebar.select_slider]


@pytest.mark.parametrize("ending", [first_run.Pause(), cohortpower.CohortPowerError("No.")])
def test_a_run_that_ends_early_draws_the_same_sliders_as_the_next(monkeypatch, ending):
    def end():
        raise ending

    app = AppTest.from_file(PAGES.parent / "dashboard/cohortpower_app/app.py", default_timeout=60)
    app.session_state["workspace"] = Workspace(
        cohortpower.trial_scenario().with_simulation(replicates=0)
    )
    with monkeypatch.context() as patch:
        patch.setattr(first_run, "wait_for_chart", end)
        early = slider_identities(app)
    assert early
    assert early == slider_identities(app)


def test_the_sidebar_waits_for_simulated_points_only_if_they_come_soon():
    study = cohortpower.ncs_scenario().study()
    income = {"name": "Income", "exposure_correlation": -0.3, "effect": 0.8}
    adjusted = study.with_hypothesis(confounders=[income] * 3, exposure_sensitivity=0.8)
    resampled = study.with_analysis(test="score_bootstrap")
    slow = (
        adjusted.with_simulation(precision=None),
        resampled,
        study.with_simulation(replicates=0),
    )
    assert live.starts_soon(curve_sweep(study))
    assert not any(live.starts_soon(curve_sweep(each)) for each in slow)


def test_a_first_look_gives_way_to_the_whole_curve():
    study = cohortpower.ncs_scenario().study().with_design(cohort_size=61_234)
    sweeps = [sweep_to(study), curve_sweep(study)]
    looks = [found[1].results() for found in live.tallies(sweeps, Runner(1), abreast=2)]
    assert [point.effect for point in looks[0]] == list(sweeps[1].effects[::2])
    assert looks[-1] == simulate(sweeps)[1]


def opened(scenario, page=None, **view):
    app = AppTest.from_file(PAGES.parent / "dashboard/cohortpower_app/app.py", default_timeout=60)
    app.session_state["workspace"] = Workspace(scenario.with_simulation(replicates=0), View(**view))
    app.run()
    if page:
        app.switch_page(str(PAGES / page)).run()
    assert not app.exception
    return app


def test_a_group_opens_when_it_comes_into_use_and_may_be_closed_again():
    app = opened(cohortpower.trial_scenario())
    assert not app.session_state["fold-More about the design"]
    app.session_state["workspace"].edit("design", response=0.8)
    assert app.run().number_input("typed-design-response").value == 80
    app.session_state["fold-More about the design"] = False
    assert "typed-design-response" not in [box.key for box in app.run().number_input]


@pytest.mark.parametrize(("kept", "shown"), [(700, 700), (-5, 1440), ("many", 1440)])
def test_a_pages_input_comes_from_the_link_unless_it_is_impossible(kept, shown):
    inputs = (("srs-formula", "no such formula"), ("srs-size", kept))
    app = opened(cohortpower.trial_scenario(), "simple_random_sample.py", page_inputs=inputs)
    assert app.number_input("typed-srs-size").value == shown
    assert app.selectbox("srs-formula").value == "wald"


def test_a_margin_typed_on_design_effects_survives_a_reload():
    app = opened(cohortpower.trial_scenario(), "design_effects.py")
    app.number_input("margin-binary").set_value(2.0).run()
    workspace = app.session_state["workspace"]
    scenario, view = links.decode(links.encode(workspace.scenario, workspace.view))
    app = opened(scenario, "design_effects.py", page_inputs=view.page_inputs)
    assert app.number_input("margin-binary").value == 2
