"""Wording and table edits that several parts of a report share."""

from collections.abc import Sequence
from dataclasses import replace

from cohortpower.version import library_versions
from cohortpower.wording import listing
from cohortpower_app.tables import Column, Table, Value

MOST_DESIGNS = 24
MOST_HYPOTHESES = 8
"""A page shows no more than these. The workbook holds every design and hypothesis."""


def quoted(names: Sequence[str], most: int = 4) -> str:
    shown = [f"“{name}”" for name in names[: most if len(names) <= most else most - 1]]
    return listing(shown + [f"{len(names) - len(shown)} others"] * (len(names) > most))


def versions_text() -> str:
    """What a seed's result depends on."""
    found = library_versions()
    return f"cohortpower {found['cohortpower']} (NumPy {found['numpy']}, SciPy {found['scipy']})"


def without(table: Table, label: str) -> Table:
    """The table less its column of this label."""
    kept = [i for i, column in enumerate(table.columns) if column.label != label]
    rows = [[row[i] for i in kept] for row in table.rows]
    return replace(table, columns=[table.columns[i] for i in kept], rows=rows)


def extended(table: Table, column: Column, values: Sequence[Value]) -> Table:
    rows = [[*row, value] for row, value in zip(table.rows, values, strict=True)]
    return replace(table, columns=[*table.columns, column], rows=rows)
