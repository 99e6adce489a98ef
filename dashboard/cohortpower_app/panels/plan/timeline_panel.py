"""The timeline of the design in view, as its page and Present show it."""

from collections.abc import Iterator

import streamlit as st

from cohortpower import Runner
from cohortpower.assessment.detectable import as_asked
from cohortpower.comparing.timeline import Timeline
from cohortpower.execution.jobs import run_job
from cohortpower.scenario import Calendar
from cohortpower_app import live, state
from cohortpower_app.display import text
from cohortpower_app.display.chart import ChartSlot
from cohortpower_app.inputs.fields import Binding, bind, number, with_unit
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.decide.lead import Lead
from cohortpower_app.panels.share import presenter
from cohortpower_app.views.plan import timeline as view


def frames(lead: Lead, runner: Runner) -> Iterator[Timeline]:
    """Yield the timeline by formula, and then once it is settled. Each is said in `lead`."""
    workspace = state.current()
    scenario = workspace.scenario
    hypotheses = range(len(scenario.hypotheses))
    studies = [as_asked(scenario.study(workspace.design, h)) for h in hypotheses]
    stages = live.assessments(studies, runner.span(0, 0.5))
    draft = Timeline.of(scenario, next(stages)[0])
    lead.say(view.headline(draft), settled=False)
    lead.context(view.context(draft))
    yield draft
    *_, (final, _) = stages
    job = Timeline.of(scenario, final).settled_job(workspace.replacement_tests)
    settled = run_job(job, runner.span(0.5, 1))
    lead.say(view.headline(settled), settled=True)
    lead.context(view.context(settled))
    yield settled


def calendar_inputs() -> None:
    workspace = state.current()

    def start_in(year: int | None) -> None:
        workspace.edit("calendar", start_year=year, illustrative=False)

    about, year = Calendar.setting("start_year"), workspace.scenario.calendar.start_year
    start = Binding("calendar-start_year", about, year, start_in, optional=True)
    number(start, about.label, help=about.help, placeholder="Not set", width=200)
    span = bind("design", "recruitment_years")
    own = Binding("calendar-recruitment_years", span.about, span.value, span.change)
    number(own, with_unit(span.about), help=span.about.help, width=200)


def present_button() -> None:
    if st.button("Present", icon=":material/present_to_all:"):
        state.current().look(timeline=True)
        st.switch_page(PAGES / "present.py")


def present() -> None:
    lead = Lead()
    with st.container(key="stage"):
        chart = ChartSlot("present-timeline", "auto", large=True)
    note = text.LiveElement()
    presenter.timeline_toolbar()
    with live.runner() as runner:
        for timeline in frames(lead, runner):
            chart.show(view.charts(timeline)[0])
            note.show(text.caption, view.note(timeline))
