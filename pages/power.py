"""What can this design detect, and where does the power go?"""

import streamlit as st

from cohortpower.planning.solve import mirrored, solve_study
from cohortpower.power.advice import advise
from cohortpower_app import live, state
from cohortpower_app.controls import power_panel, text
from cohortpower_app.controls.chart import TALL, ChartSlot
from cohortpower_app.locations import PAGES
from cohortpower_app.views import assumptions, pins, planning, power

workspace = state.current()
study, axis = workspace.study, power_panel.axis()

headline, figures = st.empty(), st.empty()
with st.container(horizontal=True, vertical_alignment="center"):
    power_panel.axis_picker()
    st.space("stretch")
    power_panel.pin_buttons()
    st.page_link(PAGES / "present.py", label="Present", icon=":material/present_to_all:")
chart = ChartSlot("power", TALL)
notes, answer = st.empty(), st.empty()
text.heading("Where the power goes")
text.caption("An effective size is that of a simple random sample with the same precision.")
funnel = ChartSlot("funnel")
details = st.expander("Assumptions, and where they come from", key="sources", on_change="rerun")
if details.open:
    with details:
        text.table(assumptions.study_table(study), titled=False)
        text.table(assumptions.icc_guidance())
other_side = st.expander(
    "The detectable effect on the other side of 1", key="mirror", on_change="rerun"
)
mirror = other_side.empty()

with live.runner() as runner:
    for frame in power_panel.frames(runner):
        chart.show(frame.chart)
        with headline:
            text.headline(power.headline(frame.result))
        with figures:
            text.figures(power.key_figures(frame.result, frame.detectable))
        with notes.container():
            for number, pinned in enumerate(frame.pinned):
                text.notice("info", pins.sentence(number, pinned, frame.result))
            text.warnings(advise(frame.result))
        funnel.show(power.funnel_chart(frame.result))
    solution = workspace.remember("solve", (study, axis), lambda: solve_study(study, axis, runner))
    with answer:
        text.notice("info", planning.solution_sentence(solution))
    if other_side.open:
        with mirror:
            text.paragraph(
                planning.solution_sentence(solve_study(mirrored(study), "odds-ratio", runner))
            )
