"""`cohortpower reproduce`."""

import argparse
from dataclasses import asdict

from cohortpower.evidence import TABLES, reproduce
from cohortpower_app.commands import options, output
from cohortpower_app.views.check import evidence


def register(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tables",
        nargs="*",
        metavar="TABLE",
        help=f"any of {', '.join(TABLES)} (default: all, about 40 minutes on one core)",
    )
    parser.add_argument(
        "--replicates",
        type=int,
        metavar="N",
        help="simulated studies for each setting (default: as many as in the stored run)",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the random seed")
    options.add_execution(parser)
    options.add_output(parser)


def execute(arguments: argparse.Namespace) -> None:
    job = arguments.tables, arguments.replicates, arguments.seed
    with (
        options.runner_from(arguments, repr(job)) as runner,
        options.on_processes(runner) as pooled,
    ):
        run = reproduce(*job, pooled)
    tables = evidence.cell_tables(run)
    tables += evidence.disagreement_tables(run)
    tables.append(evidence.summary_table(run))
    said = [evidence.headline(run), evidence.all_values(run), evidence.chance(run)]
    output.emit(arguments, asdict(run), [*tables, *filter(None, said)])
