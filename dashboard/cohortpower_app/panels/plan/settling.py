"""What the Tables page's two views share: answers that are kept, and a headline that settles."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from cachetools import LRUCache

from cohortpower.comparing.filling import EntryQuestion, filling
from cohortpower_app import live, state
from cohortpower_app.display import text

Entry = TypeVar("Entry")

_KEPT_ANSWERS = 1200  # the largest grid and the longest table of hypotheses, and an edit of either


def entries(questions: Sequence[EntryQuestion[Entry]]) -> Iterator[tuple[list[Entry], int]]:
    """Fill a table, as `filling` does. Only what the visitor has changed is worked out again."""
    known: LRUCache[object, object] = state.current().remember(
        "table-answers", None, lambda: LRUCache(_KEPT_ANSWERS)
    )
    with live.runner() as runner:
        yield from filling(questions, runner, known)


def show_headline(place: text.LiveElement, sentence: str, waiting: int) -> None:
    place.show(text.draft_headline if waiting else text.headline, sentence)
