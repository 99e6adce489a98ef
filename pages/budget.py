"""What is the cheapest design that reaches the target?"""

import streamlit as st

from cohortpower import ScenarioError
from cohortpower.planning.cost import total_cost
from cohortpower.planning.optimize import optimize_design
from cohortpower.power.advice import advise
from cohortpower.wording import money
from cohortpower_app import live, state
from cohortpower_app.controls import budget_inputs, text
from cohortpower_app.controls.chart import TALL, ChartSlot
from cohortpower_app.views import budget

workspace = state.current()
scenario, design = workspace.scenario, workspace.design

headline = st.empty()
with headline:
    text.headline("Searching for the best design within your bounds…")
budget_inputs.goal()
frontier = ChartSlot("frontier", TALL, on_click=budget_inputs.add_clicked)
detail = st.empty()
budget_inputs.bounds()
budget_inputs.costs()
text.heading(f"“{design.name}” as it stands costs {money(total_cost(scenario, design))}")
ChartSlot("costs").show(budget.cost_chart(scenario, design))

try:
    with live.runner("Searching and simulating") as runner:
        optimum = workspace.remember(
            "optimum",
            budget_inputs.search_key(),
            lambda: optimize_design(scenario, workspace.view.design, runner),
        )
except ScenarioError as error:
    with headline.container():
        text.headline("No design within your bounds meets the goal.")
        text.notice("error", str(error))
else:
    with headline:
        text.headline(budget.headline(scenario, optimum))
    frontier.show(budget.frontier_chart(scenario, optimum))
    with detail.container():
        with st.container(horizontal=True, vertical_alignment="center"):
            text.caption("Click a point to add its design to your scenario.")
            st.button(
                "Add the best design",
                type="primary",
                on_click=budget_inputs.add_clicked,
                args=(1, 0),
            )
        if caveat := budget.cost_caveat(scenario):
            text.notice("warning", f"{caveat} Enter your own below.")
        text.warnings(advise(optimum.best.weakest))
        text.table(budget.frontier_table(optimum))
