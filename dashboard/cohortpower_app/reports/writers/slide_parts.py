"""The blank deck, and the tables and charts that go on its slides. Lengths are in points."""

import io
import zipfile
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

import pptx
from pptx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.parts.chart import ChartPart
from pptx.util import Pt
from xlsxwriter import Workbook

from cohortpower_app.charts.native import FONT, Drawable, Plotter
from cohortpower_app.charts.palette import LIGHT, ink_on

Box = tuple[float, float, float, float]
"""A box is its left edge, top edge, width and height."""

WIDTH, HEIGHT, MARGIN = 960, 540, 44
LINE = WIDTH - 2 * MARGIN
TITLE_BOX: Box = (MARGIN, 20, LINE, 76)
BODY_TOP, BODY_BOTTOM = 104, 500
COVER, BULLETS, TITLE_ONLY = "Title Slide", "Title and Content", "Title Only"

_BOXES: dict[str, Box] = {
    "title": TITLE_BOX,
    "body": (MARGIN, BODY_TOP, LINE, BODY_BOTTOM - BODY_TOP),
    "ctrTitle": (MARGIN, 110, LINE, 140),
    "subTitle": (MARGIN, 262, LINE, 220),
    "ftr": (MARGIN, 506, 700, 22),
    "sldNum": (WIDTH - MARGIN - 80, 506, 80, 22),
}
_PLAIN_TABLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"  # PowerPoint's "No Style, No Grid"

# XlsxWriter leaves out what Excel 2007 took for granted, and in a presentation a setting that is
# left out can mean its opposite: smoothed lines, blanks drawn as zero. Each is put beside the
# element that the schema orders it next to.
_DEFAULTS = (
    ("c:chart", "addprevious", "roundedCorners", "0"),
    (".//c:plotVisOnly", "addnext", "dispBlanksAs", "gap"),
    (".//c:ser[1]", "addprevious", "varyColors", "0"),
    (".//c:yVal", "addnext", "smooth", "0"),
    (".//c:lineChart/c:ser/c:val", "addnext", "smooth", "0"),
    (".//c:barChart/c:ser/c:spPr", "addnext", "invertIfNegative", "0"),
    (".//c:errValType", "addnext", "noEndCap", "0"),
    (".//c:showSerName", "addprevious", "showVal", "0"),
    (".//c:showVal", "addprevious", "showLegendKey", "0"),
    (".//c:showVal", "addnext", "showSerName", "0"),
    (".//c:showVal", "addnext", "showCatName", "0"),
    (".//c:showSerName", "addnext", "showBubbleSize", "0"),
    (".//c:showSerName", "addnext", "showPercent", "0"),
    (".//c:scaling", "addnext", "delete", "0"),
    (".//c:tickLblPos", "addprevious", "majorTickMark", "none"),
    (".//c:tickLblPos", "addprevious", "minorTickMark", "none"),
    (".//c:legend/c:layout", "addnext", "overlay", "0"),
    (".//c:title/c:layout", "addnext", "overlay", "0"),
)


def lengths(box: Box) -> list[Pt]:
    return [Pt(each) for each in box]


def blank_deck() -> Any:
    """python-pptx's template, made 16:9 and cut down to the three layouts in use."""
    deck = pptx.Presentation()
    deck.slide_width, deck.slide_height = Pt(WIDTH), Pt(HEIGHT)
    deck.element.sldSz.attrib.pop("type", None)
    for layout in list(deck.slide_layouts):
        if layout.name not in (COVER, BULLETS, TITLE_ONLY):
            deck.slide_layouts.remove(layout)
    master = deck.slide_master
    theme = master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
    theme.blob = theme.blob.replace(
        b'latin typeface="Calibri"', f'latin typeface="{FONT}"'.encode()
    )
    for holder in (master, *deck.slide_layouts):
        for shape in list(holder.placeholders):
            kind = shape.element.ph.get("type", "body")
            if kind not in _BOXES:
                shape.element.getparent().remove(shape.element)
                continue
            shape.left, shape.top, shape.width, shape.height = lengths(_BOXES[kind])
            shape.text_frame.margin_left = shape.text_frame.margin_right = 0
        for paragraph in holder.element.xpath(".//a:lvl1pPr[@algn='ctr']"):
            paragraph.set("algn", "l")
    for style, size, color in (("title", 22, LIGHT.series[0]), ("body", 18, LIGHT.text)):
        [text] = master.element.xpath(f".//p:{style}Style/a:lvl1pPr/a:defRPr")
        text.attrib.update({"sz": str(100 * size), "b": str(int(style == "title"))})
        text.replace(text[0], parse_xml(_fill(color)))
    return deck


def _fill(color: str) -> str:
    return f'<a:solidFill {nsdecls("a")}><a:srgbClr val="{color[1:]}"/></a:solidFill>'


def add_chart(slide: Any, chart: Drawable, box: Box) -> None:
    """XlsxWriter draws the chart, so that Edit Data opens the very workbook that it came from."""
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Data")
        plotter = Plotter(book, sheet, (round(box[2] * 4 / 3), round(box[3] * 4 / 3)), font_size=13)
        drawn = plotter.draw(chart)
        sheet.insert_chart(1, plotter.left + 1, drawn)
    with zipfile.ZipFile(buffer) as archive:
        space = parse_xml(archive.read("xl/charts/chart1.xml"))
    for unwanted in space.xpath("c:printSettings"):
        space.remove(unwanted)
    _spell_out_defaults(space)
    for labels in space.xpath(".//c:catAx/c:txPr/a:bodyPr"):
        labels.set("rot", "0")  # long names wrap, and do not slant
    package = slide.part.package
    name = package.next_partname(ChartPart.partname_template)
    part = ChartPart(name, CONTENT_TYPE.DML_CHART, package, space)
    part.chart_workbook.update_from_xlsx_blob(buffer.getvalue())
    link = slide.part.relate_to(part, RELATIONSHIP_TYPE.CHART)
    frame = slide.shapes._add_chart_graphicFrame(link, *lengths(box))
    frame.xpath(".//p:cNvPr")[0].set("descr", chart.title)


def _spell_out_defaults(space: Any) -> None:
    for path, place, tag, value in _DEFAULTS:
        for anchor in space.xpath(f"{path}[not(../c:{tag})]"):
            getattr(anchor, place)(parse_xml(f'<c:{tag} {nsdecls("c")} val="{value}"/>'))


def cell(words: str, size: float, align: str, *, fill: str = "", head: bool = False) -> str:
    """A table cell as XML: python-pptx's own interface takes seconds over a long table."""
    color, rule = (ink_on(fill), LIGHT.background) if fill else (LIGHT.text, LIGHT.grid)
    edges = ("lnL", "lnR", "lnT", "lnB") if fill else ("lnB",)
    pen = _fill(LIGHT.muted if head else rule)
    borders = "".join(f'<a:{edge} w="12700">{pen}</a:{edge}>' for edge in edges)
    place = f'algn="l" marL="{Pt(size)}"' if align == "indented" else f'algn="{align}"'
    style = f'sz="{round(100 * size)}" b="{int(head)}"'
    return (
        f"<a:tc><a:txBody><a:bodyPr/><a:p><a:pPr {place}/><a:r><a:rPr {style}>"
        f"{_fill(color)}</a:rPr><a:t>{escape(words)}</a:t></a:r><a:endParaRPr {style}/></a:p>"
        f'</a:txBody><a:tcPr marL="63500" marR="63500" marT="12700" marB="12700" '
        f'anchor="{"b" if head else "ctr"}">{borders}{_fill(fill) if fill else ""}</a:tcPr></a:tc>'
    )


def add_table(
    slide: Any, top: float, widths: Sequence[float], rows: Sequence[tuple[float, Sequence[str]]]
) -> None:
    """Add a table to a slide. Each row is given as its height and its cells."""
    box = (MARGIN, top, sum(widths), sum(height for height, _ in rows))
    table = slide.shapes.add_table(1, len(widths), *lengths(box)).table
    table.horz_banding = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    element = table._tbl
    element.tblPr[0].text = _PLAIN_TABLE
    element.remove(element.tr_lst[0])
    for height, cells in rows:
        element.append(parse_xml(f'<a:tr {nsdecls("a")} h="{Pt(height)}">{"".join(cells)}</a:tr>'))
