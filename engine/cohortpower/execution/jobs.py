"""Work that chooses its next tasks from the results of the last, run side by side with its like."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Generic, TypeVar

from cohortpower.arrays import Floats
from cohortpower.execution.runner import Runner, Task

Result = TypeVar("Result")
Job = Generator[Sequence[Task], list[Floats], Result]
"""Yields tasks, is sent their results, and at last returns its own. `yield from` calls another."""

_LEFT_AFTER_A_PASS = 0.8  # of the time, for the progress line
_PARTS = 1_000_000  # of all the jobs, for the progress line too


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


def run_here(job: Job[Result]) -> Result:
    """Run a job within a task, whose own runner then hears the heartbeat of the job's tasks."""
    try:
        tasks = next(job)
        while True:
            tasks = job.send([task() for task in tasks])
    except StopIteration as end:
        result: Result = end.value
        return result


def run_jobs(jobs: Iterable[Job[Result]], runner: Runner | None = None) -> list[Result]:
    """Run several jobs as `as_finished` does, and return their results in the jobs' order."""
    found = dict(as_finished(jobs, runner))
    return [found[number] for number in range(len(found))]


def as_finished(
    jobs: Iterable[Job[Result]], runner: Runner | None = None
) -> Iterator[tuple[int, Result]]:
    """Yield each job's number and result as it finishes.

    The workers go on with other jobs' tasks while one job chooses its next. A job starts only when
    they would otherwise run short, so the first jobs finish first.
    """
    queue, runner = _JobQueue(jobs), runner or Runner()
    if overall := runner.progress:
        runner = replace(runner, progress=lambda *_: overall(round(_PARTS * queue.share), _PARTS))
    while queue.share < 1:
        with closing(runner.map(queue.tasks(), _PARTS)) as results:
            for result in results:
                queue.receive(result)
                yield from queue.take_finished()
        yield from queue.take_finished()


@dataclass
class _Running(Generic[Result]):
    number: int
    job: Job[Result]
    passes: int = 0
    asked: int = 0
    results: list[Floats] = field(default_factory=list)

    @property
    def share(self) -> float:
        """About how much of its time has gone."""
        return float(1 - _LEFT_AFTER_A_PASS ** (self.passes + len(self.results) / self.asked))


class _JobQueue(Generic[Result]):
    """It hands out the tasks of some jobs, and receives their results in the same order."""

    def __init__(self, jobs: Iterable[Job[Result]]) -> None:
        self._unstarted = deque(_Running(number, job) for number, job in enumerate(jobs))
        self._count = len(self._unstarted)
        self._waiting: deque[_Running[Result]] = deque()
        """The jobs that wait for results, in the order of their tasks."""
        self._ready: deque[Task] = deque()
        self._finished: list[tuple[int, Result]] = []

    @property
    def share(self) -> float:
        """About how much of the work is done. It is 1 only at the end."""
        left = len(self._unstarted) + sum(max(1 - each.share, 1e-6) for each in self._waiting)
        return 1 - left / max(self._count, 1)

    def tasks(self) -> Iterator[Task]:
        """Yield tasks until none is ready, or until a job has finished without any."""
        while self._ready or (self._unstarted and not self._finished):
            if self._ready:
                yield self._ready.popleft()
            else:
                self._advance(self._unstarted.popleft(), None)

    def receive(self, result: Floats) -> None:
        running = self._waiting[0]
        running.results.append(result)
        if len(running.results) == running.asked:
            self._waiting.popleft()
            self._advance(replace(running, passes=running.passes + 1, results=[]), running.results)

    def take_finished(self) -> list[tuple[int, Result]]:
        finished, self._finished = self._finished, []
        return finished

    def _advance(self, running: _Running[Result], results: list[Floats] | None) -> None:
        try:
            tasks = next(running.job) if results is None else running.job.send(results)
            while not tasks:
                tasks = running.job.send([])
        except StopIteration as end:
            self._finished.append((running.number, end.value))
            return
        self._waiting.append(replace(running, asked=len(tasks)))
        self._ready.extend(tasks)
