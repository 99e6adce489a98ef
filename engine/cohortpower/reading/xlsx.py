"""What calamine does not tell about an .xlsx archive: its true size, errors and padding zeros."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import unquote
from xml.etree import ElementTree

from cohortpower.reading.archives import Parts, zipped

_SCHEMAS = "http://schemas.openxmlformats.org"
_SPARSE_CELLS = 200_000
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>")
_PLACED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s>])(?![^<>]*\sr=[\"'])")
_SHARED_CELL = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d{1,9})""")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*?\s)?t=["'])e(?=["'])""")


@dataclass(frozen=True)
class Extent:
    """What a sheet would take in memory.

    It is held as a full rectangle, with a copy of a shared text in every cell that uses it, so a
    small file can be enormous.
    """

    rows: int
    columns: int
    filled: int
    text_bytes: int

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def sparse(self) -> bool:
        return self.cells > max(_SPARSE_CELLS, 100 * self.filled)


class Archive:
    """The parts of an .xlsx workbook, found through their relationships."""

    def __init__(self, parts: Parts) -> None:
        self._parts = {unquote(path).lower(): content for path, content in parts.items()}
        named = (path for path in self._parts if posixpath.basename(path) == "workbook.xml")
        self._book = self._related("", "officeDocument") or next(named, "")
        self._links = self._relationships(self._book)
        self._styles, self._texts = (
            self._parts.get(self._related(self._book, kind) or self._beside(f"{kind}.xml"), b"")
            for kind in ("styles", "sharedStrings")
        )
        self._extents: dict[str, Extent] = {}

    def _beside(self, target: str, source: str | None = None) -> str:
        """The path of a link's target. Some programs write it from the root with no slash."""
        folder = posixpath.dirname(self._book if source is None else source)
        target = unquote(target).replace("\\", "/").lower()
        path = posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")
        return target if path not in self._parts and target in self._parts else path

    def _relationships(self, source: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that `source` links to, by the link's id."""
        folder, name = posixpath.split(source)
        links = self._parts.get(posixpath.join(folder, "_rels", f"{name}.rels"), b"<none/>")
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                self._beside(link.get("Target", ""), source),
            )
            for link in ElementTree.fromstring(links)
        }

    def _related(self, source: str, kind: str) -> str | None:
        links = self._relationships(source).values()
        return next((path for its, path in links if its == kind and path in self._parts), None)

    def repacked(self, *, styles: bool = True) -> bytes:
        """For calamine, which wants the usual names, and refuses flaws that other programs leave.

        It also reads an error such as #DIV/0! as an empty cell, so errors are retyped as text.
        """
        parts, links = {"xl/workbook.xml": self._parts[self._book]}, {}
        places: dict[str, str] = {}  # several links may lead to one part
        for link, (kind, path) in self._links.items():
            if kind.endswith("sheet") and path in self._parts:
                target = places.setdefault(path, f"{kind}s/sheet{len(places)}.xml")
                links[link] = kind, target
        for path, target in places.items():
            content = self._parts[path]
            errors = b't="e"' in content or b"t='e'" in content
            parts[f"xl/{target}"] = _ERROR_TYPE.sub(rb"\1str", content) if errors else content
        parts["xl/_rels/workbook.xml.rels"] = _written(links)
        parts["_rels/.rels"] = _written({"rId1": ("officeDocument", "xl/workbook.xml")})
        parts["xl/sharedStrings.xml"] = self._texts
        parts["xl/styles.xml"] = self._styles if styles else b""
        return zipped({path: content for path, content in parts.items() if content})

    @cached_property
    def _sheet_links(self) -> dict[str | None, str]:
        book = ElementTree.fromstring(self._parts[self._book])
        return {
            sheet.get("name"): link
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.rpartition("}")[2] == "id"
        }

    def _sheet(self, title: str) -> bytes:
        return self._parts[self._links[self._sheet_links[title]][1]]

    @cached_property
    def _text_lengths(self) -> list[int]:
        return [len(text) for text in re.split(rb"<(?:\w+:)?si[\s>/]", self._texts)[1:]]

    def extent(self, title: str) -> Extent:
        if title not in self._extents:
            sheet, lengths = self._sheet(title), self._text_lengths
            used = (int(found[1]) for found in _SHARED_CELL.finditer(sheet))
            text_bytes = sum(lengths[index] for index in used if index < len(lengths))
            self._extents[title] = Extent(*_spanned(sheet), text_bytes)
        return self._extents[title]

    def padded_cells(self, title: str) -> Iterator[tuple[int, int, int]]:
        """(row, column, digits), from 0, of the cells that a format such as 00000 pads."""
        styles = ElementTree.fromstring(self._styles or b"<none/>")
        digits = {
            found.get("numFmtId"): len(code)
            for found in styles.iterfind("{*}numFmts/{*}numFmt")
            if re.fullmatch("0{2,30}", code := found.get("formatCode", ""))
        }
        if not digits:
            return
        by_style = [digits.get(xf.get("numFmtId")) for xf in styles.iterfind("{*}cellXfs/{*}xf")]
        for cell in _CELL.finditer(self._sheet(title)):
            style = re.search(rb'\ss="(\d+)"', cell[0])
            if style and (width := by_style[int(style[1])]) and (at := _PLACED_CELL.match(cell[0])):
                yield int(at[2]) - 1, _column_number(at[1]) - 1, width


def _written(links: dict[str, tuple[str, str]]) -> bytes:
    root = ElementTree.Element("Relationships", xmlns=f"{_SCHEMAS}/package/2006/relationships")
    for link, (kind, target) in links.items():
        kind = f"{_SCHEMAS}/officeDocument/2006/relationships/{kind}"
        ElementTree.SubElement(root, "Relationship", Id=link, Type=kind, Target=target)
    written: bytes = ElementTree.tostring(root)
    return written


def _column_number(letters: bytes) -> int:
    return sum((byte - 64) * 26**place for place, byte in enumerate(letters[:8].upper()[::-1]))


def _spanned(sheet: bytes) -> tuple[int, int, int]:
    """Rows, columns, and the cells in them that hold something."""
    rows, letters, filled = 0, set(), 0
    for found in _PLACED_CELL.finditer(sheet):
        letters.add(found[1])
        rows, filled = max(rows, int(found[2][:12])), filled + 1
    columns = max(map(_column_number, letters), default=0)
    if _UNPLACED_CELL.search(sheet):  # such a cell follows the one before it
        lines = re.split(rb"<(?:\w+:)?row\b", sheet)
        numbered = re.findall(rb"""\sr=["'](\d{1,12})""", sheet)
        widths = [len(re.findall(rb"<(?:\w+:)?c[\s>/]", line)) for line in lines]
        rows, filled = max(rows, len(lines), *map(int, numbered)), sum(widths)
        columns += max(widths)
    return rows, columns, filled
