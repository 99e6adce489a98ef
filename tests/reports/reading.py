"""Read each report format back."""

import html
import io
import json
import re
import zipfile
from html.parser import HTMLParser

import docx
import openpyxl
import pptx
from pypdf import PdfReader


def squeeze(text):
    """Without white space, which line breaks change."""
    return re.sub(r"[\s\u200b]", "", text)


def workbook(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def cells(content):
    return [cell for sheet in workbook(content) for row in sheet.iter_rows() for cell in row]


def records(sheet):
    """The rows of a table's sheet, by column label."""
    head, *rows = sheet.iter_rows(min_row=5, values_only=True)
    return [dict(zip(head, row, strict=True)) for row in rows]


def slides(content):
    return list(pptx.Presentation(io.BytesIO(content)).slides)


def slide_charts(content):
    return [shape.chart for slide in slides(content) for shape in slide.shapes if shape.has_chart]


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.words, self.tags, self._hidden = [], [], False
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._hidden = tag in ("script", "style", "pre")

    def handle_data(self, data):
        self.words += [data] * (not self._hidden)

    @property
    def figures(self):
        return [
            json.loads(given["data-figure"]) for _, given in self.tags if "data-figure" in given
        ]

    @property
    def series_names(self):
        return [html.unescape(t.get("name", "")) for each in self.figures for t in each["data"]]


def _pdf(content):
    return [page.extract_text() for page in PdfReader(io.BytesIO(content)).pages]


def _word(content):
    document = docx.Document(io.BytesIO(content))
    body = [node.text or "" for node in document.element.xpath("//w:t")]
    return [*body, document.sections[0].footer.paragraphs[0].text]


def speakers_notes(slide):
    return slide.notes_slide.notes_text_frame.text if slide.has_notes_slide else ""


def _slides(content):
    deck = slides(content)
    shown = [node.text or "" for slide in deck for node in slide.element.xpath("//a:t")]
    return [*shown, *map(speakers_notes, deck)]


_READERS = {
    ".pdf": _pdf,
    ".docx": _word,
    ".pptx": _slides,
    ".xlsx": lambda content: [str(cell.value) for cell in cells(content) if cell.value is not None],
    ".html": lambda content: Page(content).words,
}


def text_of(ending, content):
    return squeeze("".join(_READERS[ending](content)))
