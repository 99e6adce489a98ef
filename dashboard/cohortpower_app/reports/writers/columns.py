"""How a table is set on a page or a slide."""

from collections.abc import Sequence

from cohortpower_app.reports.writers import metrics
from cohortpower_app.tables import Table

_PADDING = 1.7  # digits
_LONGEST_WORD = 22
_LONGEST_LINE = 110


def breakable(table: Table) -> bool:
    """Whether it may run over a page's end. Figures need their title in sight."""
    if any(column.format != "text" for column in table.columns):
        return len(table.rows) > 24
    return len(table.rows) > 12 or sum(len(cell) for row in table.written() for cell in row) > 1500


def _breadth(words: str, *, bold: bool = False) -> float:
    """In digits."""
    return metrics.width(words, 1 / metrics.DIGIT, bold=bold)


def follows_numbers(table: Table, index: int) -> bool:
    """Whether this is text just right of right-aligned numbers, and so needs an indent."""
    formats = [column.format for column in table.columns]
    return index > 0 and formats[index] == "text" != formats[index - 1]


def _extremes(table: Table) -> tuple[list[float], list[float]]:
    """Each column's width in digits: the least that breaks no word, and what it would like."""
    least, wanted, written = [], [], table.written()
    for i, column in enumerate(table.columns):
        cells = {row[i] for row in written} or {""}
        unbroken = cells if column.format != "text" else set(" ".join(cells).split(" "))
        heading = (_breadth(word, bold=True) for word in column.label.split(" "))
        word = max([*map(_breadth, unbroken), *heading])
        padding = _PADDING + 2.5 * follows_numbers(table, i)
        least.append(min(word, _LONGEST_WORD) * 1.02 + padding)
        longest = min(max(map(_breadth, cells)) * 1.02, _LONGEST_LINE)
        wanted.append(max(least[-1], longest + padding, min(len(column.label) / 2 + padding, 20)))
    return least, wanted


def shrinkage(table: Table, line: float) -> float:
    """What to multiply the type's size by, so that no word breaks on a line of this many digits."""
    return min(line / sum(_extremes(table)[0]), 1.0)


def column_shares(table: Table, line: float) -> list[float]:
    """Each column's share of a line of this many digits. Text wraps; numbers never do."""
    least, wanted = _extremes(table)
    if sum(least) >= line:
        widths = least
    elif sum(wanted) <= line:
        widths = wanted
    else:
        widths = _fill(least, wanted, line)
    return [width / sum(widths) for width in widths]


def _fill(least: list[float], wanted: list[float], line: float) -> list[float]:
    """Widen all columns alike, so that short texts stay whole and only the longest wrap."""
    for cap in range(_LONGEST_LINE + 3, 0, -1):
        widths = [max(low, min(high, cap)) for low, high in zip(least, wanted, strict=True)]
        if sum(widths) <= line:
            return widths
    return least


def row_lines(table: Table, widths: Sequence[float], size: float, padding: float) -> list[int]:
    """The lines of text in the heading, and then in each row. Lengths are in points."""
    rooms = [width - padding - size * follows_numbers(table, i) for i, width in enumerate(widths)]
    return [
        max(
            metrics.lines(cell or " ", size, max(room, size), bold=not number)
            for cell, room in zip(row, rooms, strict=True)
        )
        for number, row in enumerate([[each.label for each in table.columns], *table.written()])
    ]
