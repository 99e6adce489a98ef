"""What a report says, with nothing of its format. All text is plain, never markup."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cohortpower import Scenario
from cohortpower_app.charts.spec import Chart
from cohortpower_app.tables import Table
from cohortpower_app.views.power import KeyFigure

SUMMARY_CHART_HEIGHT = 180  # points


@dataclass(frozen=True)
class Prose:
    title: str
    paragraphs: Sequence[str]


@dataclass(frozen=True)
class Finding:
    """A sentence and what shows it. One without a statement is supporting detail."""

    statement: str
    exhibit: Chart | Table | Prose | None = None
    note: str = ""

    @property
    def chart(self) -> Chart | None:
        return None if isinstance(self.exhibit, Table | Prose) else self.exhibit

    def caption(self, heading: str = "") -> str:
        """The exhibit's title, unless it only repeats the heading above it."""
        return self.exhibit.title if self.exhibit and self.exhibit.title != heading else ""

    @property
    def footnote(self) -> str:
        own = self.exhibit.note if isinstance(self.exhibit, Table) else ""
        return f"{own} {self.note}".strip()


@dataclass(frozen=True)
class Section:
    title: str
    findings: Sequence[Finding]


@dataclass(frozen=True)
class Summary:
    """The first page. It has no chart when the words leave no room for one."""

    headline: str
    notes: str
    """The planner's, if they are short. Long ones are a section."""
    subject: str
    """The design and hypothesis that `figures` describe."""
    figures: Sequence[KeyFigure]
    table: Table
    chart: Chart | None
    points: Sequence[str]


@dataclass(frozen=True)
class Report:
    title: str
    stamp: str
    """The version, the seed and the number of simulated studies."""
    summary: Summary
    sections: Sequence[Section]
    data: Sequence[Table]
    """Complete tables that are too long for a page, and that only the workbook holds."""
    scenario: Scenario
    script: str

    def findings(self) -> Iterator[Finding]:
        for section in self.sections:
            yield from section.findings
