"""The Budget page's other ways to take a cut, beside the best design that the search found."""

from collections.abc import Sequence

import streamlit as st

from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.cuts import ways_to_cut
from cohortpower.optimizing.optimize import Optimum
from cohortpower.wording import uncapitalized
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.inputs.literal import literal
from cohortpower_app.panels.decide import budget_inputs
from cohortpower_app.views.decide import cuts as view


def show(optimum: Optimum | None) -> None:
    """Draw nothing unless the budget is below the cost of the design that the cut is from."""
    workspace = state.current()
    scenario, present = workspace.scenario, budget_inputs.reference()
    if not (cuts := ways_to_cut(scenario, present)):
        return
    smaller = {view.way(cut, present): cut.design for cut in cuts if cut.design}
    designs = {"No cut": present, **smaller}
    hypotheses = range(len(scenario.hypotheses))
    studies = [as_asked(scenario.study(d, h)) for d in designs.values() for h in hypotheses]
    best = {"Best design found": optimum.best.assessments} if optimum else {}
    impossible = [view.way(cut, present) for cut in cuts if cut.design is None]
    place = st.empty()
    with live.runner("Trying other cuts") as runner:
        for found, _ in live.assessments(studies, runner):
            each = iter(found)
            ways = {label: [next(each) for _ in hypotheses] for label in designs}
            shown: dict[str, Sequence[Assessment]] = {**ways, **best}
            with place.container():
                text.table(view.table(scenario, shown, workspace.place("hypothesis"), impossible))
    with st.container(horizontal=True, gap="xsmall"):
        for number, (label, design) in enumerate(smaller.items()):
            if st.button(
                literal(f"See what changes with {uncapitalized(label)}"),
                help="It joins your designs, and is set against the one that you had.",
                key=f"cut-{number}",
            ):
                budget_inputs.see_cut(design)
