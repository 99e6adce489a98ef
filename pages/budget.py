"""What is the cheapest design that reaches the target?"""

import streamlit as st

from cohortpower import ScenarioError
from cohortpower.optimizing.cost import total_cost
from cohortpower.optimizing.optimize import Optimum, confirm_designs, sketch_designs
from cohortpower.optimizing.refusals import NoDesignError
from cohortpower.sentences import message
from cohortpower.wording import money
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import TALL, ChartSlot
from cohortpower_app.panels.decide import budget_inputs
from cohortpower_app.views.decide import budget

workspace = state.current()
scenario, design = workspace.scenario, workspace.design
asking, caveat = budget_inputs.costs_are_open(), budget.cost_caveat(scenario, design)

headline, context = st.empty(), st.empty()


def announce(sentence: str, test: str = scenario.analysis.test) -> None:
    """While a cost is a placeholder, the headline asks for it and gives no answer."""
    with headline:
        text.headline(budget.cost_question(scenario, design) if asking else sentence)
    with context:
        text.context(
            workspace.study.with_analysis(test=test),
            design=False,
            hypothesis=len(scenario.hypotheses) == 1,
        )


def search() -> Optimum:
    """The formula's frontier is a first picture. Whether it meets the goal is not final."""
    with live.runner("Searching") as runner:
        sketch = sketch_designs(scenario, workspace.view.design, runner)
    frontier.show(budget.frontier_chart(scenario, sketch.optimum()))
    announce("Checking the formula's best designs by simulation…")
    with live.runner() as runner:
        return confirm_designs(sketch, runner)


announce("Searching for the best design within your bounds…")
budget_inputs.goal()
results, prices = st.columns([3, 2], gap="medium")
with results:
    refusal = st.empty()
    frontier = ChartSlot("frontier", TALL, on_click=budget_inputs.add_clicked)
    adding = st.empty()
with prices:
    budget_inputs.costs()
    if asking:
        st.button("Use these costs", type="primary", on_click=budget_inputs.accept_costs)
    if caveat:
        text.caption(caveat)
detail = st.empty()
budget_inputs.bounds()
cost = money(total_cost(scenario, design))
text.heading(f"{'At illustrative prices, ' * bool(caveat)}“{design.name}” costs {cost}")
text.caption("Follow-up lasts as long as the longest hypothesis needs.")
ChartSlot("costs").show(budget.cost_chart(scenario, design))

try:
    optimum = workspace.remember("optimum", budget_inputs.search_key(), search)
except ScenarioError as error:
    reason = error.finding if isinstance(error, NoDesignError) else None
    biased = reason and reason.code == "bias"
    announce(
        "This analysis is biased, so no design can be recommended."
        if biased
        else "No design within your bounds meets the goal."
    )
    with refusal:
        text.notice("error", message(reason) if reason else str(error))
else:
    announce(budget.headline(scenario, optimum), optimum.test)
    frontier.show(budget.frontier_chart(scenario, optimum))
    with adding.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Add the best design"
            + (" and its test" if optimum.test != scenario.analysis.test else ""),
            type="secondary" if asking else "primary",
            on_click=budget_inputs.add_clicked,
            args=(1, 0),
            disabled=optimum.present is optimum.best,
        )
        text.caption("Or click a point to add its design.")
    with detail.container():
        text.notices([("info", note) for note in budget.notes(scenario, optimum)])
        text.notices(
            [(text.TONES[each.severity], words) for words, each in budget.warnings(optimum)]
        )
        text.table(budget.frontier_table(optimum))
