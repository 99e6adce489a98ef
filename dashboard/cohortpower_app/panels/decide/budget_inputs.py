"""The Budget page's controls: the goal, the bounds and the unit costs."""

from dataclasses import replace
from functools import partial

import streamlit as st

from cohortpower.inference import TESTS
from cohortpower.optimizing.bounds import around, case_cohort_bounds, has_cases, open_sizes
from cohortpower.optimizing.bounds import bounds as search_bounds
from cohortpower.optimizing.cost import cost_keys, placeholder_costs, total_cost
from cohortpower.optimizing.optimize import Optimum
from cohortpower.scenario import Costs, Design, Scenario, Search
from cohortpower.scenario.naming import free_name
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import prices
from cohortpower_app.inputs.fields import Binding, field, mirror, number
from cohortpower_app.inputs.literal import literal
from cohortpower_app.inputs.planner_needs import present_cost
from cohortpower_app.locations import PAGES
from cohortpower_app.views.decide import budget as views

_GOALS = ("Cheapest design on target", "Most power for a budget")
_MANY_MILLIONS = 10_000_000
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


def reference() -> Design:
    """Return the design whose cost a cut is from: the one before the change, if she made one."""
    workspace = state.current()
    against = workspace.view.against
    return workspace.design if against is None else workspace.scenario.study(against).design


def goal() -> None:
    workspace = state.current()
    budget, cost = workspace.scenario.search.budget, total_cost(workspace.scenario, reference())

    def choose(chosen: str) -> None:
        workspace.edit("search", budget=None if chosen == _GOALS[0] else present_cost(workspace))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        link = mirror("budget-goal", _GOALS[budget is not None], choose)
        st.segmented_control("Goal", _GOALS, required=True, label_visibility="collapsed", **link)
        if budget is not None:
            _amount(budget, cost)
        if cost:
            _cut_or_rise(budget, cost)


def _amount(budget: float, cost: float) -> None:
    """Draw the budget's box, which is in millions only for a study that costs many of them."""
    workspace = state.current()
    currency = workspace.scenario.costs.currency
    unit, name = (1e6, f"{currency} million") if cost >= _MANY_MILLIONS else (1.0, currency)

    def change(typed: float) -> None:
        if typed * unit < 1:
            workspace.tell("error", "A budget must be above 0. Nothing was changed.")
        else:
            workspace.edit("search", budget=typed * unit)

    shown = float(f"{budget / unit:.6g}") if unit > 1 else float(round(budget))
    st.number_input(
        literal(f"Budget, {name}"),
        value=shown,
        format="%.12g",
        step=1.0 if unit > 1 else 1000.0,
        width=150,
        **mirror("budget", shown, change),
    )


def _cut_or_rise(budget: float | None, cost: float) -> None:
    workspace = state.current()

    def change(percent: float | None) -> None:
        wanted = None if percent is None else cost * (1 + percent / 100)
        if wanted is not None and wanted < 1:
            refusal = "A cut of 100% or more leaves no money. Type a smaller one, such as −30."
            workspace.tell("error", f"{refusal} Nothing was changed.")
        else:
            workspace.edit("search", budget=wanted)

    share = None if budget is None else round(100 * (budget / cost - 1), 1)
    st.number_input(
        literal(f"Cut or rise from {workspace.scenario.costs.write(cost)}, %"),
        value=None,
        format="%.4g",
        step=5.0,
        placeholder="Say -30",
        help=literal(f"That is the cost of “{reference().name}”."),
        width=230,
        **mirror("budget-share", share, change),
    )


def see_change() -> None:
    """Adopt the best design, and go to what it changes."""
    workspace = state.current()
    before, uncut = workspace.design.name, reference().name
    with workspace.as_one_step():
        add_clicked(1, 0)
        if (after := workspace.design.name) == before:
            return
        workspace.look(against=before if uncut == after else uncut)
    _go_to_change()


def see_cut(design: Design) -> None:
    """Adopt a smaller design, and go to what it changes."""
    workspace, uncut = state.current(), reference().name
    with workspace.as_one_step():
        if design not in workspace.scenario.designs and not workspace.add(design):
            return
        listed = design in workspace.scenario.designs
        workspace.look(design=design.name if listed else workspace.design.name, against=uncut)
    _go_to_change()


def _go_to_change() -> None:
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

    free = open_sizes(scenario.search, every)

    def move(key: str, end: int, value: float | None) -> None:
        # The two shares' defaults depend on each other, so both are written out.
        shares = {k: every[k] for k in every if "case_subsample" in every and "subsample" in k}
        if value is None:
            workspace.edit("search", **{key: None})
            return
        low, high = around(design, key, value) if key in free else every[key]
        workspace.edit("search", **shares | {key: (value, high) if end == 0 else (low, value)})

    columns = st.columns(3, gap="medium")
    for index, (key, ends) in enumerate(every.items()):
        about = Search.setting(key)
        with columns[index % 3]:
            text.caption(_bound_label(key, design, case_cohort="case_subsample" in every))
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                for end, word in enumerate(("lowest", "highest")):
                    value, change = None if key in free else ends[end], partial(move, key, end)
                    optional = key in open_sizes(Search(), every)
                    bound = Binding(f"bound-{key}-{word}", about, value, change, optional)
                    label = f"{about.label}, {word}"
                    number(bound, label, label_visibility="collapsed", placeholder="No limit")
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
    text.heading(f"Unit costs, {state.current().scenario.costs.currency}")
    keys = cost_keys(state.current().scenario, design)
    for pair in (keys[start : start + 2] for start in range(0, len(keys), 2)):
        for key, column in zip(pair, st.columns(2, vertical_alignment="bottom"), strict=False):
            with column:
                _cost(key, design)
    prices.folded()


def _cost(key: str, design: Design) -> None:
    """Draw a unit cost. Its box is empty until she types one, so that she can type the default."""
    workspace, about = state.current(), Costs.setting(key)
    costs = workspace.scenario.costs
    value = None if costs.is_placeholder(key) else getattr(costs, key)
    bound = Binding(
        f"costs-{key}", about, value, lambda typed: workspace.edit("costs", **{key: typed}), True
    )
    number(
        bound,
        literal(views.cost_label(key, design)),
        help=literal(about.help),
        placeholder=f"{Costs.model_fields[key].default:,.0f}",
    )
