"""A widget for any field of the scenario, built from the field's own description.

The scenario is the truth and a widget only its mirror: a change goes to the workspace, and the
widget then shows whatever the workspace kept.
"""

import math
from collections.abc import Callable
from typing import Any

import streamlit as st

from cohortpower.scenario import Setting
from cohortpower.wording import significant
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.bindings import Binding as Binding
from cohortpower_app.inputs.bindings import bind as bind
from cohortpower_app.inputs.edits import mirror as mirror
from cohortpower_app.inputs.literal import literal
from cohortpower_app.inputs.stops import stops as stops
from cohortpower_app.workspace import Owner

_UNITS = {"share": ", %", "points": ", points"}
_TYPED_PIXELS = 72


def action(function: Callable[..., object], *arguments: object) -> Callable[[], None]:
    """A button's callback, from a function whose result is of no use to it."""

    def call() -> None:
        function(*arguments)

    return call


def field(owner: Owner, key: str, *, disabled: bool = False) -> None:
    widget(bind(owner, key), disabled=disabled)


def widget(bound: Binding, **options: Any) -> None:
    """Draw the widget that suits this value. `options` go to Streamlit."""
    about, label = bound.about, with_unit(bound.about)
    common: dict[str, Any] = {"help": literal(about.help) or None, **options}
    if about.display.slider and not isinstance(bound.value, tuple | None) and not bound.optional:
        _slider(bound, common)
    elif (choices := about.display.choices) is not None:
        link = mirror(bound.key, bound.value, bound.change)
        st.selectbox(label, list(choices), format_func=choices.__getitem__, **common, **link)
    elif about.display.unit == "switch":
        st.toggle(label, **common, **mirror(bound.key, bound.value, bound.change))
    elif isinstance(bound.value, str | tuple | dict):  # it names parts, and is typed in a file
        text.caption(f"{about.label}: {about.write(bound.value)}")
    else:
        number(bound, label, **common)


def with_unit(about: Setting) -> str:
    """The label as a widget takes it, which is as Markdown."""
    if about.display.unit == "money":
        return literal(f"{about.label}, {state.current().scenario.costs.currency}")
    return literal(about.label + _UNITS.get(about.display.unit, ""))


def number(bound: Binding, label: str, **options: Any) -> None:
    """Typed entry, in percent for a share. An optional value is left out by emptying the box."""
    scale = bound.about.display.typed_scale
    whole = isinstance(bound.value, int) or (
        bound.optional and bound.about.display.unit in ("count", "year")
    )

    def change(typed: float | None) -> None:
        if typed is None:
            if bound.optional:
                bound.change(None)
            return
        value = typed if whole else float(f"{typed / scale:.12g}")
        if refusal := out_of_range(bound.about, value):
            state.current().tell("error", refusal)
        else:
            bound.change(value)

    shown = bound.value if whole or bound.value is None else float(f"{bound.value * scale:.12g}")
    size = abs(shown or 1)
    digits = 12 if bound.about.display.unit == "money" else 4 if size < 1000 else 8
    link = mirror(f"typed-{bound.key}", shown, change)
    step = bound.step if whole else 10.0 ** math.floor(math.log10(size) - 1)
    # A box shows its `value` until the browser has read the mirrored one, and returns to it if it
    # is emptied. Streamlit's own would be 0.
    if bound.optional:
        options = {"value": None, "placeholder": "None" if shown is None else None} | options
    else:
        options = {"value": shown} | options
    st.number_input(label, step=step, format="%d" if whole else f"%.{digits}g", **link, **options)


def out_of_range(about: Setting, value: float) -> str | None:
    """The message for a typed value beyond its limits, in the unit of its box."""
    if about.minimum is None or about.maximum is None or about.minimum <= value <= about.maximum:
        return None
    scale, unit = about.display.typed_scale, "%" if about.display.unit == "share" else ""
    typed, low, high = (
        significant(scale * each, 8).replace("-", "−") + unit
        for each in (value, about.minimum, about.maximum)
    )
    return f"{about.label} is {typed}. Use a value from {low} to {high}. Nothing was changed."


def _slider(bound: Binding, common: dict[str, Any]) -> None:
    """A slider over the usual values, and a box beside it for any other."""
    about = bound.about
    values = [int(v) if isinstance(bound.value, int) else float(v) for v in stops(about)]
    nearest = min(values, key=lambda value: abs(value - bound.value))

    def written(value: float) -> str:
        unit, typed = about.display.unit, value * about.display.typed_scale
        return significant(typed) if unit in ("ratio", "points") else about.write(value)

    with st.container(horizontal=True, vertical_alignment="bottom", gap="small", wrap=False):
        link = mirror(f"slider-{bound.key}", nearest, bound.change)
        st.select_slider(with_unit(about), values, format_func=written, **common, **link)
        options = common | {"label_visibility": "collapsed", "width": _TYPED_PIXELS}
        number(bound, f"{with_unit(about)} (typed)", **options)
