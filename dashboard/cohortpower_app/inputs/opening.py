"""Opening a scenario file, or a report that carries one."""

import streamlit as st

from cohortpower_app import state
from cohortpower_app.reports.writers.embedded_scenario import open_with_view

OPENED = "opened-scenario"
"""The session's key for the scenario that was last opened from a file."""


def uploader(key: str) -> None:
    workspace = state.current()

    def open_file() -> None:
        file = st.session_state[key]
        if file is not None and workspace.open(lambda: open_with_view(file.getvalue())):
            st.session_state[OPENED] = workspace.scenario
            workspace.tell("success", f"Opened “{workspace.scenario.name}”.")

    st.file_uploader(
        "Open a scenario file or a report",
        help="Every report carries its scenario: PDF, Word, PowerPoint, Excel or HTML.",
        key=key,
        on_change=open_file,
        max_upload_size=30,
    )
