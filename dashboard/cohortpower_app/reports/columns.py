"""Column widths for a table on a page or a slide."""

from cohortpower_app.tables import Table

PAGE_LINE = 116
"""Characters of a table across a page."""

_PADDING = 2.2  # characters
_LONGEST_WORD = 22
_LONGEST_LINE = 110


def column_shares(table: Table, line: float) -> list[float]:
    """Each column's share of a line of this many characters. Text wraps; numbers never do."""
    least, wanted, written = [], [], table.written()
    for i, column in enumerate(table.columns):
        cells = [row[i] for row in written] or [""]
        unbroken = cells if column.format != "text" else " ".join(cells).split()
        word = max(map(len, [*unbroken, *column.label.split()]), default=1)
        least.append(min(word, _LONGEST_WORD) * 1.08 + _PADDING)
        longest = min(max(map(len, cells)), _LONGEST_LINE)
        wanted.append(max(least[-1], longest + _PADDING, min(len(column.label) / 2, 20)))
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
