"""Text files with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

from cohortpower.errors import DataError
from cohortpower.reading import limits
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.grid import Row, tabulate
from cohortpower.reading.notation import fold_name, looks_numeric

_SEPARATORS = "\t;|,"  # a comma comes last, since it also stands inside numbers
_SAMPLE_CHARACTERS = 500_000
_SAMPLE_ROWS = 200
_NOTE_LINES = 50
_ROW_NAMES = "The header is one name short, so the first column was taken for R's row names."
_IDENTIFIER = re.compile(r"(.* )?(id|no|nr|number|row|subject|record)")
_GUARDED_CODE = re.compile(r'(?<![^,;\t|\n])(?:=("[0-9]+")|"=""([0-9]+)""")')


def read_delimited(name: str, text: str, wanted: Collection[str]) -> Dataset:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared and declared[1] in _SEPARATORS:
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text.lstrip()[:_SAMPLE_CHARACTERS], wanted)
    limits.check_shape(text.count("\n") - text.count("\n\n") - _SAMPLE_ROWS, 1)
    limits.check_cells(text.count(separator))
    if '="' in text:  # ="01001" is how exports keep Excel from dropping a zero
        text = _GUARDED_CODE.sub(lambda found: found[1] or found[2], text)
    as_r_writes = text.replace('\\"', '""')
    named = _has_row_names(as_r_writes[:_SAMPLE_CHARACTERS], separator)
    if named or separator == " ":
        text = f'""{separator}{as_r_writes}' if named else as_r_writes
    dataset = tabulate(name, _rows(text, separator), wanted, str)
    if named:
        dataset = replace(dataset, notes=(_ROW_NAMES, *dataset.notes))
    if len(dataset.names) < 2:
        raise DataError(
            f"{name} has only one column. Save it with commas, semicolons or tabs between columns."
        )
    return replace(dataset, usual_decimal="point" if separator == "," else None)


def _separator(sample: str, wanted: Collection[str]) -> str:
    """The one that cuts most rows to one width, starting with a row of names.

    A mark that stands inside the cells of one column cuts the rows too, but not the header.
    """
    if _is_spaced(sample):
        return " "
    sought = set(map(fold_name, wanted))
    agreeing, wide, merit = {}, {}, {}
    for separator in _SEPARATORS:
        rows = _first_rows(sample, separator)
        widths = [len(row) for row in rows]
        for width, agreeing[separator] in Counter(w for w in widths if w > 1).most_common(1):
            at = widths.index(width)
            at -= at == 1 and widths[0] == width - 1 > 1  # as R writes a header above row names
            named = not any(map(looks_numeric, rows[at]))
            holds = bool(sought) and sought <= set(map(fold_name, rows[at]))
            wide[separator], merit[separator] = width, (holds, named)
    plausible = [s for s, count in agreeing.items() if count >= 0.6 * max(agreeing.values())]
    best = max(plausible, key=merit.__getitem__, default=",")
    better = (s for s in plausible if agreeing[s] > agreeing[best] and wide[s] > wide[best])
    return next((s for s in better if merit[s] == merit[best]), best)


def _first_rows(sample: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    try:
        return list(islice(filter(None, reader), _SAMPLE_ROWS))
    except csv.Error:
        return []


def _is_spaced(sample: str) -> bool:
    """Whether spaces cut every row to one width, under a header with no other separator."""
    rows = _first_rows(re.sub(r" +\n", "\n", sample).replace('\\"', '""'), " ")
    widths = {len(row) for row in rows[1:-1]}
    unquoted = re.sub(r'"[^"]*"', "", sample.partition("\n")[0])
    return (
        len(widths) == 1
        and widths.pop() - len(rows[0]) in (0, 1)
        and set(unquoted).isdisjoint(_SEPARATORS)
        and len(rows[0]) > 1
        and (sample.startswith('"') or any(map(looks_numeric, rows[1])))  # and that is no title
    )


def _width(row: list[str]) -> int:
    """Without the empty cells that separators at the end of a line leave."""
    return max((place for place, cell in enumerate(row, 1) if cell.strip()), default=0)


def _has_row_names(sample: str, separator: str) -> bool:
    """Whether each row starts with a name of its own that the header lacks, as in `write.table`.

    Taking a header that lacks its last name for this would shift every column.
    """
    filled = [row for row in _first_rows(sample, separator) if any(map(str.strip, row))]
    header, *rows = filled or [[]]
    rows, width = rows[:-1] or rows, _width(header) + 1  # the sample may end within a row
    if width < 3 or not rows or not max(map(_width, rows)) <= width <= min(map(len, rows)):
        return False
    if len({row[0] for row in rows}) < len(rows):
        return False
    if not any(map(looks_numeric, rows[0])) and any(map(looks_numeric, rows[-1])):
        return False  # that is the header, under a title
    first = next(filter(str.strip, sample.lstrip().split("\n")[1:]))
    bare_number = re.search(f"{re.escape(separator)}[-0-9]", first)
    as_r_quotes = bool(sample.startswith('"') and first.startswith('"') and bare_number)
    may_be_data = bool(_IDENTIFIER.fullmatch(fold_name(header[0])))
    if max(map(_width, rows)) < width:  # an empty last column, or separators that end the rows
        return as_r_quotes and not may_be_data and rows[0][0] == "1"
    return as_r_quotes or (separator in " \t" and not may_be_data)


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start, width = 1, 2
    try:
        for cells in reader:
            if reader.line_num == start:
                width = max(width, len(cells))
            elif _swallowed_rows(cells, separator, width):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f'Row {start:,} opens a quotation mark (") that is not closed. Correct that row.'
        ) from None


def _swallowed_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines has taken in rows of the table, and is no mere note.

    A line of prose has a space after its commas, or too few of them.
    """
    between = re.compile(
        f"{re.escape(separator)}(?! )" if len(cells) == width else f"[{separator}]"
    )
    lines = (line for cell in cells for line in cell.split("\n")[1:])
    return (width > 2 or len(cells) != width or cells[-1].count("\n") > _NOTE_LINES) and any(
        len(between.findall(line)) >= width - 1 for line in lines
    )
