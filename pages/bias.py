"""Does the answer stand for the population, and is weighting worth its cost?"""

import streamlit as st

from cohortpower.assessment.weighting import (
    Weighting,
    WeightingComparison,
    by_national_share,
    tipping_point,
    weigh,
)
from cohortpower.scenario.example_differences import can_differ
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.panels.decide import differences
from cohortpower_app.views.decide import attrition
from cohortpower_app.views.decide import bias as view

workspace = state.current()
study = workspace.study
weighing = weigh(study, workspace.scenario)
tipping = workspace.remember("tipping", study, lambda: tipping_point(study))


def adopt(way: Weighting) -> None:
    if workspace.edit("analysis", **weighing.adopting(way.settings)):
        workspace.tell("success", f"Every page now uses: {way.name.lower()}.")


headline = text.LiveElement()
text.context(study)
with st.container(horizontal=True, vertical_alignment="bottom"):
    if can_differ(study.hypothesis):
        differences.example_picker(study)
    st.space("stretch")
    if (best := weighing.recommended) is not weighing.own:
        st.button(f"Adopt: {best.name.lower()}", type="primary", on_click=adopt, args=(best,))
if can_differ(study.hypothesis):
    editor = st.expander("Edit the differences", key="differences", on_change="rerun")
    if editor.open:
        with editor:
            differences.editor(study)
text.notice("info", view.recommendation(weighing))
ways = st.empty()


def show(found: WeightingComparison) -> None:
    headline.show(text.headline, view.headline(found, tipping))
    with ways.container():
        if remedies := found.remedies:
            text.heading(attrition.TITLE)
            text.table(attrition.table(found, remedies), titled=False)
        if view.has_sampling_choice(found):
            if remedies:
                text.heading("Is weighting for the sampling worth it?")
                text.paragraph(view.sampling_advice(found))
            text.table(view.ways_table(found), titled=False)


show(weighing)
if tipping:
    text.heading("The tipping point")
    text.paragraph(view.tipping_sentence(tipping))
    ChartSlot("tipping").show(view.tipping_chart(tipping))
    text.caption(view.tipping_note(tipping))
if len(by_share := by_national_share(study)) > 1:
    text.heading("What does the national sample buy?")
    text.paragraph(view.national_share_sentence(by_share))
    ChartSlot("national-share").show(view.national_share_chart(study, by_share))
    text.caption("By formula, at the same cohort size.")
with live.runner() as runner:
    own = live.assessment(study, runner.span(0, 0.2))
    show(weighing.with_simulation(own, runner.span(0.2, 1), workspace.replacement_tests))
