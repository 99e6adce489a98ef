"""What is the cheapest design that reaches the target?"""

from functools import partial

import streamlit as st

from cohortpower.optimizing.cost import cost_keys
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.display.chart import TALL, ChartSlot
from cohortpower_app.panels.decide import best_design, budget_inputs, cuts
from cohortpower_app.views.decide import budget

workspace = state.current()
scenario, design = workspace.scenario, workspace.design

headline = best_design.Headline()
budget_inputs.goal()
results, prices = st.columns([3, 2], gap="medium")
with results:
    refusal = text.LiveElement()
    frontier = ChartSlot("frontier", TALL, on_click=budget_inputs.add_clicked)
    adding = st.empty()
with prices:
    best_design.prices()
ways, detail = st.container(), st.empty()
budget_inputs.bounds()
text.heading(budget.cost_phrase(scenario, design))
if "per_follow_up_year" in cost_keys(scenario, design):
    text.caption("Follow-up lasts as long as the longest hypothesis needs.")
ChartSlot("costs").show(budget.cost_chart(scenario, design))

if optimum := best_design.find(headline, frontier, partial(refusal.show, text.notice, "error")):
    with adding.container(horizontal=True, vertical_alignment="center"):
        if optimum.present is optimum.best and optimum.test == scenario.analysis.test:
            text.caption("The design in view is the best one. Click a point to add another.")
        else:
            best_design.offer(optimum)
    with detail.container():
        text.notices([("info", note) for note in budget.notes(scenario, optimum)])
        text.notices(
            [(text.TONES[each.severity], words) for words, each in budget.warnings(optimum)]
        )
        text.table(budget.frontier_table(scenario, optimum))
with ways:
    cuts.show(optimum)
