"""Find the table in rows of cells: below any title, above any footnote, around blank rows."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from cohortpower.arrays import Ints
from cohortpower.errors import DataError
from cohortpower.reading import limits
from cohortpower.reading.dataset import Dataset, distinct_names
from cohortpower.reading.notation import DASHES, MISSING_WORDS, as_text, fold_name, looks_numeric

Row = tuple[int, list[Any]]
"""A row's number in the file, and its cells."""

_HEAD_ROWS = 100
_FEWEST_HEAD_ROWS = 15
_CHUNK_CELLS = 200_000
_MOST_FOOTNOTES = 10
_MOST_LABEL_ROWS = 3
_ROWS_TO_COMPARE = 8
_COLUMNS_TO_COMPARE = 200
_NO_UNITS = MISSING_WORDS - DASHES


@dataclass(frozen=True, eq=False)
class _Cells:
    """Runs of rows, each one flat array. A column costs nothing until it is asked for."""

    runs: Sequence[ExtensionArray]
    positions: Mapping[str, int]
    width: int
    rows: Ints

    def __call__(self, name: str) -> "pd.Series[Any]":
        parts = [run[self.positions[name] :: self.width] for run in self.runs]
        # Part of pandas' extension interface, and several times faster than pd.concat here.
        cells = parts[0]._concat_same_type(parts)  # type: ignore[attr-defined]
        column: pd.Series[Any] = pd.Series(cells[: len(self.rows)], self.rows, dtype=cells.dtype)
        return column


def _filled(cells: Iterable[Any]) -> list[Any]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def _nonblank(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        for cell in row[1]:
            if not isinstance(cell, str) or cell.strip():
                yield row
                break


def _head(rows: Iterator[Row]) -> list[Row]:
    head, cells = [], 0
    for row in islice(rows, _HEAD_ROWS):
        head.append(row)
        cells += len(row[1])
        if cells > _CHUNK_CELLS and len(head) >= _FEWEST_HEAD_ROWS:
            break
    return head


def _header_position(head: Sequence[Row], wanted: Collection[str]) -> int:
    filled = [_filled(cells) for _, cells in head]
    sought = set(map(fold_name, wanted))
    for position, cells in enumerate(filled):
        if len(sought) > 1 and sought <= {fold_name(as_text(cell)) for cell in set(cells)}:
            return position
    # A title fills few cells. Of the wide rows above the first numbers, the widest is the header.
    most = max(map(len, filled))
    first, *rest = (i for i, cells in enumerate(filled) if len(cells) > most / 2)
    worded = takewhile(lambda i: not any(map(looks_numeric, filled[i])), rest)
    return max([first, *worded], key=lambda i: len(filled[i]) + (not _filled(head[i][1][:1])))


def _label_rows(body: Sequence[Row]) -> int:
    """How many rows under the header hold questions or units, as survey tools write them."""
    for count in range(min(_MOST_LABEL_ROWS, len(body) - 1), 0, -1):
        if any(str(cell).startswith('{"ImportId"') for cell in body[count - 1][1]):  # Qualtrics
            return count
    count = 0
    while count < _MOST_LABEL_ROWS and _describes(body[count:]):
        count += 1
    return count


def _gives_units(cells: list[Any], below: list[Any]) -> bool:
    """Whether a row starts with a blank, and has only words or dashes, each above a number."""
    pairs = [(as_text(a), b) for a, b in zip(cells, below, strict=False) if _filled([a])]
    return not _filled(cells[:1]) and all(
        looks_numeric(number) and not looks_numeric(unit) and unit.lower() not in _NO_UNITS
        for unit, number in pairs
    )


def _describes(rows: Sequence[Row]) -> bool:
    """Whether the first row has only words that never recur, over columns of numbers or codes."""
    if len(rows) > 1 and _gives_units(rows[0][1], rows[1][1]):
        return True
    below = [cells for _, cells in rows[_MOST_LABEL_ROWS:]]
    if len(below) < _ROWS_TO_COMPARE or any(map(looks_numeric, rows[0][1])):
        return False
    unlike = 0
    for position, cell in enumerate(rows[0][1][:_COLUMNS_TO_COMPARE]):
        if as_text(cell).lower() in MISSING_WORDS:
            continue
        column = _filled(cells[position] for cells in below if position < len(cells))
        if fold_name(as_text(cell)) in {fold_name(as_text(other)) for other in set(column)}:
            return False
        coded = all(map(looks_numeric, column)) or 3 * len(set(column)) <= len(column)
        unlike += bool(column) and coded
    return unlike > 1


def tabulate(
    name: str, rows: Iterable[Row], wanted: Collection[str], dtype: type[str] | type[object]
) -> Dataset:
    """`wanted` are names that the header is expected to hold."""
    rows = _nonblank(rows)
    head = _head(rows)
    if not head:
        raise DataError(f"{name} is empty. Choose a file with a header row and data below it.")
    position = _header_position(head, wanted)
    header_row, header = head[position]
    if all(map(looks_numeric, _filled(header))):
        raise DataError(
            f"Row {header_row:,} of {name} holds numbers where the columns' names should be. "
            "Add a header row."
        )
    limits.check_shape(1, len(header))
    names, below = distinct_names(header), head[position + 1 :]
    labels = below[: _label_rows(below)]
    body = _Body(header, chain(below[len(labels) :], rows), dtype)
    if not body.numbers:
        raise DataError(f"{name} has a header and no data. Add the rows below it.")
    end = _end_of_data(body)
    notes = []
    if position > 0:
        notes.append(f"The header is in row {header_row:,}; what is above it was skipped.")
    if labels:
        notes.append(f"Labels under the header, down to row {labels[-1][0]:,}, were skipped.")
    if body.repeats:
        notes.append(f"Rows that repeat the header were skipped: {body.repeats:,}.")
    if end < len(body.numbers):
        notes.append(f"Footnotes from row {body.numbers[end]:,} on were skipped.")
    if short := [row for row in body.short if row <= body.numbers[end - 1]]:
        notes.append(
            f"Rows with fewer cells than the header: {len(short):,}, the first being row "
            f"{short[0]:,}. Their last columns were taken as missing."
        )
    positions = {name: at for at, name in enumerate(names) if at not in body.unused}
    cells = _Cells(body.runs, positions, len(names), np.array(body.numbers[:end]))
    words = map(as_text, labels[0][1] if labels else ())
    described = {n: w for n, w in zip(names, words, strict=False) if not w.startswith("{")}
    return Dataset(
        name, list(positions), cells.rows, cells, descriptions=described, notes=tuple(notes)
    )


class _Body:
    """The rows below the header, read in runs."""

    def __init__(self, header: list[Any], rows: Iterator[Row], dtype: type[str] | type[object]):
        self.width = width = len(header)
        self.runs: list[ExtensionArray] = []
        self.numbers, self.short, self.repeats = list[int](), list[int](), 0
        self.unused = {at for at, cell in enumerate(header) if not as_text(cell)}
        """Columns with neither a name nor a value."""
        needed = max((at for at in range(width) if at not in self.unused), default=0) + 1
        while True:
            before = len(self.numbers) + self.repeats
            flat = list[Any]()  # a list for each row would keep the garbage collector busy
            for number, cells in islice(rows, _CHUNK_CELLS // width):
                if cells == header:  # files were joined, or a printout's pages
                    self.repeats += 1
                    continue
                if len(cells) < needed:
                    self.short.append(number)
                self.numbers.append(number)
                flat += cells if len(cells) == width else _resized(number, cells, width)
            if len(self.numbers) + self.repeats == before:
                return
            limits.check_shape(len(self.numbers), width)
            self.unused = {at for at in self.unused if not _filled(set(flat[at::width]))}
            self.runs.append(pd.Series(np.array(flat, dtype=object), dtype=dtype).array)

    def last_rows(self) -> Iterator[list[Any]]:
        """From the end upward."""
        for run in reversed(self.runs):
            for end in range(len(run), 0, -self.width):
                yield list(run[end - self.width : end].to_numpy())


def _resized(number: int, cells: list[Any], width: int) -> list[Any]:
    if _filled(cells[width:]):
        raise DataError(
            f"Row {number:,} has {len(cells):,} cells, but the header has {width:,}. Put quotes "
            "around any value that holds the separator, and give every column a name."
        )
    return (cells + [""] * width)[:width]


def _end_of_data(body: _Body) -> int:
    """Count the rows that come before any footnotes, which are of one cell each."""
    end = len(body.numbers)
    for cells in islice(body.last_rows(), min(_MOST_FOOTNOTES, end - 1)):
        first, *others = _filled(cells)
        prose = isinstance(first, str) and not (looks_numeric(first) or first.strip().isalnum())
        if others or not prose or body.width - len(body.unused) < 2:
            break
        end -= 1
    return end
