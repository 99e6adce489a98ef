"""Which design serves all our hypotheses, and how fragile is that?"""

import streamlit as st

from cohortpower import white_paper_designs
from cohortpower.scenario import HybridDesign
from cohortpower_app import live, state
from cohortpower_app.inputs.fields import bind, mirror
from cohortpower_app.panels.decide import comparisons
from cohortpower_app.views.captions import SHARES_NOTE
from cohortpower_app.views.decide.compare import detectable_title

workspace = state.current()
lead = comparisons.Lead()


def load_designs() -> None:
    if workspace.attempt(
        lambda: workspace.scenario.updated(designs=white_paper_designs()), design=0
    ):
        workspace.tell(
            "success", "The white paper's 21 designs replaced yours. Undo brings yours back."
        )


views = [
    v for v in comparisons.VIEWS if v != "P1 × P2" or isinstance(workspace.design, HybridDesign)
]
names = {"Detectable": detectable_title([each.effect for each in workspace.scenario.hypotheses])}
correction = bind("analysis", "correction")
labels = {"none": "No correction", "bonferroni": "Bonferroni", "sidak": "Šidák"}
with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
    view = st.segmented_control(
        "View",
        views,
        default="Power",
        format_func=lambda name: names.get(name, name),
        required=True,
        label_visibility="collapsed",
        key="compare-view",
        persist_state="session",
    )
    st.space("stretch")
    st.selectbox(
        correction.about.label,
        list(labels),
        format_func=labels.__getitem__,
        label_visibility="collapsed",
        width=150,
        **mirror("compare-correction", correction.value, correction.change),
    )
    st.button(
        "Load the 21 designs",
        help=f"The white paper's, in place of yours. {SHARES_NOTE}",
        on_click=load_designs,
    )

with live.runner() as runner:
    comparisons.VIEWS[view or "Power"](lead, runner)
