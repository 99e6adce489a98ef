"""`cohortpower decide`."""

import argparse

from cohortpower import records
from cohortpower.sentences.answers import headline
from cohortpower.sentences.arms import comparisons_sentence
from cohortpower.solving.decision import Decision, decide_scenario
from cohortpower_app.commands import options, output
from cohortpower_app.views.plan.decision import beside_headline


def register(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_execution(parser)
    options.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    scenario = options.scenario_from(arguments)
    with options.scenario_runner(arguments, scenario) as runner:
        decisions = decide_scenario(scenario, runner)
    output.tell_findings(finding for each in decisions for finding in beside_headline(each))
    data = {"results": [records.decision_row(each) for each in decisions]}
    output.emit(arguments, data, list(map(_in_words, decisions)))


def _in_words(decision: Decision) -> str:
    lines = (decision.study.title, headline(decision), comparisons_sentence(decision.assessment))
    return "\n".join(filter(None, lines))
