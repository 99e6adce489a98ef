"""What a report says, with nothing of its format. All text is plain, never markup."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cohortpower import Scenario
from cohortpower_app.charts.spec import Chart
from cohortpower_app.in_view import View
from cohortpower_app.tables import Table
from cohortpower_app.views.plan.figures import KeyFigure

Style = Literal["brief", "full"]
STYLES: dict[Style, str] = {"brief": "Brief", "full": "Full report"}
CHART_HEIGHT, SUMMARY_CHART_HEIGHT = 225, 190  # points


@dataclass(frozen=True)
class Prose:
    title: str
    paragraphs: Sequence[str]
    points: Sequence[str] = ()
    """What a slide shows in their place. Without any, it shows the paragraphs themselves."""


@dataclass(frozen=True)
class Passage:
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
    passages: Sequence[Passage]
    annexed: bool = False
    """Whether it follows a brief's two pages, and takes as many as it needs."""


@dataclass(frozen=True)
class Summary:
    """The first page, which leads with the decision."""

    headline: str
    notes: str
    """The planner's, if they are short. A full report makes a section of long ones."""
    subject: str
    """The design, hypothesis and test that `figures` describe."""
    figures: Sequence[KeyFigure]
    charts: Sequence[Passage]
    """Line charts. The first marks the decision; a slide of any other has its statement."""
    table: Table | None
    """The hypotheses, if there are several."""
    points: Sequence[str]
    abridged: Mapping[str, str] = field(default_factory=dict)
    """What a slide says in place of each long passage within the `points`."""

    @property
    def short_points(self) -> list[str]:
        points = list(self.points)
        for long, short in self.abridged.items():
            points = [point.replace(long, short) for point in points]
        return points

    @property
    def exhibits(self) -> list[Passage]:
        """The charts and then the table, each as a passage with no words."""
        charts = [Passage("", each.exhibit) for each in self.charts]
        return charts + ([Passage("", self.table)] if self.table else [])


@dataclass(frozen=True)
class Report:
    title: str
    stamp: str
    """The versions, the seed and the number of simulated studies."""
    summary: Summary | None
    """A document of one table has none, and its section has no title."""
    sections: Sequence[Section]
    data: Sequence[Table]
    """Complete tables that are too long for a page, and that only the workbook holds."""
    scenario: Scenario
    script: str
    brief: bool = False
    """A brief's sections share one page, and each of their passages keeps to one slide."""
    view: View | None = None
    """What the dashboard shows when the report is opened there."""

    @property
    def second_page(self) -> list[Section]:
        """The sections that share a brief's second page. A full report has none."""
        return [each for each in self.sections if self.brief and not each.annexed]

    @property
    def flowing(self) -> list[Section]:
        """The sections that run on over as many pages as they need."""
        return [each for each in self.sections if each.annexed or not self.brief]

    def passages(self) -> Iterator[Passage]:
        for section in self.sections:
            yield from section.passages
