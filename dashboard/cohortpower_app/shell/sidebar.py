"""The sidebar's toolbar: the scenario's menu, its link and Undo."""

import streamlit as st

from cohortpower.scenario.examples import EXAMPLES
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import opening
from cohortpower_app.inputs.fields import action, mirror
from cohortpower_app.shell import address


def toolbar() -> None:
    with st.container(horizontal=True, gap="xsmall", key="toolbar"):
        scenario = st.popover("Scenario", key="menu-scenario", on_change="rerun")
        link = st.popover("Link", key="menu-link", on_change="rerun")
        undo_button()
    if scenario.open:
        with scenario:
            _scenario_menu()
    if link.open:
        with link, st.container(width=420):
            address.share("share-sidebar")


def undo_button() -> None:
    workspace = state.current()
    st.button(
        "Undo",
        help="Take back the last change.",
        disabled=not workspace.can_undo,
        on_click=workspace.undo,
    )


def _scenario_menu() -> None:
    workspace = state.current()

    def rename(name: str) -> None:
        workspace.attempt(lambda: workspace.scenario.updated(name=name))

    st.text_input("Scenario name", **mirror("scenario-name", workspace.scenario.name, rename))
    with st.container(horizontal=True, gap="xsmall"):
        address.save_button("save-sidebar")
        st.button(
            "Reset",
            help="Go back to the preset, file or link that you started from. It can be undone.",
            disabled=workspace.scenario == workspace.origin,
            on_click=workspace.reset,
        )
    opening.uploader("open-sidebar")
    text.caption("Or start again from an example:")
    with st.container(horizontal=True, width=440, gap="xsmall"):
        for example in EXAMPLES.values():
            begin = action(workspace.start_from, example.make)
            st.button(example.title, key=f"example-{example.title}", on_click=begin)
