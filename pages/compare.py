"""Which design serves all our hypotheses, and how fragile is that?"""

import streamlit as st

from cohortpower import white_paper_designs
from cohortpower.restating.over_time import each_schedule, may_schedule
from cohortpower_app import live, state
from cohortpower_app.inputs.fields import bind, mirror
from cohortpower_app.panels.decide import comparisons
from cohortpower_app.panels.decide.lead import Lead
from cohortpower_app.views.captions import SHARES_NOTE
from cohortpower_app.views.decide.compare import detectable_title

workspace = state.current()
lead = Lead()


def load_designs() -> None:
    if workspace.attempt(
        lambda: workspace.scenario.updated(designs=white_paper_designs()), design=0
    ):
        workspace.tell(
            "success", "The white paper's 21 designs replaced yours. Undo brings yours back."
        )


def load_schedules() -> None:
    with workspace.as_one_step():
        if workspace.set_schedule("baseline") and workspace.attempt(
            lambda: workspace.scenario.updated(designs=each_schedule(workspace.study)), design=0
        ):
            workspace.tell("success", "The schedules replaced your designs. Undo brings them back.")


views, hypotheses = comparisons.applicable_views(), workspace.scenario.hypotheses
names = {"Detectable": detectable_title([each.effect for each in hypotheses])}
if not all(each.aim.uses("effect") for each in hypotheses):
    names["Power"] = "Results"
first_view = "Change" if workspace.view.against is not None else "Power"
if st.session_state.setdefault("compare-view", first_view) not in views:
    st.session_state["compare-view"] = "Power"
correction = bind("analysis", "correction")
labels = {"none": "No correction", "bonferroni": "Bonferroni", "sidak": "Šidák"}
with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
    view = st.segmented_control(
        "View",
        views,
        format_func=lambda name: names.get(name, name),
        required=True,
        label_visibility="collapsed",
        key="compare-view",
        persist_state="session",
    )
    st.space("stretch")
    if len(hypotheses) > 1 or correction.value != "none":
        st.selectbox(
            correction.about.label,
            list(labels),
            format_func=labels.__getitem__,
            label_visibility="collapsed",
            width=150,
            **mirror("compare-correction", correction.value, correction.change),
        )
    if workspace.hypothesis.visits and may_schedule(workspace.hypothesis):
        st.button(
            "Compare schedules",
            help="This design as parallel arms, after a baseline, as a crossover and, with three "
            "visits or more, as a stepped wedge. They replace your designs.",
            on_click=load_schedules,
        )
    elif workspace.study.may_use_centers:
        st.button(
            "Load the 21 designs",
            help=f"The white paper's, in place of yours. {SHARES_NOTE}",
            on_click=load_designs,
        )

with live.runner() as runner:
    comparisons.VIEWS[view if view in views else "Power"](lead, runner)
