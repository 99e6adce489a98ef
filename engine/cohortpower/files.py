"""Reading text as people save it, and writing files that are never half-written."""

import codecs
import os
from pathlib import Path

from cohortpower.errors import ExecutionError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(raw: bytes) -> str | None:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with \\n line ends. None if it is not text."""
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
