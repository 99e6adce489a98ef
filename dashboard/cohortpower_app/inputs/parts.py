"""The sidebar's inputs that name parts of the population."""

import streamlit as st

from cohortpower_app import state
from cohortpower_app.inputs.fields import bind, mirror
from cohortpower_app.locations import PAGES

_NO_GROUP = "None: the exposure is something else"


def within() -> None:
    bound, population = bind("hypothesis", "within"), state.current().study.population
    chosen = [part.name for part in map(population.part, bound.value or ()) if part]
    st.multiselect(
        bound.about.label,
        population.names,
        placeholder="Everyone",
        help="The answer is then for those who are in all the regions and groups that you choose. "
        "The values that you typed stay the whole population's.",
        select_all=False,
        **mirror(bound.key, chosen, bound.change),
    )


def exposure_group() -> None:
    workspace, bound = state.current(), bind("hypothesis", "exposure_group")
    population = workspace.study.population
    chosen = population.part(bound.value or "")
    st.selectbox(
        bound.about.label,
        ["", *(group.name for group in population.groups)],
        format_func=lambda name: name or _NO_GROUP,
        help=bound.about.help,
        **mirror(bound.key, chosen.name if chosen else "", lambda name: bound.change(name or None)),
    )


def boosts() -> None:
    st.page_link(PAGES / "sample.py", label="Boosts: see the Sample page →")
