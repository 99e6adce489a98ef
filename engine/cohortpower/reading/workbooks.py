"""Workbooks of Excel and of LibreOffice."""

import io
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from cohortpower.errors import DataError
from cohortpower.reading import limits
from cohortpower.reading.archives import ZIP, zip_parts
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.grid import tabulate
from cohortpower.reading.ods import Span, plain_ods
from cohortpower.reading.sheets import choose_sheet
from cohortpower.reading.xlsx import Archive

_DAMAGE = (CalamineError, BadZipFile, zlib.error, ParseError, EOFError, OSError)
_MALFORMED = (LookupError, ValueError, RuntimeError, OverflowError)
_MERGED = "A cell that is merged down several rows was given to each of them."


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE + _MALFORMED) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"{name} is damaged, protected by a password, or not a workbook. Open it in Excel and "
            "save it again as .xlsx or CSV, without a password."
        ) from None


def read_workbook(name: str, raw: bytes, sheet: str | None, wanted: Collection[str]) -> Dataset:
    """Hidden sheets, and those with a few cells far apart, are the last to be tried."""
    with _explained(name):
        archive, spans = None, list[list[Span]]()
        if raw.startswith(ZIP) and "content.xml" in (parts := zip_parts(raw)):
            raw, spans = plain_ods(parts)
        elif raw.startswith(ZIP):
            archive = Archive(parts)
            raw = archive.repacked()
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        ods_spans = dict(zip(book.sheet_names, spans, strict=False))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        unlikely = [
            s.name
            for s in sheets
            if s.visible != SheetVisibleEnum.Visible or (archive and archive.extent(s.name).sparse)
        ]
    if not sheets:
        raise DataError(f"{name} has no sheet of data. Add one.")
    cells = text_bytes = 0

    def read(title: str) -> Dataset:
        nonlocal cells, text_bytes
        with _explained(name):
            if archive:
                extent = archive.extent(title)
                limits.check_shape(extent.rows, extent.columns)
                limits.check_cells(cells + extent.cells)
                limits.check_bytes(text_bytes + extent.text_bytes, "The workbook's text is")
                cells, text_bytes = cells + extent.cells, text_bytes + extent.text_bytes
            found = book.get_sheet_by_name(title)
            rows = _values(found, archive)
            _restore_zeros(rows, archive.padded_cells(title) if archive else iter(()))
            merged = _fill_merged(rows, found.merged_cell_ranges or ods_spans.get(title, []))
        table = tabulate(name, enumerate(rows, start=1), wanted, object)
        told = (_MERGED,) if merged >= int(table.rows[0]) else ()
        return replace(table, notes=table.notes + told, usual_decimal=None)

    return choose_sheet([s.name for s in sheets], read, sheet, wanted, unlikely=unlikely)


def _values(sheet: CalamineSheet, archive: Archive | None) -> list[list[Any]]:
    try:
        return sheet.to_python(skip_empty_area=False)
    except OverflowError:  # one impossible duration; without formats, it is a plain number
        if archive is None:
            raise
        plain = CalamineWorkbook.from_filelike(io.BytesIO(archive.repacked(styles=False)))
        return plain.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)


def _restore_zeros(rows: list[list[Any]], padded: Iterator[tuple[int, int, int]]) -> None:
    for row, column, digits in padded:
        cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        if isinstance(cell, float) and cell.is_integer():
            rows[row][column] = str(int(cell)).zfill(digits)


def _fill_merged(rows: list[list[Any]], spans: list[Span]) -> int:
    """Copy merged cells downward, and give the number of the last row that was filled.

    They are not copied sideways, where they are titles.
    """
    last = 0
    for (top, column), (bottom, _) in spans:
        if top >= len(rows) or column >= len(rows[top]) or rows[top][column] == "":
            continue
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if rows[row][column] != "":
                break
            rows[row][column], last = rows[top][column], max(last, row + 1)
    return last
