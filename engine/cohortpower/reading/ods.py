"""What calamine does not tell about an .ods workbook: its true size, errors, padding zeros and
merged cells."""

import re

from cohortpower.reading import limits
from cohortpower.reading.archives import Parts, zipped

_TABLE_PART = re.compile(rb"<\w+:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\s*\+?(\d+)""")
_MERGED = re.compile(rb"""number-rows-spanned=["'](\d{1,9})""")
_SPACES = re.compile(rb"""<\w+:s\s[^<>]*?c\s*=\s*["']\s*\+?(\d+)""")
_ERROR = re.compile(rb"""(?:\soffice:string-value="")?\scalcext:value-type="error"(?=[^<>]*>)""")
_PADDED = re.compile(
    rb"""office:value-type="float" office:value="\d+"(?=[^<>]*>\s*<text:p>0\d+</text:p>)"""
)


Span = tuple[tuple[int, int], tuple[int, int]]
"""The first and the last (row, column) of merged cells, from 0."""


def plain_ods(parts: Parts) -> tuple[bytes, list[list[Span]]]:
    """The workbook, with errors and codes such as 01001 as the text that they show; and the cells
    that are merged downward in each sheet.

    Refuses one that is too large: a cell may say that it repeats a million times.
    """
    content = parts["content.xml"]
    merged = _survey(content)
    content = _PADDED.sub(b'office:value-type="string"', _ERROR.sub(b"", content))
    return zipped(parts | {"content.xml": content}), merged


def _survey(content: bytes) -> list[list[Span]]:
    """Blank rows and columns count toward the size only before a value."""
    limits.check_bytes(sum(int(n[:12]) for n in _SPACES.findall(content)), "The workbook's text is")
    merged: list[list[Span]] = []
    earlier = row = column = height = rows = columns = text = repeated = start = 0
    for found in _TABLE_PART.finditer(content):
        text, repeated, start = text + repeated * (found.start() - start), 0, found.end()
        times = int(repeats[1][:12]) if (repeats := _REPEATS.search(found[2])) else 1
        if found[1] == b"table":
            earlier, row, rows, columns = earlier + rows * columns, 0, 0, 0
            merged.append([])
        elif found[1] == b"table-row":
            row, column, height = row + times, 0, times
        else:
            if down := _MERGED.search(found[2]):
                merged[-1].append(((row - 1, column), (row - 2 + int(down[1]), column)))
            column += times
            if b"value" in found[2] or b"formula" in found[2]:
                rows, columns, repeated = row, max(columns, column), times * height
                text += len(found[2]) * (repeated - 1) if b"string-value" in found[2] else 0
                limits.check_shape(rows, columns)
                limits.check_cells(earlier + rows * columns)
    limits.check_bytes(text, "The workbook's text is")
    return merged
