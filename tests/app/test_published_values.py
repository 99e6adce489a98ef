"""Published ICCs and retention, as the sidebar offers them."""

from streamlit.testing.v1 import AppTest

from cohortpower.scenario.typical import TYPICAL


def editor():
    from cohortpower import ncs_scenario
    from cohortpower_app import state
    from cohortpower_app.inputs import ranges
    from cohortpower_app.workspace import Workspace

    if not state.started():
        state.start(Workspace(ncs_scenario().with_simulation(design_draws=2)))
    ranges.editor()
    import streamlit as st

    st.session_state["seen"] = state.current().study, state.current().take_messages()


def test_each_sets_its_value_and_range_and_names_its_source():
    app = AppTest.from_function(editor, default_timeout=120).run()
    for typical, option in zip(TYPICAL, app.selectbox("range-typical").options, strict=True):
        study, [(tone, message)] = (
            app.selectbox("range-typical").select(option).run().session_state["seen"]
        )
        part = study.design if typical.key == "retention" else study.hypothesis
        assert part == part.updated(**{typical.key: typical.value})
        assert getattr(part.uncertain, typical.key, None) == typical.ends
        assert (tone, typical.source in message) == ("success", True)
