"""The decision and one chart, filling the screen."""

import streamlit as st

from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.decide import change
from cohortpower_app.panels.plan import decision, power_panel
from cohortpower_app.panels.share import presenter
from cohortpower_app.shell import sidebar
from cohortpower_app.views.plan import pins, power

text.style("present.css")
presenter.begin()
if change.is_presented():
    change.present()
    st.stop()

text.heading(state.current().hypothesis.name)
headline = decision.DecisionLine()
detectable = text.LiveElement()
with st.container(key="stage"):
    chart = ChartSlot("present", "auto", large=True)
notes = text.LiveElement()
presenter.sliders()
with st.container(horizontal=True, vertical_alignment="center"):
    power_panel.pin_buttons()
    sidebar.undo_button()
    presenter.reset_button()
    presenter.menu()
    st.space("stretch")
    with st.container(key="leave", width="content"):
        st.page_link(PAGES / "power.py", label="Leave the presentation", icon=":material/close:")
presenter.keyboard()

with live.runner() as runner:
    for frame in power_panel.frames(runner):
        chart.show(frame.chart)
        headline.show(frame.decision, settled=frame.settled)
        detectable.show(
            text.caption, power.detectable_line(frame.assessment.study, frame.detectable)
        )
        found = decision.notices(frame.decision, settled=frame.settled)
        warnings = [words for tone, words in found if tone == "warning"]
        lines: list[text.Notice] = []
        if frame.pinned:
            last = len(frame.pinned) - 1
            lines.append(("info", pins.sentence(last, frame.pinned[last], frame.assessment)))
        if warnings:
            more = f" ({len(warnings) - 1} more on the Power page.)" if len(warnings) > 1 else ""
            lines.append(("warning", warnings[0] + more))
        notes.show(text.notices, lines)
