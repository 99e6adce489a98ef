"""A bound on the memory of all the blocks that this process runs at once, whoever they are for."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cohortpower.execution.runner import default_workers
from cohortpower.heartbeat import beat

BYTES_A_CORE = 130_000_000

_POLL_SECONDS = 0.01


class Allowance:
    def __init__(self, total: int) -> None:
        self._total, self._taken, self._lock = total, 0, threading.Lock()
        self._urgent: set[int] = set()

    @contextmanager
    def without_waiting(self) -> Iterator[None]:
        """This thread's work goes ahead even if there is no room. Keep it small."""
        self._urgent.add(threading.get_ident())
        try:
            yield
        finally:
            self._urgent.discard(threading.get_ident())

    @contextmanager
    def taking(self, size: int) -> Iterator[None]:
        """Wait until there is room. Work that needs more than the total runs alone.

        The wait beats, so that it can be stopped, and gives its turn on a core to those it awaits.
        """
        while not self._take(size):
            beat(0.0)
            time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            with self._lock:
                self._taken -= size

    def _take(self, size: int) -> bool:
        with self._lock:
            urgent = threading.get_ident() in self._urgent
            fits = urgent or not self._taken or self._taken + size <= self._total
            self._taken += size if fits else 0
        return fits


BLOCKS = Allowance(BYTES_A_CORE * max(default_workers(), 2))
