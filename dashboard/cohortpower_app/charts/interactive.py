"""A chart as a Plotly figure, for the pages and the HTML report.

Figures are plain dictionaries: validating them through plotly.py would cost more than the
calculation that they show.
"""

import math
import textwrap
from collections.abc import Iterable, Sequence
from functools import singledispatch
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cohortpower_app.charts.palette import Palette, channels, ink_on
from cohortpower_app.charts.spec import (
    Axis,
    BarChart,
    Chart,
    HeatMap,
    IntervalChart,
    LineChart,
    MapChart,
    Reference,
    Series,
)
from cohortpower_app.charts.ticks import extent, ticks
from cohortpower_app.tables import write

Figure = dict[str, Any]

FONT = '"Source Sans", "Source Sans Pro", "Segoe UI", Helvetica, Arial, sans-serif'
CONFIG = {
    "displayModeBar": False,
    "displaylogo": False,
    "showSendToCloud": False,
    "responsive": True,
}
_DASHES = {"dashed": "dash", "dotted": "dot"}
_MODES = {"points": "markers", "point": "markers", "line+points": "lines+markers"}
_SYMBOLS = ("circle", "diamond", "square", "triangle-up")


def plotly_script() -> Path:
    """The copy of plotly.js that plotly.py ships, so that no page loads it from outside."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None  # noqa: PT018
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def literal(text: str, width: int = 0) -> str:
    """Text that Plotly shows as typed: no tags, no templates, no mathematics."""
    lines = textwrap.wrap(text, width) if width else [text]
    escapes = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "%": "&#37;"}
    return "<br>".join(line.translate(str.maketrans(escapes)) for line in lines)


def figure(chart: Chart, palette: Palette, font_size: int = 14) -> Figure:
    """The figure's `data` and `layout`. The chart's title is left to whoever places it."""
    data, layout = _draw(chart, palette)
    base = {
        "font": {"family": FONT, "size": font_size, "color": palette.text},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 8, "r": 24, "t": 8, "b": 8},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "showlegend": sum(bool(trace.get("showlegend")) for trace in data) > 1,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": palette.background, "font": {"color": palette.text}},
        "dragmode": False,
    }
    return {"data": data, "layout": base | layout}


def _axis(
    axis: Axis, values: Iterable[float | None], palette: Palette, pad: float = 0.04
) -> Figure:
    low, high = extent(axis, values, pad)
    positions, labels = ticks(axis, low, high)
    return {
        "title": {"text": literal(axis.title), "standoff": 10, "font": {"color": palette.muted}},
        "type": "log" if axis.log else "linear",
        "range": [math.log10(low), math.log10(high)] if axis.log else [low, high],
        "tickvals": positions,
        "ticktext": [literal(label) for label in labels],
        "ticklabelstandoff": 6,
        "gridcolor": palette.grid,
        "zeroline": False,
        "automargin": True,
        "fixedrange": True,
    }


def _categories(names: Sequence[str], width: int, **more: Any) -> Figure:
    """Categories by position, so that equal names and names like numbers stay as they are."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [literal(name, width) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "ticklabelstandoff": 8,
        "ticks": "",
        "showgrid": False,
        "zeroline": False,
        "automargin": True,
        "fixedrange": True,
    } | more


def _references(references: Sequence[Reference], palette: Palette, logs: str = "") -> Figure:
    shapes, notes = [], []
    for line in references:
        own, other = line.axis, "y" if line.axis == "x" else "x"
        span = {f"{own}0": line.value, f"{own}1": line.value, f"{other}0": 0, f"{other}1": 1}
        style = {"color": palette.muted, "width": 1, "dash": "dash"}
        shapes.append({"type": "line", f"{other}ref": "paper", "line": style, **span})
        if line.label:
            notes.append(
                {
                    own: math.log10(line.value) if own in logs else line.value,
                    other: int(own == "y"),
                    f"{other}ref": "paper",
                    "text": literal(line.label),
                    # Rising curves leave room at the right, beneath a level line.
                    "xanchor": "right" if own == "y" else "left",
                    "yanchor": "top" if own == "y" else "bottom",
                    "showarrow": False,
                    "font": {"color": palette.muted},
                }
            )
    return {"shapes": shapes, "annotations": notes}


def _band(series: Series, color: str) -> Figure:
    rows = zip(series.x, series.low or (), series.high or (), strict=True)
    known = [row for row in rows if None not in row]
    return {
        "x": [row[0] for row in known + known[::-1]],
        "y": [row[1] for row in known] + [row[2] for row in known[::-1]],
        "mode": "lines",
        "fill": "toself",
        "fillcolor": "rgba({},{},{},0.2)".format(*channels(color)),
        "line": {"width": 0},
        "hoverinfo": "skip",
        "showlegend": False,
        "legendgroup": literal(series.name),
    }


def _interval(low: float | None, high: float | None, axis: Axis) -> str:
    if low is None or high is None:
        return ""
    return f" ({write(low, axis.format)} to {write(high, axis.format)})"


def _scatter(series: Series, palette: Palette, hover: list[str], symbol: str = "circle") -> Figure:
    color, single = palette.color(series.color), series.style == "point"
    size = {"point": 15, "points": 9}.get(series.style, 7)
    return {
        "name": literal(series.name),
        "x": list(series.x) or [None],
        "y": list(series.y) or [None],
        "mode": _MODES.get(series.style, "lines"),
        "line": {"color": color, "width": 3 if series.style == "line+points" else 2}
        | {"dash": _DASHES.get(series.style, "solid")},
        "marker": {"color": color, "size": size, "symbol": "diamond" if single else symbol}
        | {"line": {"color": palette.background, "width": 1.5 if single else 0.5}},
        "hovertext": hover,
        "hoverinfo": "text",
        "cliponaxis": not single,
        "showlegend": series.legend,
        "legendgroup": literal(series.name),
    }


@singledispatch
def _draw(chart: Chart, palette: Palette) -> tuple[list[Figure], Figure]:
    raise TypeError(f"{type(chart).__name__} is not a chart")


@_draw.register
def _lines(chart: LineChart, palette: Palette) -> tuple[list[Figure], Figure]:
    data = [_band(s, palette.color(s.color)) for s in chart.series if s.low and s.high]
    for number, series in enumerate(chart.series):
        hover = []
        for i, (x, y) in enumerate(zip(series.x, series.y, strict=True)):
            band = (
                _interval(series.low[i], series.high[i], chart.y)
                if series.low and series.high
                else ""
            )
            lines = (
                series.labels[i] if series.labels else series.name,
                f"{chart.x.title}: {write(x, chart.x.format)}",
                f"{chart.y.title}: {write(y, chart.y.format)}{band}",
            )
            hover.append("<br>".join(map(literal, lines)))
        data.append(_scatter(series, palette, hover) | {"meta": number})
    xs = [x for series in chart.series for x in series.x]
    ys = [y for s in chart.series for values in (s.y, s.low, s.high) for y in values or ()]
    xs += [line.value for line in chart.references if line.axis == "x"]
    ys += [line.value for line in chart.references if line.axis == "y"]
    axes = {"xaxis": _axis(chart.x, xs, palette), "yaxis": _axis(chart.y, ys, palette)}
    # Margins that already fit the usual labels spare Plotly a second pass.
    axes["margin"] = {"l": 84, "r": 24, "t": 44, "b": 64}
    return data, axes | _references(
        chart.references, palette, "x" * chart.x.log + "y" * chart.y.log
    )


@_draw.register
def _bars(chart: BarChart, palette: Palette) -> tuple[list[Figure], Figure]:
    data, rows = [], list(range(len(chart.categories)))
    for number, bars in enumerate(chart.series):
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": literal(bars.name),
                "base": chart.base,
                "x": [None if value is None else value - chart.base for value in bars.values],
                "y": rows,
                "marker": {"color": palette.color(bars.color)},
                "hoverinfo": "skip",
                "showlegend": True,
            }
        )
        # Of several series, the first is labelled left of its row's bars and the others right.
        left = number == 0 and len(chart.series) > 1
        ends = ([chart.base, *(each.values[row] for each in chart.series)] for row in rows)
        labels = bars.labels or [write(value, chart.axis.format) for value in bars.values]
        data.append(
            {
                "mode": "text",
                "x": [(min if left else max)(v for v in row if v is not None) for row in ends],
                "y": rows,
                "text": [f"\u00a0{literal(label)}\u00a0" for label in labels],
                "textposition": "middle left" if left else "middle right",
                "cliponaxis": False,
                "hoverinfo": "skip",
                "showlegend": False,
            }
        )
    values = [chart.base, *(value for bars in chart.series for value in bars.values)]
    values += [line.value for line in chart.references]
    axes = {
        "xaxis": _axis(chart.axis, values, palette, 0.25),
        "yaxis": _categories(chart.categories, 44),
    }
    return data, axes | {"barmode": "overlay", "bargap": 0.35} | _references(
        chart.references, palette
    )


@_draw.register
def _intervals(chart: IntervalChart, palette: Palette) -> tuple[list[Figure], Figure]:
    values = [value for row in chart.rows for value in (row.value, row.low, row.high)]
    values += [line.value for line in chart.references]
    left, right = extent(chart.axis, values)
    data = []
    groups = dict.fromkeys((row.group, row.color) for row in chart.rows)
    for number, (group, color) in enumerate(groups):
        rows = [(i, r) for i, r in enumerate(chart.rows) if (r.group, r.color) == (group, color)]
        spans = [(i, r.low, r.high) for i, r in rows if r.low is not None and r.high is not None]
        whiskers = Series(
            group,
            [x for _, low, high in spans for x in (max(low, left), min(high, right), None)],
            [y for i, _, _ in spans for y in (i, i, None)],
            color=color,
            legend=False,
        )
        points = Series(group, [r.value for _, r in rows], [i for i, _ in rows], "points", color)
        hover = [
            literal(f"{r.label}: {write(r.value, chart.axis.format)}")
            + literal(_interval(r.low, r.high, chart.axis))
            for _, r in rows
        ]
        data.append(_scatter(whiskers, palette, []) | {"hoverinfo": "skip"})
        data.append(_scatter(points, palette, hover, _SYMBOLS[number % len(_SYMBOLS)]))
    names = [row.label for row in chart.rows]
    room = 0.6 * any(line.label for line in chart.references)
    axes = {
        "xaxis": _axis(chart.axis, values, palette),
        "yaxis": _categories(names, 48, range=[len(names) - 0.5 + room, -0.5]),
    }
    return data, axes | _references(chart.references, palette, "x" * chart.axis.log)


@_draw.register
def _heat(chart: HeatMap, palette: Palette) -> tuple[list[Figure], Figure]:
    positions = chart.shades()
    cells = [(r, c) for r in range(len(chart.rows)) for c in range(len(chart.columns))]
    colors = [
        palette.muted if (at := positions[r][c]) is None else ink_on(palette.shade(at))
        for r, c in cells
    ]
    steps = len(palette.ramp) - 1
    heat = {
        "type": "heatmap",
        "z": positions,
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[i / steps, color] for i, color in enumerate(palette.ramp)],
        "showscale": False,
        "xgap": 3,
        "ygap": 3,
        "hoverinfo": "skip",
    }
    text = {
        "mode": "text",
        "x": [c for _, c in cells],
        "y": [r for r, _ in cells],
        "text": [literal(chart.labels[r][c]) for r, c in cells],
        "textfont": {"color": colors},
        "hovertext": [literal(f"{chart.rows[r]} · {chart.columns[c]}") for r, c in cells],
        "hoverinfo": "text",
    }

    def title(words: str) -> Figure:
        return {"text": literal(words), "standoff": 10, "font": {"color": palette.muted}}

    across = {"range": [-0.5, len(chart.columns) - 0.5], "side": "top"}
    return [heat, text], {
        "xaxis": _categories(chart.columns, 16, title=title(chart.column_title), **across),
        "yaxis": _categories(chart.rows, 44, title=title(chart.row_title)),
    }


@_draw.register
def _map(chart: MapChart, palette: Palette) -> tuple[list[Figure], Figure]:
    outline = {
        "x": list(chart.outline_x),
        "y": list(chart.outline_y),
        "mode": "lines",
        "line": {"color": palette.series[-1], "width": 0.6},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    places = [
        _scatter(series, palette, [literal(label) for label in series.labels or ()], symbol)
        for series, symbol in zip(chart.series, ("circle", "square", "triangle-up"), strict=False)
    ]
    hidden = {"visible": False, "fixedrange": True}
    return [outline, *places], {
        "xaxis": hidden,
        "yaxis": hidden | {"scaleanchor": "x"},
        "showlegend": True,
    }
