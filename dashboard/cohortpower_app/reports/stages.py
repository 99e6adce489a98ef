"""Runners for the stages of a report, which share their simulated studies."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from cohortpower import Runner
from cohortpower.arrays import Floats
from cohortpower.execution.jobs import Job
from cohortpower.execution.runner import Store, Task


def remembering(runner: Runner) -> Runner:
    """Give a runner that simulates no block twice."""
    return replace(runner, checkpoint=_Memory(runner.checkpoint))


class Stages:
    """Runners that remember each other's blocks, and whose progress adds up to one bar.

    `sizes` say about how long each stage takes, in any unit.
    """

    def __init__(self, sizes: Mapping[str, int], runner: Runner) -> None:
        self._sizes, self._reached = sizes, 0.0
        self._memory = _Memory(runner.checkpoint)
        self._runner = replace(runner, checkpoint=self._memory)

    def begin(self, stage: str) -> Runner:
        start = self._reached
        self._reached += self._sizes[stage] / sum(self._sizes.values())
        return self._runner.span(start, self._reached)

    @contextmanager
    def preparing(self, jobs: Iterable[Job[object]]) -> Iterator[None]:
        """Let worker processes start on the first tasks of these later jobs, while this process is
        busy with something else. Threads would only hold it up, so they start on nothing."""
        try:
            if isinstance(executor := self._runner.executor, ProcessPoolExecutor):
                for task in (task for job in jobs for task in next(job, ())):
                    self._memory.order(task, executor)
            yield
        except BaseException:
            self._memory.cancel_orders()
            raise


class _Memory:
    """Blocks that are kept in memory or on their way, in front of whatever store the caller has."""

    def __init__(self, behind: Store | None) -> None:
        self._behind = behind
        self._blocks: dict[str, Floats] = {}
        self._ordered: dict[str, Future[Floats]] = {}

    def order(self, task: Task, executor: Executor) -> None:
        """Have a block simulated before it is asked for, unless it is already at hand."""
        if (key := repr(task)) not in self._ordered and self.get(key) is None:
            self._ordered[key] = executor.submit(task)

    def cancel_orders(self) -> None:
        while self._ordered:
            self._ordered.popitem()[1].cancel()

    def get(self, task: str) -> Floats | None:
        if task in self._ordered:
            self.put(task, self._ordered.pop(task).result())
        if task not in self._blocks and self._behind:
            return self._behind.get(task)
        return self._blocks.get(task)

    def put(self, task: str, result: Floats) -> None:
        self._blocks[task] = result
        if self._behind:
            self._behind.put(task, result)
