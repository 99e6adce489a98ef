"""A change of design as a report: one page, or four slides."""

from cohortpower.comparing.change import Change
from cohortpower_app.in_view import View
from cohortpower_app.reports.content.compose import stamp, with_room_for_table
from cohortpower_app.reports.content.script import change_script
from cohortpower_app.reports.content.summary import shortened_notes
from cohortpower_app.reports.model import Passage, Report, Summary
from cohortpower_app.views.decide import change as view


def compose_change(change: Change) -> Report:
    scenario = change.scenario
    summary = Summary(
        view.headline(change),
        shortened_notes(scenario),
        view.context(change),
        view.key_figures(change),
        [Passage("", view.chart(change))],
        view.table(change),
        view.points(change),
    )
    title, stamped = scenario.report.title or scenario.name, stamp(scenario, change.assessments)
    before, after = change.designs
    about = View(
        design=after.name, against=before.name, hypothesis=change.leading[0].hypothesis.name
    )
    script = change_script(change)
    report = Report(title, stamped, summary, [], [], scenario, script, brief=True, view=about)
    return with_room_for_table(report)
