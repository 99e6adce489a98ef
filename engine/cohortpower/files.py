"""Reading text as people save it, and writing files that are never half-written."""

import codecs
import errno
import os
import re
import secrets
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cohortpower.errors import ExecutionError

if sys.platform != "win32":
    import fcntl

_TIME_TO_LOCK = 1  # seconds, from a partial file's creation
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_STRAY = re.compile("[\udc80-\udcff]")  # bytes that are not UTF-8, as "surrogateescape" keeps them


def has_legacy_letters(raw: bytes) -> bool:
    """Whether `decode_text` has to take some of these bytes for Windows-1252."""
    wide = b"\0" in raw[:2000]
    return not (wide or raw.isascii()) and bool(_STRAY.search(raw.decode(errors="surrogateescape")))


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def decode_text(raw: bytes) -> str | None:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with \\n line ends. None if it is not text."""
    if has_legacy_letters(raw):
        # A UTF-8 file that was edited in an older program holds letters in both encodings.
        escaped = raw.decode(errors="surrogateescape")
        if len(raw) - len(escaped) >= len(_STRAY.findall(escaped)):
            raw = _STRAY.sub(_as_windows, escaped).encode()
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    head = raw[:2000]
    if not encodings and head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        return None if "\0" in text else text
    return None


def same_file(first: Path, second: Path) -> bool:
    """Whether writing to one would change the other, through a link or another spelling."""
    with suppress(OSError):
        one, other = first.stat(), second.stat()
        if not stat.S_ISREG(one.st_mode):
            return False
        if one.st_ino and other.st_ino:  # some network drives give every file the number 0
            return os.path.samestat(one, other)
    return len({os.path.normcase(os.path.realpath(path)) for path in (first, second)}) == 1


def check_writable(path: Path) -> None:
    """Raise now the ExecutionError that `write_atomically` would raise. Changes nothing."""
    with _explained(path):
        target = _replaceable(path)
        if target is not None:
            with _partial(target):
                pass


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside the file, then rename: it is whole or as it was, and keeps its permissions.

    A symbolic link is followed. What cannot be renamed over, such as a pipe, is written into.
    """
    with _explained(path):
        target = _replaceable(path)
        if target is None:
            with path.open("ab" if _names_a_stream(path) else "wb") as file:
                file.write(content)
            return
        with _partial(target) as partial:
            with partial.open("r+b") as file:
                _lock(file)
                partial.write_bytes(content)
                os.fsync(file.fileno())
            partial.replace(target)


def _names_a_stream(path: Path) -> bool:
    """Say whether a path names a stream, such as /dev/stdout. That may lead to a file that the
    shell has open and is adding to."""
    return str(path.absolute()).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))


def _replaceable(path: Path) -> Path | None:
    """The file to rename over, or None if `path` has to be written in place."""
    target = Path(os.path.realpath(path))
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return target
    if stat.S_ISDIR(mode):
        raise OSError(errno.EISDIR, "it is a folder")
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    renamable = stat.S_ISREG(mode) and os.access(target.parent, os.W_OK)
    return target if renamable and not _names_a_stream(path) else None


def _lock(file: BinaryIO) -> bool:
    """Mark an open file as in use, until it is closed or its process ends. False if it is already.

    Windows needs no mark: it refuses to remove an open file.
    """
    try:
        if sys.platform != "win32":
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some network file systems have no locks
        return not isinstance(error, BlockingIOError)
    return True


def _clear_abandoned(folder: Path) -> None:
    """Remove the partial files that a killed run left, and not those that are being written."""
    for left in folder.glob(f".cohortpower-{'[0-9a-f]' * 12}.partial"):
        with suppress(OSError):
            if left.is_file() and time.time() - left.stat().st_mtime > _TIME_TO_LOCK:
                with left.open("r+b") as file:
                    abandoned = _lock(file)
                if abandoned:
                    left.unlink()


@contextmanager
def _partial(target: Path) -> Iterator[Path]:
    """An empty file beside `target`, with its owner and mode before it holds anything private."""
    _clear_abandoned(target.parent)
    partial = target.with_name(f".cohortpower-{secrets.token_hex(6)}.partial")
    partial.touch(0o600 if target.exists() else 0o666, exist_ok=False)
    try:
        if target.exists():
            old = target.stat()
            if hasattr(os, "chown"):
                for owner in ((-1, old.st_gid), (old.st_uid, -1)):
                    with suppress(OSError):  # a user may give a file only to a group of theirs
                        os.chown(partial, *owner)
            with suppress(OSError):  # some network and memory-stick file systems have no modes
                partial.chmod(stat.S_IMODE(old.st_mode))
        yield partial
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.ENOENT and not os.path.lexists(path.parent):
            problem = f". There is no folder {path.parent}. Name a file in an existing one."
        elif error.errno == errno.ENOSPC:
            problem = ": the disk is full. Free some space, or name a file elsewhere."
        else:
            problem = f": {error.strerror}. Name a file that you may write, and close it if open."
        raise ExecutionError(f"Cannot write {path}{problem}") from None
