"""The PDF report. `assets/report.typ` lays it out."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from cohortpower_app.charts import static
from cohortpower_app.charts.spec import Chart
from cohortpower_app.reports.model import (
    CHART_HEIGHT,
    SUMMARY_CHART_HEIGHT,
    Passage,
    Prose,
    Report,
    Summary,
)
from cohortpower_app.reports.writers import embedded_scenario, typesetting
from cohortpower_app.reports.writers.columns import (
    breakable,
    column_shares,
    follows_numbers,
    shrinkage,
)
from cohortpower_app.tables import Table

_LINE = 109  # digits of a table across the page


def write(report: Report) -> bytes:
    passages = [each for section in report.sections for each in section.passages]
    drawn = _drawn(passages, CHART_HEIGHT)
    return typesetting.typeset(
        {
            "title": report.title,
            "stamp": report.stamp,
            **(_summary(report.summary) if report.summary else {}),
            "sections": [
                {
                    "title": section.title,
                    "flows": section in report.flowing,
                    "passages": [_passage(each, drawn, section.title) for each in section.passages],
                }
                for section in report.sections
            ],
            "attachments": {
                embedded_scenario.ATTACHMENT: embedded_scenario.scenario_file(
                    report.scenario, report.view
                ),
                "reproduce.py": report.script,
            },
        }
    )


def _summary(summary: Summary) -> dict[str, Any]:
    small = _drawn(summary.exhibits, SUMMARY_CHART_HEIGHT)
    return {
        "headline": summary.headline,
        "notes": summary.notes,
        "subject": summary.subject,
        "figures": [asdict(figure) for figure in summary.figures],
        "exhibits": [_passage(each, small) for each in summary.exhibits],
        "points": list(summary.points),
    }


def _drawn(passages: Sequence[Passage], height: float) -> Iterator[str]:
    """Draw these passages' charts as SVG, in their order."""
    charts = [each.exhibit for each in passages if isinstance(each.exhibit, Chart)]
    return iter(static.svgs(charts, height))


def _passage(passage: Passage, drawn: Iterator[str], heading: str = "") -> dict[str, Any]:
    exhibit = passage.exhibit
    caption = passage.caption(heading)
    data: dict[str, Any] = {"statement": passage.statement, "caption": caption}
    if isinstance(exhibit, Table):
        data["table"] = {
            "labels": [column.label for column in exhibit.columns],
            "numeric": [column.format != "text" for column in exhibit.columns],
            "indented": [follows_numbers(exhibit, i) for i in range(len(exhibit.columns))],
            "breakable": breakable(exhibit),
            "shares": column_shares(exhibit, _LINE),
            "shrinkage": shrinkage(exhibit, _LINE),
            "rows": exhibit.written(),
        }
    elif isinstance(exhibit, Prose):
        data["paragraphs"] = list(exhibit.paragraphs)
    elif exhibit:
        data["svg"] = next(drawn)
    return data | {"note": passage.footnote}
