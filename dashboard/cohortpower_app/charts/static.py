"""A chart as SVG, drawn by matplotlib for print. Its text stays text.

Margins are measured from the labels: matplotlib's layout engines would draw each chart twice more.
"""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import singledispatch
from itertools import repeat
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.ticker import NullLocator

from cohortpower.arrays import Floats
from cohortpower.execution.processes import can_fork, process_executor
from cohortpower.execution.runner import default_workers
from cohortpower_app.charts.labels import Label, place
from cohortpower_app.charts.palette import LIGHT, ink_on
from cohortpower_app.charts.spec import (
    MARKERS,
    PLACE_MARKERS,
    Axis,
    BarChart,
    Chart,
    HeatMap,
    IntervalChart,
    LineChart,
    MapChart,
    Marker,
    Numbers,
    Reference,
    Series,
)
from cohortpower_app.charts.ticks import extent, ticks
from cohortpower_app.locations import ASSETS
from cohortpower_app.tables import write

FONT = "Carlito"
FONTS = ASSETS / "fonts"
WIDTH = 497
"""Points, like every length here: the text width of a report's page."""

_SIZE, _LEADING = 9.5, 12
_LOWER_AXIS = 34
_MOST_HEIGHT = 600
_CHARTS_PER_WORKER = 4
_DASHES = {"dashed": (0, (4, 2.5)), "dotted": (0, (1, 2)), "points": "none", "point": "none"}
_SHAPES = {"circle": "o", "diamond": "D", "square": "s", "triangle": "^"}
_STYLE: dict[str, Any] = {
    "font.family": FONT,
    "font.size": _SIZE,
    "svg.fonttype": "none",
    "svg.hashsalt": FONT,
    "text.parse_math": False,
    "text.color": LIGHT.text,
    "axes.labelcolor": LIGHT.muted,
    "axes.axisbelow": True,
    "grid.color": LIGHT.grid,
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    **{f"{axis}tick.labelcolor": LIGHT.text for axis in "xy"},
}
# matplotlib keeps its style and its text caches for the whole process, so visitors take turns.
_TURN = threading.Lock()

fontManager.addfont(FONTS / f"{FONT}-Regular.ttf")
# matplotlib only measures the text. Whatever shows the SVG finds a font for the other scripts.
warnings.filterwarnings("ignore", rf"Glyph \d+ .* missing from font\(s\) {FONT}")

Legend = Sequence[tuple[Artist, str]]


def svg(chart: Chart, height: float = 225) -> str:
    """`height` is that of a line chart; other kinds take what their rows need."""
    with _TURN, matplotlib.style.context(["default", _STYLE]):
        figure = Figure(dpi=72)
        _draw(chart, figure.add_axes((0, 0, 1, 1)), height)
        buffer = io.StringIO()
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        FigureCanvasSVG(figure).print_figure(buffer, format="svg", metadata=unsigned)
    return buffer.getvalue()[buffer.getvalue().index("<svg") :]


def svgs(charts: Sequence[Chart], height: float) -> list[str]:
    """`svg` of each. A command, unlike the server, can fork and so draw them on every core."""
    workers = min(default_workers(), len(charts) // _CHARTS_PER_WORKER)
    if workers < 2 or not can_fork():
        return [svg(chart, height) for chart in charts]
    with process_executor(workers) as pool:
        return list(pool.map(svg, charts, repeat(height)))


def _width(texts: Iterable[str]) -> float:
    font, lines = FontProperties(), {line for text in texts for line in text.splitlines()}
    measure = text_to_path.get_text_width_height_descent
    return max((measure(line, font, False)[0] for line in lines), default=0.0)


def _wrapped(text: str, points: float) -> str:
    """Broken into lines of at most this width."""
    letters = int(len(text) * points / max(_width([text]), 1))
    while True:
        lines = textwrap.fill(text, max(letters, 1))
        if letters <= 1 or _width([lines]) <= points:
            return lines
        letters -= 1 + letters // 12


def _depth(texts: Iterable[str]) -> float:
    return _LEADING * max((text.count("\n") + 1 for text in texts), default=0)


def _if_several(legend: Legend) -> Legend:
    named = [entry for entry in legend if entry[1]]
    return named if len(named) > 1 else ()


def _place(axes: Axes, height: float, margins: Sequence[float], legend: Legend = ()) -> None:
    """Size the figure around a plot of this height. `margins` are left, bottom, right and top."""
    left, bottom, right, top = margins
    figure = axes.figure
    assert isinstance(figure, Figure)
    if legend:
        names = [_wrapped(name, WIDTH - 50) for _, name in legend]
        widths = [_width([name]) + 42 for name in names]
        columns = len(names) if sum(widths) <= WIDTH else max(int(WIDTH / max(widths)), 1)
        top += 6 + (_depth(names) + 2) * math.ceil(len(names) / columns)
        options = {"columnspacing": 1.4, "labelspacing": 0.35, "borderaxespad": 0}
        handles = [handle for handle, _ in legend]
        figure.legend(handles, names, loc="upper center", ncols=columns, frameon=False, **options)
    total = bottom + height + top
    figure.set_size_inches(WIDTH / 72, total / 72)
    axes.set_position((left / WIDTH, bottom / total, 1 - (left + right) / WIDTH, height / total))


def _scale(
    axes: Axes, side: str, axis: Axis, values: Iterable[float | None], pad: float = 0.04
) -> list[str]:
    """Set up the x or y axis, and give its labels."""
    low, high = extent(axis, values, pad)
    positions, labels = ticks(axis, low, high)
    axes.set(**{f"{side}scale": "log" if axis.log else "linear", f"{side}label": axis.title})
    own = axes.xaxis if side == "x" else axes.yaxis
    own.set_ticks(positions, labels)
    own.set_minor_locator(NullLocator())
    own.grid(True)
    axes.set(**{f"{side}lim": (low, high)})
    return labels


def _rows(axes: Axes, names: Sequence[str], least: float, most: float = 190) -> tuple[float, float]:
    """Name the rows from the top down. Gives the left margin and the height of the plot."""
    labels = [_wrapped(name, most) for name in names]
    if _depth(labels) * len(labels) > _MOST_HEIGHT:
        axes.tick_params(axis="y", labelsize=0.75 * _SIZE)
        labels = [_wrapped(name, most / 0.75) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    height = min(max(least, _depth(labels) + 4) * len(labels), _MOST_HEIGHT)
    return min(_width(labels), most) + 10, max(height, least)


def _references(axes: Axes, references: Sequence[Reference]) -> None:
    for line in references:
        across = axes.axvline if line.axis == "x" else axes.axhline
        across(line.value, color=LIGHT.muted, linewidth=0.7, linestyle=_DASHES["dashed"])
        if line.label:
            axes.annotate(
                line.label,
                (line.value, 0) if line.axis == "x" else (0, line.value),
                xycoords=("data", "axes fraction")[:: 1 if line.axis == "x" else -1],  # type: ignore[arg-type]
                xytext=(3, 3),
                textcoords="offset points",
                color=LIGHT.muted,
            )


def _numbers(values: Numbers) -> Floats:
    return np.array(values, dtype=float)


def _plot(axes: Axes, series: Series, shape: Marker = "circle") -> Artist:
    color, single = LIGHT.color(series.color), series.style == "point"
    x, hollow = _numbers(series.x), series.style == "marked"
    if series.low and series.high:
        axes.fill_between(x, _numbers(series.low), _numbers(series.high), fc=color, alpha=0.2)
    return axes.plot(
        x,
        _numbers(series.y),
        color=color,
        linestyle=_DASHES.get(series.style, "-"),
        linewidth=1.3 * series.weight,
        marker=_SHAPES[series.shape(shape)] if series.has_markers else "",
        markersize={"point": 7.5, "points": 5.5}.get(series.style, 4.5),
        markerfacecolor=LIGHT.background if hollow else color,
        markeredgecolor=color if hollow else LIGHT.background,
        markeredgewidth=1 if hollow else 0.5,
        clip_on=not single,
        zorder=3 if single else 2,
    )[0]


def _label(axes: Axes, label: Label) -> None:
    color = LIGHT.muted
    if isinstance(label.of, Series):
        color = LIGHT.lettering(label.of.color)
        x, y = zip(label.target, label.anchor, strict=True)
        axes.plot(x, y, color=LIGHT.color(label.of.color), linewidth=0.6, zorder=1.5)
    gap = (1.5 if label.side == "left" else -1.5, 0)
    words = axes.annotate("\n".join(label.lines), label.anchor, gap, textcoords="offset points")
    words.set(color=color, horizontalalignment=label.side, verticalalignment="center")


@singledispatch
def _draw(chart: Chart, axes: Axes, height: float) -> None:
    raise TypeError(f"{type(chart).__name__} is not a chart")


@_draw.register
def _lines(chart: LineChart, axes: Axes, height: float) -> None:
    drawn = [(_plot(axes, series), series) for series in chart.series]
    _references(axes, [replace(line, label="") for line in chart.references])
    _scale(axes, "x", chart.x, chart.values("x"))
    left, plot = (
        _width(_scale(axes, "y", chart.y, chart.values("y"))) + 24,
        height - _LOWER_AXIS - 8,
    )
    placed = place(chart, (WIDTH - left - 16) / _SIZE, plot / _SIZE)
    for label in placed.labels:
        _label(axes, label)
    legend = [(line, s.name) for line, s in drawn if any(s is each for each in placed.unlabelled)]
    _place(axes, plot, (left, _LOWER_AXIS, 16, 5), legend)


@_draw.register
def _bars(chart: BarChart, axes: Axes, height: float) -> None:
    legend, reach = [], {-1: 0.0, 1: 0.0}
    for bars in chart.series:
        labels = bars.labels or [write(value, chart.axis.format) for value in bars.values]
        known = [(i, value) for i, value in enumerate(bars.values) if value is not None]
        lengths, color = [value - chart.base for _, value in known], LIGHT.color(bars.color)
        axes.barh([i for i, _ in known], lengths, 0.62, chart.base, color=color)
        legend.append((Rectangle((0, 0), 1, 1, facecolor=color), bars.name))
        # Of several series, as in a tornado chart, the first is labelled left of its row's bars.
        side = -1 if len(chart.series) > 1 and bars is chart.series[0] else 1
        for i, _ in known:
            row = [chart.base, *(v for each in chart.series if (v := each.values[i]) is not None)]
            at, align = (max(row), "left") if side > 0 else (min(row), "right")
            axes.annotate(
                labels[i], (at, i), (4 * side, 0), textcoords="offset points", ha=align, va="center"
            )
        reach[side] = max(reach[side], _width(labels) + 8)
    _references(axes, chart.references)
    left, rows = _rows(axes, chart.categories, 21)
    values = [chart.base, *(v for bars in chart.series for v in bars.values if v is not None)]
    low, high = min(values), max(values)
    unit = ((high - low) or 0.02) / max(WIDTH - left - 12 - reach[-1] - reach[1], 40)
    ends = chart.axis.range or (low - unit * reach[-1], high + unit * reach[1])
    _scale(axes, "x", Axis(chart.axis.title, chart.axis.format, range=ends), ())
    if chart.axis.format == "power":  # the room made for labels holds no impossible powers
        axes.set_xticks(*ticks(chart.axis, max(ends[0], 0), min(ends[1], 1)))
    _place(axes, rows, (left, _LOWER_AXIS, 12, 3), _if_several(legend))


@_draw.register
def _intervals(chart: IntervalChart, axes: Axes, height: float) -> None:
    legend = []
    for number, ((group, color), by_line) in enumerate(chart.groups().items()):
        rows = by_line.items()
        spans = [(i, r.low, r.high) for i, r in rows if r.low is not None and r.high is not None]
        xs = [x for _, low, high in spans for x in (low, high, None)]
        _plot(axes, Series(group, xs, [y for i, _, _ in spans for y in (i, i, None)], color=color))
        points = Series(group, [r.value for _, r in rows], [i for i, _ in rows], "points", color)
        legend.append((_plot(axes, points, MARKERS[number % len(MARKERS)]), group))
    _references(axes, chart.references)
    values = [value for row in chart.rows for value in (row.value, row.low, row.high)]
    _scale(axes, "x", chart.axis, values + [line.value for line in chart.references])
    for i, (edge, note) in chart.off_scale().items():
        look = {"ha": edge, "va": "center", "color": LIGHT.lettering(chart.rows[i].color)}
        patch = {"fc": LIGHT.background, "ec": "none", "pad": 1}
        axes.text(
            edge == "right",
            chart.lines[i],
            note,
            look,
            transform=axes.get_yaxis_transform(),
            bbox=patch,
        )
    left, plot = _rows(axes, chart.names, 16, 220)
    room = any(line.label for line in chart.references)
    axes.set_ylim(len(chart.names) - 0.5 + 0.7 * room, -0.5)
    _place(axes, plot + 11 * room, (left, _LOWER_AXIS, 16, 3), _if_several(legend))


def _cell_label(axes: Axes, at: tuple[int, int], label: str, color: str) -> None:
    """The font lacks a tick, and the one that has it would be used for the figure beside it too."""
    _, tick, words = label.rpartition("✓ ")
    look: dict[str, Any] = {"color": color, "va": "center_baseline", "textcoords": "offset points"}
    axes.annotate(words, at, (0, 0), ha="center", **look)
    if tick:
        axes.annotate(tick.strip(), at, (-_width([words]) / 2 - 2, 0), ha="right", **look)


@_draw.register
def _heat(chart: HeatMap, axes: Axes, height: float) -> None:
    # Rows' names wrap before a word above a column has to break.
    room = WIDTH - 10 - len(chart.columns) * (_width(" ".join(chart.columns).split()) + 6)
    left, plot = _rows(
        axes, chart.rows, 24 if len(chart.rows) < 10 else 17, min(max(room, 90), 190)
    )
    left += 16 * bool(chart.row_title)
    across = min((WIDTH - left) / len(chart.columns), 110)
    cells, fills = [], []
    for r, row in enumerate(chart.shades()):
        for c, position in enumerate(row):
            fills.append(LIGHT.background if position is None else LIGHT.shade(position))
            cells.append(Rectangle((c - 0.5, r - 0.5), 1, 1))
            _cell_label(axes, (c, r), chart.labels[r][c], ink_on(fills[-1]))
    axes.add_collection(PatchCollection(cells, fc=fills, ec=LIGHT.background, linewidth=2))
    names = [_wrapped(name, across - 3) for name in chart.columns]
    axes.set_xticks(range(len(names)), names)
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.set(xlim=(-0.5, len(names) - 0.5), xlabel=chart.column_title, ylabel=chart.row_title)
    top = _depth(names) + 6 + 16 * bool(chart.column_title)
    _place(axes, plot, (left, 2, WIDTH - left - across * len(names), top))


@_draw.register
def _map(chart: MapChart, axes: Axes, height: float) -> None:
    outline = _numbers(chart.outline_x), _numbers(chart.outline_y)
    axes.plot(*outline, color=LIGHT.series[-1], linewidth=0.4)
    legend = [
        (_plot(axes, series, marker), series.name)
        for series, marker in zip(chart.series, PLACE_MARKERS, strict=False)
    ]
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.02)
    axes.set_axis_off()
    _place(axes, 250, (0, 0, 0, 0), _if_several(legend))
