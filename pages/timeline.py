"""Who is left at each wave, when can each question be answered, and what does each year cost?"""

import streamlit as st

from cohortpower.comparing.timeline import Timeline
from cohortpower_app import live
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.inputs import prices
from cohortpower_app.panels.decide.lead import Lead
from cohortpower_app.panels.plan import timeline_panel
from cohortpower_app.views.plan import remaining, yearly_costs
from cohortpower_app.views.plan import timeline as view

lead = Lead()
with st.container(horizontal=True, vertical_alignment="bottom"):
    timeline_panel.calendar_inputs()
    st.space("stretch")
    timeline_panel.present_button()

with live.runner() as runner:
    frames = timeline_panel.frames(lead, runner)
    draft = next(frames)
    if len(draft.years) == 1:
        text.notice("info", view.ONE_YEAR)
    charts = [ChartSlot(f"timeline-{place}") for place, _ in enumerate(view.charts(draft))]
    note, answers = text.LiveElement(), st.empty()

    def show_answers(timeline: Timeline) -> None:
        for slot, chart in zip(charts, view.charts(timeline), strict=True):
            slot.show(chart)
        note.show(text.caption, view.note(timeline))
        with answers.container():
            text.table(view.answers_table(timeline))

    show_answers(draft)
    if remaining.applies(draft):
        text.heading(remaining.sentence(draft))
        if draft.design.loses_people:
            ChartSlot("remaining").show(remaining.chart(draft))
            text.table(remaining.table(draft), titled=False)
        text.caption(
            f"Set retention in the sidebar, under Follow-up and dropout. {remaining.note(draft)}"
        )
    text.heading(yearly_costs.sentence(draft))
    ChartSlot("yearly-costs").show(yearly_costs.chart(draft))
    text.caption(f"{yearly_costs.note(draft)} Unit costs are on the Budget page.")
    prices.folded()
    with st.expander("Costs by year, as a table"):
        text.table(yearly_costs.table(draft), titled=False)
    show_answers(next(frames))
