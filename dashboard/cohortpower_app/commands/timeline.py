"""`cohortpower timeline`."""

import argparse

from cohortpower.comparing.timeline import timeline_rows, timelines
from cohortpower.sentences.words import joined
from cohortpower_app.commands import decide, options, output
from cohortpower_app.tables import Table
from cohortpower_app.views.plan import timeline as view
from cohortpower_app.views.plan import yearly_costs


def register(parser: argparse.ArgumentParser) -> None:
    decide.register(parser)


def execute(arguments: argparse.Namespace) -> None:
    scenario = options.scenario_from(arguments)
    with options.scenario_runner(arguments, scenario) as runner:
        every = timelines(scenario, runner)
    findings = (f for each in every for found in each.assessments for f in found.findings)
    output.tell_findings(each for each in findings if each.code != "short")
    parts: list[Table | str] = []
    for each in every:
        parts += [f"{view.context(each)}\n{view.headline(each)}", view.answers_table(each)]
        parts += [view.yearly_table(each), view.ONE_LOOK]
        parts += [
            joined(yearly_costs.sentence(each), yearly_costs.note(each)),
            yearly_costs.table(each),
        ]
    output.emit(arguments, dict(timeline_rows(every)), parts)
