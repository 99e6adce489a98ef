"""Flags that several commands share, and the runner that they describe."""

import argparse
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import platformdirs

from cohortpower import Runner, Scenario
from cohortpower.errors import ExecutionError
from cohortpower.execution import MAX_WORKERS, Checkpoint
from cohortpower.execution.processes import can_fork, process_executor
from cohortpower.execution.runner import default_workers
from cohortpower.files import check_writable, same_file
from cohortpower.inference import TESTS
from cohortpower_app.commands import sources, terminal
from cohortpower_app.commands.light_flags import add_hypotheses
from cohortpower_app.commands.progress import TICK_SECONDS
from cohortpower_app.commands.progress import Progress as Progress
from cohortpower_app.in_view import View

_NOT_THE_JOB = {"scenario", "workers", "scheduler", "json", "execute", "written", "on_exit"}
_STUDIES_TO_SPAWN = 50  # a worker that cannot be forked takes a second or two to start


def add_scenario(parser: argparse.ArgumentParser) -> None:
    sources.add_argument(parser)
    add_hypotheses(parser)
    parser.add_argument(
        "--replicates", type=int, metavar="N", help="simulated studies; 0 skips the simulation"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the random seed")


def scenario_from(arguments: argparse.Namespace, margin: float | None = None) -> Scenario:
    """Load the scenario.

    A `margin` becomes every hypothesis's margin of error, so that none needs an effect.
    """
    return scenario_and_view(arguments, margin)[0]


def scenario_and_view(
    arguments: argparse.Namespace, margin: float | None = None
) -> tuple[Scenario, View]:
    """Give `scenario_from`, and what was in view if it comes from a link or a report."""
    scenario, view = sources.load(arguments.scenario, margin, arguments.hypotheses)
    settings = {"replicates": arguments.replicates, "seed": arguments.seed}
    pins = tuple(pin.with_simulation(**settings) for pin in view.pins)
    view = view.model_copy(update={"pins": pins})
    return scenario.with_margin(margin).with_simulation(**settings), view


def add_execution(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=int, metavar="N", help="how many to run at once (default: every core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help="where a long run keeps its finished blocks (default: your cache folder)",
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    add_written(parser, "--output", "-o", help="write here, whole or not at all")


def add_written(parser: argparse.ArgumentParser, *flags: str, **details: Any) -> None:
    """Add a flag that names a file to write. `check_files` guards every other `Path` from it."""
    name = parser.add_argument(*flags, type=Path, metavar="FILE", **details).dest
    parser.set_defaults(written=(*(parser.get_default("written") or ()), name))


def check_files(arguments: argparse.Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    named = [
        (name, path)
        for name, value in vars(arguments).items()
        for path in (value if isinstance(value, list) else [value])
        if isinstance(path, Path)
    ]
    written = getattr(arguments, "written", ())
    for name, path in named:
        if _receives_standard_output(path) and name not in written:
            raise ExecutionError(f"Standard output goes into {path}. Send it to another file.")
    for name, path in named:
        if name not in written:
            continue
        for other, kept in named:
            if other != name and same_file(path, kept):
                role = "other output" if other in written else other.replace("_", " ")
                raise ExecutionError(
                    f"Writing to {path} would replace the {role} file. Name another file."
                )
        check_writable(path)


def _receives_standard_output(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file() and os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    return False


@contextmanager
def runner_from(arguments: argparse.Namespace, job: str) -> Iterator[Runner]:
    """A runner with progress on standard error, which resumes a run of the same `job` and flags.

    The checkpoint is kept until the command ends, so that a failed write loses no work.
    """
    Runner(arguments.workers)
    flags = {
        name: value
        for name, value in sorted(vars(arguments).items())
        if name not in _NOT_THE_JOB and value is not None and not isinstance(value, Path)
    }
    job = hashlib.sha256(f"{flags} {job}".encode(errors="replace")).hexdigest()[:24]
    path = arguments.checkpoint or platformdirs.user_cache_path("cohortpower") / f"{job}.sqlite"
    checkpoint = Checkpoint(path, required=bool(arguments.checkpoint), job=job, warn=terminal.tell)
    arguments.on_exit.enter_context(checkpoint)
    arguments.resumable = True
    with ExitStack() as stack:
        workers, executor = arguments.workers, None
        if arguments.scheduler:
            from cohortpower.execution.cluster import dask_executor  # loads asyncio

            executor, threads = stack.enter_context(dask_executor(arguments.scheduler))
            workers = workers or min(threads, MAX_WORKERS)
        progress = Progress(resumed=lambda: checkpoint.resumed)
        stack.callback(progress.clear)
        yield Runner(workers, executor, checkpoint, progress, TICK_SECONDS)
    if checkpoint.resumed:
        terminal.tell(f"Resumed from {checkpoint.resumed:,} finished blocks.")


@contextmanager
def on_processes(runner: Runner) -> Iterator[Runner]:
    """Give a runner that uses processes, since threads would take turns at many small tasks."""
    workers = runner.workers or default_workers()
    if runner.executor or workers == 1:
        yield runner
    else:
        with process_executor(workers) as executor:
            yield replace(runner, workers=workers, executor=executor)


@contextmanager
def scenario_runner(
    arguments: argparse.Namespace, scenario: Scenario, studies: int | None = None
) -> Iterator[Runner]:
    """`runner_from`, on processes where they repay their start.

    `studies` is how many will be simulated, if they are not the scenario's own.
    A resampling test stays on threads, which can tell its progress within a block.
    """
    studies = studies or len(scenario.designs) * len(scenario.hypotheses)
    quick_blocks = TESTS[scenario.analysis.test].kind != "resampling"
    with ExitStack() as stack:
        runner = stack.enter_context(runner_from(arguments, repr(scenario)))
        if quick_blocks and (can_fork() or studies > _STUDIES_TO_SPAWN):
            runner = stack.enter_context(on_processes(runner))
        yield runner
