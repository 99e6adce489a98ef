"""The pieces of Plotly figures: text, axes, traces and notes."""

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from cohortpower_app.charts import labels
from cohortpower_app.charts.palette import Palette, channels
from cohortpower_app.charts.spec import (
    Axis,
    LineChart,
    Marker,
    Reference,
    Series,
)
from cohortpower_app.charts.ticks import extent, ticks
from cohortpower_app.tables import write

Figure = dict[str, Any]

_DASHES = {"dashed": "dash", "dotted": "dot"}
_MODES = {"points": "markers", "point": "markers"}


def literal(text: str, width: int = 0) -> str:
    """Text that Plotly shows as typed: no tags, no templates, no mathematics."""
    lines = textwrap.wrap(text, width) if width else [text]
    inert = "<br>".join(html.escape(line, quote=False) for line in lines)
    return inert.replace("$", "&#36;").replace("%", "&#37;")


def number_axis(
    axis: Axis, values: Iterable[float | None], palette: Palette, pad: float = 0.04
) -> Figure:
    low, high = extent(axis, values, pad)
    positions, names = ticks(axis, low, high)
    return {
        "title": {"text": literal(axis.title), "standoff": 10, "font": {"color": palette.muted}},
        "type": "log" if axis.log else "linear",
        "range": [math.log10(low), math.log10(high)] if axis.log else [low, high],
        "tickvals": positions,
        "ticktext": [literal(label) for label in names],
        "ticklabelstandoff": 6,
        "gridcolor": palette.grid,
        "zeroline": False,
        "automargin": True,
        "fixedrange": True,
    }


def category_axis(names: Sequence[str], width: int, **more: Any) -> Figure:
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


def reference_lines(references: Sequence[Reference], palette: Palette, logs: str = "") -> Figure:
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


def band_trace(series: Series, color: str) -> Figure:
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


def interval_text(low: float | None, high: float | None, axis: Axis) -> str:
    if low is None or high is None:
        return ""
    return f" ({write(low, axis.format)} to {write(high, axis.format)})"


def scatter_trace(
    series: Series, palette: Palette, hover: list[str], shape: Marker = "circle"
) -> Figure:
    color, single = palette.color(series.color), series.style == "point"
    size = {"point": 15, "points": 9, "marked": 8}.get(series.style, 7)
    fill, edge = (palette.background, color)[:: 1 if series.style == "marked" else -1]
    symbol = series.shape(shape).replace("triangle", "triangle-up")
    return {
        "name": literal(series.name),
        "x": list(series.x) or [None],
        "y": list(series.y) or [None],
        "mode": _MODES.get(series.style, "lines+markers" if series.has_markers else "lines"),
        "line": {"color": color, "width": 2 * series.weight}
        | {"dash": _DASHES.get(series.style, "solid")},
        "marker": {"color": fill, "size": size, "symbol": symbol}
        | {"line": {"color": edge, "width": 1.5 if single or series.style == "marked" else 0.5}},
        "hovertext": hover,
        "hoverinfo": "text",
        "cliponaxis": not single,
        "showlegend": series.legend,
        "legendgroup": literal(series.name),
    }


def annotation(label: labels.Label, chart: LineChart, palette: Palette) -> Figure:
    def position(point: labels.Point) -> list[float]:
        pairs = zip(point, (chart.x, chart.y), strict=True)
        return [math.log10(value) if axis.log else value for value, axis in pairs]

    (x, y), (text_x, text_y) = position(label.target), position(label.anchor)
    note = {"text": "<br>".join(map(literal, label.lines)), "borderpad": 0, "align": label.side}
    note |= {"xanchor": label.side, "yanchor": "middle"}
    if isinstance(label.of, Reference):
        return note | {
            "x": text_x,
            "y": text_y,
            "showarrow": False,
            "font": {"color": palette.muted},
        }
    leader = {"x": x, "y": y, "ax": text_x, "ay": text_y, "axref": "x", "ayref": "y"}
    pen = {"arrowhead": 0, "arrowwidth": 1, "arrowcolor": palette.color(label.of.color)}
    font = {"color": palette.lettering(label.of.color)}
    return note | leader | pen | {"name": literal(label.of.name), "font": font}
