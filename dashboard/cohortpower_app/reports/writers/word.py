"""The Word report. It uses Word's own styles, so that a proposal's template can restyle it."""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor

from cohortpower_app.charts import static
from cohortpower_app.charts.native import FONT
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.reports.model import (
    CHART_HEIGHT,
    SUMMARY_CHART_HEIGHT,
    Passage,
    Prose,
    Report,
    Summary,
)
from cohortpower_app.reports.writers import metrics, office, typesetting
from cohortpower_app.reports.writers.columns import (
    breakable,
    column_shares,
    follows_numbers,
    row_lines,
    shrinkage,
)
from cohortpower_app.tables import Table

_W = nsdecls("w")
_ACCENT = LIGHT.series[0]
_TWIPS = 20 * static.WIDTH
_LINE = static.WIDTH / 8 / metrics.DIGIT  # digits of a table across the page
_MARGINS = (50, 56)  # above and below
_ROOM = 0.97 * (792 - sum(_MARGINS))
_LEADING = 1.15 * 1.05  # Arial's own, times ours
# name: (points, bold, color, space before, space after)
_STYLES = {
    "Normal": (9.5, False, LIGHT.text, 0, 6),
    "Title": (21, True, _ACCENT, 0, 4),
    "Heading 1": (14, True, _ACCENT, 18, 2),
    "Headline": (12, True, LIGHT.text, 4, 4),
    "Passage": (10.5, False, LIGHT.text, 14, 0),
    "Caption": (9, True, LIGHT.text, 8, 3),
    "Note": (8, False, LIGHT.muted, 3, 3),
    "Cell": (8, False, LIGHT.text, 1.5, 1.5),
    "Key Figure": (15, True, LIGHT.text, 0, 0),
    "List Bullet": (9.5, False, LIGHT.text, 3, 1),
    "Footer": (8, False, LIGHT.muted, 0, 0),
}


def write(report: Report) -> bytes:
    document, summary = docx.Document(), report.summary
    leading = [each.chart for each in summary.charts if each.chart] if summary else []
    svgs = [static.svg(chart, SUMMARY_CHART_HEIGHT) for chart in leading]
    zoom = _zoom(report, summary, svgs) if summary and report.brief else 1.0
    svgs += static.svgs([each.chart for each in report.passages() if each.chart], CHART_HEIGHT)
    _set_up(document, report, zoom)
    pictures = iter(typesetting.pictures(svgs))
    if summary:
        document.add_paragraph(report.title, "Title")
        _summary(document, summary, pictures, zoom)
    for section in report.sections:
        if section.title:
            heading = document.add_heading(section.title)
            starts_page = section is report.sections[0] or section.annexed
            heading.paragraph_format.page_break_before = starts_page
        for passage in section.passages:
            _passage(document, passage, pictures, zoom, section.title)
    if not summary:
        _number_captions(document)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _number_captions(document: Document) -> None:
    """Start each with "Table 1.", as a field that Word renumbers in the proposal that it joins."""
    captions = (each._p for each in document.paragraphs if each._p.style == "Caption")
    for number, caption in enumerate(captions, 1):
        field = f'<w:fldSimple w:instr=" SEQ Table \\* ARABIC ">{_run(str(number))}</w:fldSimple>'
        words = caption.r_lst[0]
        for part in list(parse_xml(f"<w:p {_W}>{_run('Table ')}{field}{_run('. ')}</w:p>")):
            words.addprevious(part)


def _size(style: str, zoom: float) -> float:
    """Word has sizes in half points."""
    return int(2 * _STYLES[style][0] * zoom) / 2


def _depth(words: str, style: str, zoom: float, width: float = static.WIDTH) -> float:
    """The height of a paragraph, with the space around it."""
    _, bold, _, before, after = _STYLES[style]
    lines = metrics.lines(words, size := _size(style, zoom), width, bold=bold)
    return lines * size * _LEADING + (before + after) * zoom * bool(lines)


def _passage_depth(passage: Passage, zoom: float, heading: str = "") -> float:
    """Estimate how much of a page's height a passage takes, apart from any chart."""
    texts = [(passage.statement, "Passage"), (passage.caption(heading), "Caption")]
    texts += [(passage.footnote, "Note")]
    exhibit, rows = passage.exhibit, 0.0
    if isinstance(exhibit, Prose):
        texts += [(words, "Normal") for words in exhibit.paragraphs]
    elif isinstance(exhibit, Table):
        widths = [static.WIDTH * share for share in column_shares(exhibit, _LINE / zoom)]
        lines = row_lines(exhibit, widths, size := _size("Cell", zoom), 7)
        lines += [1] if exhibit.across else []
        rows = sum(lines) * size * _LEADING + len(lines) * (3 * zoom + 0.5)
    return rows + sum(_depth(words, style, zoom) for words, style in texts)


def _zoom(report: Report, summary: Summary, svgs: Sequence[str]) -> float:
    """The largest scale, up to 1, at which a brief's summary and its sections each fit a page."""
    charts = sum(float(re.findall(r'height="([\d.]+)pt"', svg)[0]) + 4 for svg in svgs)
    texts = [(report.title, "Title"), (summary.notes, "Normal"), (summary.headline, "Headline")]
    texts += [(summary.subject, "Note"), *((point, "List Bullet") for point in summary.points)]
    card = static.WIDTH / len(summary.figures) - 20

    def needed(zoom: float) -> float:
        cards = max(
            _depth(f"{each.label}\n{each.detail}", "Note", zoom, card)
            + _depth(each.value, "Key Figure", zoom, card)
            for each in summary.figures
        )
        first = sum(_depth(words, style, zoom, static.WIDTH - 18) for words, style in texts)
        first += sum(_passage_depth(each, zoom) for each in summary.exhibits)
        second = sum(
            _depth(section.title, "Heading 1", zoom)
            + sum(_passage_depth(each, zoom, section.title) for each in section.passages)
            for section in report.second_page
        )
        return max(first + cards + zoom * (charts + 6), second)

    return next((n / 20 for n in range(20, 8, -1) if needed(n / 20) <= _ROOM), 0.4)


def _set_up(document: Document, report: Report, zoom: float) -> None:
    for name, (_, bold, color, before, after) in _STYLES.items():
        if name not in document.styles:
            added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            added.base_style = document.styles["Normal"]
        style = document.styles[name]
        for inherited in style.element.xpath(
            ".//w:rFonts|.//w:pBdr|.//w:contextualSpacing|.//w:tabs"
        ):
            inherited.getparent().remove(inherited)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold = FONT, Pt(_size(name, zoom)), bold
        font.color.rgb = RGBColor.from_string(color[1:])
        spacing.space_before, spacing.space_after = Pt(before * zoom), Pt(after * zoom)
        spacing.line_spacing = 1.05
    document.styles["Caption"].paragraph_format.keep_with_next = True
    for setting in document.settings.element.xpath(
        ".//w:compatSetting[@w:name='compatibilityMode']"
    ):
        setting.set(qn("w:val"), "15")
    page = document.sections[0]
    page.left_margin = page.right_margin = Pt((612 - static.WIDTH) / 2)
    page.top_margin, page.bottom_margin, page.footer_distance = map(Pt, (*_MARGINS, 30))
    footer = page.footer.paragraphs[0]
    footer.text = f"{report.stamp}\t"
    footer.paragraph_format.tab_stops.add_tab_stop(Pt(static.WIDTH), WD_TAB_ALIGNMENT.RIGHT)
    footer._p.append(parse_xml(f'<w:fldSimple {_W} w:instr="PAGE">{_run("1")}</w:fldSimple>'))
    office.describe(document.core_properties, report.title, report.stamp)
    package = document.part.package
    xml, kind = office.custom_properties(report), CONTENT_TYPE.OFC_CUSTOM_PROPERTIES
    part = Part(PackURI(office.PART_NAME), kind, xml, package)
    package.relate_to(part, RELATIONSHIP_TYPE.CUSTOM_PROPERTIES)
    office.drop_thumbnail(package.rels)


def _summary(document: Document, summary: Summary, pictures: Iterator[bytes], zoom: float) -> None:
    if summary.notes:
        document.add_paragraph(summary.notes)
    document.add_paragraph(summary.headline, "Headline")
    document.add_paragraph(summary.subject, "Note")
    cards = [
        '<w:tc><w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="F2F5F8"/></w:tcPr>'
        f"{_paragraph(each.label, 'Note')}{_paragraph(each.value, 'KeyFigure')}"
        f"{_paragraph(each.detail, 'Note')}</w:tc>"
        for each in summary.figures
    ]
    gaps = '<w:insideV w:val="single" w:sz="36" w:color="FFFFFF"/>'
    _add_table(document, [1 / len(cards)] * len(cards), gaps, f"<w:tr>{''.join(cards)}</w:tr>", 160)
    for exhibit in summary.exhibits:
        _passage(document, exhibit, pictures, zoom)
    for point in summary.points:
        document.add_paragraph(point, "List Bullet")


def _passage(
    document: Document, passage: Passage, pictures: Iterator[bytes], zoom: float, heading: str = ""
) -> None:
    exhibit, note = passage.exhibit, passage.footnote
    if passage.statement:
        statement = document.add_paragraph(passage.statement, "Passage")
        statement.paragraph_format.keep_with_next = bool(exhibit or note)
    if caption := passage.caption(heading):
        document.add_paragraph(caption, "Caption")
    if isinstance(exhibit, Table):
        _table(document, exhibit, zoom, noted=bool(note))
    elif isinstance(exhibit, Prose):
        for words in exhibit.paragraphs:
            document.add_paragraph(words)
    elif exhibit:
        holder = document.add_paragraph()
        holder.paragraph_format.keep_with_next, holder.paragraph_format.space_after = bool(note), 0
        picture = holder.add_run().add_picture(io.BytesIO(next(pictures)), Pt(static.WIDTH * zoom))
        picture._inline.docPr.set("descr", exhibit.title)
    if note:
        document.add_paragraph(note, "Note")


def _run(words: str, style: str = "") -> str:
    return f'<w:r>{style}<w:t xml:space="preserve">{escape(words)}</w:t></w:r>'


def _paragraph(words: str, style: str, options: str = "", run_style: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{options}</w:pPr>{_run(words, run_style)}</w:p>'


def _table(document: Document, table: Table, zoom: float, *, noted: bool) -> None:
    """Written as XML: python-docx's cell-by-cell interface takes seconds over a long table."""
    sides = [
        ('<w:ind w:left="200"/>' if follows_numbers(table, i) else "")
        + ('<w:jc w:val="right"/>' if column.format != "text" else "")
        for i, column in enumerate(table.columns)
    ]
    head = (
        f'<w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="{LIGHT.muted[1:]}"/>'
        '</w:tcBorders><w:vAlign w:val="bottom"/></w:tcPr>'
    )
    smaller = shrinkage(table, _LINE / zoom)
    size = f'<w:sz w:val="{int(2 * _size("Cell", zoom * smaller))}"/>' if smaller < 1 else ""
    rows, total, whole = [], len(table.rows), not breakable(table)
    for number, cells in enumerate([[column.label for column in table.columns], *table.written()]):
        # A short table stays on one page. A long one leaves no lone rows at either end.
        tied = whole or number < 3 or number > total - 3
        keep = "<w:keepNext/>" if tied and (number < total or noted) else ""
        first = number == 0
        look, bold = (head, "<w:b/>") if first else ("", "")
        type_style = f"<w:rPr>{bold}{size}</w:rPr>"
        written = "".join(
            f"<w:tc>{look}{_paragraph(cell, 'Cell', keep + side, type_style)}</w:tc>"
            for cell, side in zip(cells, sides, strict=True)
        )
        options = "<w:cantSplit/>" + ("<w:tblHeader/>" if first else "")
        rows.append(f"<w:tr><w:trPr>{options}</w:trPr>{written}</w:tr>")
    if table.across:
        rows.insert(0, _spanning_row(table, f"<w:rPr><w:b/>{size}</w:rPr>"))
    rules = "".join(
        f'<w:{edge} w:val="single" w:sz="4" w:color="D5DCE4"/>' for edge in ("bottom", "insideH")
    )
    _add_table(
        document,
        column_shares(table, _LINE / zoom),
        rules,
        "".join(rows),
        round(70 * zoom * smaller),
    )


def _spanning_row(table: Table, type_style: str) -> str:
    """Write the heading that stands over the columns of numbers."""
    spanned = sum(column.format != "text" for column in table.columns)
    borderless = '<w:tcPr><w:tcBorders><w:bottom w:val="nil"/></w:tcBorders></w:tcPr>'
    stub = f"<w:tc>{borderless}{_paragraph('', 'Cell', '<w:keepNext/>')}</w:tc>"
    words = _paragraph(table.across, "Cell", '<w:keepNext/><w:jc w:val="center"/>', type_style)
    stubs = stub * (len(table.columns) - spanned)
    return (
        f"<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>{stubs}"
        f'<w:tc><w:tcPr><w:gridSpan w:val="{spanned}"/></w:tcPr>{words}</w:tc></w:tr>'
    )


def _add_table(
    document: Document, shares: Sequence[float], borders: str, rows: str, padding: int
) -> None:
    grid = "".join(f'<w:gridCol w:w="{round(share * _TWIPS)}"/>' for share in shares)
    margins = "".join(f'<w:{side} w:w="{padding}" w:type="dxa"/>' for side in ("left", "right"))
    body: Any = document.element.body
    body.sectPr.addprevious(
        parse_xml(
            f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{_TWIPS}" w:type="dxa"/>'
            f'<w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/>'
            f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
            f"<w:tblGrid>{grid}</w:tblGrid>{rows}</w:tbl>"
        )
    )
    whole = (row for row in body.sectPr.getprevious().tr_lst if len(row.tc_lst) == len(shares))
    for row in islice(whole, 1):
        for cell, share in zip(row.tc_lst, shares, strict=True):
            cell.width = Pt(share * static.WIDTH)
