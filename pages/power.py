"""Does this design reach its target, what size would, and where does the power go?"""

import streamlit as st

from cohortpower.execution.jobs import run_job
from cohortpower.sentences.answers import solution_sentence
from cohortpower.solving.sizes import size_job
from cohortpower.solving.solve import solve_mirrored
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import TALL, ChartSlot
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.plan import comparisons, decision, power_panel
from cohortpower_app.panels.plan.power_panel import Snapshot
from cohortpower_app.shell import page_frame
from cohortpower_app.views.inputs import assumptions
from cohortpower_app.views.plan import pins, power, power_charts

workspace = state.current()
study, axis = workspace.study, power_panel.axis()
has_power = study.hypothesis.aim.uses("test")

headline = decision.DecisionLine()
figures = text.LiveElement()
toolbar = st.container(horizontal=True, vertical_alignment="center")
chart = ChartSlot("power", TALL)
notes = text.LiveElement()
answer = text.LiveElement()
compared = st.container()
details = st.container()


def say(frame: Snapshot) -> None:
    headline.show(frame.decision, settled=frame.settled)
    figures.show(text.figures, power.key_figures(frame.assessment, frame.detectable))


def draw_rest(frame: Snapshot) -> None:
    page_frame.draw()
    with toolbar:
        power_panel.axis_picker()
        st.space("stretch")
        power_panel.pin_buttons()
        st.page_link(PAGES / "present.py", label="Present", icon=":material/present_to_all:")
    with details:
        if has_power:
            text.heading("Where the power goes")
            text.caption("An effective size is that of a simple random sample with the same power.")
            ChartSlot("funnel").show(power_charts.funnel_chart(frame.assessment.own))
        sources = st.expander(
            "Assumptions, and where they come from", key="sources", on_change="rerun"
        )
    if sources.open:
        with sources:
            text.table(assumptions.study_table(study), titled=False)
            if study.design.has_frame:
                text.table(assumptions.icc_guidance())


both_sides = has_power and st.expander(
    f"The detectable effect on each side of {study.hypothesis.effect.null_text}",
    key="mirror",
    on_change="rerun",
)

with page_frame.deferred(), live.runner() as runner:
    for frame in power_panel.curve_first(runner, chart, say, draw_rest):
        changes = [
            pins.sentence(n, pinned, frame.assessment) for n, pinned in enumerate(frame.pinned)
        ]
        warnings = decision.notices(
            frame.decision, settled=frame.settled, told=comparisons.FINDINGS
        )
        notes.show(text.notices, [("info", change) for change in changes] + warnings)
    with compared:
        comparisons.draw(frame.decision)
    tests = workspace.replacement_tests
    if (
        axis != power_panel.EFFECT
        and axis != power_panel.VISITS
        and axis != frame.decision.axis
        and frame.assessment.sizes
    ):
        job = size_job(frame.assessment, axis, tests)
        solution = workspace.remember("solve", (study, axis, tests), lambda: run_job(job, runner))
        if solution.quoted:
            answer.show(text.notice, "info", solution_sentence(solution))
    if both_sides and both_sides.open:
        opposite = solve_mirrored(study, "effect", runner, tests)
        with both_sides:
            for side in filter(None, (frame.detectable, opposite)):
                text.paragraph(solution_sentence(side))
