"""Run tasks in order, a few at a time, wherever the caller chooses."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.errors import ExecutionError
from cohortpower.heartbeat import listening

MAX_WORKERS = 256
_DEFAULT_THREADS = 8  # more threads than this only contend for the interpreter
_PARTS = 1000  # of a task, when progress is told within tasks
_WAKE_SECONDS = 0.2  # on Windows, Ctrl+C cannot interrupt a wait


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
    tick : if given, `progress` is also called at this interval in seconds while tasks are under
        way, and it counts thousandths of a task.

    >>> import cohortpower
    >>> seen = []
    >>> runner = Runner(workers=1, progress=lambda done, total: seen.append(done / total))
    >>> table = cohortpower.run(cohortpower.trial_scenario(), replicates=100, runner=runner)
    >>> seen == sorted(seen) and len(seen) > 0
    True
    """

    workers: int | None = None
    executor: Executor | None = None
    checkpoint: Store | None = None
    progress: Callable[[int, int], None] | None = None
    tick: float | None = None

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

    def span(self, start: float, stop: float) -> "Runner":
        """A runner for the step that takes the whole from the share `start` to the share `stop`."""
        overall, whole = self.progress, _PARTS**2
        if overall is None:
            return self

        def progress(done: int, total: int) -> None:
            overall(round(whole * (start + (stop - start) * done / max(total, 1))), whole)

        return replace(self, progress=progress)

    def map(self, tasks: Iterable[Task], total: int, ahead: int = 4) -> Generator[Floats]:
        """Yield the results of at most `total` tasks, in their order.

        Only `ahead` tasks for each worker are read before their results are wanted. Closing the
        generator cancels what is queued, and stops what is running in this process at its next
        `heartbeat.beat`.
        """
        workers = self.workers or default_workers()
        with ExitStack() as stack:
            executor = self.executor
            if executor is None and workers > 1:
                executor = ThreadPoolExecutor(workers, thread_name_prefix="cohortpower")
                stack.callback(executor.shutdown, wait=False)
            queue = _Queue(self, executor, total)
            stack.callback(queue.abandon)
            # A bounded queue keeps memory flat however many tasks there are.
            window = ahead * workers if executor else 1
            for task in tasks:
                queue.add(task)
                if len(queue) >= window:
                    yield queue.next_result()
            while queue:
                yield queue.next_result()


@dataclass
class _Call:
    """A task, and what the thread that runs it and the one that waits for it tell each other."""

    task: Task
    share: float = 0.0
    abandoned: bool = False

    def hear(self, share: float) -> None:
        if self.abandoned:
            raise CancelledError
        self.share = max(self.share, share)


def _run(call: _Call, listener: Callable[[float], None] | None = None) -> Floats:
    call.hear(0.0)  # it may have been abandoned while its thread waited for a core
    with listening(listener or call.hear):
        result = call.task()
    call.share = 1.0
    return result


class _Queue:
    """The tasks of one `Runner.map` whose results have not been handed over yet."""

    def __init__(self, runner: Runner, executor: Executor | None, total: int) -> None:
        self._runner, self._executor, self._total = runner, executor, total
        self._pending: deque[tuple[_Call, Future[Floats] | Floats | None]] = deque()
        """Each with its future, its stored result, or None if the caller's thread is to run it."""
        self._done = self._parts = 0
        self._told_at = time.monotonic()

    def __len__(self) -> int:
        return len(self._pending)

    def add(self, task: Task) -> None:
        call, store = _Call(task), self._runner.checkpoint
        started: Future[Floats] | Floats | None = store.get(repr(task)) if store else None
        if started is None and self._executor:
            started = self._executor.submit(_run, call)
        self._pending.append((call, started))

    def next_result(self) -> Floats:
        call, started = self._pending[0]
        if isinstance(started, np.ndarray):
            result = started
        else:
            result = self._compute(call) if started is None else self._await(started)
            if self._runner.checkpoint:
                self._runner.checkpoint.put(repr(call.task), result)
        self._pending.popleft()
        self._done += 1
        self._tell(self._done)
        return result

    def abandon(self) -> None:
        for call, started in reversed(self._pending):  # so that no freed thread starts another
            call.abandoned = True
            if isinstance(started, Future):
                started.cancel()

    def _compute(self, call: _Call) -> Floats:
        def listener(share: float) -> None:
            call.hear(share)
            self._tick()

        return _run(call, listener)

    def _await(self, future: Future[Floats]) -> Floats:
        while not future.done():
            wait([future], min(self._runner.tick or math.inf, _WAKE_SECONDS))
            self._tick()
        return future.result()

    def _tick(self) -> None:
        tick = self._runner.tick
        if tick is not None and time.monotonic() - self._told_at >= tick:
            self._tell(self._done + sum(call.share for call, _ in self._pending))

    def _tell(self, done: float) -> None:
        progress, self._told_at = self._runner.progress, time.monotonic()
        if progress and self._runner.tick is None:
            progress(self._done, self._total)
        elif progress:
            self._parts = max(self._parts, int(done * _PARTS))
            progress(self._parts, self._total * _PARTS)


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _DEFAULT_THREADS)
