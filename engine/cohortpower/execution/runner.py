"""Run tasks in order, a few at a time, wherever the caller chooses."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Protocol

from cohortpower.arrays import Floats
from cohortpower.errors import ExecutionError

MAX_WORKERS = 256
_DEFAULT_THREADS = 8  # more threads than this only contend for the interpreter


class Task(Protocol):
    """A block of work that carries its own seed, so that where it runs cannot change its result.

    It must be picklable, and its `repr` must state everything that the result depends on: a
    frozen dataclass of plain values does both.
    """

    def __call__(self) -> Floats: ...


class Store(Protocol):
    """Results by the `repr` of their task: a `Checkpoint` on disk, or a cache in memory."""

    def get(self, task: str) -> Floats | None: ...

    def put(self, task: str, result: Floats) -> None: ...


@dataclass(frozen=True)
class Runner:
    """Where and how tasks run.

    Parameters
    ----------
    workers : threads to start (default: the cores available), or the size of `executor`.
    executor : any `concurrent.futures.Executor`, such as Dask's `Client.get_executor()`.
    checkpoint : a store of finished tasks, from which an interrupted run resumes.
    progress : called in the caller's thread with (tasks done, tasks in all). An exception that it
        raises stops the run.
    """

    workers: int | None = None
    executor: Executor | None = None
    checkpoint: Store | None = None
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise ExecutionError(f"workers is {self.workers}. Use 1 to {MAX_WORKERS}.")

    def step(self, index: int, steps: int) -> "Runner":
        """A runner for one of several equal steps, whose progress is told as that of the whole."""
        overall = self.progress
        if overall is None:
            return self
        place = min(index, steps - 1)
        return replace(self, progress=lambda done, n: overall(place * n + done, steps * n))

    def map(self, tasks: Iterable[Task], total: int) -> Generator[Floats]:
        """Yield the `total` results in the order of `tasks`. Closing it cancels what is queued."""
        for done, result in enumerate(self._results(tasks), start=1):
            if self.progress:
                self.progress(done, total)
            yield result

    def _results(self, tasks: Iterable[Task]) -> Generator[Floats]:
        workers = self.workers or default_workers()
        pending: deque[tuple[Task, Future[Floats] | Floats]] = deque()
        with ExitStack() as stack:
            executor = self.executor
            if executor is None and workers > 1:
                executor = ThreadPoolExecutor(workers, thread_name_prefix="cohortpower")
                stack.callback(executor.shutdown, wait=False)
            stack.callback(lambda: [f.cancel() for _, f in pending if isinstance(f, Future)])
            # A bounded queue keeps memory flat however many tasks there are.
            window = 4 * workers if executor else 1
            for task in tasks:
                pending.append((task, self._start(task, executor)))
                if len(pending) >= window:
                    yield self._finish(*pending.popleft())
            while pending:
                yield self._finish(*pending.popleft())

    def _start(self, task: Task, executor: Executor | None) -> Future[Floats] | Floats:
        stored = self.checkpoint.get(repr(task)) if self.checkpoint else None
        if stored is not None:
            return stored
        if executor:
            return executor.submit(_call, task)
        future: Future[Floats] = Future()
        future.set_result(task())
        return future

    def _finish(self, task: Task, started: Future[Floats] | Floats) -> Floats:
        if not isinstance(started, Future):
            return started
        result = started.result()
        if self.checkpoint:
            self.checkpoint.put(repr(task), result)
        return result


def _call(task: Task) -> Floats:
    return task()


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _DEFAULT_THREADS)
