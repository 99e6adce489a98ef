"""Worker processes on this computer, for tasks that would hold the interpreter on threads."""

import _thread
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.synchronize import Semaphore
from typing import Any, TypeVar

from cohortpower.errors import ExecutionError

Result = TypeVar("Result")

_MOST_ON_WINDOWS = 61
_NICENESS = 3  # the caller chooses the workers' next tasks, so it should not wait for a core
_stopped, _busy = threading.Event(), threading.Event()  # of a worker


def can_fork() -> bool:
    """A fork starts at once, with everything imported, but is safe only from a lone thread."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def process_executor(workers: int) -> Iterator[Executor]:
    """A pool that leaves Ctrl+C to the caller, and whose workers end with the block or the caller.

    Where workers cannot be forked they import the main script anew, so it needs the usual guard.
    """
    context = multiprocessing.get_context("fork" if can_fork() else "spawn")
    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    stop = context.Semaphore(0)
    pool = _Pool(workers, context, _start_worker, (stop,))
    try:
        yield pool
    except BrokenProcessPool:
        raise ExecutionError(
            "A worker process ended unexpectedly, perhaps for lack of memory. Repeat the command "
            "with fewer --workers."
        ) from None
    finally:
        for _ in range(workers):
            stop.release()
        pool.shutdown(cancel_futures=True)


class _Pool(ProcessPoolExecutor):
    def submit(
        self, function: Callable[..., Result], /, *arguments: Any, **keywords: Any
    ) -> Future[Result]:
        # Workers start here. They inherit the mask, so Ctrl+C cannot catch one while it imports.
        with _interrupts_deferred():
            return super().submit(_work, function, *arguments, **keywords)


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(stop: Semaphore) -> None:
    """Cancel the task in hand when told to stop. Killing the worker could cut a result short."""

    def cancel(*_signal: object) -> None:
        if _stopped.is_set() and _busy.is_set():
            raise CancelledError

    def await_stop() -> None:
        stop.acquire()
        _stopped.set()
        _thread.interrupt_main()

    def await_orphaning() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, cancel)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    for watch in (await_stop, await_orphaning):
        threading.Thread(target=watch, daemon=True).start()


def _work(function: Callable[..., Result], /, *arguments: Any, **keywords: Any) -> Result:
    try:
        _busy.set()
        if _stopped.is_set():
            raise CancelledError
        return function(*arguments, **keywords)
    finally:
        _busy.clear()
