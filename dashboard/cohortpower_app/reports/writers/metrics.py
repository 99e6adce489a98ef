"""How much room text may take in an Office file. Lengths are in points.

The files ask for Arial. A reader who lacks it usually gets DejaVu Sans, which is wider, so text is
measured in that: what fits in it fits in either.
"""

import math
import re
import threading
from functools import cache, lru_cache
from pathlib import Path
from unicodedata import east_asian_width

import matplotlib
from matplotlib.ft2font import FT2Font

DIGIT = 0.636
"""The width of a digit, in font sizes."""
_BREAKS = re.compile(r"[^ -]*-+|[^ -]+ ?| ")
_TURN = threading.Lock()  # a font holds the one glyph that was last loaded


@cache
def _font(bold: bool) -> FT2Font:
    name = f"DejaVuSans{'-Bold' if bold else ''}.ttf"
    font = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)))
    font.set_size(1000, 72)
    return font


@lru_cache(4096)
def _advance(character: str, bold: bool) -> float:
    """In font sizes."""
    with _TURN:
        font = _font(bold)
        if not font.get_char_index(ord(character)):
            return 1.0 if east_asian_width(character) in "WF" else DIGIT
        return font.load_char(ord(character)).linearHoriAdvance / 65536 / 1000


def width(text: str, size: float, *, bold: bool = False) -> float:
    """On one line."""
    return size * sum(_advance(character, bold) for character in text)


def lines(text: str, size: float, room: float, *, bold: bool = False) -> int:
    """How many it takes, broken at spaces and hyphens. A word longer than the room runs on."""
    total = 0
    for paragraph in text.splitlines():
        total, used = total + 1, 0.0
        for piece in _BREAKS.findall(paragraph):
            needed = width(piece.rstrip(" "), size, bold=bold)
            if used and used + needed > room:
                total, used = total + 1, 0.0
            overrun = max(math.ceil(needed / room) - 1, 0)
            total, used = total + overrun, used + width(piece, size, bold=bold) - overrun * room
    return total
