"""What the Word and PowerPoint writers share: the properties that carry the scenario."""

from datetime import UTC, datetime
from typing import Any
from xml.sax.saxutils import escape

from cohortpower_app.reports.model import Report
from cohortpower_app.reports.writers import embedded_scenario

PART_NAME = f"/{embedded_scenario.PROPERTIES_PART}"
_SCHEMAS = "http://schemas.openxmlformats.org/officeDocument/2006"
_LONGEST_TITLE = 255
_USER_DEFINED = "{D5CDD505-2E9C-101B-9397-08002B2CF9AE}"


def custom_properties(report: Report) -> bytes:
    """The XML part, which neither python-docx nor python-pptx can make."""
    entries = "".join(
        f'<property fmtid="{_USER_DEFINED}" pid="{number}" name="{name}">'
        f"<vt:lpwstr>{escape(value)}</vt:lpwstr></property>"
        for number, (name, value) in enumerate(
            embedded_scenario.properties(report.scenario, report.view).items(), start=2
        )
    )
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
        f'<Properties xmlns="{_SCHEMAS}/custom-properties" xmlns:vt="{_SCHEMAS}/docPropsVTypes">'
        f"{entries}</Properties>"
    ).encode()


def describe(core: Any, title: str, stamp: str) -> None:
    """Replace the core properties that the library's blank document came with."""
    core.title, core.comments = title[:_LONGEST_TITLE], stamp
    core.author = core.last_modified_by = ""
    core.created = core.modified = datetime.now(UTC).replace(microsecond=0)


def drop_thumbnail(relationships: Any) -> None:
    """The blank document's preview shows nothing of this report."""
    for key, each in list(relationships.items()):
        if each.reltype.endswith("/thumbnail"):
            relationships.pop(key)
