"""This places each curve's name beside it, so that no label covers a curve or another label.

Lengths are in ems of the labels' type, from the plot's lower left corner. A label is anchored at
the middle of the side that faces its curve. In a larger plot it shrinks toward that anchor, and so
stays clear.
"""

import textwrap
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower_app.charts.spec import Axis, LineChart, Numbers, Reference, Series
from cohortpower_app.charts.ticks import extent

Point = tuple[float, float]

MOST_LABELS = 10
"""A chart with more curves than this is clearer with a legend."""
_CELL, _LEADING, _CLEARANCE = 0.25, 1.25, 0.2
_STOPS = np.linspace(0.02, 0.98, 33)  # shares of a curve's length
_DIRECTIONS = np.array([(x, y) for x in (1, -1) for y in (0, -0.5, 0.5, -1, 1, -2.2, 2.2)])
_LEADERS = np.concatenate([length * _DIRECTIONS for length in (0.9, 1.5, 2.4, 3.6, 5.5, 8)])
_ON_LEADERS = _LEADERS.T[:, None, None] * np.linspace(0.3, 1, 8)[:, None, None]  # x and y lead
_THROUGH_WORDS = 100  # the cost of a leader that strikes out a label, which is above any other
_PLANE = np.array([1, 1j])
_BESIDE_LINE = {"y": [(x, y) for x in (-0.1, 0.1) for y in (-1, 1)], "x": [(0.6, 0), (-0.6, 0)]}


@dataclass(frozen=True)
class Label:
    """`anchor` and `target` are in the axes' units. A leader runs from one to the other."""

    of: Series | Reference
    lines: list[str]
    anchor: Point
    side: Literal["left", "right"]
    """The side of the text that is at `anchor`."""
    target: Point


@dataclass(frozen=True)
class Labelling:
    labels: list[Label]
    unlabelled: list[Series]
    """These curves have no label, and go in a legend."""


def _with_ranges(chart: LineChart) -> LineChart:
    """The chart with both axes' ranges filled in."""
    x, y = (extent(getattr(chart, side), chart.values(side)) for side in ("x", "y"))
    return replace(chart, x=replace(chart.x, range=x), y=replace(chart.y, range=y))


def place(chart: LineChart, width: float, height: float, letters: int = 28) -> Labelling:
    """Label the reference lines, and the curves and single points for which there is room.

    A line of a label holds at most so many `letters`.
    """
    named = [series for series in chart.series if series.legend and len(series.x)]
    if sum(series.legend for series in chart.series) <= 1:
        named = []
    plot, labels = _Plot(_with_ranges(chart), width, height, letters), []
    direct = [each for each in named if each.style != "points" and len(named) <= MOST_LABELS]
    # A single point has the fewest places to choose from, so it chooses first, the topmost first.
    direct.sort(key=lambda series: series.style == "point")
    for series in reversed(direct):
        if label := plot.label_series(series):
            labels.append(label)
    rest = [series for series in named if not any(label.of is series for label in labels)]
    return Labelling(labels + [plot.label_line(r) for r in chart.references if r.label], rest)


def _text_width(line: str) -> float:
    """A generous estimate, for the sans-serif faces of pages and reports."""
    wide = sum(letter in "mwMW%@" or ord(letter) > 0x2E7F for letter in line)
    return 0.5 * len(line) + 0.15 * sum(map(str.isupper, line)) + 0.5 * wide + 0.3


def _along(corners: Floats) -> Floats:
    """Points (n, 2) no farther apart than a cell, on the path through `corners` (m, 2)."""
    if len(corners) < 2:
        return corners
    run = np.concatenate([[0], np.hypot(*np.diff(corners, axis=0).T).cumsum()])
    steps = np.linspace(0, run[-1], min(int(run[-1] / _CELL) + 2, 4000))
    return np.column_stack([np.interp(steps, run, values) for values in corners.T])


class _Plot:
    """A grid of cells that records where there is ink, and which of it is words."""

    def __init__(self, chart: LineChart, width: float, height: float, letters: int) -> None:
        self._letters = letters
        self._axes, self._size = (chart.x, chart.y), np.array([width, height])
        self._ends = np.array([self._scaled(axis, axis.range or ()) for axis in self._axes]).T
        self._ink = np.zeros(tuple(np.ceil(self._size / _CELL).astype(int) + 1), dtype=bool)
        self._words = np.zeros_like(self._ink)
        self._paths = {id(series): self._path(series, series.y) for series in chart.series}
        for series in chart.series:
            self._mark(self._paths[id(series)])
            for edge in filter(None, (series.low, series.high)):
                self._mark(self._path(series, edge))
            if series.has_markers:
                radius = 0.6 if series.style == "point" else 0.25
                for centre in self._to_ems(series.x, series.y):
                    self._ink[self._box(centre - radius, centre + radius)] = True
        for line in chart.references:
            self._mark(self._rule(line))

    @staticmethod
    def _scaled(axis: Axis, values: Numbers) -> Floats:
        array = np.array(values, dtype=float)
        return np.log(np.where(array > 0, array, np.nan)) if axis.log else array

    def _to_ems(self, x: Numbers, y: Numbers) -> Floats:
        low, high = self._ends
        points = np.column_stack([self._scaled(self._axes[0], x), self._scaled(self._axes[1], y)])
        points = points[np.isfinite(points).all(axis=1)]
        return np.asarray((points - low) / np.where(high == low, 1, high - low) * self._size)

    def _to_units(self, point: Floats) -> Point:
        low, high = self._ends
        scaled = low + point / self._size * (high - low)
        x, y = (np.exp(v) if axis.log else v for axis, v in zip(self._axes, scaled, strict=True))
        return float(x), float(y)

    def _path(self, series: Series, y: Numbers) -> Floats:
        corners = self._to_ems(series.x, y)
        path = corners if series.style == "points" else _along(corners)
        return np.asarray(path[((path > -_CELL) & (path < self._size + _CELL)).all(axis=1)])

    def _rule(self, line: Reference) -> Floats:
        x, y = (axis.range or () for axis in self._axes)
        constant = [line.value] * 2
        return _along(self._to_ems(constant, y) if line.axis == "x" else self._to_ems(x, constant))

    def _cells(self, points: Floats) -> tuple[Ints, Ints]:
        x, y = (
            (points[..., i] / _CELL).clip(0, cells - 1).astype(np.int64)
            for i, cells in enumerate(self._ink.shape)
        )
        return x, y

    def _mark(self, points: Floats) -> None:
        self._ink[self._cells(points)] = True

    def _box(self, low: Floats, high: Floats) -> tuple[slice, slice]:
        (left, bottom), (right, top) = self._cells(low), self._cells(high)
        return slice(left, right + 1), slice(bottom, top + 1)

    def _covered(self, low: Floats, high: Floats) -> Floats:
        """The inked cells in each box (..., 2), and more than any if it leaves the plot."""
        total = np.zeros(np.add(self._ink.shape, 1), dtype=np.int32)
        total[1:, 1:] = self._ink.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)
        (a, b), (c, d) = self._cells(low - _CLEARANCE), self._cells(high + _CLEARANCE)
        inked = total[c + 1, d + 1] - total[a, d + 1] - total[c + 1, b] + total[a, b]
        outside = ((low < 0) | (high > self._size)).any(axis=-1)
        return np.asarray(inked + outside * self._ink.size, dtype=float)

    def _choose(
        self, of: Series | Reference, text: str, targets: Floats, offsets: Floats, cost: Floats
    ) -> Label | None:
        """The cheapest clear place, of `targets` (T, 2) × `offsets` (O, 2) with `cost` (T, O)."""
        lines = textwrap.wrap(text, self._letters) or [""]
        box = np.array([max(map(_text_width, lines)), _LEADING * len(lines)])
        anchors, leftward = targets[:, None] + offsets, offsets[:, 0] < 0
        low = anchors - box * np.column_stack([leftward, np.full(len(offsets), 0.5)])
        covered = self._covered(low, low + box)
        best = np.unravel_index((1000 * covered + cost).argmin(), cost.shape)
        if covered[best] and isinstance(of, Series):
            return None
        taken = self._box(low[best], low[best] + box)
        self._ink[taken] = self._words[taken] = True
        self._mark(_along(np.array([targets[best[0]], anchors[best]])))
        anchor, target = self._to_units(anchors[best]), self._to_units(targets[best[0]])
        return Label(of, lines, anchor, "right" if leftward[best[1]] else "left", target)

    def label_series(self, series: Series) -> Label | None:
        """Prefers a short leader that crosses nothing, from where the curve stands alone."""
        path = self._paths[id(series)]
        if not len(path):
            return None
        stops = _STOPS if len(path) > 1 else _STOPS[:1]
        targets = path[(stops * len(path)).astype(int)]
        others = [each for key, each in self._paths.items() if key != id(series)]
        gaps = np.abs((targets @ _PLANE)[:, None] - np.concatenate([path[:0], *others]) @ _PLANE)
        crowding = 1 / (gaps.min(axis=1, initial=2) + 0.05)
        leaders = np.moveaxis(targets.T[:, None, :, None] + _ON_LEADERS, 0, -1)
        crossed = self._cells(leaders)
        cost = np.hypot(*_LEADERS.T) * (1 + 6 * self._ink[crossed].mean(axis=0))
        cost += _THROUGH_WORDS * self._words[crossed].any(axis=0)
        cost += (2 * crowding + 4 * np.abs(stops - 0.45))[:, None]
        return self._choose(series, series.name, targets, _LEADERS, cost)

    def label_line(self, line: Reference) -> Label:
        """Prefers the right end of a level line, and the foot of an upright one."""
        rule, offsets = self._rule(line), np.array(_BESIDE_LINE[line.axis], dtype=float)
        rule = rule if len(rule) else np.zeros((1, 2))
        shares = np.linspace(0, 0.999, 40)
        cost = np.add.outer(shares if line.axis == "x" else -shares, np.arange(len(offsets)) / 50)
        targets = rule[(shares * len(rule)).astype(int)]
        label = self._choose(line, line.label, targets, offsets, cost)
        assert label is not None
        return label
