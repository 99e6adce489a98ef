"""The columns of a frame's file that give each area's share of a group."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cohortpower.errors import DataError
from cohortpower.reading.questions import quoted
from cohortpower.wording import rate

_OF_A_SHARE = re.compile(r"[%()]|\b(per ?cent(age)?|pct|share|proportion)\b( of\b)?", re.IGNORECASE)
_PERCENTAGE = re.compile(r"\d{1,3}([.,]\d+)?\s?%")


def group_name(column: str) -> str:
    """Name a group after its column.

    >>> group_name("% Black"), group_name("share_of_poor"), group_name("%")
    ('Black', 'poor', '%')
    """
    return " ".join(_OF_A_SHARE.sub(" ", column.replace("_", " ")).split()) or column


def signed_percentages(cells: Sequence[str | None]) -> list[float | None] | None:
    """Read cells such as "4,5 %" as fractions. Return None unless every filled one is like that."""
    if not all(_PERCENTAGE.fullmatch(cell) for cell in cells if cell):
        return None
    return [float(cell[:-1].replace(",", ".")) / 100 if cell else None for cell in cells]


def add_shares(
    records: Mapping[int, dict[str, Any]], column: str, values: Mapping[int, float | None]
) -> str:
    """Give each area's record its share of the column's group, and say how the column was read.

    The values are fractions if none is above 1, percentages if none is above 100, and else counts.
    """
    numbers = np.array([values[row] for row in records], dtype=float)
    sizes, largest = np.array([each["size"] for each in records.values()]), numbers.max()
    form, shares = "counts", numbers / sizes
    if largest <= 100:
        form, shares = ("shares", numbers) if largest <= 1 else ("percentages", numbers / 100)
    _refuse(list(records), np.isnan(numbers), column, "is empty. Fill it in, with 0 for nobody")
    _refuse(list(records), numbers < 0, column, "is negative. Correct it")
    _refuse(list(records), shares > 1, column, "is more than the area's size. Give percentages")
    for record, share in zip(records.values(), shares.round(12).tolist(), strict=True):
        record.setdefault("groups", {})[group_name(column)] = share
    overall = rate(float(sizes @ shares / sizes.sum()))
    return f"{quoted(column)} is read as {form}, which makes that group {overall} of everyone."


def _refuse(rows: Sequence[int], faulty: Any, column: str, fault: str) -> None:
    if faulty.any():
        raise DataError(f"In row {rows[faulty.argmax()]:,}, {quoted(column)} {fault}.")
