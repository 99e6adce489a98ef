"""`cohortpower solve`."""

import argparse

from cohortpower import records
from cohortpower.assessment.verdict import replacement_tests
from cohortpower.errors import ScenarioError
from cohortpower.formulas.curves import side
from cohortpower.sentences.answers import solution_sentence
from cohortpower.solving.solve import UNKNOWNS, check_margin, solve_mirrored, solve_study
from cohortpower_app.commands import options, output
from cohortpower_app.views.plan.solutions import solution_table


def register(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--for",
        dest="unknown",
        choices=UNKNOWNS,
        required=True,
        help="the unknown; odds-ratio means effect",
    )
    parser.add_argument(
        "--margin",
        type=float,
        metavar="M",
        help="find the size that estimates the outcome's prevalence, mean or rate to ±M "
        "(0.02 for 2 points), in place of the size with the target power",
    )
    parser.add_argument(
        "--direction",
        choices=("harmful", "protective"),
        help="the effect's side of the null (default: each hypothesis's own)",
    )
    options.add_execution(parser)
    options.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    check_margin(arguments.unknown, arguments.margin)
    scenario = options.scenario_from(arguments, arguments.margin)
    if arguments.margin is not None and arguments.direction:
        raise ScenarioError("--margin does not depend on the effect's side. Leave out --direction.")
    unwanted = {"harmful": -1, "protective": 1}.get(arguments.direction)
    studies, unknown = list(scenario.studies()), arguments.unknown
    tests = replacement_tests(scenario)
    with options.scenario_runner(arguments, scenario) as runner:
        solutions = [
            solve_mirrored(study, unknown, runner.step(n, len(studies)), tests)
            if side(study) == unwanted and study.hypothesis.aim.uses("test")
            else solve_study(study, unknown, runner.step(n, len(studies)), tests)
            for n, study in enumerate(studies)
        ]
    output.tell_findings(finding for each in solutions for finding in each.findings)
    # Several plain answers are easier to read in the table alone.
    sentences = [
        f"{solution.study.title}: {solution_sentence(solution, keys=True)}"
        for solution in solutions
        if len(solutions) == 1 or solution.quoted is not solution.own or solution.value is None
    ]
    data = {"results": [records.solution_row(solution) for solution in solutions]}
    output.emit(arguments, data, [*sentences, solution_table(solutions)])
