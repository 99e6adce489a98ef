"""Work that chooses its next tasks from the results of the last, run side by side with its like."""

from collections.abc import Generator, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import TypeVar

from cohortpower.arrays import Floats
from cohortpower.execution.runner import Runner, Task

Result = TypeVar("Result")
Job = Generator[Sequence[Task], list[Floats], Result]
"""Yields tasks, is sent their results, and at last returns its own."""

_LEFT_AFTER_A_PASS = 0.6  # of the time, for the progress line


def run_together(jobs: Sequence[Job[Result]], runner: Runner | None = None) -> list[Result]:
    """Each pass takes the next tasks of every unfinished job, so that no worker waits for one."""
    finished: dict[int, Result] = {}
    waiting: dict[int, Sequence[Task]] = {}

    def advance(number: int, results: list[Floats] | None) -> None:
        try:
            waiting[number] = next(jobs[number]) if results is None else jobs[number].send(results)
        except StopIteration as end:
            finished[number] = end.value

    for number in range(len(jobs)):
        advance(number, None)
    runner, left = runner or Runner(), 1.0
    while waiting:
        asked, part = dict(waiting), runner.span(1 - left, 1 - left * _LEFT_AFTER_A_PASS)
        waiting.clear()
        with closing(part.map(chain(*asked.values()), sum(map(len, asked.values())))) as results:
            for number, tasks in asked.items():
                advance(number, list(islice(results, len(tasks))))
        left *= _LEFT_AFTER_A_PASS
    return [finished[number] for number in range(len(jobs))]
