"""The PowerPoint report: a passage to a slide. Each section's first leads, and the rest follow."""

import copy
import io
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR
from pptx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from pptx.opc.package import Part
from pptx.opc.packuri import PackURI
from pptx.util import Pt

from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.charts.spec import Chart, HeatMap
from cohortpower_app.reports.model import Passage, Prose, Report, Summary
from cohortpower_app.reports.writers import metrics, office
from cohortpower_app.reports.writers import slide_parts as parts
from cohortpower_app.reports.writers.columns import (
    column_shares,
    follows_numbers,
    row_lines,
    shrinkage,
)
from cohortpower_app.reports.writers.slide_parts import (
    BODY_BOTTOM,
    BODY_TOP,
    LINE,
    MARGIN,
    Box,
    cell,
)
from cohortpower_app.tables import Column, Table

_MOST_MAIN = 14  # slides before the appendix; the last passage may add one
_LEADING = 1.22
_NOTE_SIZE, _CAPTION_SIZE, _PROSE_SIZE = 12, 13, 15
_TABLE_SIZES = (16, 14, 13, 12)
_SMALL_SIZES = (11, 10, 9, 8, 7, 6)  # only to keep a word whole, or a brief to its slides
_CELL_MARGINS = 10
_GAP = 6  # points between bullets
_LONGEST_POINT = 300  # characters; a reference is shorter, and stays whole
_SEE_NOTES = "The speaker's notes have the full wording."
_HEAT_SIZES = (16, 14, 12, 10, 9)


def write(report: Report) -> bytes:
    deck = _Deck(report.stamp)
    if report.summary:
        deck.cover(report.title, report.summary)
        deck.summary(report.summary, squeezed=report.brief)
    appendix = []
    for section in report.sections:
        for place, passage in enumerate(section.passages):
            if not (passage.exhibit or passage.note):  # it would be a title on a blank slide
                continue
            leads = not place and (passage.statement or section.title == "Notes")
            if report.brief or not report.summary or (leads and deck.length < _MOST_MAIN):
                squeezed = section in report.second_page
                deck.passage(passage, passage.statement or passage.caption(), squeezed=squeezed)
            else:
                appendix.append(passage)
    for passage in appendix:
        deck.passage(passage, f"Appendix: {passage.statement or passage.caption()}")
    deck.carry(report)
    return deck.save(report.title)


def chart_slide(chart: Chart, headline: str, note: str, stamp: str) -> bytes:
    """Write one editable slide of a chart, to join another deck. It carries no scenario."""
    deck, title = _Deck(stamp), headline or chart.title
    deck.passage(Passage("", chart, note), title)
    return deck.save(title)


def _depth(words: str, size: float, width: float = LINE, *, bold: bool = False) -> float:
    """The height that text will take."""
    return metrics.lines(words, size, 0.99 * width, bold=bold) * size * _LEADING


def _fitting(
    words: str, sizes: Sequence[int], height: float, width: float = LINE, *, bold: bool = False
) -> int:
    return next((n for n in sizes if _depth(words, n, width, bold=bold) <= height), sizes[-1])


def _pages(heights: Sequence[float], room: float) -> Iterator[range]:
    """Runs of rows that fit, of about equal height."""
    even = min(room, sum(heights) / math.ceil(sum(heights) / room or 1) + max(heights, default=0))
    start, used = 0, 0.0
    for row, height in enumerate(heights):
        if used + height > even and row > start:
            yield range(start, row)
            start, used = row, 0.0
        used += height
    yield range(start, len(heights))


def _points(paragraph: str) -> list[str]:
    """Split a long paragraph into its sentences. A name in quotes is never split."""
    if len(paragraph) <= _LONGEST_POINT:
        return [paragraph]
    return re.split(r"(?<=[.?])(?<!\b[A-Z]\.) (?=[A-Z“])(?![^“]*”)", paragraph)


def _say(frame: Any, lines: Sequence[tuple[str, float, str]], *, gap: float = 0) -> None:
    """Fill a text frame with a paragraph for each (words, size, color)."""
    frame.word_wrap = True
    for number, (words, size, color) in enumerate(lines):
        paragraph = frame.add_paragraph() if number else frame.paragraphs[0]
        paragraph.space_before, paragraph.space_after = Pt(0), Pt(gap)
        run = paragraph.add_run()
        run.text, run.font.size = words, Pt(size)
        run.font.color.rgb = RGBColor.from_string(color[1:])  # type: ignore[no-untyped-call]


class _Deck:
    def __init__(self, stamp: str) -> None:
        self._stamp, self._deck = stamp, parts.blank_deck()

    @property
    def length(self) -> int:
        return len(self._deck.slides)

    def carry(self, report: Report) -> None:
        """Put the report's scenario into the deck's properties."""
        package, xml = self._deck.part.package, office.custom_properties(report)
        part = Part(PackURI(office.PART_NAME), CONTENT_TYPE.OFC_CUSTOM_PROPERTIES, package, xml)
        package.relate_to(part, RELATIONSHIP_TYPE.CUSTOM_PROPERTIES)

    def save(self, title: str) -> bytes:
        office.describe(self._deck.core_properties, title, self._stamp)
        office.drop_thumbnail(self._deck.part.package._rels)
        buffer = io.BytesIO()
        self._deck.save(buffer)
        return buffer.getvalue()

    def _slide(self, title: str, layout_name: str = parts.TITLE_ONLY) -> Any:
        layout = self._deck.slide_layouts.get_by_name(layout_name)
        slide = self._deck.slides.add_slide(layout)
        slide.shapes.title.text = title
        size = _fitting(title, (22, 19, 16, 14, 12, 10), parts.TITLE_BOX[3] - 6, bold=True)
        if layout_name == parts.COVER:
            size = _fitting(title, (40, 28, 24), 130, bold=True)
        slide.shapes.title.text_frame.paragraphs[0].runs[0].font.size = Pt(size)
        for shape in layout.placeholders:
            if (kind := shape.element.ph.get("type")) in ("ftr", "sldNum"):
                element = copy.deepcopy(shape.element)
                element.xpath(".//p:cNvPr")[0].set("id", str(slide.shapes._next_shape_id))
                slide.shapes._spTree.append(element)
                if kind == "ftr":
                    slide.shapes[-1].text = self._stamp
        return slide

    def _text(self, slide: Any, box: Box, lines: Sequence[tuple[str, float, str]]) -> Any:
        shape = slide.shapes.add_textbox(*parts.lengths(box))
        frame = shape.text_frame
        frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
        _say(frame, lines, gap=8 * (len(lines) > 1))
        return shape

    def cover(self, title: str, summary: Summary) -> None:
        slide = self._slide(title, parts.COVER)
        slide.shapes.title.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM
        notes = summary.notes.splitlines()
        lines = [("Sample size and power", 24, LIGHT.text), *((n, 18, LIGHT.muted) for n in notes)]
        _say(slide.placeholders[1].text_frame, lines, gap=8)

    def summary(self, summary: Summary, *, squeezed: bool) -> None:
        first, *others = summary.charts
        self.passage(Passage("", first.exhibit, summary.subject), summary.headline)
        self._figures(summary)
        for passage in others:
            self.passage(passage, passage.statement)
        if summary.table:
            self.passage(Passage("", summary.table), summary.table.title, squeezed=squeezed)

    def _figures(self, summary: Summary) -> None:
        slide = self._slide("In brief", parts.BULLETS)
        self._text(slide, (MARGIN, BODY_TOP, LINE, 20), [(summary.subject, 14, LIGHT.muted)])
        top = BODY_TOP + 6 + _depth(summary.subject, 14)
        step = (LINE + 8) / len(summary.figures)
        small = min(
            _fitting(f"{each.label}\n{each.detail}", (14, 12, 10, 8), 44, step - 24)
            for each in summary.figures
        )
        large = min(
            _fitting(each.value, (30, 24), 37, step - 24, bold=True) for each in summary.figures
        )
        for number, figure in enumerate(summary.figures):
            box: Box = (MARGIN + number * step, top, step - 8, 88)
            card = slide.shapes.add_textbox(*parts.lengths(box))
            lines = [(figure.label, small, LIGHT.muted), (figure.value, large, LIGHT.text)]
            _say(card.text_frame, [*lines, (figure.detail, small, LIGHT.muted)])
            card.text_frame.paragraphs[1].runs[0].font.bold = True
            card.text_frame.vertical_anchor = MSO_ANCHOR.MIDDLE
            card.fill.solid()
            card.fill.fore_color.rgb = RGBColor(0xF2, 0xF5, 0xF8)  # type: ignore[no-untyped-call]
        self._outline(slide, top + 100, summary.short_points, summary.points, largest=18)

    def _outline(
        self, slide: Any, top: float, points: Sequence[str], whole: Sequence[str], *, largest: int
    ) -> None:
        """Fill a slide with short points, and put the `whole` wording in the speaker's notes."""
        body, room = slide.placeholders[1], BODY_BOTTOM - top
        if list(points) != list(whole):
            slide.notes_slide.notes_text_frame.text = "\n".join(whole)
            room -= (height := _depth(_SEE_NOTES, _NOTE_SIZE))
            box: Box = (MARGIN, top + room, LINE, height)
            self._text(slide, box, [(_SEE_NOTES, _NOTE_SIZE, LIGHT.muted)])
        body.left, body.top, body.width, body.height = parts.lengths((MARGIN, top, LINE, room))
        gap = largest // 2 - 1
        room -= gap * (len(points) + 1)
        size = _fitting("\n".join(points), range(largest, 7, -2), room, LINE - 30)
        _say(body.text_frame, [(point, size, LIGHT.text) for point in points], gap=gap)

    def passage(self, passage: Passage, title: str, *, squeezed: bool = False) -> None:
        """Add its slides. If it is `squeezed`, the type becomes as small as one slide needs."""
        exhibit, note = passage.exhibit, passage.footnote.replace("\n", " ")
        if isinstance(exhibit, Prose) and exhibit.points:
            new = self._slide(title, parts.BULLETS)
            self._outline(new, BODY_TOP, exhibit.points, exhibit.paragraphs, largest=20)
            return
        if exhibit is None or isinstance(exhibit, Prose):
            self._prose(title, exhibit.paragraphs if exhibit else [note], squeezed=squeezed)
            return
        caption = "" if title.endswith(exhibit.title) else exhibit.title
        top = BODY_TOP + (_depth(caption, _CAPTION_SIZE) + 4 if caption else 0)
        room = BODY_BOTTOM - top - (_depth(note, _NOTE_SIZE) + 8 if note else 0)

        def slide(page: int = 1, pages: int = 1) -> Any:
            new = self._slide(title + (f" ({page} of {pages})" if pages > 1 else ""))
            if caption:
                box: Box = (MARGIN, BODY_TOP, LINE, top - BODY_TOP)
                self._text(new, box, [(caption, _CAPTION_SIZE, LIGHT.muted)])
            if note:
                # At the foot, where no program's idea of a row's height can reach it.
                box = (MARGIN, top + room + 8, LINE, _depth(note, _NOTE_SIZE))
                self._text(new, box, [(note, _NOTE_SIZE, LIGHT.muted)])
            return new

        if isinstance(exhibit, Table | HeatMap):
            if isinstance(exhibit, Table):
                widths, (head, *rows) = _table(exhibit, room, squeezed=squeezed)
            else:
                widths, (head, *rows) = _heat(exhibit, room)
            pages = list(_pages([height for height, _ in rows], room - head[0]))
            for number, page in enumerate(pages, start=1):
                shown = [head, *(rows[row] for row in page)]
                parts.add_table(slide(number, len(pages)), top, widths, shown)
        else:
            parts.add_chart(slide(), exhibit, (MARGIN, top, LINE, room))

    def _prose(self, title: str, paragraphs: Sequence[str], *, squeezed: bool) -> None:
        """Add slides with a bullet for each sentence of words that have no shorter form."""
        room, width = BODY_BOTTOM - BODY_TOP - 8, LINE - 30
        size, pieces = _PROSE_SIZE, [point for words in paragraphs for point in _points(words)]
        if squeezed:
            sizes = (18, 16, *range(14, 5, -1))
            size = _fitting("\n".join(pieces), sizes, room - _GAP * len(pieces), width)
        else:
            pieces = [
                piece
                for words in pieces
                for piece in textwrap.wrap(words, 2200, break_on_hyphens=False)
            ]
        pages = list(_pages([_depth(piece, size, width) + _GAP for piece in pieces], room))
        for number, page in enumerate(pages, start=1):
            count = f" ({number} of {len(pages)})" if len(pages) > 1 else ""
            body = self._slide(title + count, parts.BULLETS).placeholders[1]
            box: Box = (MARGIN, BODY_TOP, LINE, BODY_BOTTOM - BODY_TOP)
            body.left, body.top, body.width, body.height = parts.lengths(box)
            _say(body.text_frame, [(pieces[at], size, LIGHT.text) for at in page], gap=_GAP)


_Grid = tuple[list[float], list[tuple[float, list[str]]]]
"""Column widths, then each row's height and cells; the first row is the heading."""


def _heights(table: Table, widths: Sequence[float], size: float) -> list[float]:
    """Estimate the height of each row's text.

    Programs differ, so a line is taken to be a little short.
    """
    return [n * size * _LEADING for n in row_lines(table, widths, size, _CELL_MARGINS + 1)]


def _table(table: Table, room: float, *, squeezed: bool) -> _Grid:
    """Lay out a table in the largest type that breaks no word and needs no further slide.

    If `squeezed`, the type may become as small as one slide needs.
    """
    rows = [[column.label for column in table.columns], *table.written()]
    layouts = []
    for size in (*_TABLE_SIZES, *_SMALL_SIZES):
        # A cell's margins do not shrink with its type.
        line = (LINE - max(_CELL_MARGINS + 1 - size, 0) * len(table.columns)) / metrics.DIGIT / size
        if shrinkage(table, line) < 1 and size > _SMALL_SIZES[-1]:
            continue
        spare = LINE - line * metrics.DIGIT * size
        widths = [
            (LINE - spare) * share + spare / len(table.columns)
            for share in column_shares(table, line)
        ]
        heights = [height + max(0.5 * size - 1, 2.2) for height in _heights(table, widths, size)]
        slides = len(list(_pages(heights[1:], room - heights[0])))
        layouts.append((slides, -size, widths, heights))
        if slides == 1 or (size <= _TABLE_SIZES[-1] and not squeezed):
            break
    _, negated, widths, heights = min(layouts)
    size = -negated
    sides = [
        "r" if column.format != "text" else "indented" if follows_numbers(table, i) else "l"
        for i, column in enumerate(table.columns)
    ]
    return widths, [
        (height, [cell(w, size, side, head=not r) for w, side in zip(row, sides, strict=True)])
        for r, (height, row) in enumerate(zip(heights, rows, strict=True))
    ]


def _heat(chart: HeatMap, room: float) -> _Grid:
    rows = [[chart.row_title, *chart.columns]]
    rows += [[name, *labels] for name, labels in zip(chart.rows, chart.labels, strict=True)]
    table = Table(chart.title, list(map(Column, rows[0])), rows[1:])
    words = " ".join(chart.columns).split()
    for size in _HEAT_SIZES:
        widest = max(metrics.width(word, size, bold=True) for word in words) + _CELL_MARGINS
        most = min(max(LINE - len(chart.columns) * (widest + 1), 0.2 * LINE), 0.4 * LINE)
        first = min(max(metrics.width(name, size) for name in chart.rows) + 20, most)
        widths = [first, *[min((LINE - first) / len(chart.columns), 200)] * len(chart.columns)]
        heights = [height + 2.2 for height in _heights(table, widths, size)]
        if sum(heights) <= room and widest < widths[-1]:
            break
    spare = min(max(room - sum(heights), 0) / len(heights), 2 * size) * 0.99
    grid = [(heights[0] + spare, [cell(words, size, "ctr", head=True) for words in rows[0]])]
    for (name, *labels), shades, height in zip(rows[1:], chart.shades(), heights[1:], strict=True):
        fills = [LIGHT.background if at is None else LIGHT.shade(at) for at in shades]
        cells = [cell(w, size, "ctr", fill=fill) for w, fill in zip(labels, fills, strict=True)]
        grid.append((height + spare, [cell(name, size, "l"), *cells]))
    return widths, grid
