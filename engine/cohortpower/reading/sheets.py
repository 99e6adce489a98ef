"""Choosing among the tables of one file: sheets, data sets, or an archive's files."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from cohortpower.errors import DataError
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.limits import LimitError
from cohortpower.reading.notation import fold_name
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list


def choose_sheet(
    titles: Sequence[str],
    read: Callable[[str], Dataset],
    sheet: str | None,
    wanted: Collection[str],
    *,
    unlikely: Collection[str] = (),
    noun: str = "sheet",
) -> Dataset:
    """Read `sheet`; or the one with the `wanted` columns; or else the largest table.

    The `unlikely` ones, such as hidden sheets, are read only if no other will do.
    """
    sought = set(map(fold_name, wanted))
    tables, problems = dict[str, Dataset](), dict[str, DataError]()

    def held(title: str) -> int:
        return len(sought & tables[title].folded_names.keys())

    rounds = [[t for t in titles if t not in unlikely], [t for t in titles if t in unlikely]]
    for candidates in rounds if sheet is None else [[_named(sheet, titles, noun)]]:
        for title in candidates:
            try:
                tables[title] = read(title)
            except DataError as error:
                problems[title] = error
        if complete := [title for title in tables if held(title) == len(sought)]:
            break
    too_large = [title for title, error in problems.items() if isinstance(error, LimitError)]
    if too_large and not complete:
        raise problems[too_large[0]]
    if not tables:  # an empty sheet says least about what went wrong
        raise min(problems.values(), key=lambda error: " is empty. " in str(error))
    if sought and len(complete) > 1:
        raise AmbiguityError(
            f"The {noun}s {quoted_list(complete)} each hold these columns.",
            "Choose one with --sheet NAME.",
            "sheet",
            complete,
        )
    title = max(tables, key=lambda t: (held(t), len(tables[t].rows) * len(tables[t].names)))
    told = [f"The {noun} {quoted(title)} was read."] if len(titles) > 1 else []
    told += [f"Too large to read: {quoted_list(too_large)}."] if too_large else []
    found = tables[title]
    return replace(found, notes=(*told, *found.notes), sheet=title, sheets=tuple(titles))


def _named(sheet: str, titles: Sequence[str], noun: str) -> str:
    for title in sorted(titles, key=lambda title: title != sheet):
        if fold_name(title) == fold_name(sheet):
            return title
    raise DataError(f"There is no {noun} {quoted(sheet)}. Use {quoted_list(titles, 'or')}.")
