"""The decision, the effect in plain words and one chart, filling the screen for a meeting."""

import streamlit as st

from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.panels.decide import change
from cohortpower_app.panels.plan import decision, power_panel, timeline_panel
from cohortpower_app.panels.share import presenter
from cohortpower_app.views.plan import plain_words, presented
from cohortpower_app.views.plan.plain_chart import plain_chart

text.style("present.css")
presenter.begin()
if change.is_presented():
    change.present()
    st.stop()
if state.current().view.timeline:
    timeline_panel.present()
    st.stop()

detailed, over_effect = presenter.shows_details(), power_panel.axis() == power_panel.EFFECT
text.heading(presented.title(state.current().study))
headline = decision.DecisionLine()
details = text.LiveElement()
with st.container(key="stage"):
    chart = ChartSlot("present", "auto", large=True)
notes = text.LiveElement()
presenter.sliders()
presenter.toolbar()

with live.runner() as runner:
    for frame in power_panel.frames(runner):
        found = frame.assessment
        chart.show(
            frame.chart if detailed else plain_chart(frame.chart, found, over_effect=over_effect)
        )
        aim = plain_words.aim(frame.decision.assessment)
        headline.show(frame.decision, settled=frame.settled, context=aim)
        if detailed:
            details.show(text.caption, presented.details(frame.decision, frame.detectable))
        said = presented.notes(frame.decision, found, frame.pinned, detailed=detailed)
        notes.show(text.notices, [*said, *(presenter.idle_notes() if frame.settled else ())])
