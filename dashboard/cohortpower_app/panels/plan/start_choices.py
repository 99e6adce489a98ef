"""A planner's first choices: what she needs to know; and a kind of study, an example or a file."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cohortpower import Scenario
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.starters import STARTERS, kind_of
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import opening, planner_needs
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.locations import PAGES

_CHOSEN = "start-chosen"
_NEED = "start-needed"
_FAMILIES = ({"national", "centers"}, {"clusters", "trial"}, {"people"})
_OTHERS = {
    "example": ("An example", "Open a worked study, and change it into your own."),
    "file": ("A file", "Go on from a scenario file, or from a report made here."),
}


def chosen() -> str | None:
    """A kind stays chosen while the design is of that kind. Who is exposed may make it a trial."""
    workspace, choice = state.current(), st.session_state.get(_CHOSEN)
    if choice not in STARTERS:
        return choice
    kind = kind_of(workspace.design, workspace.hypothesis)
    return kind if any({kind, choice} <= family for family in _FAMILIES) else None


def need() -> str:
    """A key of `planner_needs.NEEDS`. Until a kind of study is chosen, it is only noted."""
    if chosen() not in STARTERS:
        return str(st.session_state.get(_NEED, "size"))
    return planner_needs.of(state.current())


def needs() -> None:
    def choose(wanted: str) -> None:
        st.session_state[_NEED] = wanted
        if chosen() in STARTERS:
            planner_needs.ask(state.current(), wanted)

    st.pills(
        "What do you need to know?",
        list(planner_needs.NEEDS),
        format_func=planner_needs.NEEDS.__getitem__,
        required=True,
        label_visibility="collapsed",
        **mirror("start-need", need(), choose),
    )


def _begin(make: Callable[[], Scenario]) -> None:
    workspace = state.current()
    left, ready_made = workspace.scenario, (EXAMPLES | STARTERS).values()
    untouched = chosen() in STARTERS and left == workspace.origin
    if workspace.start_from(make) and not untouched and all(left != at.make() for at in ready_made):
        workspace.tell("info", f"Undo brings back “{left.name}”.")


def _choose(choice: str) -> None:
    if choice in STARTERS and choice != chosen():
        _begin(partial(planner_needs.starter, choice, need()))
    st.session_state[_CHOSEN] = choice


def cards() -> None:
    """Once one is chosen they lose their summaries, to leave room for the questions."""
    offered = {key: (each.title, each.summary) for key, each in STARTERS.items()} | _OTHERS
    current = chosen()
    for column, (key, (title, summary)) in zip(
        st.columns([max(len(title), 16) + 6 for title, _ in offered.values()]),
        offered.items(),
        strict=True,
    ):
        with column:
            st.button(
                title,
                key=f"start-{key}",
                type="primary" if key == current else "secondary",
                on_click=_choose,
                args=(key,),
                width="stretch",
            )
            if current is None:
                text.caption(summary)


def examples() -> None:
    listed = list(EXAMPLES.values())
    for first in range(0, len(listed), 4):
        for column, example in zip(st.columns(4), listed[first : first + 4], strict=False):
            with column.container(border=True, height="stretch"):
                if st.button(example.title, width="stretch"):
                    _begin(example.make)
                    st.switch_page(PAGES / "power.py")
                text.paragraph(example.summary)
                text.caption(
                    "Its values are illustrative."
                    if example.illustrative
                    else "From the white paper, with assumptions marked."
                )


def file() -> None:
    workspace = state.current()
    with st.container(width=640):
        opening.uploader("open-start")
    if st.session_state.pop(opening.OPENED, None) is workspace.scenario:
        st.switch_page(PAGES / "power.py")
