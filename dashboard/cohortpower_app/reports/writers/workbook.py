"""The Excel report, with numbers at full precision, and each sheet set up for printing.

A full report has a sheet for each table and chart. A brief has two, of one page each.
"""

import io
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from cohortpower_app.charts.native import FONT, Drawable, Plotter, number_format, put
from cohortpower_app.charts.palette import LIGHT, ink_on
from cohortpower_app.charts.spec import HeatMap
from cohortpower_app.reports.model import Passage, Prose, Report
from cohortpower_app.reports.writers import embedded_scenario, metrics
from cohortpower_app.reports.writers.columns import (
    column_shares,
    follows_numbers,
    row_lines,
    shrinkage,
)
from cohortpower_app.tables import Table, format_of, marks_of

_FIRST_ROW = 4  # under the title, the statement, the note and a blank row
_NAME_LENGTH = 31
_SIZE, _LEADING, _TALLEST_ROW = 10, 13, 409  # points, like every length here
_PIXEL = 0.75
_PORTRAIT, _LANDSCAPE = 540, 720  # a page's width within its margins
_MOST_PORTRAIT_COLUMNS = 4
_CHART_HEIGHT, _SUMMARY_CHART_HEIGHT = 330, 220
_LETTER_PAPER = 1
_MARKS = re.compile(r"^([^\w<>−-]*).*?([^\w%]*)$")  # before and after a figure


def write(report: Report) -> bytes:
    buffer = io.BytesIO()
    font = {"font_name": FONT, "font_size": _SIZE}
    with Workbook(buffer, {"in_memory": True, "default_format_properties": font}) as book:
        book.set_properties({"title": report.title, "comments": report.stamp})
        for name, value in embedded_scenario.properties(report.scenario, report.view).items():
            book.set_custom_property(name, value, "text")
        _fill(_Book(book), report)
    return buffer.getvalue()


def _fill(book: "_Book", report: Report) -> None:
    if (summary := report.summary) is None:
        for passage in report.passages():
            _own_sheet(book, passage)
        return
    front = book.sheet("Summary", _widths(summary.table, _PORTRAIT))
    front.title(report.title)
    front.lines([report.stamp], font_color=LIGHT.muted)
    front.lines(summary.notes.splitlines())
    front.lines(["", summary.headline], bold=True)
    front.lines([summary.subject, ""], font_color=LIGHT.muted)
    front.lines(
        [f"{f.label}: {f.value}" + (f" ({f.detail})" if f.detail else "") for f in summary.figures]
    )
    for passage in summary.exhibits:
        front.lines(["", passage.caption()], bold=True)
        front.exhibit(passage, _SUMMARY_CHART_HEIGHT)
        front.lines([passage.footnote], font_color=LIGHT.muted)
    front.lines(summary.points)
    front.finish(pages=1)
    if report.brief:
        if report.second_page:
            _second_page(book, report)
        for passage in (each for section in report.flowing for each in section.passages):
            _own_sheet(book, passage)
        return
    contents = book.sheet("Contents", _widths(None, _PORTRAIT))
    contents.title("Contents")
    groups = [("Results", [Passage("", table) for table in report.data])]
    for title, passages in groups + [(each.title, list(each.passages)) for each in report.sections]:
        contents.lines(["", title], bold=True)
        for passage in passages:
            if passage.exhibit is None:
                contents.lines([f"{passage.statement} {passage.note}".strip()])
            else:
                contents.link(passage.exhibit.title, _own_sheet(book, passage))
    contents.finish()


def _second_page(book: "_Book", report: Report) -> None:
    tables = (each.exhibit for each in report.passages() if isinstance(each.exhibit, Table))
    widths = _widths(next(tables, None), _PORTRAIT)
    sheet = book.sheet(report.sections[0].title, widths)
    for section in report.second_page:
        sheet.title(section.title)
        for passage in section.passages:
            table = _cells_of(passage)
            if table and len(table.columns) not in (1, len(widths)):  # it needs other columns
                sheet.link(table.title, _own_sheet(book, passage))
                continue
            sheet.lines([passage.statement] if passage.statement else [])
            sheet.exhibit(passage, _SUMMARY_CHART_HEIGHT)
            sheet.lines([passage.footnote, ""], font_color=LIGHT.muted)
    sheet.finish(pages=1)


def _cells_of(passage: Passage) -> Table | None:
    """Give the table that a passage is written as, unless it is prose or a drawing."""
    exhibit = passage.exhibit
    if isinstance(exhibit, HeatMap):
        return exhibit.table()
    return exhibit if isinstance(exhibit, Table) else None


def _own_sheet(book: "_Book", passage: Passage) -> str:
    """Write a passage on a sheet of its own, and return the sheet's name."""
    exhibit = passage.exhibit
    assert exhibit is not None
    name = exhibit.title.replace("Power by design: ", "Power, ").partition(": ")[0]
    if name.startswith("Power against"):  # its title ends with the hypothesis
        name = f"Curve, {exhibit.title.rpartition(', ')[2]}"
    table = _cells_of(passage)
    columns = len(table.columns) if table else 0
    wide = columns > _MOST_PORTRAIT_COLUMNS or not (table or isinstance(exhibit, Prose))
    page = _LANDSCAPE if wide else _PORTRAIT
    sheet = book.sheet(name, _widths(table, page), wide=wide)
    sheet.title(exhibit.title)
    sheet.lines([passage.statement])
    sheet.lines([passage.footnote, ""], font_color=LIGHT.muted)
    sheet.exhibit(passage, _CHART_HEIGHT)
    if table:
        sheet.worksheet.repeat_rows(_FIRST_ROW)
        if len(table.rows) > 20:
            sheet.worksheet.freeze_panes(_FIRST_ROW + 1, 0)
            sheet.worksheet.autofilter(_FIRST_ROW, 0, _FIRST_ROW + len(table.rows), columns - 1)
    sheet.finish(pages=0 if table or isinstance(exhibit, Prose) else 1)
    return str(sheet.worksheet.name)


def _widths(table: Table | None, page: float) -> list[float]:
    """Columns that fill the page, or more where less would break a word or crowd the names."""
    if table is None or len(table.columns) == 1:
        return [page / 2] * 2  # LibreOffice clips a single column that is wider than the page
    line = page / (_SIZE * metrics.DIGIT)
    stretch = 1 / shrinkage(table, line / 1.15)
    return [page * stretch * share for share in column_shares(table, line * stretch)]


class _Book:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook = workbook
        self.style = cache(lambda **options: workbook.add_format({"valign": "top", **options}))

    def sheet(self, name: str, widths: Sequence[float], *, wide: bool = False) -> "_Sheet":
        sheet = self.workbook.add_worksheet(self._free_name(name))
        sheet.hide_gridlines(2)
        sheet.set_paper(_LETTER_PAPER)
        if wide:
            sheet.set_landscape()
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        sheet.set_footer("&L&8&A&R&8Page &P of &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        for column, width in enumerate(widths):
            sheet.set_column_pixels(column, column, round(width / _PIXEL))
        return _Sheet(self, sheet, widths)

    def _free_name(self, title: str) -> str:
        """What Excel allows of a title, and no other sheet has."""
        plain = " ".join(re.sub(r"[^\w\s,.%()-]|[^\x00-\uffff]", " ", title).split())
        if len(plain) > _NAME_LENGTH - 3:
            plain = plain[: _NAME_LENGTH - 2].rsplit(" ", 1)[0][: _NAME_LENGTH - 3].rstrip(",")
        taken = {"", "history", *(sheet.name.lower() for sheet in self.workbook.worksheets())}
        names = (plain, *(f"{plain} {number}".strip() for number in range(2, len(taken) + 2)))
        return next(name for name in names if name.lower() not in taken)


class _Sheet:
    """Filled from the top down. Charts' data follow what is printed."""

    def __init__(self, book: _Book, worksheet: Worksheet, widths: Sequence[float]) -> None:
        self._book, self.worksheet, self._widths = book, worksheet, widths
        self._row = 0
        self._charts: list[tuple[int, Drawable, float]] = []

    def _advance(self, height: float) -> None:
        """Set this row's height and move to the next. Not every program works out that of wrapped
        text."""
        self.worksheet.set_row(self._row, min(height + 3, _TALLEST_ROW))
        self._row += 1

    def title(self, words: str) -> None:
        self.lines([words], bold=True, font_size=14, font_color=LIGHT.series[0])

    def lines(self, paragraphs: Sequence[str], **font: Any) -> None:
        """Write each paragraph in a row of its own, across all the columns."""
        style, size = self._book.style(text_wrap=True, **font), font.get("font_size", _SIZE)
        for words in paragraphs:
            if words and len(self._widths) > 1:
                self.worksheet.merge_range(
                    self._row, 0, self._row, len(self._widths) - 1, "", style
                )
            put(self.worksheet, self._row, 0, words or None, style)
            lines = metrics.lines(words, size, sum(self._widths), bold="bold" in font)
            self._advance(lines * _LEADING * size / _SIZE + 3 * (not words))

    def link(self, words: str, sheet: str) -> None:
        self.worksheet.write_url(self._row, 0, f"internal:'{sheet}'!A1")
        self.lines([words], font_color=LIGHT.series[0], underline=1)

    def exhibit(self, passage: Passage, chart_height: float) -> None:
        exhibit = passage.exhibit
        if isinstance(exhibit, Prose):
            self.lines([piece for words in exhibit.paragraphs for piece in _pieces(words)])
        elif isinstance(exhibit, Table) and len(exhibit.columns) == 1:
            self.lines([exhibit.columns[0].label], bold=True)
            self.lines([words for [words] in exhibit.written()])
        elif isinstance(exhibit, Table):
            self._table(exhibit)
        elif isinstance(exhibit, HeatMap):
            self._heat(exhibit)
        elif exhibit:
            self._charts.append((self._row, exhibit, chart_height))
            self._advance(chart_height)

    def _table(self, table: Table) -> None:
        rows = [[column.label for column in table.columns], *table.rows]
        heights = row_lines(table, self._widths, _SIZE, 4)
        for number, (row, lines) in enumerate(zip(rows, heights, strict=True)):
            for c, (value, column) in enumerate(zip(row, table.columns, strict=True)):
                look: dict[str, Any] = {"bold": True, "bottom": 1, "valign": "bottom"}
                if number:
                    plain = number_format(format_of(value, column.format)).split(";")
                    marks = f'"{marks_of(value)}"' if marks_of(value) else ""
                    look = {"num_format": ";".join(each + marks for each in plain)}
                side = "left" if column.format == "text" else "right"
                indent = int(follows_numbers(table, c))
                style = self._book.style(align=side, indent=indent, text_wrap=True, **look)
                put(self.worksheet, self._row, c, value, style)
            self._advance(lines * _LEADING)

    def _heat(self, chart: HeatMap) -> None:
        """A cell holds its number, and shows the marks of its label through its format."""
        first = self._row + 1
        self._table(chart.table())
        for r, shades in enumerate(chart.shades()):
            for c, at in enumerate(shades):
                fill, label, value = LIGHT.shade(at or 0), chart.labels[r][c], chart.values[r][c]
                plain = number_format(format_of(value, chart.scale.format)).rpartition(";")[2]
                before, after = (
                    f'"{marks}"' if marks else "" for marks in _MARKS.findall(label)[0]
                )
                look = {"bg_color": fill, "font_color": ink_on(fill), "align": "right"}
                style = self._book.style(num_format=before + plain + after, **look)
                put(self.worksheet, first + r, 1 + c, label if value is None else value, style)

    def finish(self, pages: int = 0) -> None:
        """Fit the page's width, and this many pages' height if any are given."""
        sheet, columns = self.worksheet, len(self._widths)
        sheet.fit_to_pages(1, pages)
        sheet.print_area(0, 0, self._row - 1, columns - 1)
        left = columns
        for row, chart, height in self._charts:
            pixels = (round(0.97 * sum(self._widths) / _PIXEL), round(height / _PIXEL))
            plotter = Plotter(self._book.workbook, sheet, pixels, _SIZE, self._row + 1, left)
            options = {"description": chart.title, "object_position": 1}
            sheet.insert_chart(row, 0, plotter.draw(chart), options)
            left = plotter.left + 1


def _pieces(words: str) -> list[str]:
    """Whole sentences, few enough in each piece for the tallest row."""
    return re.findall(r"\S.{0,2400}(?:\.(?= )|$)|\S.{0,2400}", words)
