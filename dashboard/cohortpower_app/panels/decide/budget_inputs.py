"""The Budget page's controls: the goal, the bounds and the unit costs."""

from dataclasses import replace
from functools import partial

import streamlit as st

from cohortpower.inference import TESTS
from cohortpower.optimizing.bounds import bounds as search_bounds
from cohortpower.optimizing.bounds import case_cohort_bounds, has_cases
from cohortpower.optimizing.cost import cost_keys, placeholder_costs, total_cost
from cohortpower.optimizing.optimize import Optimum
from cohortpower.scenario import Design, Scenario, Search
from cohortpower.scenario.naming import free_name
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import Binding, bind, field, mirror, number
from cohortpower_app.inputs.literal import literal
from cohortpower_app.inputs.planner_needs import present_cost
from cohortpower_app.locations import PAGES
from cohortpower_app.views.decide import budget as views

_GOALS = ("Cheapest design on target", "Most power for a budget")
_ACCEPTED = "placeholder-costs-accepted"


def search_key() -> object:
    """All that the optimum depends on: other designs and the report's settings are not."""
    workspace = state.current()
    unrelated = {"designs": (workspace.design,), "name": "", "report": None}
    return workspace.scenario.model_copy(update=unrelated)


def costs_are_open() -> bool:
    """Whether a unit cost is a placeholder that the planner has neither replaced nor accepted."""
    workspace = state.current()
    left = placeholder_costs(workspace.scenario, workspace.design)
    return not set(left) <= st.session_state.get(_ACCEPTED, set())


def accept_costs() -> None:
    st.session_state[_ACCEPTED] = set(cost_keys(state.current().scenario, state.current().design))


def add_clicked(series: int, point: int) -> None:
    """Add a design from the frontier chart and look at it. Its test comes with it."""
    workspace = state.current()
    optimum: Optimum | None = workspace.recall("optimum", search_key())
    if optimum is None or series > 1 or not 0 <= point < len(optimum.frontier):
        return
    chosen, before = optimum.best if series else optimum.frontier[point], workspace.scenario
    designs, design = list(before.designs), chosen.design
    alike = [each.model_copy(update={"name": design.name}) == design for each in designs]
    if not any(alike):
        designs.append(design.updated(name=free_name(design.name, (d.name for d in designs))))

    def adopted() -> Scenario:
        return before.updated(designs=designs, analysis=before.analysis.updated(test=optimum.test))

    if not workspace.attempt(adopted, design=[*alike, True].index(True)):
        return
    # The frontier stays as it is, rather than being searched again around the new design.
    kept = replace(optimum, present=chosen, replaced=None)
    workspace.remember("optimum", search_key(), lambda: kept)
    name = f"“{workspace.design.name}”"
    done = f"Selected {name}." if any(alike) else f"Added {name} and selected it."
    test = f" Your scenario now uses the {TESTS[optimum.test].label} test."
    workspace.tell("success", done + (test if optimum.test != before.analysis.test else ""))


def goal() -> None:
    workspace = state.current()
    budget = workspace.scenario.search.budget

    def choose(chosen: str) -> None:
        workspace.edit("search", budget=None if chosen == _GOALS[0] else present_cost(workspace))

    with st.container(horizontal=True, vertical_alignment="center"):
        link = mirror("budget-goal", _GOALS[budget is not None], choose)
        st.segmented_control("Goal", _GOALS, required=True, label_visibility="collapsed", **link)
        if budget is not None:
            st.markdown(r"Budget, \$ million", width="content")
            link = mirror(
                "budget", budget / 1e6, lambda value: workspace.edit("search", budget=value * 1e6)
            )
            st.number_input(
                "Budget in millions of dollars",
                format="%.6g",
                step=1.0,
                label_visibility="collapsed",
                width=150,
                **link,
            )
        _cut_or_rise()


def _cut_or_rise() -> None:
    workspace = state.current()
    cost, budget = (
        total_cost(workspace.scenario, workspace.design),
        workspace.scenario.search.budget,
    )

    def change(percent: float | None) -> None:
        workspace.edit("search", budget=None if percent is None else cost * (1 + percent / 100))

    share = None if budget is None or not cost else round(100 * (budget / cost - 1), 1)
    st.markdown("Cut or rise, %", width="content")
    st.number_input(
        "A cut or a rise, in percent of the present cost",
        value=None,
        format="%.4g",
        step=5.0,
        placeholder="Say -30",
        label_visibility="collapsed",
        width=130,
        **mirror("budget-share", share, change),
    )


def see_change() -> None:
    """Adopt the best design, and go to what it changes."""
    workspace = state.current()
    before = workspace.view.design
    add_clicked(1, 0)
    if workspace.view.design != before:
        workspace.look(against=before)
        st.session_state["compare-view"] = "Change"
        st.switch_page(PAGES / "compare.py")


def bounds() -> None:
    workspace = state.current()
    scenario, design = workspace.scenario, workspace.design
    every = search_bounds(scenario, design)
    text.heading("Bounds on the search")
    frame = ", tries counties with and without the Centers' areas" if "p1" in every else ""
    text.caption(
        f"The search varies these in “{design.name}”{frame}, and keeps its other settings."
    )

    def move(key: str, end: int, value: float) -> None:
        # The two shares' defaults depend on each other, so both are written out.
        shares = {k: every[k] for k in every if "case_subsample" in every and "subsample" in k}
        ends = (value, every[key][1]) if end == 0 else (every[key][0], value)
        workspace.edit("search", **shares | {key: ends})

    columns = st.columns(3, gap="medium")
    for index, (key, ends) in enumerate(every.items()):
        about = Search.setting(key)
        with columns[index % 3]:
            text.caption(_bound_label(key, design, case_cohort="case_subsample" in every))
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                for end, word in enumerate(("lowest", "highest")):
                    bound = Binding(
                        f"bound-{key}-{word}", about, ends[end], partial(move, key, end)
                    )
                    number(bound, f"{about.label}, {word}", label_visibility="collapsed")
                    if not end:
                        st.markdown("to", width="content")
    _limits(scenario, design)


def _bound_label(key: str, design: Design, *, case_cohort: bool) -> str:
    if key in ("clusters", "psus"):
        return f"Number of {design.nouns.clusters}"
    if key == "subsample" and case_cohort:
        return "Share of non-cases measured, %"
    about = Search.setting(key)
    return about.label + (", %" if about.display.unit == "share" else "")


def _limits(scenario: Scenario, design: Design) -> None:
    search = scenario.search

    def switch(on: bool) -> None:
        usual = case_cohort_bounds(Search(), design)["subsample"]
        others = Search().subsample if search.subsample == usual else search.subsample
        off = {"subsample": others, "case_subsample": None}
        state.current().edit("search", **case_cohort_bounds(search, design) if on else off)

    columns = iter(st.columns(3, gap="medium", vertical_alignment="bottom"))
    if design.has_unequal_weights:
        with next(columns):
            field("search", "min_coverage")
    with next(columns):
        field("search", "max_bias")
    # A trial knows everyone's arm, so it has no exposure to measure.
    trial = all(hypothesis.is_trial for hypothesis in scenario.hypotheses)
    if has_cases(scenario) and not design.case_subsample and (search.case_subsample or not trial):
        with next(columns):
            st.toggle(
                "Try case-cohort designs",
                help="Measure the exposure of most cases, and of a subsample of everyone else.",
                **mirror("search-case-cohort", bool(search.case_subsample), switch),
            )


def costs() -> None:
    design = state.current().design
    text.heading("Unit costs, $")
    keys = cost_keys(state.current().scenario, design)
    for pair in (keys[start : start + 2] for start in range(0, len(keys), 2)):
        for key, column in zip(pair, st.columns(2, vertical_alignment="bottom"), strict=False):
            bound = bind("costs", key)
            with column:
                number(
                    bound, literal(views.cost_label(key, design)), help=literal(bound.about.help)
                )
