"""Work that chooses its next tasks from the results of the last, run side by side with its like."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import TypeVar

from cohortpower.arrays import Floats
from cohortpower.execution.runner import Runner, Task

Result = TypeVar("Result")
Job = Generator[Sequence[Task], list[Floats], Result]
"""Yields tasks, is sent their results, and at last returns its own. `yield from` calls another."""

_LEFT_AFTER_A_PASS = 0.8  # of the time, for the progress line


def together(jobs: Iterable[Job[Result]]) -> Job[list[Result]]:
    """Each pass takes the next tasks of every unfinished job, so that no worker waits for one."""
    listed = list(jobs)
    finished: dict[int, Result] = {}
    waiting: dict[int, Sequence[Task]] = {}

    def advance(number: int, results: list[Floats] | None) -> None:
        job = listed[number]
        try:
            waiting[number] = next(job) if results is None else job.send(results)
        except StopIteration as end:
            finished[number] = end.value

    for number in range(len(listed)):
        advance(number, None)
    while waiting:
        asked = dict(waiting)
        waiting.clear()
        results = iter((yield list(chain(*asked.values()))))
        for number, tasks in asked.items():
            advance(number, list(islice(results, len(tasks))))
    return [finished[number] for number in range(len(listed))]


def run_job(job: Job[Result], runner: Runner | None = None) -> Result:
    """Run a job's tasks until it returns."""
    runner, left = runner or Runner(), 1.0
    try:
        tasks = next(job)
        while True:
            part = runner.span(1 - left, 1 - left * _LEFT_AFTER_A_PASS)
            with closing(part.map(tasks, len(tasks))) as results:
                tasks = job.send(list(results))
            left *= _LEFT_AFTER_A_PASS
    except StopIteration as end:
        result: Result = end.value
        return result
