"""The presenter's controls: a few sliders, the keyboard, and the way back to the beginning."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import streamlit as st

from cohortpower.scenario import Scenario
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.in_view import MAX_PRESENTED, View
from cohortpower_app.inputs import bindings, entries, meeting
from cohortpower_app.inputs.bindings import Binding
from cohortpower_app.inputs.fields import mirror, stops, widget
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.plan import power_panel
from cohortpower_app.panels.share import meeting_file
from cohortpower_app.shell import sidebar
from cohortpower_app.views.plan.presented import Note
from cohortpower_app.workspace import Listed, Workspace

_BEGINNING, _DETAILS, _KEYS, _HEARD = (
    f"present-{name}" for name in ("beginning", "details", "keys", "heard")
)


def begin() -> None:
    """Note where the presentation begins, if the visitor has just come to it."""
    workspace = state.current()
    st.session_state.setdefault(_BEGINNING, (workspace.scenario, workspace.view))


def end() -> None:
    """Every other page calls this, since she may leave by the browser's Back as well as by Esc."""
    st.session_state.pop(_BEGINNING, None)
    if state.current().view.change or state.current().view.timeline:
        _show_curve()


def _show_curve() -> None:
    state.current().look(change=False, timeline=False)


def shows_details() -> bool:
    """Say whether the test's name, the formula and the random sample are on show."""
    return state.current().page_input(_DETAILS, False)


def _show_details(shown: bool) -> None:
    state.current().set_page_input(_DETAILS, shown or None)


def toolbar() -> None:
    """Draw the buttons under the curve, and listen for the keys."""
    workspace = state.current()
    with st.container(key="present-toolbar", horizontal=True, vertical_alignment="center"):
        power_panel.pin_buttons()
        sidebar.undo_button()
        st.button(
            "Reset",
            help="Go back to where the presentation began. It can be undone.",
            disabled=(workspace.scenario, workspace.view) == _beginning(),
            on_click=_reset,
        )
        _menu()
        meeting_file.menu()
        st.toggle("Details", **mirror("present-detailed", shows_details(), _show_details))
        _leave_for("power.py")
    hints = {
        "← → hypothesis": len(workspace.scenario.hypotheses) > 1,
        "↑ ↓ design": len(workspace.scenario.designs) > 1,
        "+ − effect": "hypothesis.effect" in bindings.sliders(),
    }
    usual = ["Backspace original values", "R reset", "U undo"]
    _keyboard(list(_ACTIONS), [*(hint for hint, applies in hints.items() if applies), *usual])


def change_toolbar() -> None:
    """Draw the buttons under a change of design, which has no values for the keys to move."""
    with st.container(key="present-toolbar", horizontal=True, vertical_alignment="center"):
        st.button("Show the curve", on_click=_show_curve)
        _leave_for("compare.py")
    _keyboard([], [])


def timeline_toolbar() -> None:
    """Draw the buttons under the timeline, whose keys step through the designs."""
    with st.container(key="present-toolbar", horizontal=True, vertical_alignment="center"):
        st.button("Show the curve", on_click=_show_curve)
        _leave_for("timeline.py")
    _keyboard(
        ["ArrowDown", "ArrowUp"], ["↑ ↓ design"] * (len(state.current().scenario.designs) > 1)
    )


def _leave_for(page: str) -> None:
    """Draw the link that Esc follows too."""
    st.space("stretch")
    with st.container(key="leave", width="content"):
        st.page_link(PAGES / page, label="Leave the presentation", icon=":material/close:")


def _beginning() -> tuple[Scenario, View]:
    """Give the first state, but with the sliders and details now on show, which Reset leaves."""
    scenario, view = st.session_state[_BEGINNING]
    now = state.current().view
    return scenario, view.model_copy(
        update={"sliders": now.sliders, "page_inputs": now.page_inputs}
    )


def _restore_values() -> None:
    state.current().attempt(lambda: _beginning()[0])


def _reset() -> None:
    scenario, view = _beginning()
    state.current().attempt(lambda: scenario, **dict(view))


def _step(kind: Listed, by: int) -> None:
    workspace = state.current()
    listed = workspace.scenario.designs if kind == "design" else workspace.scenario.hypotheses
    workspace.look(**{kind: (workspace.place(kind) + by) % len(listed)})


def _turn_page(by: int) -> None:
    """Step through every hypothesis of a design, and then on to the next design."""
    workspace = state.current()
    hypotheses = len(workspace.scenario.hypotheses)
    page = workspace.place("design") * hypotheses + workspace.place("hypothesis") + by
    design, hypothesis = divmod(page % (hypotheses * len(workspace.scenario.designs)), hypotheses)
    workspace.look(design=design, hypothesis=hypothesis)


def _nudge_effect(by: int) -> None:
    """Move the effect to the next stop of its slider."""
    if (effect := bindings.sliders().get("hypothesis.effect")) is None:
        return
    beyond = [v for v in stops(effect.about)[::by] if (v - effect.value) * by > 1e-9 * abs(v)]
    if beyond:
        effect.change(beyond[0])


_ACTIONS: dict[str, Callable[[], None]] = {
    "ArrowRight": partial(_step, "hypothesis", 1),
    "ArrowLeft": partial(_step, "hypothesis", -1),
    "ArrowDown": partial(_step, "design", 1),
    "ArrowUp": partial(_step, "design", -1),
    "PageDown": partial(_turn_page, 1),
    "PageUp": partial(_turn_page, -1),
    "+": partial(_nudge_effect, 1),
    "=": partial(_nudge_effect, 1),
    "-": partial(_nudge_effect, -1),
    "Backspace": _restore_values,
    "r": _reset,
    "u": lambda: state.current().undo(),
}


@dataclass
class _Heard:
    """The last key press that took effect. A newer run may start while this one is acting."""

    number: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)


def _heard() -> _Heard:
    heard: _Heard = st.session_state.setdefault(_HEARD, _Heard())
    return heard


def _pressed() -> None:
    """The browser numbers its key presses, and repeats them until they are heard."""
    presses, heard = st.session_state[_KEYS].get("pressed"), _heard()
    with heard.lock:
        for press in presses if isinstance(presses, list) else ():
            match press:
                case [int() as number, str() as key] if number > heard.number:
                    _ACTIONS.get(key, lambda: None)()
                    heard.number = number  # only now, since Streamlit may stop the action


def _keyboard(keys: list[str], hints: list[str]) -> None:
    """Listen for these keys of `_ACTIONS`, and for F and Esc, and say what they do."""
    mount = st.components.v2.component("cohortpower_keys", js=text.asset("present.js"))
    with st.container(key="unseen-keys"):
        data = {"keys": keys, "heard": _heard().number}
        mount(data=data, key=_KEYS, on_pressed_change=_pressed)
    hint = " · ".join([*hints, "F full screen", "Esc leave"])
    st.html(f'<p class="cp-keys">{hint}</p>')


def sliders() -> None:
    available = bindings.sliders()
    if chosen := bindings.presented(state.current()):
        for column, name in zip(
            st.columns(len(chosen), gap="medium", vertical_alignment="bottom"), chosen, strict=True
        ):
            with column:
                widget(_without_help(available[name]))


def idle_notes() -> list[Note]:
    """Say what a slider matters for, if moving it since the beginning has made no difference."""
    now, (scenario, _) = state.current(), _beginning()
    if scenario == now.scenario or not (
        len(scenario.designs) == len(now.scenario.designs)
        and len(scenario.hypotheses) == len(now.scenario.hypotheses)
    ):
        return []
    view = View(design=now.place("design"), hypothesis=now.place("hypothesis"))
    first = bindings.sliders(Workspace(scenario, view))
    return meeting.idle_notes(now, {n: first[n] for n in bindings.presented(now) if n in first})


def _without_help(bound: Binding) -> Binding:
    """A room cannot read a tooltip, and its icon takes the label's place."""
    return replace(bound, about=replace(bound.about, help=""))


def _menu() -> None:
    workspace = state.current()
    popover = st.popover("Choose what to show", key="menu-present", on_change="rerun")
    if not popover.open:
        return
    available = bindings.sliders()
    with popover, st.container(width=460):
        st.multiselect(
            "Sliders",
            list(available),
            format_func=lambda name: available[name].about.label,
            max_selections=MAX_PRESENTED,
            **mirror(
                "presented",
                bindings.presented(state.current()),
                lambda names: workspace.look(sliders=tuple(names)),
            ),
        )
        power_panel.axis_picker()
        entries.selector("design")
        entries.selector("hypothesis")
