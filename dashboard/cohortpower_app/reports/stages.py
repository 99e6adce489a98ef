"""Runners for the stages of a report, which share their simulated studies."""

from collections.abc import Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import replace
from types import TracebackType
from typing import Any, Self

from cohortpower import CohortPowerError, Runner
from cohortpower.arrays import Floats
from cohortpower.execution.jobs import Begun, Job, Result
from cohortpower.execution.runner import Store, Task


def remembering(runner: Runner) -> Runner:
    """Give a runner that simulates no block twice."""
    return replace(runner, checkpoint=_Memory(runner.checkpoint))


class Stages:
    """Runners that remember each other's blocks, and whose progress adds up to one bar.

    `sizes` say about how long each stage takes, in any unit. As a context manager, it cancels
    whatever was started `ahead` and never asked for.
    """

    def __init__(self, sizes: Mapping[str, int], runner: Runner) -> None:
        self._sizes, self._reached = sizes, 0.0
        self._memory, self._progress = _Memory(runner.checkpoint), runner.progress
        self._runner = replace(runner, checkpoint=self._memory, progress=self._on_progress)
        self._ahead: dict[Begun[Any], list[str]] = {}
        """The jobs that go on before their turn, each with the tasks that it waits for."""
        self._errors: dict[Begun[Any], CohortPowerError] = {}
        """What stopped any of them. It is raised in that job's turn, and not in another stage."""

    def begin(self, stage: str) -> Runner:
        start = self._reached
        self._reached += self._sizes[stage] / sum(self._sizes.values())
        return self._runner.span(start, self._reached)

    def ahead(self, job: Job[Result]) -> Job[Result]:
        """Let worker processes get on with a later stage's job, and return what is left of it.

        That keeps them busy while an earlier stage works in this process. Threads would only hold
        that stage up, so with them the job waits for its turn.
        """
        if not isinstance(self._runner.executor, ProcessPoolExecutor):
            return job
        self._order_for(begun := Begun(job))
        return self._rest_of(begun)

    def _rest_of(self, begun: Begun[Result]) -> Job[Result]:
        self._ahead.pop(begun, None)
        if begun in self._errors:
            raise self._errors[begun]
        return (yield from begun.rest())

    def _order_for(self, begun: Begun[Any]) -> None:
        if (executor := self._runner.executor) and begun.tasks is not None:
            self._ahead[begun] = [self._memory.order(task, executor) for task in begun.tasks]

    def _on_progress(self, done: int, total: int) -> None:
        """Move on the jobs whose blocks have come, and tell the caller."""
        for begun, tasks in list(self._ahead.items()):
            if self._memory.has_arrived(tasks):
                del self._ahead[begun]
                try:
                    begun.send(list(map(self._memory.block, tasks)))
                    self._order_for(begun)
                except CohortPowerError as error:
                    self._errors[begun] = error
        if self._progress:
            self._progress(done, total)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._memory.cancel_orders()


class _Memory:
    """Blocks that are kept in memory or on their way, in front of whatever store the caller has."""

    def __init__(self, behind: Store | None) -> None:
        self._behind = behind
        self._blocks: dict[str, Floats] = {}
        self._ordered: dict[str, Future[Floats]] = {}

    def order(self, task: Task, executor: Executor) -> str:
        """Have a block simulated, unless it is at hand or on its way, and return its key."""
        if (key := repr(task)) not in self._ordered and self.get(key) is None:
            self._ordered[key] = executor.submit(task)
        return key

    def has_arrived(self, tasks: list[str]) -> bool:
        """Say whether all the blocks that were ordered under these keys can be had at once."""
        return all(self._ordered[task].done() for task in tasks if task in self._ordered)

    def block(self, task: str) -> Floats:
        """Return a block that is at hand or was ordered, waiting for it if need be."""
        if task in self._ordered:
            self.put(task, self._ordered[task].result())
            del self._ordered[task]
        return self._blocks[task]

    def cancel_orders(self) -> None:
        while self._ordered:
            self._ordered.popitem()[1].cancel()

    def get(self, task: str) -> Floats | None:
        if task in self._blocks or task in self._ordered:
            return self.block(task)
        if (stored := self._behind.get(task) if self._behind else None) is not None:
            self._blocks[task] = stored
        return stored

    def put(self, task: str, result: Floats) -> None:
        self._blocks[task] = result
        if self._behind:
            self._behind.put(task, result)
