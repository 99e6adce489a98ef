"""Choosing, adding, copying, renaming and removing designs and hypotheses."""

from collections.abc import Sequence
from typing import Literal

import streamlit as st

from cohortpower import white_paper_hypotheses
from cohortpower.scenario import Design, Hypothesis
from cohortpower.scenario.presets import other_paper_hypotheses
from cohortpower.scenario.starters import as_other_kinds
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import action, mirror

Kind = Literal["design", "hypothesis"]


def _templates(kind: Kind) -> dict[str, Design | Hypothesis]:
    """What can be added besides a copy: the paper's hypotheses, or another kind of design."""
    if kind == "hypothesis":
        paper = (*white_paper_hypotheses(), *other_paper_hypotheses())
        return {each.name: each for each in paper if state.current().design.has_frame}
    return {other.title: other for other in as_other_kinds(state.current().design)}


def _listed(kind: Kind) -> Sequence[Design | Hypothesis]:
    scenario = state.current().scenario
    return scenario.designs if kind == "design" else scenario.hypotheses


def selector(kind: Kind) -> None:
    workspace, names = state.current(), [entry.name for entry in _listed(kind)]

    def choose(name: str) -> None:
        if name in names:
            workspace.look(**{kind: names.index(name)})

    link = mirror(f"pick-{kind}", names[workspace.place(kind)], choose)
    st.selectbox(kind.capitalize(), names, **link)


def picker(kind: Kind) -> None:
    """The selector, with a menu for editing the list."""
    workspace, listed = state.current(), _listed(kind)
    entry = listed[workspace.place(kind)]
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", wrap=False):
        selector(kind)
        menu = st.popover("Edit", key=f"menu-{kind}", on_change="rerun")
    if not menu.open:
        return
    with menu:
        rename = mirror(f"name-{kind}", entry.name, lambda name: workspace.edit(kind, name=name))
        st.text_input(f"Name of this {kind}", **rename)
        with st.container(horizontal=True):
            st.button("Add a copy", key=f"copy-{kind}", on_click=action(workspace.add, entry))
            st.button(
                "Remove",
                key=f"remove-{kind}",
                disabled=len(listed) == 1,
                on_click=action(workspace.remove, kind),
            )
        if not (templates := _templates(kind)):
            return
        text.caption("Or add it as another kind:" if kind == "design" else "Or add one of these:")
        with st.container(horizontal=True, width=340, gap="xsmall"):
            for label, template in templates.items():
                st.button(label, key=f"add-{label}", on_click=action(workspace.add, template))
