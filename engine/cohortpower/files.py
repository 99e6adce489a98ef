"""Reading text as people save it, and writing files that are never half-written."""

import codecs
import os
import re
from pathlib import Path

from cohortpower.errors import ExecutionError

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


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside `path`, then rename: the file is whole or as it was."""
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ExecutionError(
            f"Cannot write {path}: {error.strerror}. Name a file in an existing, writable folder."
        ) from None
