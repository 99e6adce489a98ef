"""The Compare page's view of the design in view, with and without one of its waves."""

import streamlit as st

from cohortpower import Runner
from cohortpower.comparing.dropped_wave import DroppedWave
from cohortpower.wording import significant
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.panels.decide.lead import Lead
from cohortpower_app.views.decide import dropped_wave as view

_WAVE = "compare-dropped-wave"


def compare(lead: Lead, runner: Runner) -> None:
    workspace = state.current()
    years = sorted(year for year, _ in workspace.scenario.costs.waves or ())
    chosen = workspace.page_input(_WAVE, years[-1])
    dropped = DroppedWave(
        workspace.scenario, workspace.design, chosen if chosen in years else years[-1]
    )
    st.selectbox(
        "The wave to drop",
        years,
        format_func=lambda year: f"Without the wave at year {significant(year)}",
        label_visibility="collapsed",
        width=280,
        **mirror(_WAVE, dropped.year, lambda year: workspace.set_page_input(_WAVE, year)),
    )
    lead.context(workspace.design.name)
    text.figures(view.key_figures(dropped))
    table = st.empty()
    text.caption(view.NOTE)
    for found, settled in live.assessments(dropped.studies(), runner):
        pairs = dropped.paired(found)
        lead.say(view.headline(dropped, pairs), settled=settled)
        with table.container():
            text.table(view.table(pairs))
