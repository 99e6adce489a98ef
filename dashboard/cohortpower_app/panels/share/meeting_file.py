"""Present's button that writes the meeting as one file."""

import streamlit as st

from cohortpower.wording import counted
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.inputs import bindings, meeting
from cohortpower_app.reports.writers.formats import meeting_page
from cohortpower_app.tables import file_stem


def menu() -> None:
    """Working out every setting takes a while, so it waits for a click and shows its progress."""
    workspace = state.current()
    popover = st.popover("Save as a file", key="menu-meeting", on_change="rerun")
    if not popover.open:
        return
    scenario, view, available = workspace.scenario, workspace.view, bindings.sliders()
    with popover, st.container(width=460):
        text.caption(
            "One web page with this answer, its curve and your pins. It can be emailed, and works "
            "offline. It holds the whole scenario, with any costs."
        )
        names = st.multiselect(
            "Sliders in the file",
            list(available),
            meeting.usual_sliders(workspace),
            format_func=lambda name: available[name].about.label,
            max_selections=meeting.MOST_SLIDERS,
        )
        key, place = (scenario, view, tuple(names)), st.empty()
        if workspace.recall("meeting", key) is None:
            if not place.button(
                f"Work out {counted(meeting.STEPS ** len(names), 'setting')}",
                icon=":material/calculate:",
            ):
                return
            place.empty()
            with live.runner("Working out the settings") as runner:
                found = meeting.gather_meeting(scenario, view, names, runner)
            workspace.remember("meeting", key, lambda: meeting_page(found))
        place.download_button(
            "Download the meeting file",
            workspace.recall("meeting", key),
            file_name=f"{file_stem(scenario.report.title or scenario.name)}-meeting.html",
            mime="text/html",
            icon=":material/download:",
            on_click="ignore",
        )
