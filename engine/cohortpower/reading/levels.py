"""The categories of a column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Ints
from cohortpower.reading import notation
from cohortpower.reading.notation import fold_value


@dataclass(frozen=True)
class Category:
    """One category. `label` is a Stata or SPSS file's name for a value."""

    text: str
    number: float | None = None
    label: str | None = None

    @property
    def name(self) -> str:
        return self.label or self.text

    @property
    def truth(self) -> bool | None:
        """A label outranks its number, since some files code yes as 0."""
        if self.worded_truth is not None:
            return self.worded_truth
        denied = self.label and re.match(r"(no|not|non|never)\b", fold_value(self.label))
        by_value = notation.truth(self.text)
        return None if denied and by_value else by_value

    @property
    def worded_truth(self) -> bool | None:
        """What its words say, whatever its number."""
        return notation.truth(self.name) if self.label or self.number is None else None

    @property
    def unknown(self) -> bool:
        return notation.says_unknown(self.name)


@dataclass(frozen=True)
class Categories:
    """`codes` (n,) index `levels`, which are in a factor's order or else sorted; -1 is missing."""

    codes: Ints
    levels: tuple[Category, ...]

    def among(self, rows: Ints) -> "Categories":
        """Those rows, none of them missing, and the levels that occur in them."""
        codes = self.codes[rows]
        present = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = tuple(level for level, kept in zip(self.levels, present, strict=True) if kept)
        return Categories((np.cumsum(present) - 1)[codes], levels)

    def without_accents(self) -> "Categories":
        """Merge each set of `accent_twins` into one category."""
        target = np.arange(len(self.levels))
        for group in accent_twins(self.levels):
            target[group] = group[0]
        kept, codes = np.unique(target, return_inverse=True)
        levels = tuple(self.levels[position] for position in kept)
        return Categories(np.append(codes, -1)[self.codes], levels)


def accent_twins(levels: Sequence[Category]) -> list[list[int]]:
    """The positions of levels that differ only in their accents, as Bogota and Bogotá do."""
    if all(level.name.isascii() for level in levels):
        return []
    first_with: dict[str, int] = {}
    groups: dict[int, list[int]] = {}
    for position in sorted(range(len(levels)), key=lambda i: levels[i].name.isascii()):
        folded = fold_value(levels[position].name)
        spellings = [folded] if folded.isascii() else sorted(notation.plain_spellings(folded))
        first = next((first_with[s] for s in spellings if s in first_with), position)
        groups.setdefault(first, []).append(position)
        for spelling in spellings:
            first_with.setdefault(spelling, first)
    named = (g for g in groups.values() if not all(levels[i].name.isascii() for i in g))
    return [group for group in named if len(group) > 1]
