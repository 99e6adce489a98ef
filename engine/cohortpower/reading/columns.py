"""One column of a file, read as numbers or as categories."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import DataError
from cohortpower.reading import notation
from cohortpower.reading.levels import Categories, Category
from cohortpower.reading.notation import Decimal, as_text, fold_value
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list

Labels = Mapping[float | str, str]

LimitRule = Literal["half", "root2", "limit"]
BELOW_LIMIT: dict[LimitRule, float] = {"half": 0.5, "root2": 0.5**0.5, "limit": 1.0}
"""The share of a limit of detection that stands for a value below it."""

_CENSORED = re.compile(r"([<≤>≥])=? ?(.+)")
_OFFERED_WORDS = 20
_PROBED_ROWS = 2000
LONG_NUMBER = 1e15
"""From here on a float drops digits, so whole numbers are compared as they are written."""


@dataclass(frozen=True, eq=False)
class DataColumn:
    """Each distinct cell is read once. `codes` (n,) index the distinct cells; -1 is missing."""

    name: str
    rows: Ints
    """(n,) the rows' numbers in the file."""
    codes: Ints
    cells: "pd.Index[Any]"
    values: Floats
    """Each distinct cell has its number here, or NaN if it is a word."""
    labels: Labels
    doubtful: str | None = None
    """A cell such as 1,234 whose value the file does not settle."""
    merge_accents: bool = False
    mark: Decimal = "point"
    """The decimal mark that its text was read with."""
    factor: bool = False
    """Whether the file states that `cells` are categories, in this order, as an R factor does."""
    parts: tuple[str, ...] = ()
    """The file's columns that were joined end to end to make this one, if there were several."""

    @cached_property
    def missing(self) -> Bools:
        return self.codes < 0

    @property
    def row_values(self) -> Floats:
        """(n,) each row's number, with NaN where it is missing or a word."""
        return np.append(self.values, np.nan)[self.codes]

    @cached_property
    def _counts(self) -> Ints:
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    @property
    def distinct(self) -> int:
        return int(np.count_nonzero(self._counts))

    @cached_property
    def _words(self) -> Ints:
        return np.flatnonzero(np.isnan(self.values) & (self._counts > 0))

    @property
    def numeric(self) -> bool:
        return not len(self._words)

    @property
    def named(self) -> bool:
        """Whether every value is a word, has a label or is a factor's, and so is no quantity."""
        numbers = self.values[~np.isnan(self.values) & (self._counts > 0)]
        return self.factor or bool(np.isin(numbers, self._labelled_numbers).all())

    @property
    def _labelled_numbers(self) -> list[float]:
        return [value for value in self.labels if not isinstance(value, str)]

    def holds(self, typed: object) -> Bools:
        """(n,) which rows have this value, given as the file has it or by its label."""
        text, hit = fold_value(as_text(typed)), np.zeros(len(self.values) + 1, bool)
        values = [text, *(value for value, name in self.labels.items() if fold_value(name) == text)]
        words = {fold_value(value) for value in values if isinstance(value, str)}
        numbers = [value for value in values if not isinstance(value, str)]
        if notation.looks_numeric(text):
            numbers.append(read_column("", pd.Series([text]), fallback=lambda: "point").values[0])
        if text in ("true", "false"):  # a spreadsheet's TRUE is read as 1
            numbers.append(text == "true")
        if self.merge_accents:
            words = {plain for word in words for plain in notation.plain_spellings(word)}
        hit[:-1] |= np.isin(self.values, numbers)
        written = np.union1d(self._words, np.flatnonzero(hit[:-1] & (self.values >= LONG_NUMBER)))
        for position, cell in zip(written, self.cells[written].tolist(), strict=True):
            word = fold_value(as_text(cell))
            spellings = notation.plain_spellings(word) if self.merge_accents else {word}
            hit[position] = not words.isdisjoint(spellings)
        return hit[self.codes]

    def without(self, codes: Iterable[object]) -> "DataColumn":
        """The column with these values missing."""
        column = self
        for code in codes:
            column = column.only(~self.holds(code))
        return column

    def only(self, kept: Bools) -> "DataColumn":
        """The column with every other row missing."""
        return self if kept.all() else replace(self, codes=np.where(kept, self.codes, -1))

    def at(self, positions: Ints) -> "DataColumn":
        """The column made of the rows at these positions."""
        return replace(self, rows=self.rows[positions], codes=self.codes[positions])

    def sources(self) -> dict[str, slice]:
        """The positions of the rows that each of the file's columns gave."""
        names = self.parts or (self.name,)
        size = len(self.codes) // len(names)
        return {name: slice(i * size, (i + 1) * size) for i, name in enumerate(names)}

    def source(self, faulty: Bools) -> str:
        """Name the file's column in which `faulty` first holds."""
        return next(name for name, rows in self.sources().items() if faulty[rows].any())

    def where(self, faulty: Bools) -> str:
        """Name the first row where `faulty` holds: 'In row 7, “age” is “old”'."""
        first, others = int(faulty.argmax()), int(faulty.sum()) - 1
        cell = "empty" if self.missing[first] else quoted(as_text(self.cells[self.codes[first]]))
        more = f" (and in {others:,} more)" if others else ""
        return f"In row {self.rows[first]:,}{more}, {quoted(self.source(faulty))} is {cell}"

    def numbers(self) -> Floats:
        """(n,) with NaN where missing. Refuses a stray word, a code, and an unsettled mark."""
        if censored := self._censored():
            first = next(iter(censored))
            raise AmbiguityError(
                f"{self.where(self.codes == first)}: a value beyond the limit of what was "
                "measured. Dropping such rows would bias the results.",
                "Take a value below a limit as half of it with --below-limit half; root2 and limit "
                "are the other rules. A value above a limit is taken as that limit.",
                "below_limit",
                list(BELOW_LIMIT),
                self.name,
            )
        if len(self._words):
            words = [as_text(cell) for cell in self.cells[self._words[:_OFFERED_WORDS]]]
            name = self.source(faulty := self.codes == self._words[0])
            raise AmbiguityError(
                f"{self.where(faulty)}, which is not a number.",
                f'Correct it, or treat it as missing with --missing "{name}={words[0][:60]}".',
                "word",
                words,
                name,
            )
        if flags := self._flags():
            listed = [f"{as_text(value)} ({self.labels[value]})" for value in flags]
            name = self.source(self.holds(flags[0]))
            raise AmbiguityError(
                f"{quoted(name)} holds labelled codes among its numbers: "
                f"{quoted_list(listed)}. They may not be measurements.",
                f'Drop them with --missing "{name}={",".join(map(as_text, flags))}", or keep '
                f'them as numbers with --quantity "{name}".',
                "codes",
                [as_text(value) for value in flags],
                name,
            )
        if self.doubtful:
            raise AmbiguityError(
                f"{quoted(self.name)} holds values such as {quoted(self.doubtful)}, and nothing "
                "in the file shows whether that mark sets off decimals or thousands.",
                "Name the decimal mark with --decimal point or --decimal comma.",
                "decimal",
                ("point", "comma"),
            )
        return self.row_values

    def _censored(self) -> dict[int, tuple[bool, float]]:
        """Among numbers, cells such as <0.5: whether each is below its limit, and that limit."""
        if len(self._words) in (0, self.distinct):
            return {}
        found = {}
        for position in self._words[:_PROBED_ROWS].tolist():
            if (cell := _CENSORED.fullmatch(as_text(self.cells[position]))) and (
                notation.looks_numeric(cell[2])
            ):
                limit = read_column("", pd.Series([cell[2]]), fallback=lambda: self.mark).values[0]
                found[position] = cell[1] in "<≤", float(limit)
        return found

    def within_limits(self, rule: LimitRule) -> "tuple[DataColumn, int]":
        """The column with a number for each cell such as <0.5 or >100, and how many rows got
        one."""
        values, censored = self.values.copy(), self._censored()
        for position, (below, limit) in censored.items():
            values[position] = limit * (BELOW_LIMIT[rule] if below and limit > 0 else 1)
        return replace(self, values=values), int(self._counts[list(censored)].sum())

    def _flags(self) -> list[float]:
        """Labelled numbers that say "unknown", or stand apart from the unlabelled ones.

        The labelled ends of a scale, and a top code such as "90 or more", do neither.
        """
        if not self.labels:
            return []
        numbers = np.unique(self.values[self._counts > 0])
        labelled = np.isin(numbers, self._labelled_numbers)
        plain, low, high = numbers[~labelled], -np.inf, np.inf
        if len(plain):
            gap = max(np.diff(plain).max(initial=0), 1)
            low, high = plain[0] - gap, plain[-1] + gap
        return [
            value
            for value in numbers[labelled].tolist()
            if not low <= value <= high or notation.says_unknown(self.labels[value])
        ]

    @cached_property
    def categories(self) -> Categories:
        """Values that differ only in letter case or spacing are one; so are 1 and 1.0."""
        return self._grouped(by_value=True)

    @cached_property
    def identifiers(self) -> Categories:
        """As `categories`, but codes count as written: 1.1 is not 1.10, and 01 keeps its zero."""
        return self._grouped(by_value=False)

    def _grouped(self, *, by_value: bool) -> Categories:
        present = np.flatnonzero(self._counts)
        entries = []
        for position, cell, value, count in zip(
            present.tolist(),
            self.cells[present].tolist(),
            self.values[present].tolist(),
            self._counts[present].tolist(),
            strict=True,
        ):
            number, text = None if value != value else value, as_text(cell)
            if number is not None:
                exact = by_value and number < LONG_NUMBER
                text = as_text(number) if exact else re.sub(r"[.,]0$", "", text)
            entries.append(
                ((number is None, number or 0, fold_value(text)), -count, text, position)
            )
        levels: list[Category] = []
        level_of, previous = np.full(len(self.values) + 1, -1), None
        entries.sort()  # the commonest spelling comes first
        if self.factor and by_value:
            place = {key: position for key, _, _, position in reversed(entries)}
            entries.sort(key=lambda entry: place[entry[0]])
        for key, _, text, position in entries:
            if key != previous:
                word, number, _ = previous = key
                label = self.labels.get(text if word else number)
                levels.append(Category(text, None if word else number, label))
            level_of[position] = len(levels) - 1
        found = Categories(level_of[self.codes], tuple(levels))
        return found.without_accents() if self.merge_accents else found


def read_column(
    name: str,
    cells: "pd.Series[Any]",
    labels: Labels | None = None,
    *,
    decimal: Decimal | None = None,
    fallback: Callable[[], Decimal | None] = lambda: None,
) -> DataColumn:
    """`decimal` overrules the column's own evidence; `fallback` serves where it has none."""
    codes, distinct = _distinct(cells)
    values, doubtful, mark = np.full(len(distinct), np.nan), None, decimal or "point"
    if pd.api.types.is_numeric_dtype(distinct):
        values = distinct.to_numpy(dtype=float, copy=True)
    else:
        typed = np.zeros(len(distinct), bool)
        if not isinstance(distinct.dtype, pd.StringDtype):
            distinct = distinct.astype(object)
            typed = np.array([isinstance(cell, Real) for cell in distinct], dtype=bool)
            values[typed] = distinct[typed].to_numpy(dtype=float)
        texts = notation.narrowed(pd.Series(distinct[~typed].astype(str)).str.strip())
        values[~typed], doubtful, mark = _parse(texts, decimal, fallback)
        blank = np.zeros(len(distinct) + 1, bool)
        # Beside a plus sign, a dash means "no".
        words = notation.MISSING_WORDS - (notation.DASHES if texts.eq("+").any() else set())
        blank[:-1][~typed] = texts.str.lower().isin(words).to_numpy()
        codes = np.where(blank[codes], -1, codes)
    values[np.isinf(values)] = np.nan
    rows, factor = cells.index.to_numpy(), isinstance(cells.dtype, pd.CategoricalDtype)
    return DataColumn(
        name, rows, codes, distinct, values, labels or {}, doubtful, mark=mark, factor=factor
    )


def _distinct(cells: "pd.Series[Any]") -> "tuple[Ints, pd.Index[Any]]":
    """Measurements that hardly repeat are each taken as distinct, which saves hashing them."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return np.asarray(cells.cat.codes, np.int64), cells.cat.categories
    head = cells.iloc[:_PROBED_ROWS]
    if cells.dtype == np.float64 and (head % 1 > 0).any() and head.nunique() > 0.9 * _PROBED_ROWS:
        return np.where(cells.isna(), -1, np.arange(len(cells))), pd.Index(cells)
    codes, found = cells.factorize()
    return codes, pd.Index(found)


def _parse(
    texts: "pd.Series[str]", decimal: Decimal | None, fallback: Callable[[], Decimal | None]
) -> tuple[Floats, str | None, Decimal]:
    fits = notation.fitting(texts)
    votes = notation.votes(fits)
    own = max(votes, key=votes.__getitem__) if any(votes.values()) else None
    mark, doubtful = decimal or own, None
    if mark is None:
        marked = texts[fits["point"] & texts.str.contains("[.,]").to_numpy(dtype=bool)]
        mark = fallback() if len(marked) else "point"
        mark, doubtful = mark or "point", None if mark else marked.iloc[0]
    values = np.full(len(texts), np.nan)
    values[fits[mark]] = notation.parse(texts[fits[mark]], mark)
    return values, doubtful, mark


def refuse(column: DataColumn, faulty: Bools, remedy: str) -> None:
    """Raise DataError, naming the row, if `faulty` holds anywhere."""
    if faulty.any():
        raise DataError(f"{column.where(faulty)}. {remedy}")
