"""What calamine does not tell about an .ods workbook: its true size, errors and padding zeros."""

import re

from cohortpower.reading import limits
from cohortpower.reading.archives import Parts, zipped

_TABLE_PART = re.compile(rb"<\w+:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\s*\+?(\d+)""")
_SPACES = re.compile(rb"""<\w+:s\s[^<>]*?c\s*=\s*["']\s*\+?(\d+)""")
_ERROR = re.compile(rb"""(?:\soffice:string-value="")?\scalcext:value-type="error"(?=[^<>]*>)""")
_PADDED = re.compile(
    rb"""office:value-type="float" office:value="\d+"(?=[^<>]*>\s*<text:p>0\d+</text:p>)"""
)


def plain_ods(parts: Parts) -> bytes:
    """The workbook, with errors and codes such as 01001 as the text that they show.

    Refuses one that is too large: a cell may say that it repeats a million times.
    """
    content = parts["content.xml"]
    _check_size(content)
    content = _PADDED.sub(b'office:value-type="string"', _ERROR.sub(b"", content))
    return zipped(parts | {"content.xml": content})


def _check_size(content: bytes) -> None:
    """Blank rows and columns count only before a value."""
    limits.check_bytes(sum(int(n[:12]) for n in _SPACES.findall(content)), "The workbook's text is")
    earlier = row = column = height = rows = columns = text = repeated = start = 0
    for found in _TABLE_PART.finditer(content):
        text, repeated, start = text + repeated * (found.start() - start), 0, found.end()
        times = int(repeats[1][:12]) if (repeats := _REPEATS.search(found[2])) else 1
        if found[1] == b"table":
            earlier, row, rows, columns = earlier + rows * columns, 0, 0, 0
        elif found[1] == b"table-row":
            row, column, height = row + times, 0, times
        else:
            column += times
            if b"value" in found[2] or b"formula" in found[2]:
                rows, columns, repeated = row, max(columns, column), times * height
                text += len(found[2]) * (repeated - 1) * (b"string-value" in found[2])
                limits.check_shape(rows, columns)
                limits.check_cells(earlier + rows * columns)
    limits.check_bytes(text, "The workbook's text is")
