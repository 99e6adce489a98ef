"""A table, described once for the terminal, the pages and the reports."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cohortpower import wording
from cohortpower.effects import SCALES


@dataclass(frozen=True)
class Money:
    """The format of an amount in the planner's currency."""

    currency: str


NamedFormat = Literal[
    "text",
    "count",
    "year",
    "decimal",
    "number",
    "ratio",
    "precise_ratio",
    "difference",
    "points",
    "percent",
    "power",
    "rate",
    "type1",
]
Format = NamedFormat | Money
Value = str | float | None

MISSING = "–"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_WRITERS: dict[NamedFormat, Callable[[float], str]] = {
    "text": str,
    "count": wording.count,
    "year": "{:.0f}".format,
    "decimal": "{:,.2f}".format,
    "number": wording.significant,
    "ratio": wording.ratio,
    "precise_ratio": wording.precise_ratio,
    "difference": SCALES["mean_difference"].write,
    "points": SCALES["risk_difference"].write,
    "percent": lambda share: wording.percent(share, 1),
    "power": lambda share: wording.power_percent(share, 1),
    "rate": wording.rate,
    "type1": wording.type1_percent,
}


class Formatted(float):
    """A number with a format of its own, for a column that mixes ratios and differences.

    Its `marks`, such as †, are printed after it, and point to the table's note.
    """

    format: Format
    marks: str

    def __new__(cls, value: float, format: Format = "number", marks: str = "") -> "Formatted":
        number = super().__new__(cls, value)
        number.format, number.marks = format, marks
        return number


def format_of(value: Value, column_format: Format) -> Format:
    return value.format if isinstance(value, Formatted) else column_format


def marks_of(value: Value) -> str:
    return value.marks if isinstance(value, Formatted) else ""


def file_stem(title: str) -> str:
    """A safe file name, without its ending, made from any text."""
    return re.sub(r"[\W_]+", "-", title.lower()).strip("-")[:80] or "cohortpower"


def write(value: Value, format: Format) -> str:
    """A value as it is printed."""
    if value is None:
        return MISSING
    if isinstance(value, str):
        return value
    own = format_of(value, format)
    figure = wording.money(value, own.currency) if isinstance(own, Money) else _WRITERS[own](value)
    return figure + marks_of(value)


@dataclass(frozen=True)
class Column:
    label: str
    format: Format = "text"


@dataclass(frozen=True)
class Table:
    """Rows hold real numbers, so that a spreadsheet can too. All text is plain, never markup."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    note: str = ""
    across: str = ""
    """A heading over all the columns of numbers. The title says it too, for formats without one."""

    @classmethod
    def of(
        cls,
        title: str,
        records: Iterable[Mapping[str, Value]],
        columns: Mapping[str, Column],
        note: str = "",
    ) -> "Table":
        """The chosen keys of each record."""
        rows = [[record[key] for key in columns] for record in records]
        return cls(title, list(columns.values()), rows, note)

    def without(self, *labels: str) -> "Table":
        """Less the columns that have these labels."""
        kept = [i for i, column in enumerate(self.columns) if column.label not in labels]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in kept], rows=rows)

    def extended(self, column: Column, values: Sequence[Value]) -> "Table":
        """Return this table with one more column, at the right."""
        rows = [[*row, value] for row, value in zip(self.rows, values, strict=True)]
        return replace(self, columns=[*self.columns, column], rows=rows)

    def csv(self) -> str:
        """Full-precision CSV. Text that a spreadsheet would run as a formula gets a leading '."""
        buffer = io.StringIO()
        csv.writer(buffer).writerows(
            [f"'{v}" if isinstance(v, str) and v.startswith(_FORMULA_STARTS) else v for v in row]
            for row in ([column.label for column in self.columns], *self.rows)
        )
        return buffer.getvalue()

    def written(self) -> list[list[str]]:
        return [
            [write(value, column.format) for value, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]
