"""The inputs for a study's visits and its schedule, which bring other changes with them."""

import re
from dataclasses import replace
from functools import partial

import streamlit as st

from cohortpower.scenario.schedules import SCHEDULES, sequences_of
from cohortpower_app import state
from cohortpower_app.inputs.fields import bind, mirror, widget

_OWN_ROWS = "own"


def _words(typed: str) -> list[str]:
    return [word for word in re.split(r"[\s,;\[\]\"']+", typed) if word]


def typed_years(typed: str) -> list[float] | None:
    """Read the years that were typed. If any is not a number, say so and return None."""
    try:
        return [float(word) for word in _words(typed)]
    except ValueError:
        refusal = "Years of the visits must be numbers, such as 0, 0.5, 2. Nothing was changed."
        state.current().tell("error", refusal)
        return None


def how_often() -> None:
    workspace = state.current()
    st.pills(
        "Visits",
        [False, True],
        format_func=lambda several: "At several visits" if several else "Once",
        required=True,
        label_visibility="collapsed",
        **mirror(
            "start-visits",
            bool(workspace.hypothesis.visits),
            lambda several: workspace.restate("measurements", "several" if several else "once"),
        ),
    )


def years() -> None:
    workspace, bound = state.current(), bind("hypothesis", "visits")

    def change(typed: str) -> None:
        if (listed := typed_years(typed)) is not None:
            workspace.set_visits(listed)

    shown = ", ".join(f"{year:g}" for year in bound.value or ())
    link = mirror(bound.key, shown, change)
    st.text_input(bound.about.label, help=bound.about.help, placeholder="Measured once", **link)


def contrast() -> None:
    change = partial(state.current().restate, "over_time")
    widget(replace(bind("hypothesis", "over_time"), change=change))


def schedule(*, labelled: bool = True) -> None:
    """Draw the choice of a schedule. Rows of her own start as those of the schedule in hand."""
    workspace, bound = state.current(), bind("design", "schedule")
    own = not isinstance(bound.value, str)

    def choose(name: str) -> None:
        in_hand = "baseline" if bound.value == "parallel" else bound.value
        rows = sequences_of(in_hand, len(workspace.hypothesis.visits or ()) or 2)
        workspace.set_schedule(rows if rows and name == _OWN_ROWS else name)

    def set_rows(typed: str) -> None:
        workspace.set_schedule(tuple(_words(typed)))

    names = {**SCHEDULES, _OWN_ROWS: "Rows of my own"}
    st.pills(
        bound.about.label,
        list(names),
        format_func=names.__getitem__,
        required=True,
        label_visibility="visible" if labelled else "collapsed",
        **mirror(
            bound.key,
            _OWN_ROWS if own else bound.value,
            choose,
        ),
    )
    if own:
        st.text_area(
            "A row for each sequence",
            help="A mark for each visit: 1 is treated, 0 untreated and . unobserved.",
            **mirror(f"{bound.key}-rows", "\n".join(bound.value), set_rows),
        )
