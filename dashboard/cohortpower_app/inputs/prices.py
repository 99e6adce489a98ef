"""The inputs for the currency, inflation and the waves, which Budget and Timeline share."""

from functools import partial

import streamlit as st

from cohortpower.scenario import Costs
from cohortpower.scenario.budget_settings import MAX_WAVES
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import field, mirror
from cohortpower_app.inputs.literal import literal


def folded() -> None:
    """Draw them all in a folded group, which is open once any is in use."""
    in_use = state.current().scenario.costs.departures().keys() & {"currency", "inflation", "waves"}
    with st.expander("Currency, inflation and waves", expanded=bool(in_use)):
        _currency_and_inflation()
        _waves()


def _currency_and_inflation() -> None:
    workspace, about = state.current(), Costs.setting("currency")

    def change(typed: str) -> None:
        workspace.edit("costs", currency=typed)

    left, right = st.columns(2)
    with left:
        link = mirror("costs-currency", workspace.scenario.costs.currency, change)
        st.text_input(about.label, help=about.help, **link)
    with right:
        field("costs", "inflation")


def _waves() -> None:
    """Draw a row for each wave, and an empty one in which typing a year adds another."""
    workspace = state.current()
    costs, person = workspace.scenario.costs, workspace.design.nouns.person
    listed = costs.waves or ()
    labels = ("Wave, years after recruitment", f"Cost per {person} seen, {costs.currency}")
    for place, wave in enumerate([*listed, (None, None)][:MAX_WAVES]):
        for end, column in enumerate(st.columns(2, vertical_alignment="bottom")):
            column.number_input(
                literal(labels[end] + (f" (wave {place + 1})" if place else "")),
                value=None,
                step=50.0 if end else 1.0,
                format="%.12g",
                placeholder=None if end else "Add a wave",
                disabled=bool(end) and wave[0] is None,
                label_visibility="collapsed" if place else "visible",
                **mirror(
                    f"typed-costs-wave-{place}-{end}", wave[end], partial(_set_wave, place, end)
                ),
            )
    text.caption("At a wave, all who remain are seen. Empty its year to remove it.")


def _set_wave(place: int, end: int, typed: float | None) -> None:
    """Change a wave's year (`end` 0) or its cost (1). A new wave starts at the last one's cost."""
    workspace = state.current()
    listed = [list(wave) for wave in workspace.scenario.costs.waves or ()]
    if place >= len(listed):
        listed += [] if typed is None or end else [[typed, listed[-1][1] if listed else 0.0]]
    elif typed is None and not end:
        del listed[place]
    else:
        listed[place][end] = typed or 0.0
    workspace.edit("costs", waves=listed)
