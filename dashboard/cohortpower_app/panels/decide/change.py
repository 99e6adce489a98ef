"""The design in view against another, as Compare and Present show it."""

from collections.abc import Iterator

import streamlit as st

from cohortpower import Runner, Scenario
from cohortpower.comparing.change import Change, assess_change, studies_of
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.decide.lead import Lead
from cohortpower_app.panels.share import presenter, reporting
from cohortpower_app.reports.content.change import compose_change
from cohortpower_app.reports.model import Report
from cohortpower_app.views.decide import change as view


def _others() -> list[str]:
    """The designs that the one in view can be set against, the chosen one first."""
    workspace = state.current()
    others = [each.name for each in workspace.scenario.designs if each is not workspace.design]
    return sorted(others, key=lambda name: name != workspace.view.against)


def _changes(lead: Lead, runner: Runner) -> Iterator[Change]:
    """Yield the change as its simulations come in, and keep the headline in `lead` up to date."""
    workspace = state.current()
    studies = studies_of(workspace.scenario, _others()[0], workspace.view.design)
    for found, settled in live.assessments(studies, runner):
        change = Change(workspace.scenario, found, workspace.place("hypothesis"))
        lead.say(view.headline(change), settled=settled)
        lead.context(view.context(change))
        yield change


def compare(lead: Lead, runner: Runner) -> None:
    workspace = state.current()
    before, after, designs = _others()[0], workspace.view.design, workspace.scenario.designs
    hypothesis = workspace.place("hypothesis")

    def composed(latest: Scenario) -> Report:
        return compose_change(assess_change(latest, before, after, live.QUIET, hypothesis))

    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.selectbox(
            "The design before the change",
            [each.name for each in designs if each.name != after],
            format_func=lambda name: f"Against: {name}",
            label_visibility="collapsed",
            width=220,
            **mirror("change-against", before, lambda name: workspace.look(against=name)),
        )
        reporting.downloads(composed, "change")
        if st.button("Present", icon=":material/present_to_all:"):
            workspace.look(against=before, change=True)
            st.switch_page(PAGES / "present.py")
    figures, chart = text.LiveElement(), ChartSlot("change")
    points, table = text.LiveElement(), st.empty()
    for change in _changes(lead, runner):
        figures.show(text.figures, view.key_figures(change))
        chart.show(view.chart(change))
        points.show(text.notices, [("info", point) for point in view.points(change)])
        with table.container():
            text.table(view.table(change))


def is_presented() -> bool:
    return state.current().view.change and bool(_others())


def present() -> None:
    lead = Lead()
    with st.container(key="stage"):
        chart = ChartSlot("present-change", "auto", large=True)
    points = text.LiveElement()
    presenter.change_toolbar()
    with live.runner() as runner:
        for change in _changes(lead, runner):
            chart.show(view.chart(change))
            points.show(text.caption, " ".join(view.points(change)))
