"""`cohortpower optimize`."""

import argparse

from cohortpower.optimizing.optimize import optimize_design
from cohortpower.records import candidate_row
from cohortpower_app.commands import options, output
from cohortpower_app.views.decide import budget


def register(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--design", metavar="NAME", help="the design to vary (default: the first)")
    parser.add_argument(
        "--budget", type=float, metavar="AMOUNT", help="find the most power that this buys"
    )
    options.add_execution(parser)
    options.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    scenario = options.scenario_from(arguments)
    if arguments.budget is not None:
        scenario = scenario.updated(search=scenario.search.updated(budget=arguments.budget))
    with options.scenario_runner(arguments, scenario) as runner:
        optimum = optimize_design(scenario, arguments.design or 0, runner)
    if caveat := budget.cost_caveat(scenario, optimum.best.design):
        output.warn(f"{caveat} Give your own under [costs].")
    for note in budget.notes(scenario, optimum):
        output.warn(note)
    output.tell_findings(finding for each in optimum.best.assessments for finding in each.findings)
    data: dict[str, object] = {
        "best": candidate_row(optimum.best),
        "frontier": [candidate_row(point) for point in optimum.frontier],
    }
    data["present"] = candidate_row(optimum.present) if optimum.present else None
    output.emit(
        arguments,
        data,
        [budget.headline(scenario, optimum), budget.frontier_table(scenario, optimum)],
    )
