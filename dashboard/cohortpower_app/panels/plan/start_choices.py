"""A planner's first choices: what she needs to know; and a kind of study, an example or a file.

They are inputs of the page, which the workspace keeps, so a reload and Undo bring them back.
"""

from functools import cache, partial

import streamlit as st

from cohortpower import Scenario
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.starters import STARTERS, kind_of
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs import opening, planner_needs
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.plan import start_country
from cohortpower_app.panels.plan.start_cards import card

_KIND = "start-kind"
"""The card in `STARTERS` that the open study belongs to, once she has chosen one."""
_SOURCE = "start-source"
"""The card in `_SOURCES` that she is looking at, which leaves the open study as it is."""
_NEED = "start-need"
"""What she said that she needs to know while no questions were on show."""

_FAMILIES = ({"national", "centers"}, {"clusters", "trial"}, {"people"})
_SOURCES = {
    "example": ("An example", "Open a worked study, and change it into your own."),
    "file": ("A file", "Go on from a scenario file, or from a report made here."),
}


def chosen() -> str | None:
    """Give the key of the card that is chosen, or None while she is still at the front door."""
    source = state.current().page_input(_SOURCE, "")
    return source if source in _SOURCES else _chosen_kind()


def _chosen_kind() -> str | None:
    """A card stays chosen while her answers move the study within its family of kinds."""
    workspace = state.current()
    if (choice := workspace.page_input(_KIND, "")) not in STARTERS:
        return None
    if start_country.is_abroad(workspace):
        return start_country.CARD
    kind = kind_of(workspace.design, workspace.hypothesis)
    return choice if any({kind, choice} <= family for family in _FAMILIES) else kind


@cache
def _examples() -> list[Scenario]:
    return [example.make() for example in EXAMPLES.values()]


def _own_kind() -> str | None:
    """Give the card that the open study belongs to. An untouched example belongs to none."""
    workspace = state.current()
    if (kind := _chosen_kind()) or workspace.scenario in _examples():
        return kind
    return kind_of(workspace.design, workspace.hypothesis)


def _noted_need() -> str | None:
    noted = state.current().page_input(_NEED, "")
    return noted if noted in planner_needs.NEEDS else None


def need() -> str:
    """Give a key of `planner_needs.NEEDS`. Until a kind of study is chosen, it is only noted."""
    return _noted_need() or planner_needs.of(state.current())


def needs() -> None:
    def choose(wanted: str) -> None:
        if chosen() in STARTERS:
            planner_needs.ask(state.current(), wanted)
        else:
            state.current().set_page_input(_NEED, wanted)

    text.heading("What do you need to know?")
    st.pills(
        "What do you need to know?",
        list(planner_needs.NEEDS),
        format_func=planner_needs.NEEDS.__getitem__,
        required=True,
        label_visibility="collapsed",
        wrap=True,
        **mirror("start-needed", need(), choose),
    )


def _choose_kind(kind: str) -> None:
    """Show the questions for her own study of this kind, or for a new one if she has none."""
    workspace, own, noted = state.current(), _own_kind(), _noted_need()
    with workspace.as_one_step():
        if kind != own:
            untouched = _chosen_kind() and workspace.scenario == workspace.origin
            new = partial(planner_needs.starter, kind, need())
            if workspace.swap(own or "untouched", kind, new) and own and not untouched:
                workspace.tell("info", f"Your answers are kept under “{STARTERS[own].title}”.")
        if noted and noted != planner_needs.of(workspace):
            planner_needs.ask(workspace, noted)
        for key, value in {_KIND: kind, _SOURCE: None, _NEED: None}.items():
            workspace.set_page_input(key, value)


def start_afresh_button() -> None:
    """A card gives back her earlier answers, so a new study of the same kind needs a button."""

    def begin(kind: str) -> None:
        workspace = state.current()
        abroad = start_country.is_abroad(workspace)
        with workspace.as_one_step():
            workspace.start_from(partial(start_country.starter, kind, need(), abroad=abroad))
            workspace.set_page_input(_KIND, kind)
            start_country.note_country(workspace, abroad=abroad)

    if (kind := chosen()) in STARTERS:
        help = "Replace your answers with those of a new study of this kind. It can be undone."
        st.button("Start afresh", type="tertiary", help=help, on_click=begin, args=(kind,))


def cards() -> None:
    """Draw every card. Once one is chosen they shrink, to leave room for the questions."""
    workspace, current = state.current(), chosen()

    def draw(key: str, title: str, summary: str) -> None:
        choose = (
            partial(_choose_kind, key)
            if key in STARTERS
            else partial(workspace.set_page_input, _SOURCE, key)
        )
        summary = "" if current else summary
        card(key, title, summary, picture=key, chosen=key == current, on_click=choose)

    with st.container(key="cards"):
        for key, starter in STARTERS.items():
            draw(key, starter.title, starter.summary)
        for key, (title, summary) in _SOURCES.items():
            draw(key, title, summary)
        if current is None:
            with st.container(key="open-study", gap="xsmall"):
                text.caption(f"Or stay with “{workspace.scenario.name}”.")
                if st.button("Go on with the open study", type="primary"):
                    st.switch_page(PAGES / "power.py")


def _keep_own_study() -> None:
    """Put her study aside under its card, since an example or a file may now replace it."""
    workspace = state.current()
    if own := _own_kind():
        workspace.swap(own, own, lambda: workspace.scenario)


def examples() -> None:
    workspace = state.current()
    _keep_own_study()
    text.headline("Which example is nearest to your study?")
    with st.container(key="examples"):
        for key, example in EXAMPLES.items():
            source = "" if example.illustrative else " From the white paper."
            if card(f"example-{key}", example.title, example.summary + source):
                left, own = workspace.scenario, _own_kind()
                if workspace.start_from(example.make) and own:
                    workspace.tell("info", f"Undo brings back “{left.name}”.")
                st.switch_page(PAGES / "power.py")
    text.caption("The white paper's examples mark what is assumed. The others are illustrative.")


def file() -> None:
    _keep_own_study()
    text.headline("Which file holds your study?")
    with st.container(width=640):
        opening.uploader("open-start")


def follow_opened_file() -> None:
    """Go on to the answer if a file has just been opened here, and not in another page's menu."""
    opened = st.session_state.pop(opening.OPENED, None)
    if opened is state.current().scenario and "open-start" in st.session_state:
        st.switch_page(PAGES / "power.py")
