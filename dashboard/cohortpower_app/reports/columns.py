"""How a table is set on a page or a slide."""

from unicodedata import east_asian_width

from cohortpower_app.tables import Table

_PADDING = 1.9  # digits
_LONGEST_WORD = 22
_LONGEST_LINE = 110


def breakable(table: Table) -> bool:
    """Whether it may run over a page's end. Figures need their title in sight."""
    if any(column.format != "text" for column in table.columns):
        return len(table.rows) > 24
    return len(table.rows) > 12 or sum(len(cell) for row in table.written() for cell in row) > 1500


def breadth(word: str) -> float:
    """About how wide a word is, in digits."""

    def letter(character: str) -> float:
        if character in "%mwMW" or east_asian_width(character) == "W":
            return 1.7
        return 0.55 if character in "fijlrtI.,:;()' " else 1.25 if character.isupper() else 1.05

    return sum(map(letter, word))


def follows_numbers(table: Table, index: int) -> bool:
    """Whether this is text just right of right-aligned numbers, and so needs an indent."""
    formats = [column.format for column in table.columns]
    return index > 0 and formats[index] == "text" != formats[index - 1]


def column_shares(table: Table, line: float) -> list[float]:
    """Each column's share of a line of this many digits. Text wraps; numbers never do."""
    least, wanted, written = [], [], table.written()
    for i, column in enumerate(table.columns):
        cells = [row[i] for row in written] or [""]
        unbroken = cells if column.format != "text" else " ".join(cells).split()
        word = max(map(breadth, {*unbroken, *column.label.split()}), default=1)
        padding = _PADDING + 2.5 * follows_numbers(table, i)
        least.append(min(word, _LONGEST_WORD) * 1.05 + padding)
        longest = min(max(map(breadth, set(cells))), _LONGEST_LINE)
        wanted.append(max(least[-1], longest + padding, min(len(column.label) / 2 + padding, 20)))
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
