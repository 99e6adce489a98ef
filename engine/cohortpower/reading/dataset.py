"""A table as its file held it."""

import difflib
import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cohortpower.arrays import Ints
from cohortpower.errors import DataError
from cohortpower.reading import notation
from cohortpower.reading.columns import DataColumn, Labels, read_column
from cohortpower.reading.notation import Decimal, fold_name
from cohortpower.reading.questions import quoted, quoted_list

CellsOf = Callable[[str], "pd.Series[Any]"]

_SAMPLED_CELLS = 50_000
_SAMPLED_COLUMNS = 500


@dataclass(frozen=True, eq=False)
class Dataset:
    """Text is kept as it was written, and a column is interpreted only when it is asked for."""

    name: str
    names: list[str] = field(repr=False)
    rows: Ints = field(repr=False)
    """The rows' numbers in the file."""
    cells_of: CellsOf = field(repr=False)
    """A column's cells, indexed by `rows`."""
    value_labels: Mapping[str, Labels] = field(default_factory=dict, repr=False)
    descriptions: Mapping[str, str] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    """What the reader decided or left out. They quote no cell of the data."""
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    usual_decimal: Decimal | None = "point"
    """The format's own mark, for a file whose numbers do not show one."""
    _read: dict[tuple[str, Decimal | None], DataColumn] = field(
        default_factory=dict, init=False, repr=False
    )

    def __post_init__(self) -> None:
        if not len(self.rows):
            raise DataError(f"{self.name} holds no rows. Choose a file with data.")

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The whole table, indexed by `rows`."""
        return pd.DataFrame({name: self.cells_of(name) for name in self.names})

    @cached_property
    def folded_names(self) -> dict[str, list[str]]:
        """The file's spellings of each name, by `fold_name`."""
        found: dict[str, list[str]] = {}
        for name in self.names:
            found.setdefault(fold_name(name), []).append(name)
        return found

    def find(self, name: str) -> str:
        """The file's spelling of a column's name."""
        if name in self.names:
            return name
        sought, folded = fold_name(str(name)), self.folded_names
        alike = folded.get(sought, [])
        if len(alike) == 1:
            return alike[0]
        close = difflib.get_close_matches(sought, folded, n=1)
        close += [key for key in folded if key.startswith(f"{sought} (column")]
        hint = f"Use one of {quoted_list(self.names, 'or', 30)}."
        if close:
            hint = f"Did you mean {quoted_list(alike or [folded[key][0] for key in close], 'or')}?"
        raise DataError(f"There is no column {quoted(name)} in {self.name}. {hint}")

    def described(self, name: str) -> str:
        if name not in self.descriptions:
            return name
        about = textwrap.shorten(self.descriptions[name], 60, placeholder="...")
        return f"{name} ({about})" if about and fold_name(about) != fold_name(name) else name

    def column(self, name: str, decimal: Decimal | None = None) -> DataColumn:
        name = self.find(name)
        if (name, decimal) not in self._read:
            cells, labels = self.cells_of(name), self.value_labels.get(name)
            self._read[name, decimal] = read_column(
                name, cells, labels, decimal=decimal, fallback=lambda: self._decimal
            )
        return self._read[name, decimal]

    def at(self, part: slice | Ints) -> "Dataset":
        """Give the table of the rows at these positions."""
        whole = self.cells_of
        return replace(self, rows=self.rows[part], cells_of=lambda name: whole(name).iloc[part])

    def sample(self, rows: int) -> "Dataset":
        """Give about this many rows, from all through the table."""
        return self.at(slice(None, None, max(len(self.rows) // rows, 1)))

    def preview(self, rows: int, columns: int) -> list[list[str]]:
        """The first cells as text, each row after its number."""
        corner = pd.DataFrame({n: self.cells_of(n).iloc[:rows] for n in self.names[:columns]})
        lines = corner.astype(object).where(corner.notna(), "").itertuples()
        return [[notation.as_text(cell) for cell in line] for line in lines]

    @cached_property
    def _decimal(self) -> Decimal | None:
        """The mark that the file's other numbers use, if they agree."""
        names = self.names[:_SAMPLED_COLUMNS]
        sample = self.sample(_SAMPLED_CELLS // len(names))
        cells = {c.strip() for name in names for c in sample.cells_of(name) if isinstance(c, str)}
        votes = notation.votes(notation.fitting(pd.Series(list(cells), dtype=str)))
        used = [mark for mark, count in votes.items() if count]
        return used[0] if len(used) == 1 else self.usual_decimal


def distinct_names(header: Sequence[object]) -> list[str]:
    """Give a blank or repeated name its column's number, so that neither is taken by mistake."""
    names = [notation.as_text(cell) for cell in header]
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} (column {number})".strip()
        for number, name in enumerate(names, start=1)
    ]


def from_columns(
    name: str, names: Sequence[str], rows: int, plain: Mapping[str, "pd.Series[Any]"]
) -> Dataset:
    """Make a table of the `plain` columns, with one value in a cell. A note names the rest."""
    numbers, nested = pd.RangeIndex(1, rows + 1), sorted(set(names) - set(plain))
    if rows and not plain:
        raise DataError(f"No column of {name} has one value in a cell. Flatten it first.")
    cells = {title: column.set_axis(numbers) for title, column in plain.items()}
    note = f"Columns of lists or tables were left out: {quoted_list(nested)}."
    notes = (note,) if nested else ()
    return Dataset(name, list(cells), numbers.to_numpy(), cells.__getitem__, notes=notes)


def from_frame(frame: pd.DataFrame, name: str = "the data") -> Dataset:
    """Rows are numbered from 1, whatever the frame's index."""
    names = distinct_names(list(frame.columns))
    cells = frame.set_axis(names, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Dataset(name, names, np.arange(1, len(frame) + 1), cells.__getitem__)
