"""What can we detect for each of our hypotheses, and over a grid of inputs?"""

import streamlit as st

from cohortpower_app.display import text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.inputs.page_inputs import choice_setting, page_input
from cohortpower_app.panels.plan import grid_panel, hypotheses_panel

VIEWS = {"grid": "A grid of inputs", "hypotheses": "Your hypotheses"}

text.style("tables.css")
headline = text.LiveElement()
chosen = page_input(choice_setting("tables-view", "Table", VIEWS), "grid")
with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
    st.segmented_control(
        chosen.about.label,
        list(VIEWS),
        format_func=VIEWS.__getitem__,
        required=True,
        label_visibility="collapsed",
        **mirror(chosen.key, chosen.value, chosen.change),
    )
    st.space("stretch")
    buttons = st.container(horizontal=True, gap="xsmall", width="content")

(grid_panel if chosen.value == "grid" else hypotheses_panel).draw(headline, buttons)
