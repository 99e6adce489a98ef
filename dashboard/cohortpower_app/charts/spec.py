"""What a chart shows, with nothing of how it is drawn. All text is plain, never markup."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Literal

from cohortpower_app.tables import Column, Format, Table, Value, write

Style = Literal["line", "bold", "dashed", "dotted", "points", "line+points", "marked", "point"]
"""`marked` is a thin line with hollow markers. `point` is one large marker, for a single value."""
Role = Literal["formula", "simulated", "random_sample", "doubt", "own", "quoted"]
"""What a series of a power chart stands for, so that a plainer chart can be derived from it.

`doubt` is the band from inputs' ranges. `own` is the study's point under its own test, and `quoted`
is the headline's point, where that is another.
"""
Marker = Literal["circle", "diamond", "square", "triangle"]
MARKERS: tuple[Marker, ...] = ("circle", "diamond", "square", "triangle")
"""Shapes tell series apart for a reader to whom their colors look alike."""
PLACE_MARKERS: tuple[Marker, ...] = ("circle", "square", "triangle")
Numbers = Sequence[float | None]

# Positions in the palette. Any other whole number also picks a color, wrapping around.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED, OLIVE, INK, GRAY = range(9)


@dataclass(frozen=True)
class Axis:
    title: str
    format: Format = "number"
    log: bool = False
    range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Reference:
    """A labelled line across the chart, at a value on the x or the y axis."""

    axis: Literal["x", "y"]
    value: float
    label: str = ""


@dataclass(frozen=True)
class Series:
    """A series is one line or set of points.

    `low` and `high` give a line a band, and `labels` name the points on hover.
    """

    name: str
    x: Numbers
    y: Numbers
    style: Style = "line"
    color: int = BLUE
    low: Numbers | None = None
    high: Numbers | None = None
    labels: Sequence[str] | None = None
    legend: bool = True
    """Whether the chart names it: beside the curve if there is room, or else in a legend."""
    marker: Marker | None = None
    role: Role | None = None

    @property
    def weight(self) -> float:
        """The width of its line, as a multiple of an ordinary one's."""
        return {"line+points": 1.4, "bold": 2.0}.get(self.style, 1.0)

    @property
    def has_markers(self) -> bool:
        return self.style == "marked" or "point" in self.style

    def shape(self, usual: Marker = "circle") -> Marker:
        return self.marker or ("diamond" if self.style == "point" else usual)


@dataclass(frozen=True)
class LineChart:
    """Curves and scattered points."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    references: Sequence[Reference] = ()

    def values(self, side: str) -> list[float | None]:
        """All that the "x" or the "y" axis has to show."""
        keys = ("x",) if side == "x" else ("y", "low", "high")
        values = [v for series in self.series for key in keys for v in getattr(series, key) or ()]
        return values + [line.value for line in self.references if line.axis == side]

    def table(self) -> Table:
        banded = any(series.low is not None for series in self.series)
        named = any(series.labels is not None for series in self.series)
        columns = [Column("Series"), Column(self.x.title, self.x.format)]
        labels = [self.y.title, "Low", "High"] if banded else [self.y.title]
        columns += [Column(label, self.y.format) for label in labels]
        rows: list[list[Value]] = []
        for series in self.series:
            for i, (x, y) in enumerate(zip(series.x, series.y, strict=True)):
                band = [ends[i] if ends else None for ends in (series.low, series.high)]
                label = series.labels[i] if series.labels else None
                rows.append(
                    [series.name, x, y, *(band if banded else []), *([label] if named else [])]
                )
        return Table(self.title, columns + ([Column("Point")] if named else []), rows)


@dataclass(frozen=True)
class Bars:
    """One value for each category. `labels` are printed at the bars' ends."""

    name: str
    values: Numbers
    color: int = BLUE
    labels: Sequence[str] | None = None


@dataclass(frozen=True)
class BarChart:
    """Horizontal bars from `base` to each value. Series share a row, as in a tornado chart."""

    title: str
    categories: Sequence[str]
    axis: Axis
    series: Sequence[Bars]
    base: float = 0.0
    references: Sequence[Reference] = ()

    def table(self) -> Table:
        columns = [Column("Item"), *(Column(bars.name, self.axis.format) for bars in self.series)]
        rows: list[list[Value]] = [
            [name, *(bars.values[i] for bars in self.series)]
            for i, name in enumerate(self.categories)
        ]
        return Table(self.title, columns, rows)


@dataclass(frozen=True)
class Estimate:
    """One row of an interval chart. Rows of one `group` share a color and a legend entry."""

    label: str
    value: float | None
    low: float | None = None
    high: float | None = None
    color: int = BLUE
    group: str = ""


@dataclass(frozen=True)
class IntervalChart:
    """A forest plot: a point and its interval on each line.

    Neighbouring rows with one label and different groups share a line, as a before and an after do.
    """

    title: str
    axis: Axis
    rows: Sequence[Estimate]
    references: Sequence[Reference] = ()

    @property
    def lines(self) -> list[int]:
        """The line of each row, from 0."""
        steps = (a.label != b.label or a.group == b.group for a, b in pairwise(self.rows))
        return list(accumulate(steps, initial=0))[: len(self.rows)]

    @property
    def names(self) -> list[str]:
        """List the name of each line."""
        return list(
            {line: row.label for line, row in zip(self.lines, self.rows, strict=True)}.values()
        )

    def groups(self) -> dict[tuple[str, int], dict[int, Estimate]]:
        """The rows of each group and color, keyed by the line that each is drawn on."""
        found: dict[tuple[str, int], dict[int, Estimate]] = {}
        for line, row in zip(self.lines, self.rows, strict=True):
            found.setdefault((row.group, row.color), {})[line] = row
        return found

    def off_scale(self) -> dict[int, tuple[Literal["left", "right"], str]]:
        """The rows whose values lie beyond the axis, each with that edge and a note to show
        there."""
        low, high = self.axis.range or (-math.inf, math.inf)
        notes: dict[int, tuple[Literal["left", "right"], str]] = {}
        for i, row in enumerate(self.rows):
            if row.value is not None and not low <= row.value <= high:
                figure = write(row.value, self.axis.format)
                notes[i] = ("left", f"← {figure}") if row.value < low else ("right", f"{figure} →")
        return notes

    def table(self) -> Table:
        labels = (self.axis.title, "Low", "High")
        columns = [Column("Item"), *(Column(label, self.axis.format) for label in labels)]
        shared = len(self.names) < len(self.rows)
        rows: list[list[Value]] = [
            [f"{r.label}: {r.group}" if shared else r.label, r.value, r.low, r.high]
            for r in self.rows
        ]
        return Table(self.title, columns, rows)


@dataclass(frozen=True)
class HeatMap:
    """`values` and `labels` are [row][column].

    `scale` has a range, and higher is better. Or else the values are effects, whose `distances`
    from the null are given (a log scale implies them): nearer is better, judged within each column.
    """

    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Sequence[Numbers]
    labels: Sequence[Sequence[str]]
    scale: Axis
    row_title: str = ""
    column_title: str = ""
    distances: Sequence[Numbers] | None = None

    def shades(self) -> list[list[float | None]]:
        """Each cell's position on the palette's ramp, from 0 for the worst to 1 for the best."""
        if not self.scale.log and self.distances is None:
            low, high = self.scale.range or (0, 1)
            return [
                [v if v is None else (v - low) / (high - low) for v in row] for row in self.values
            ]
        distances = self.distances or [[v and math.log(v) for v in row] for row in self.values]
        effects = [[d if d is None else abs(d) + 1e-9 for d in row] for row in distances]
        least = [min(filter(None, column), default=1.0) for column in zip(*effects, strict=True)]
        return [
            [e and (best / e) ** 2 for e, best in zip(row, least, strict=True)] for row in effects
        ]

    def table(self) -> Table:
        columns = [Column(self.row_title or "Item")]
        columns += [Column(name, self.scale.format) for name in self.columns]
        rows: list[list[Value]] = [
            [name, *values] for name, values in zip(self.rows, self.values, strict=True)
        ]
        return Table(self.title, columns, rows)


@dataclass(frozen=True)
class MapChart:
    """Places over outlines, in projected coordinates of equal scale. None breaks an outline."""

    title: str
    outline_x: Numbers
    outline_y: Numbers
    series: Sequence[Series]

    def table(self) -> Table:
        rows = [[series.name, label] for series in self.series for label in series.labels or ()]
        return Table(self.title, [Column("Kind"), Column("Place")], rows)


Chart = LineChart | BarChart | IntervalChart | HeatMap | MapChart
