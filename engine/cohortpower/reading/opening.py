"""Open a data file. Its kind is told from its content, and it is read in memory."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from cohortpower.errors import DataError
from cohortpower.reading import encodings, limits, parquet, r_data
from cohortpower.reading.archives import is_archive, unpacked
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.delimited import read_delimited
from cohortpower.reading.notation import fold_name, tidy
from cohortpower.reading.packages import PACKAGES, read_package, xpt_members
from cohortpower.reading.questions import quoted
from cohortpower.reading.sheets import choose_sheet
from cohortpower.reading.workbooks import read_workbook

FORMATS = "CSV, TSV, Excel, ODS, Parquet, R, Stata, SPSS, SAS or XPT"
_WORKBOOK = re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0")


def read_table(
    source: str | os.PathLike[str] | bytes,
    *,
    name: str | None = None,
    sheet: str | None = None,
    wanted: Collection[str] = (),
    encoding: str | None = None,
) -> Dataset:
    """Read a data file once, to analyze it in several ways.

    It may be text (CSV, TSV, R's `write.table`), a workbook (Excel, ODS), Parquet, or a file of R,
    Stata, SPSS or SAS; and it may be compressed. Its kind is told from its content.

    Parameters
    ----------
    source : the file's path, or its bytes.
    name : what messages call it.
    sheet : which table to read, of several: a sheet, a data set or an archive's file.
    wanted : columns that the table must have. They help to find its header and its sheet.
    encoding : overrules what the file states, or what would be guessed.

    Returns
    -------
    The table, for `analyze`. Its `notes` say what was skipped or assumed. A file that cannot be
    read, or is too large, raises DataError.

    >>> read_table(b"Pilot study\\n\\nclinic;case\\nA;Yes\\nB;No\\n").names
    ['clinic', 'case']
    """
    if encoding is not None and not encodings.is_known(encoding):
        raise DataError(
            f"There is no encoding {quoted(encoding)}. Use a name such as utf-8, cp1252 or cp1251."
        )
    raw = source if isinstance(source, bytes) else _load(Path(source))
    name = tidy(name or ("the file" if isinstance(source, bytes) else Path(source).name))
    limits.check_bytes(len(raw))
    files = unpacked(name, raw)
    if len(files) == 1:
        return _read_file(name, files.popitem()[1], sheet, wanted, encoding)
    # A name that is no file's may be that of a sheet in one of them.
    inner = sheet if sheet and fold_name(sheet) not in map(fold_name, files) else None

    def read(title: str) -> Dataset:
        return _read_file(title, files[title], inner, wanted, encoding)

    return choose_sheet(list(files), read, None if inner else sheet, wanted, noun="file")


def _read_file(
    name: str, raw: bytes, sheet: str | None, wanted: Collection[str], encoding: str | None
) -> Dataset:
    if encoding is not None and states_encoding(raw):
        raise DataError(f"{name} states its own encoding. Leave the encoding out.")
    if _WORKBOOK.match(raw):
        return read_workbook(name, raw, sheet, wanted)
    if r_data.START.match(raw):
        return r_data.read_r(name, raw, sheet, wanted, encoding)
    package = next((each for each in PACKAGES if re.match(each.start, raw)), None)
    if package and package.reader == "read_xport" and (members := xpt_members(raw)):

        def read(title: str) -> Dataset:
            return read_package(name, members[title], package, encoding)

        return choose_sheet(list(members), read, sheet, wanted, noun="data set")
    if sheet is not None:
        raise DataError(f"{name} is not a workbook, so it has no sheets. Leave the sheet out.")
    if package:
        return read_package(name, raw, package, encoding)
    if _is_parquet(raw):
        return parquet.read_parquet(name, raw)
    text, notes = encodings.decode(name, raw, encoding)
    if text is None:
        raise DataError(
            f"{name} is not a {FORMATS} file. Save the table in one of these formats; for text, "
            "choose UTF-8."
        )
    dataset = read_delimited(name, text, wanted)
    return replace(dataset, notes=notes + dataset.notes)


def _is_parquet(raw: bytes) -> bool:
    """A CSV's first column may be named PAR1, but text has no control characters."""
    return raw.startswith(parquet.START) and bool(re.search(rb"[\x00-\x08\x15]", raw[:100]))


def states_encoding(raw: bytes) -> bool:
    """Whether it is a workbook or Parquet, for which no encoding can be chosen."""
    return _is_parquet(raw) or bool(_WORKBOOK.match(raw) and not is_archive(raw))


def _load(path: Path) -> bytes:
    try:
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(limits.MAX_MEGABYTES * 10**6 + 1)
    except OSError as error:
        raise DataError(
            f"Cannot read {tidy(str(path))}: {error.strerror}. Check the file's name."
        ) from None
