"""What only the owner of a file can settle."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

from cohortpower import wording
from cohortpower.errors import DataError
from cohortpower.reading.notation import tidy

Topic = Literal[
    "sheet",
    "decimal",
    "event",
    "word",
    "codes",
    "reference",
    "outcome_type",
    "join",
    "lone_psu",
    "below_limit",
    "visit_order",
]

_LISTED = 8


class AmbiguityError(DataError):
    """The data can be read in several ways.

    The message ends with the flag that settles it. A page shows `question` and `options` instead.
    """

    def __init__(
        self, question: str, remedy: str, topic: Topic, options: Sequence[str], column: str = ""
    ) -> None:
        super().__init__(f"{question} {remedy}")
        self.question, self.topic = question, topic
        self.options, self.column = tuple(options), column


def without_flags(message: str) -> str:
    """A note as a page shows it: without the flag that it names in brackets."""
    return re.sub(r' \(--[a-z-]+(?: ".*")?\)', "", message)


def quoted(value: object) -> str:
    text = tidy(str(value))
    return f"“{text if len(text) <= 60 else text[:57] + '...'}”"


def quoted_list(values: Iterable[object], conjunction: str = "and", most: int = _LISTED) -> str:
    """'“a”, “b” and 3 more'."""
    items = list(values)
    more = [f"{len(items) - most:,} more"] if len(items) > most else []
    return wording.listing([*map(quoted, items[:most]), *more], conjunction)
