"""The visits as they were read, for the visitor to correct, beside the fit that they give."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from cohortpower.pilot.visit_columns import VisitIndex
from cohortpower_app import state
from cohortpower_app.display import chart, text
from cohortpower_app.panels.pilot.session import Pilot
from cohortpower_app.views.pilot import visits as view

_EDITS = "pilot-visit-edits"
_ROWS_IN_VIEW, _SCROLLING_PIXELS = 5, 228


def corrected(read: VisitIndex, edits: Mapping[int, Mapping[str, Any]]) -> dict[str, Any]:
    """Give the choices that follow from the edited cells, which are listed by row.

    A new year moves its visit to that time. A new place moves the visit, and the years stay.
    """
    labels, years = list(read.labels), read.times.years.tolist()
    for row, cells in edits.items():
        if cells.get("Year") is not None:
            years[row] = float(cells["Year"])
    order = sorted(range(len(labels)), key=years.__getitem__)
    for row, cells in edits.items():
        if cells.get("Order") is not None:
            order.remove(row)
            order.insert(int(cells["Order"]) - 1, row)
    return {"visit_order": tuple(labels[row] for row in order), "visit_years": tuple(sorted(years))}


def _editor(pilot: Pilot, read: VisitIndex) -> None:
    # An editor keeps its edits by row, so each one that is taken up gives it a new key.
    edits = st.session_state.setdefault(_EDITS, 0)
    key, rows = f"pilot-visits-{edits}", read.table

    def apply() -> None:
        changes = corrected(read, st.session_state[key]["edited_rows"])
        st.session_state[_EDITS] = edits + 1
        if len({round(year, 6) for year in changes["visit_years"]}) == len(rows):
            pilot.choose(**changes)
        else:
            refusal = "Another visit already has that year. Change that one first."
            state.current().tell("error", refusal)

    number, came = st.column_config.NumberColumn, read.came
    st.data_editor(
        [
            {"Order": place, "Visit": visit.label, "Year": visit.year, "People": visit.people}
            | ({view.CAME: 100 * came[place - 1]} if came else {})
            for place, visit in enumerate(rows, start=1)
        ],
        column_config={
            "Order": number(min_value=1, max_value=len(rows), step=1, required=True),
            "Year": number(format="%.4g", required=True),
            "People": number(format="localized"),
            view.CAME: number(format="%.0f%%", help="The share of the first visit's people."),
        },
        disabled=("Visit", "People", view.CAME),
        height=_SCROLLING_PIXELS if len(rows) > _ROWS_IN_VIEW else "content",
        key=key,
        on_change=apply,
    )


def show(pilot: Pilot) -> None:
    """Draw the table and the plot, if the data have visits."""
    analysis = pilot.analyzed()
    if (read := analysis.data.visits) is None:
        return
    table, plot = st.columns([2, 3], gap="medium")
    with table:
        text.heading(view.READING)
        _editor(pilot, read)
        text.caption(f"{read.times.source} To correct a year or the order, double-click it.")
        if pilot.choices.visit_order or pilot.choices.visit_years:
            st.button(
                "Read the visits from the file again",
                on_click=lambda: pilot.choose(visit_order=(), visit_years=()),
            )
    if fit := view.chart(analysis):
        with plot:
            chart.show("pilot-visit-fit", fit, "290px")


def ask_order(pilot: Pilot, labels: Sequence[str]) -> None:
    """Ask for the order of visits that the file does not give."""

    def picked() -> None:
        if len(order := st.session_state["pilot-ask-order"]) == len(labels):
            pilot.choose(visit_order=tuple(order), visit_years=())

    st.multiselect(
        "Pick every visit, from the first to the last",
        labels,
        key="pilot-ask-order",
        on_change=picked,
        select_all=False,
        width=640,
    )
