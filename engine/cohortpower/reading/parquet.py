"""Parquet files."""

import io
from typing import Any

import numpy as np
import pandas as pd

from cohortpower.errors import DataError
from cohortpower.reading import limits
from cohortpower.reading.dataset import Dataset, distinct_names, left_out

START = b"PAR1"


def read_parquet(name: str, raw: bytes) -> Dataset:
    """Only its values are read: what pandas or R noted of their types is ignored."""
    import pyarrow as pa  # slow to load
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(io.BytesIO(raw))
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        limits.check_shape(sum(group.num_rows for group in groups), about.num_columns)
        limits.check_bytes(sum(group.total_byte_size for group in groups), "Unpacked, the file is")
        fields = about.schema.to_arrow_schema()
        plain = [field.name for field in fields if not pa.types.is_nested(field.type)]
        # As a dictionary, a text is held once, however many rows repeat it.
        table = pq.ParquetFile(io.BytesIO(raw), read_dictionary=plain).read(plain)
        names, rows = distinct_names(fields.names), np.arange(1, table.num_rows + 1)
        kept = [title for title, field in zip(names, fields, strict=True) if field.name in plain]
        columns = {
            title: _cells(column).set_axis(rows)
            for title, column in zip(kept, table.columns, strict=True)
        }
    except (pa.ArrowException, OSError, OverflowError, ValueError):
        raise DataError(
            f"{name} is a damaged or encrypted Parquet file. Save it again, or export it as CSV."
        ) from None
    if not len(rows):
        raise DataError(f"{name} holds no rows. Choose a file with data.")
    return left_out(Dataset(name, names, rows, columns.__getitem__), set(names) - set(columns))


def _cells(column: Any) -> "pd.Series[Any]":
    import pyarrow as pa

    if pa.types.is_decimal(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # a direct cast rounds badly
    elif pa.types.is_temporal(column.type):  # as text, no date can be out of range
        column = column.cast(pa.string())
    cells: pd.Series[Any] = column.to_pandas()
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        return cells
    texts = (
        c.decode(errors="replace") if isinstance(c, bytes) else c for c in cells.cat.categories
    )
    return pd.Series(np.array([*texts, None], dtype=object)[cells.cat.codes], dtype=object)
