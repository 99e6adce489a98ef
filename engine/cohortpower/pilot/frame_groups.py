"""The columns of a frame's file that give each area's share of a group."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from cohortpower.reading.columns import read_column, refuse
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.notation import Decimal, as_text
from cohortpower.reading.questions import quoted
from cohortpower.wording import rate

_OF_A_SHARE = re.compile(r"[%()]|\b(per ?cent(age)?|pct|share|proportion)\b( of\b)?", re.IGNORECASE)


def group_name(column: str) -> str:
    """Name a group after its column.

    >>> group_name("% Black"), group_name("share_of_poor"), group_name("%")
    ('Black', 'poor', '%')
    """
    return " ".join(_OF_A_SHARE.sub(" ", column.replace("_", " ")).split()) or column


def add_shares(
    records: Mapping[int, dict[str, Any]], dataset: Dataset, name: str, decimal: Decimal | None
) -> str:
    """Give each area's record its share of the column's group, and say how the column was read.

    The values are fractions if none is above 1 or has a percent sign, percentages if none is above
    100, and else counts.
    """
    cells = dataset.cells_of(name).loc[list(records)].astype(object).fillna("").map(as_text)
    column = dataset.column(name, decimal).at(np.searchsorted(dataset.rows, list(records)))
    if signed := cells.str.endswith("%").any():
        column = read_column(name, cells.str.rstrip("% ").str.replace(",", "."), decimal="point")
    refuse(column, ~(column.row_values >= 0), "Give a share, or 0 for nobody.")
    numbers, sizes = column.numbers(), np.array([each["size"] for each in records.values()])
    form, shares = "counts", numbers / sizes
    if signed or numbers.max() <= 100:
        percent = signed or numbers.max() > 1
        form, shares = ("percentages", numbers / 100) if percent else ("shares", numbers)
    refuse(column, shares > 1, "That is more than everyone in the area. Give percentages.")
    for record, share in zip(records.values(), shares.round(12).tolist(), strict=True):
        record.setdefault("groups", {})[group_name(name)] = share
    overall = rate(float(sizes @ shares / sizes.sum()))
    return f"{quoted(name)} is read as {form}, which makes that group {overall} of everyone."
