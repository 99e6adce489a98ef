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

headline, figures = text.Spot(), text.Spot()
with st.container(horizontal=True, vertical_alignment="center"):
    power_panel.axis_picker()
    st.space("stretch")
    power_panel.pin_buttons()
    st.page_link(PAGES / "present.py", label="Present", icon=":material/present_to_all:")
chart = ChartSlot("power", TALL)
notes, remedy, answer = text.Spot(), text.Spot(), text.Spot()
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

with live.runner() as runner:
    for frame in power_panel.frames(runner):
        chart.show(frame.chart)
        headline.show(text.headline, power.headline(frame.result))
        figures.show(text.figures, power.key_figures(frame.result, frame.detectable))
        advice = advise(frame.result)
        changes = [pins.sentence(n, pinned, frame.result) for n, pinned in enumerate(frame.pinned)]
        notes.show(
            text.notices, [("info", c) for c in changes] + [("warning", a.text) for a in advice]
        )
        if any(item.topic == "level" for item in advice):
            remedy.show(text.validity_link)
        funnel.show(power.funnel_chart(frame.result))
    solution = workspace.remember("solve", (study, axis), lambda: solve_study(study, axis, runner))
    answer.show(text.notice, "info", planning.solution_sentence(solution))
    if other_side.open:
        opposite = solve_study(mirrored(study), "odds-ratio", runner)
        with other_side:
            text.paragraph(planning.solution_sentence(opposite))
