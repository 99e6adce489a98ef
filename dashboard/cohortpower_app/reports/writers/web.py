"""The HTML report: one file, with plotly.js inside it. Its own policy forbids any request."""

import json
from collections.abc import Sequence
from html import escape

from cohortpower_app.charts import interactive
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.charts.spec import BarChart, Chart, HeatMap, IntervalChart
from cohortpower_app.reports.model import Passage, Prose, Report, Section, Summary
from cohortpower_app.reports.writers import html_file
from cohortpower_app.tables import Table


def write(report: Report) -> bytes:
    def written(sections: Sequence[Section]) -> str:
        return "".join(
            f'<section id="section-{report.sections.index(each)}">{_tag("h2", each.title)}'
            f"{''.join(_passage(passage, each.title) for passage in each.passages)}</section>"
            for each in sections
        )

    contents = "".join(
        f'<a href="#section-{number}">{escape(section.title)}</a>'
        for number, section in enumerate(report.sections)
    )
    return html_file.filled(
        "report.html",
        report.scenario,
        report.view,
        title=escape(report.title),
        stamp=escape(report.stamp),
        contents="" if report.brief or not report.summary else contents,
        style="brief" if report.brief else "full",
        summary=_summary(report.summary) if report.summary else "",
        sections=written([each for each in report.sections if not each.annexed]),
        annex=written([each for each in report.sections if each.annexed]),
        script=escape(report.script),
        config=json.dumps(interactive.CONFIG),
    )


def _tag(name: str, words: str, style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{escape(words)}</{name}>" if words or name in ("td", "th") else ""


def _summary(summary: Summary) -> str:
    cards = (
        f'<div title="{escape(each.help)}">{_tag("span", each.label)}{_tag("strong", each.value)}'
        f"{_tag('span', each.detail)}</div>"
        for each in summary.figures
    )
    return "".join(
        [
            _tag("p", summary.notes, "notes"),
            _tag("p", summary.headline, "headline"),
            _tag("p", summary.subject, "note"),
            f'<div class="figures">{"".join(cards)}</div>',
            *map(_passage, summary.exhibits),
            f"<ul>{''.join(_tag('li', point) for point in summary.points)}</ul>",
        ]
    )


def _passage(passage: Passage, heading: str = "") -> str:
    exhibit, shown = passage.exhibit, ""
    if isinstance(exhibit, Table):
        shown = _table(exhibit)
    elif isinstance(exhibit, Prose):
        shown = "".join(_tag("p", words) for words in exhibit.paragraphs)
    elif exhibit:
        shown = _chart(exhibit)
    above = _tag("p", passage.statement, "statement") + _tag("h3", passage.caption(heading))
    return f"<article>{above}{shown}{_tag('p', passage.footnote, 'note')}</article>"


def _table(table: Table) -> str:
    styles = ["" if column.format == "text" else "number" for column in table.columns]
    head, *body = (
        "".join(_tag("td" if r else "th", *each) for each in zip(cells, styles, strict=True))
        for r, cells in enumerate([[column.label for column in table.columns], *table.written()])
    )
    rows = "".join(f"<tr>{cells}</tr>" for cells in body)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead>{rows}</table></div>'


def _chart(chart: Chart) -> str:
    rows = len(chart.table().rows) if isinstance(chart, BarChart | IntervalChart | HeatMap) else 0
    height = 130 + rows * (32 if rows > 8 else 44) if rows else 380
    figure = json.dumps(interactive.figure(chart, LIGHT), default=float, separators=(",", ":"))
    return (
        f'<div class="chart" role="img" aria-label="{escape(chart.title)}" '
        f'style="height:{height}px" data-figure="{escape(figure)}"></div>'
    )
