"""The search for the best design, as the Budget page and the Start page show it."""

from collections.abc import Callable

import streamlit as st

from cohortpower import ScenarioError
from cohortpower.optimizing.optimize import Optimum, confirm_designs, sketch_designs
from cohortpower.optimizing.refusals import NoDesignError
from cohortpower.sentences import message
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.panels.decide import budget_inputs
from cohortpower_app.views.decide import budget
from cohortpower_app.views.decide.standings import grid_context


class Headline:
    """The Budget page's headline. While a cost is a placeholder, it asks for that and gives no
    answer."""

    def __init__(self) -> None:
        self._headline, self._context = st.empty(), st.empty()
        self.say("Searching for the best design within your bounds…")

    def say(self, sentence: str, test: str | None = None) -> None:
        workspace = state.current()
        scenario = workspace.scenario
        if budget_inputs.costs_are_open():
            sentence = budget.cost_question(scenario, workspace.design)
        with self._headline:
            text.headline(sentence)
        with self._context:
            every = (scenario.study(workspace.design, h) for h in range(len(scenario.hypotheses)))
            tested = [each.with_analysis(test=test or scenario.analysis.test) for each in every]
            text.context_words(grid_context(tested))


def prices() -> None:
    workspace = state.current()
    budget_inputs.costs()
    if budget_inputs.costs_are_open():
        st.button("Use these costs", type="primary", on_click=budget_inputs.accept_costs)
    if caveat := budget.cost_caveat(workspace.scenario, workspace.design):
        text.caption(caveat)


def offer(optimum: Optimum) -> None:
    """Draw the buttons that adopt the winner. None is bright while the costs are still open."""
    new_test = optimum.test != state.current().scenario.analysis.test
    if optimum.present is not optimum.best and st.button(
        "See what changes with the best design",
        type="secondary" if budget_inputs.costs_are_open() else "primary",
        help="It joins your designs, and is set against the one that you had.",
    ):
        budget_inputs.see_change()
    label = "Add the best design" + (" and its test" if new_test else "")
    st.button(label, type="tertiary", on_click=budget_inputs.add_clicked, args=(1, 0))


def find(
    headline: Headline, chart: ChartSlot | None, refuse: Callable[[str], None]
) -> Optimum | None:
    """The formula's frontier is a first picture. `refuse` is told why, if there is no design."""
    workspace = state.current()
    scenario = workspace.scenario

    def search() -> Optimum:
        with live.runner("Searching") as runner:
            sketch = sketch_designs(scenario, workspace.place("design"), runner)
        if chart:
            chart.show(budget.frontier_chart(scenario, sketch.optimum()))
        headline.say("Checking the formula's best designs by simulation…")
        with live.runner() as runner:
            return confirm_designs(sketch, runner)

    try:
        optimum = workspace.remember("optimum", budget_inputs.search_key(), search)
    except ScenarioError as error:
        reason = error.finding if isinstance(error, NoDesignError) else None
        headline.say(
            "This analysis is biased, so no design can be recommended."
            if reason and reason.code == "bias"
            else "No design within your bounds meets the goal."
        )
        refuse(message(reason) if reason else workspace.worded(error))
        return None
    headline.say(budget.headline(scenario, optimum), optimum.test)
    if chart:
        chart.show(budget.frontier_chart(scenario, optimum))
    return optimum
