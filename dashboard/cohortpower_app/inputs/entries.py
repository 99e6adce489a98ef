"""Choosing, adding, copying, renaming and removing designs and hypotheses."""

from collections.abc import Sequence
from typing import Any, Literal

import streamlit as st

from cohortpower import white_paper_hypotheses
from cohortpower.scenario import Design, Hypothesis
from cohortpower.scenario.presets import other_paper_hypotheses
from cohortpower.scenario.starters import as_other_kinds
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import action, mirror
from cohortpower_app.inputs.literal import literal

Kind = Literal["design", "hypothesis"]

_SHORT_LIST = 8


def _templates(kind: Kind) -> dict[str, Design | Hypothesis]:
    """List what can be added besides a copy: the paper's hypotheses, or other kinds of design."""
    if kind == "hypothesis":
        paper = (*white_paper_hypotheses(), *other_paper_hypotheses())
        taken = {each.name for each in _listed(kind)}
        offered = paper if state.current().design.has_frame else ()
        return {each.name: each for each in offered if each.name not in taken}
    return {other.title: other for other in as_other_kinds(state.current().design)}


def _listed(kind: Kind) -> Sequence[Design | Hypothesis]:
    scenario = state.current().scenario
    return scenario.designs if kind == "design" else scenario.hypotheses


def _choice(kind: Kind) -> dict[str, Any]:
    """Give the arguments of a widget that chooses the design or the hypothesis in view."""
    workspace, names = state.current(), [entry.name for entry in _listed(kind)]

    def choose(name: str) -> None:
        if name in names:
            workspace.look(**{kind: name})

    link = mirror(f"pick-{kind}", names[workspace.place(kind)], choose)
    return {"label": kind.capitalize(), "options": names, **link}


def selector(kind: Kind) -> None:
    st.selectbox(**_choice(kind))


def picker(kind: Kind) -> None:
    """Draw one line that names the entry in view, and opens to choose another or edit the list."""
    workspace, listed = state.current(), _listed(kind)
    entry = listed[workspace.place(kind)]
    with text.named_line(kind, entry.name):
        menu = st.popover(kind.capitalize(), key=f"menu-{kind}", on_change="rerun", width="stretch")
    if not menu.open:
        return
    with menu, st.container(width=340):
        if len(listed) > _SHORT_LIST:
            selector(kind)
        elif len(listed) > 1:
            st.radio(**_choice(kind), format_func=literal, label_visibility="collapsed")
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
        with st.container(horizontal=True, gap="xsmall"):
            for label, template in templates.items():
                st.button(label, key=f"add-{label}", on_click=action(workspace.add, template))
