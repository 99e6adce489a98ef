"""The presenter's controls: a few sliders, the keyboard, and the way back to the beginning."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import streamlit as st

from cohortpower.scenario import Scenario
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.in_view import MAX_PRESENTED, View
from cohortpower_app.inputs import bindings, entries
from cohortpower_app.inputs.bindings import Binding
from cohortpower_app.inputs.fields import mirror, stops, widget
from cohortpower_app.panels.plan import power_panel
from cohortpower_app.workspace import Listed

_BEGINNING, _RESET, _KEYS, _HEARD = (
    f"present-{n}" for n in ("beginning", "reset", "keys", "heard")
)
_HINT = (
    "← → hypothesis · ↑ ↓ design · + − effect · Backspace original values · R reset · "
    "F full screen · Esc leave"
)


def begin() -> None:
    """Note where the presentation begins, if the visitor has just come to it."""
    # Streamlit forgets a page's widgets when the visitor goes to another.
    if _RESET not in st.session_state or _BEGINNING not in st.session_state:
        workspace = state.current()
        st.session_state[_BEGINNING] = (workspace.scenario, workspace.view)


def _beginning() -> tuple[Scenario, View]:
    """With the sliders that are on show: choosing those is no change to take back."""
    scenario, view = st.session_state[_BEGINNING]
    return scenario, view.model_copy(update={"sliders": state.current().view.sliders})


def _restore_values() -> None:
    state.current().attempt(lambda: _beginning()[0])


def _reset() -> None:
    scenario, view = _beginning()
    state.current().attempt(lambda: scenario, **dict(view))


def reset_button() -> None:
    workspace = state.current()
    st.button(
        "Reset",
        key=_RESET,
        help="Go back to where the presentation began. It can be undone.",
        disabled=(workspace.scenario, workspace.view) == _beginning(),
        on_click=_reset,
    )


def _step(kind: Listed, by: int) -> None:
    workspace = state.current()
    listed = workspace.scenario.designs if kind == "design" else workspace.scenario.hypotheses
    workspace.look(**{kind: (workspace.place(kind) + by) % len(listed)})


def _turn_page(by: int) -> None:
    """Through every hypothesis of a design, and on to the next design."""
    workspace = state.current()
    hypotheses = len(workspace.scenario.hypotheses)
    page = workspace.place("design") * hypotheses + workspace.place("hypothesis") + by
    design, hypothesis = divmod(page % (hypotheses * len(workspace.scenario.designs)), hypotheses)
    workspace.look(design=design, hypothesis=hypothesis)


def _nudge_effect(by: int) -> None:
    """To the next stop of the effect's slider."""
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


def keyboard() -> None:
    """Listen for the keys, and say which they are."""
    mount = st.components.v2.component("cohortpower_keys", js=text.asset("present.js"))
    with st.container(key="unseen-keys"):
        data = {"keys": list(_ACTIONS), "heard": _heard().number}
        mount(data=data, key=_KEYS, on_pressed_change=_pressed)
    st.html(f'<p class="cp-keys">{_HINT}</p>')


def _chosen(available: dict[str, Binding]) -> list[str]:
    picked = state.current().view.sliders
    usual = [
        *(f"design.{key}" for key in state.current().design.presented_keys),
        "hypothesis.effect",
        "hypothesis.margin_of_error",
    ]
    names = (bindings.slider_name(n, available) for n in (usual if picked is None else picked))
    return [name for name in dict.fromkeys(names) if name in available]


def sliders() -> None:
    available = bindings.sliders()
    if chosen := _chosen(available):
        for column, name in zip(
            st.columns(len(chosen), gap="large", vertical_alignment="bottom"), chosen, strict=True
        ):
            with column:
                widget(available[name])


def menu() -> None:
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
                "presented", _chosen(available), lambda names: workspace.look(sliders=tuple(names))
            ),
        )
        power_panel.axis_picker()
        entries.selector("design")
        entries.selector("hypothesis")
