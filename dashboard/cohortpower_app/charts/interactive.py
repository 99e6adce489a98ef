"""A chart as a Plotly figure, for the pages and the HTML report.

Figures are plain dictionaries: validating them through plotly.py would cost more than the
calculation that they show.
"""

from collections.abc import Sequence
from functools import partial, singledispatch
from importlib.util import find_spec
from pathlib import Path

from cohortpower_app.charts import labels
from cohortpower_app.charts.palette import Palette, ink_on
from cohortpower_app.charts.plotly_parts import (
    Figure,
    annotation,
    band_trace,
    category_axis,
    interval_text,
    literal,
    number_axis,
    reference_lines,
    scatter_trace,
)
from cohortpower_app.charts.spec import (
    MARKERS,
    PLACE_MARKERS,
    BarChart,
    Chart,
    HeatMap,
    IntervalChart,
    LineChart,
    MapChart,
    Series,
)
from cohortpower_app.charts.ticks import extent
from cohortpower_app.tables import write

FONT = '"Source Sans", "Source Sans Pro", "Segoe UI", Helvetica, Arial, sans-serif'
CONFIG = {
    "displayModeBar": False,
    "displaylogo": False,
    "showSendToCloud": False,
    "responsive": True,
}
_LEAST_PLOT = (50, 17)  # ems; in a smaller plot, chart.js shrinks the labels or gives a legend


def plotly_script() -> Path:
    """The copy of plotly.js that plotly.py ships, so that no page loads it from outside."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None  # noqa: PT018
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def figure(chart: Chart, palette: Palette, font_size: int = 14) -> Figure:
    """The figure's `data` and `layout`. The chart's title is left to whoever places it."""
    return figures(chart, [palette], font_size)[0]


def figures(chart: Chart, palettes: Sequence[Palette], font_size: int = 14) -> list[Figure]:
    """One figure in each palette. The labels of curves are worked out once for all."""
    draw = partial(_draw, chart)
    if isinstance(chart, LineChart):
        hovers = [_hover_texts(chart, series) for series in chart.series]
        draw = partial(_lines, chart, labels.place(chart, *_LEAST_PLOT), hovers)
    return [_framed(*draw(palette), palette, font_size) for palette in palettes]


def _framed(data: list[Figure], layout: Figure, palette: Palette, font_size: int) -> Figure:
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


@singledispatch
def _draw(chart: Chart, palette: Palette) -> tuple[list[Figure], Figure]:
    raise TypeError(f"{type(chart).__name__} is not a chart")


def _hover_texts(chart: LineChart, series: Series) -> list[str]:
    texts = []
    for i, (x, y) in enumerate(zip(series.x, series.y, strict=True)):
        band = ""
        if series.low and series.high:
            band = interval_text(series.low[i], series.high[i], chart.y)
        lines = (
            series.labels[i] if series.labels else series.name,
            f"{chart.x.title}: {write(x, chart.x.format)}",
            f"{chart.y.title}: {write(y, chart.y.format)}{band}",
        )
        texts.append("<br>".join(map(literal, lines)))
    return texts


def _lines(
    chart: LineChart, placed: labels.Labelling, hovers: list[list[str]], palette: Palette
) -> tuple[list[Figure], Figure]:
    data = [band_trace(s, palette.color(s.color)) for s in chart.series if s.low and s.high]
    for number, (series, hover) in enumerate(zip(chart.series, hovers, strict=True)):
        listed = any(series is each for each in placed.unlabelled)
        data.append(scatter_trace(series, palette, hover) | {"meta": number, "showlegend": listed})
    return data, reference_lines(chart.references, palette) | {
        "xaxis": number_axis(chart.x, chart.values("x"), palette),
        "yaxis": number_axis(chart.y, chart.values("y"), palette),
        "annotations": [annotation(label, chart, palette) for label in placed.labels],
        "showlegend": bool(placed.unlabelled),
        "meta": {"leastPlot": _LEAST_PLOT},
        # Margins that already fit the usual labels spare Plotly a second pass.
        "margin": {"l": 84, "r": 24, "t": 44 if placed.unlabelled else 8, "b": 64},
    }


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
        notes = bars.labels or [write(value, chart.axis.format) for value in bars.values]
        data.append(
            {
                "mode": "text",
                "x": [(min if left else max)(v for v in row if v is not None) for row in ends],
                "y": rows,
                "text": [f"\u00a0{literal(label)}\u00a0" for label in notes],
                "textposition": "middle left" if left else "middle right",
                "cliponaxis": False,
                "hoverinfo": "skip",
                "showlegend": False,
            }
        )
    values = [chart.base, *(value for bars in chart.series for value in bars.values)]
    values += [line.value for line in chart.references]
    axes = {
        "xaxis": number_axis(chart.axis, values, palette, 0.25),
        "yaxis": category_axis(chart.categories, 44),
    }
    return data, axes | {"barmode": "overlay", "bargap": 0.35} | reference_lines(
        chart.references, palette
    )


@_draw.register
def _intervals(chart: IntervalChart, palette: Palette) -> tuple[list[Figure], Figure]:
    values = [value for row in chart.rows for value in (row.value, row.low, row.high)]
    values += [line.value for line in chart.references]
    left, right = extent(chart.axis, values)
    data = []
    for number, ((group, color), by_line) in enumerate(chart.groups().items()):
        rows = by_line.items()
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
            + literal(interval_text(r.low, r.high, chart.axis))
            for _, r in rows
        ]
        data.append(scatter_trace(whiskers, palette, []) | {"hoverinfo": "skip"})
        data.append(scatter_trace(points, palette, hover, MARKERS[number % len(MARKERS)]))
    names = chart.names
    room = 0.6 * any(line.label for line in chart.references)
    axes = {
        "xaxis": number_axis(chart.axis, values, palette),
        "yaxis": category_axis(names, 48, range=[len(names) - 0.5 + room, -0.5]),
    }
    lines = reference_lines(chart.references, palette, "x" if chart.axis.log else "")
    for row, (edge, note) in chart.off_scale().items():
        at = {"xref": "paper", "x": int(edge == "right"), "xanchor": edge, "y": chart.lines[row]}
        words = {"text": literal(note), "font": {"color": palette.lettering(chart.rows[row].color)}}
        lines["annotations"].append(
            at | words | {"showarrow": False, "bgcolor": palette.background}
        )
    return data, axes | lines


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
        "xaxis": category_axis(chart.columns, 16, title=title(chart.column_title), **across),
        "yaxis": category_axis(chart.rows, 44, title=title(chart.row_title)),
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
        scatter_trace(series, palette, [literal(label) for label in series.labels or ()], symbol)
        for series, symbol in zip(chart.series, PLACE_MARKERS, strict=False)
    ]
    hidden = {"visible": False, "fixedrange": True}
    return [outline, *places], {
        "xaxis": hidden,
        "yaxis": hidden | {"scaleanchor": "x"},
        "showlegend": True,
    }
