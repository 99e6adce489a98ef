"""`cohortpower run`."""

import argparse

from cohortpower import records
from cohortpower.assessment.many_studies import assess_in_turn
from cohortpower.assessment.results import evaluate_curves
from cohortpower.assessment.verdict import PowerAssessment, detecting, replacement_tests
from cohortpower.sentences.answers import verdict
from cohortpower_app.commands import options, output
from cohortpower_app.views.plan import power_tables
from cohortpower_app.views.plan.parts_table import parts_table

_SHARE_BEFORE_CURVES = 0.4  # of the time, for the progress line


def register(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--curves", action="store_true", help="add power at 12 effects")
    options.add_execution(parser)
    options.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    scenario = options.scenario_from(arguments)
    studies = list(scenario.studies())
    with options.scenario_runner(arguments, scenario) as runner:
        split = _SHARE_BEFORE_CURVES if arguments.curves else 1
        found, findings, rows = [], [], []  # each study's are worked out while the workers go on
        for each in assess_in_turn(studies, runner.span(0, split), replacement_tests(scenario)):
            found.append(each)
            findings += each.findings
            rows.append(records.assessment_row(each))
        tested = [each.own for each in detecting(found)]
        curves = (
            evaluate_curves([each.study for each in tested], runner.span(split, 1))
            if arguments.curves
            else []
        )
    output.tell_findings(findings)
    data = {"results": rows}
    if parts := records.part_rows(studies):
        data["parts"] = parts
    if curves:
        data["curves"] = [row for curve in curves for row in curve.rows()]
    # Where the table's simulated power is not the one to quote, the verdict comes first.
    leading = [
        f"{each.study.title}: {verdict(each)}"
        for each in found
        if not isinstance(each, PowerAssessment)
        or each.replaced
        or not each.sound
        or each.bias_removed
    ]
    tables = [
        *power_tables.result_tables(found),
        *([power_tables.effects_table(tested)] if tested else []),
        *(parts_table(study) for study in studies if study.population.names),
    ]
    output.emit(arguments, data, [*leading, *tables, *map(power_tables.curve_table, curves)])
