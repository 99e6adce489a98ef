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


class Begun(Generic[Result]):
    """A job that has been started. It has its `result` once it waits for no more `tasks`."""

    result: Result

    def __init__(self, job: Job[Result]) -> None:
        self._job = job
        self.tasks: Sequence[Task] | None = None
        self.send(None)

    def send(self, results: list[Floats] | None) -> None:
        """Give it the results of its tasks, and let it choose the next ones."""
        try:
            self.tasks = next(self._job) if results is None else self._job.send(results)
        except StopIteration as end:
            self.tasks, self.result = None, end.value

    def rest(self) -> Job[Result]:
        """Give what is left of it, as a job."""
        while self.tasks is not None:
            self.send((yield self.tasks))
        return self.result


def together(jobs: Iterable[Job[Result]]) -> Job[list[Result]]:
    """Each pass takes the next tasks of every unfinished job, so that no worker waits for one."""
    every = [Begun(job) for job in list(jobs)]
    while asked := {each: each.tasks for each in every if each.tasks is not None}:
        results = iter((yield list(chain(*asked.values()))))
        for each, tasks in asked.items():
            each.send(list(islice(results, len(tasks))))
    return [each.result for each in every]


def run_job(job: Job[Result], runner: Runner | None = None) -> Result:
    """Run a job's tasks until it returns."""
    runner, left, begun = runner or Runner(), 1.0, Begun(job)
    while (tasks := begun.tasks) is not None:
        part = runner.span(1 - left, 1 - left * _LEFT_AFTER_A_PASS)
        with closing(part.map(tasks, len(tasks))) as results:
            begun.send(list(results))
        left *= _LEFT_AFTER_A_PASS
    return begun.result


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
    job: Begun[Result]
    asked: int
    passes: int
    results: list[Floats] = field(default_factory=list)

    @property
    def share(self) -> float:
        """About how much of its time has gone."""
        return float(1 - _LEFT_AFTER_A_PASS ** (self.passes + len(self.results) / self.asked))


class _JobQueue(Generic[Result]):
    """It hands out the tasks of some jobs, and receives their results in the same order."""

    def __init__(self, jobs: Iterable[Job[Result]]) -> None:
        self._unstarted = deque(enumerate(jobs))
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
                number, job = self._unstarted.popleft()
                self._enter(number, Begun(job), passes=0)

    def receive(self, result: Floats) -> None:
        running = self._waiting[0]
        running.results.append(result)
        if len(running.results) == running.asked:
            self._waiting.popleft()
            running.job.send(running.results)
            self._enter(running.number, running.job, running.passes + 1)

    def take_finished(self) -> list[tuple[int, Result]]:
        finished, self._finished = self._finished, []
        return finished

    def _enter(self, number: int, job: Begun[Result], passes: int) -> None:
        """Queue the job's next tasks, or else list it as finished."""
        while job.tasks is not None and not job.tasks:
            job.send([])
        if job.tasks is None:
            self._finished.append((number, job.result))
        else:
            self._waiting.append(_Running(number, job, len(job.tasks), passes))
            self._ready.extend(job.tasks)
