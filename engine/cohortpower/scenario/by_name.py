"""Tables whose keys are the planner's own names, such as `oversample = { Wales = 3 }`."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator

from cohortpower.wording import significant


class ByName(dict[str, float]):
    """A number for each name. It is never changed, so it can be part of a cache's key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __str__(self) -> str:
        return "; ".join(f"{name} {significant(value)}" for name, value in self.items())


NumbersByName = Annotated[Mapping[str, float], AfterValidator(ByName)]
"""The type of such a setting. A validator of its own checks it first, with `numbers_by_name`."""


@lru_cache(maxsize=1024)
def folded(name: str) -> str:
    """Return what two spellings of one name have in common. Case and spacing do not count."""
    return " ".join(name.split()).casefold()


def repeated(names: Iterable[str]) -> str | None:
    """Return the first name that repeats an earlier one, if any does."""
    seen = set()
    for name in names:
        if folded(name) in seen:
            return name
        seen.add(folded(name))
    return None


def numbers_by_name(table: Any, named: str, limits: tuple[float, float], example: str) -> ByName:
    """Check the table that was given for the setting `named`. Raises ValueError."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{named} needs a number for each name. Write it as {example}.")
    if twice := repeated(map(str, table)):
        raise ValueError(f"{named} gives “{twice[:120]}” twice. Remove one.")
    for name, value in table.items():
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not (is_number and math.isfinite(value) and limits[0] <= value <= limits[1]):
            raise ValueError(
                f"{named} is {str(value)[:40]} for “{str(name)[:120]}”. Use a number from "
                f"{limits[0]:g} to {limits[1]:,g}, as in {example}."
            )
    return ByName({" ".join(str(name).split()): float(value) for name, value in table.items()})
