"""typst and its fonts: ours first, then whichever of the computer's has a missing character."""

import json
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal

import typst
from matplotlib.ft2font import FT2Font

from cohortpower_app.charts.static import FONT, FONTS
from cohortpower_app.locations import ASSETS

_PICTURES = """
#set page(width: auto, height: auto, margin: 0pt)
#for svg in json(bytes(sys.inputs.data)) { page(image(bytes(svg), format: "svg")) }
"""
_PIXELS_PER_INCH = 200


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(font_paths=[FONTS])


def _compile(source: bytes, data: object, format: Literal["pdf", "png"]) -> Any:
    """`data` reaches the template as JSON, so nothing in it is ever read as typst."""
    inputs = {"data": json.dumps(data)}
    compiler = typst.Compiler(source, root=FONTS, font_paths=_fonts(), sys_inputs=inputs)
    return compiler.compile(format=format, ppi=_PIXELS_PER_INCH)


def typeset(data: object) -> bytes:
    content: bytes = _compile((ASSETS / "report.typ").read_bytes(), data, "pdf")
    return content


def pictures(svgs: Sequence[str]) -> list[bytes]:
    """Each chart as PNG."""
    pages = _compile(_PICTURES.encode(), svgs, "png") if svgs else []
    return pages if isinstance(pages, list) else [pages]


def missing_characters(text: str) -> str | None:
    """A warning, if no font on this computer can print part of the text."""
    missing = {character for character in text if character.isprintable() and character > "~"}
    ours = [str(FONTS / f"{FONT}-Regular.ttf")]
    for path in dict.fromkeys(ours + [font.path for font in _fonts().fonts() if font.path]):
        if not missing:
            break
        try:
            face = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        missing = {character for character in missing if not face.get_char_index(ord(character))}
    if not missing:
        return None
    return (
        f"No font on the computer that runs cohortpower has {' '.join(sorted(missing)[:8])}, so "
        "the PDF and Word's charts may show boxes in their place. Install a font for that script, "
        "such as Noto, or use the HTML report."
    )
