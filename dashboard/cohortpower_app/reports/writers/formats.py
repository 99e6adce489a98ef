"""Every report format. To add one, write a module with `write(report) -> bytes` and list it."""

from dataclasses import dataclass, fields, is_dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from cohortpower import CohortPowerError, __version__
from cohortpower.wording import isolated, listing
from cohortpower_app.charts.spec import Chart
from cohortpower_app.reports.meeting import Meeting
from cohortpower_app.reports.model import Report

_OFFICE = "application/vnd.openxmlformats-officedocument"


@dataclass(frozen=True)
class Format:
    label: str
    purpose: str
    module: str
    mime: str
    typeset: bool = False
    """Whether it needs this computer's fonts, and not only the reader's."""
    has_data: bool = False
    """Whether it holds `Report.data`, which lists the curves that no chart draws too."""

    def writer(self) -> ModuleType:
        """A writer's libraries are loaded when it is first used."""
        return import_module(f"cohortpower_app.reports.writers.{self.module}")

    def write(self, report: Report) -> bytes:
        worded = replace(
            report, summary=_isolated(report.summary), sections=_isolated(report.sections)
        )
        content: bytes = self.writer().write(worded)
        return content


def _isolated(part: Any) -> Any:
    """Return this part of a report with `isolated` applied to every text in it."""
    if isinstance(part, str):
        return isolated(part)
    if type(part) in (list, tuple):
        return type(part)(map(_isolated, part))
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{f.name: _isolated(getattr(part, f.name)) for f in fields(part)})
    return part


FORMATS = {
    ".pdf": Format(
        "PDF", "To print or send, with vector charts.", "pdf", "application/pdf", typeset=True
    ),
    ".docx": Format(
        "Word",
        "To edit, or paste into a proposal.",
        "word",
        f"{_OFFICE}.wordprocessingml.document",
        typeset=True,
    ),
    ".pptx": Format(
        "PowerPoint",
        "One finding to a slide, with charts that you can edit.",
        "slides",
        f"{_OFFICE}.presentationml.presentation",
    ),
    ".xlsx": Format(
        "Excel",
        "Figures at full precision, with charts that you can edit.",
        "workbook",
        f"{_OFFICE}.spreadsheetml.sheet",
        has_data=True,
    ),
    ".html": Format(
        "HTML", "One file with interactive charts. It works offline.", "web", "text/html"
    ),
}


def chart_slide(chart: Chart, headline: str, note: str) -> bytes:
    """Write a chart as one editable PowerPoint slide. With no headline, its own title leads."""
    worded = map(_isolated, (chart, headline, note))
    content: bytes = FORMATS[".pptx"].writer().chart_slide(*worded, f"cohortpower {__version__}")
    return content


def meeting_page(meeting: Meeting) -> bytes:
    """Write the meeting file, whose writer loads matplotlib."""
    content: bytes = import_module("cohortpower_app.reports.writers.meeting_page").write(meeting)
    return content


def format_of(path: Path) -> Format:
    if (ending := path.suffix.lower()) not in FORMATS:
        raise CohortPowerError(
            f"Cannot tell which report to write from the name “{path.name}”. End it in "
            f"{listing(list(FORMATS), 'or')}."
        )
    return FORMATS[ending]
