"""Parquet files."""

import io
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from cohortpower.errors import DataError
from cohortpower.reading import limits
from cohortpower.reading.dataset import Dataset, distinct_names, from_columns

START = b"PAR1"


def read_parquet(name: str, raw: bytes) -> Dataset:
    """Read its values, and which columns are factors. Other notes of pandas or R are ignored."""
    import pyarrow as pa  # slow to load
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(io.BytesIO(raw))
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        limits.check_shape(sum(group.num_rows for group in groups), about.num_columns)
        limits.check_bytes(sum(group.total_byte_size for group in groups), "Unpacked, the file is")
        fields = pq.read_schema(io.BytesIO(raw))
        plain = [field.name for field in fields if not pa.types.is_nested(field.type)]
        # As a dictionary, a text is held once, however many rows repeat it. Arrow cannot read the
        # delta encodings so, and those columns are measured as they grow.
        chunks = (group.column(i) for group in groups for i in range(about.num_columns))
        delta = {c.path_in_schema for c in chunks if "_BYTE_ARRAY" in "".join(c.encodings)}
        file = pq.ParquetFile(io.BytesIO(raw), read_dictionary=list(set(plain) - delta))
        for size in accumulate(part.nbytes for part in file.iter_batches(1024, columns=delta)):
            limits.check_bytes(size, "Unpacked, the file is")
        table, names = file.read(plain), distinct_names(fields.names)
        kept = {title: f for title, f in zip(names, fields, strict=True) if f.name in plain}
        columns = {
            title: _cells(column, factor=pa.types.is_dictionary(field.type))
            for (title, field), column in zip(kept.items(), table.columns, strict=True)
        }
    except (pa.ArrowException, OSError, OverflowError, ValueError):
        raise DataError(
            f"{name} could not be read as Parquet. It may be cut short, encrypted, or use a "
            "feature that our reader lacks. Save it again, or export it as CSV."
        ) from None
    return from_columns(name, names, table.num_rows, columns)


def _cells(column: Any, *, factor: bool) -> "pd.Series[Any]":
    import pyarrow as pa

    if zone := getattr(column.type, "tz", None):
        # On Windows, Arrow may have no database of zones, and pandas brings its own.
        column = column.cast(pa.timestamp(column.type.unit))
        with suppress(KeyError, NotImplementedError, OverflowError, ValueError):  # it stays in UTC
            local = column.to_pandas().dt.tz_localize("UTC").dt.tz_convert(zone)
            column = pa.chunked_array([local.dt.tz_localize(None)])
    # As text, a decimal keeps its digits, and no date can be out of range.
    if pa.types.is_decimal(column.type) or pa.types.is_temporal(column.type):
        fraction = getattr(column.type, "scale", 0)
        column = column.cast(pa.string()).cast(pa.float64() if fraction else pa.string())
    whole = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}  # floats would round ids
    cells: pd.Series[Any] = column.to_pandas(types_mapper=whole.get)
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        return cells
    texts = [
        c.decode(errors="replace") if isinstance(c, bytes) else c for c in cells.cat.categories
    ]
    if factor:
        return cells.cat.rename_categories(texts)
    return pd.Series(np.array([*texts, None], dtype=object)[cells.cat.codes], dtype=object)
