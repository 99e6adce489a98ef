"""Flags that several commands share, and the runner that they describe."""

import argparse
import hashlib
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import platformdirs

from cohortpower import Runner, Scenario, load_scenario
from cohortpower.execution import MAX_WORKERS, Checkpoint
from cohortpower.execution.cluster import dask_executor

_QUIET_SECONDS = 2.0  # a short run shows no progress
_LOG_SECONDS = 10.0


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", type=Path, help="a scenario file (.toml)")
    parser.add_argument(
        "--replicates", type=int, metavar="N", help="simulated studies; 0 skips the simulation"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the random seed")


def scenario_from(arguments: argparse.Namespace) -> Scenario:
    scenario = load_scenario(arguments.scenario)
    return scenario.with_simulation(replicates=arguments.replicates, seed=arguments.seed)


def add_execution(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: every core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help="where a long run keeps its finished blocks (default: your cache folder)",
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    parser.add_argument(
        "--output", "-o", type=Path, metavar="FILE", help="write here, whole or not at all"
    )


@contextmanager
def runner_from(arguments: argparse.Namespace, job: str) -> Iterator[Runner]:
    """A runner with progress on standard error. Runs with the same `job` share a checkpoint."""
    Runner(arguments.workers)
    name = hashlib.sha256(f"{arguments.command} {job}".encode()).hexdigest()[:24]
    path = arguments.checkpoint or platformdirs.user_cache_path("cohortpower") / f"{name}.sqlite"
    with ExitStack() as stack:
        workers, executor = arguments.workers, None
        if arguments.scheduler:
            executor, threads = stack.enter_context(dask_executor(arguments.scheduler))
            workers = workers or min(threads, MAX_WORKERS)
        checkpoint = stack.enter_context(Checkpoint(path, required=bool(arguments.checkpoint)))
        progress = Progress()
        stack.callback(progress.clear)
        yield Runner(workers, executor, checkpoint, progress)
    if checkpoint.resumed:
        print(f"Resumed from {checkpoint.resumed:,} finished blocks.", file=sys.stderr)


class Progress:
    """One line that is rewritten on a terminal, or a line every few seconds in a log."""

    def __init__(self, label: str = "Simulating") -> None:
        self._label, self._due, self._shown = label, time.monotonic() + _QUIET_SECONDS, False

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        live = self._shown = sys.stderr.isatty()
        self._due = time.monotonic() + (0.2 if live else _LOG_SECONDS)
        line = f"{self._label}: {done / total:4.0%}"
        print(line, end="\r" if live else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._shown:
            print(" " * (len(self._label) + 6), end="\r", file=sys.stderr)
