"""Compressed files and archives, unpacked in memory and within the size limit."""

import bz2
import gzip
import io
import lzma
import posixpath
import re
import tarfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from cohortpower.errors import DataError
from cohortpower.reading import limits
from cohortpower.reading.notation import tidy

Parts = dict[str, bytes]
"""Contents by their paths in an archive."""

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DOCUMENT_PART = re.compile(r"(?i)/?(\[content_types]|content|.*\bworkbook)\.xml")
_MOST_PARTS, _MOST_FILES, _MOST_LAYERS = 5000, 50, 3
_DAMAGE = (BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError)
_MALFORMED = (ValueError, RuntimeError)


def zip_parts(raw: bytes) -> Parts:
    """Refuses an archive that is too large before unpacking it."""
    packed = ZipFile(io.BytesIO(raw))
    listed = [part for part in packed.infolist() if not part.is_dir()]
    if any(part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in listed):
        raise DataError("The file is compressed by an unusual method. Unpack it, or zip it again.")
    _check_number(len(listed), _MOST_PARTS)
    limits.check_bytes(sum(part.file_size for part in listed), "Unpacked, the file is")
    parts = {}
    for part in listed:
        with packed.open(part) as file:  # an understated size fails its checksum here
            parts[part.filename.replace("\\", "/").lstrip("/")] = file.read(part.file_size + 1)
    return parts


def unpacked(name: str, raw: bytes) -> Parts:
    """The files inside, however they were packed; or else the file itself. Workbooks stay whole."""
    files, room = {name: raw}, limits.MAX_MEGABYTES * 10**6
    try:
        for _ in range(_MOST_LAYERS):
            inside: Parts = {}
            for outer, content in files.items():
                for inner, part in _layer(outer, content, room - sum(map(len, inside.values()))):
                    inside[f"{outer}/{inner}" if inner in inside else inner] = part
                limits.check_bytes(sum(map(len, inside.values())), "Unpacked, the file is")
                _check_number(len(inside), _MOST_FILES)
            files = inside
    except _DAMAGE + _MALFORMED:
        raise DataError(
            f"{name} is damaged, or protected by a password. Save it again, without a password."
        ) from None
    if not files:
        raise DataError(f"{name} holds no file. Choose one with a table in it.")
    return files


def _layer(name: str, raw: bytes, room: int) -> Iterator[tuple[str, bytes]]:
    for start, opened in _STREAMS.items():
        if re.match(start, raw):
            yield name, opened(io.BytesIO(raw)).read(room + 1)
            return
    if is_archive(raw):
        parts = zip_parts(raw)
    elif raw[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(raw), mode="r:") as tar:
            parts = {
                member.name: raw[member.offset_data : member.offset_data + member.size]
                for member in tar
                if member.isfile()
            }
    else:
        yield name, raw
        return
    for path, content in parts.items():  # macOS and Office leave files of their own
        if not posixpath.basename(path).startswith((".", "~$")):
            yield tidy(path), content


def is_archive(raw: bytes) -> bool:
    """Whether it is a zip file of other files, and no document of Office or OpenDocument."""
    try:
        listed = ZipFile(io.BytesIO(raw)).namelist() if raw.startswith(ZIP) else None
    except _DAMAGE + _MALFORMED:
        return False
    return listed is not None and not any(map(_DOCUMENT_PART.fullmatch, listed))


def _check_number(files: int, most: int) -> None:
    if files > most:
        raise limits.LimitError(
            f"The file holds more than {most:,} others. Unpack it, and open the table alone."
        )


def zipped(parts: Parts) -> bytes:
    """A plain archive, with no compression."""
    buffer = io.BytesIO()
    with ZipFile(buffer, "w") as plain:
        for path, content in parts.items():
            plain.writestr(path, content)
    return buffer.getvalue()
