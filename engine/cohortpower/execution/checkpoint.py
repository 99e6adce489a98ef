"""Finished blocks of a long run, kept so that it can resume."""

import hashlib
import io
import os
import sqlite3
import time
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.errors import ExecutionError
from cohortpower.version import __version__


class Checkpoint:
    """An SQLite file of results, keyed by the task and by the versions that computed it.

    Blocks are written in one transaction every `interval` seconds, so a short run touches no disk
    and a killed one leaves only whole blocks. As a context manager it saves what is waiting when
    the run is interrupted, and removes the file when the run ends well. Unless it is
    `required`, a file that cannot be used only costs the ability to resume.
    """

    def __init__(self, path: Path, interval: float = 2.0, *, required: bool = True) -> None:
        self.path = path
        self._required = required
        self.resumed = 0
        """Blocks that an earlier run had finished."""
        self._interval = interval
        self._waiting: list[tuple[bytes, bytes]] = []
        self._saved_at = time.monotonic()
        self._connection: sqlite3.Connection | None = None
        self._earlier: set[bytes] = set()
        if required or os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
            self._save()
        if self._connection:
            rows = self._connection.execute("SELECT task FROM cohortpower_blocks")
            self._earlier = {task for (task,) in rows}

    def get(self, task: str) -> Floats | None:
        if self._connection is None:
            return None
        query = "SELECT result FROM cohortpower_blocks WHERE task = ?"
        row = self._connection.execute(query, (_key(task),)).fetchone()
        if row is None:
            return None
        self.resumed += _key(task) in self._earlier
        self._earlier.discard(_key(task))
        result: Floats = np.load(io.BytesIO(row[0]), allow_pickle=False)
        return result

    def put(self, task: str, result: Floats) -> None:
        buffer = io.BytesIO()
        np.save(buffer, result, allow_pickle=False)
        self._waiting.append((_key(task), buffer.getvalue()))
        if time.monotonic() - self._saved_at >= self._interval:
            self._save()

    def _save(self) -> None:
        try:
            self._connection = self._connection or self._open()
            with self._connection as connection:
                connection.executemany(
                    "REPLACE INTO cohortpower_blocks VALUES (?, ?)", self._waiting
                )
        except (OSError, sqlite3.Error) as error:
            if self._required:
                raise ExecutionError(
                    f"{self.path} cannot serve as a checkpoint: {error}. "
                    "Name a new file in a writable folder with --checkpoint."
                ) from None
        self._waiting.clear()
        self._saved_at = time.monotonic()

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(self.path)
        tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        if {name for (name,) in tables} - {"cohortpower_blocks"}:
            raise sqlite3.DatabaseError("it holds other data")
        connection.execute(
            "CREATE TABLE IF NOT EXISTS cohortpower_blocks (task BLOB PRIMARY KEY, result BLOB)"
        )
        return connection

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        if kind is not None and self._waiting and (self._connection or kind is KeyboardInterrupt):
            self._save()
        if self._connection is not None:
            self._connection.close()
            if kind is None:
                self.path.unlink(missing_ok=True)


def _key(task: str) -> bytes:
    return hashlib.sha256(f"{__version__} {np.__version__} {task}".encode()).digest()
