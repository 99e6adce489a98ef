"""A chart as Office's own, over data on a worksheet, for the Excel and PowerPoint reports.

Office has no heat map, which the reports draw as a shaded table, and no forest plot, which is
turned on its side here so that its rows can be an axis of categories.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.chart import Chart as OfficeChart
from xlsxwriter.worksheet import Worksheet

from cohortpower.wording import currency_prefix
from cohortpower_app.charts.labels import Label, place
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.charts.spec import (
    MARKERS,
    PLACE_MARKERS,
    Axis,
    BarChart,
    Estimate,
    IntervalChart,
    LineChart,
    MapChart,
    Marker,
    Series,
)
from cohortpower_app.charts.ticks import extent, ticks
from cohortpower_app.tables import Format, Money, NamedFormat, Value, format_of, write

Drawable = LineChart | BarChart | IntervalChart | MapChart
Options = dict[str, Any]

FONT = "Arial"
"""Every system has it, or a font of the same widths, so layouts hold wherever a file is opened."""
_NUMBER_FORMATS: dict[NamedFormat, str] = {
    "text": "General",
    "count": "#,##0",
    "year": "0",
    "decimal": "#,##0.00",
    "number": "General",
    "ratio": "0.00#",
    "precise_ratio": "0.000",
    "difference": "General",
    "points": "0.0#%",
    "percent": "0.0%",
    "power": '[>=0.9995]">99.9%";0.0%',
    "rate": "0.0##%",
    "type1": "0.0#%",
}
_SHARES = ("percent", "power", "rate", "type1", "points")
_EFFECTS = ("ratio", "difference", "points")
_DASHES = {"dashed": "dash", "dotted": "round_dot"}
_WIDE_LOG = 12  # Office ticks a log axis only at powers of its base, so a narrower one is linear
_POINTS_PER_PIXEL, _AXIS_EMS = 0.75, 6
_LABEL_LETTERS = 0.28  # to an em of the chart: Office wraps a label at about a sixth of its width
_MAP_MARGIN = 1.04
_NO_MARGIN = 1e-12  # `extent` takes 0 to mean that all the values are equal


def number_format(format: Format) -> str:
    """Return a spreadsheet's code for this format. A currency stays text, whatever it holds."""
    if not isinstance(format, Money):
        return _NUMBER_FORMATS[format]
    text = currency_prefix(format.currency).replace('"', "”")
    return f'"{text}"#,##0'


def put(sheet: Worksheet, row: int, column: int, value: Value, style: Any = None) -> None:
    """Write a number as a number, and text as text: never as a formula, a link or markup."""
    if isinstance(value, str):
        # XlsxWriter would take this one pattern for ready-made rich text.
        rich = value.startswith("<r>") and value.endswith("</r>")
        sheet.write_string(row, column, value + (" " if rich else ""), style)
    elif value is None or not math.isfinite(value):
        sheet.write_blank(row, column, None, style)
    else:
        sheet.write_number(row, column, value, style)


@dataclass
class Plotter:
    """Draws one chart, laying its data out in columns from `top` down and from `left` across."""

    book: Workbook
    sheet: Worksheet
    size: tuple[int, int]
    """The size, in pixels."""
    font_size: int
    top: int = 0
    left: int = 0
    _series: int = 0
    _first_rows: int = 1
    """LibreOffice loses a first series that is shorter than a later one, so its range is padded."""
    _unlisted: list[int] = field(default_factory=list)

    def draw(self, chart: Drawable) -> OfficeChart:
        match chart:
            case LineChart():
                drawn = self._lines(chart)
            case BarChart():
                drawn = self._bars(chart)
            case IntervalChart():
                drawn = self._intervals(chart)
            case MapChart():
                drawn = self._map(chart)
        least = 1 if isinstance(chart, LineChart) else 2  # of a line chart, only what has no label
        legend = {"position": "top", "font": self._font(), "delete_series": self._unlisted}
        drawn.set_legend(legend if self._series - len(self._unlisted) >= least else {"none": True})
        drawn.set_title({"none": True})
        drawn.set_chartarea({"border": {"none": True}})
        drawn.set_size(dict(zip(("width", "height"), self.size, strict=True)))
        return drawn

    def _font(self, color: str = LIGHT.text) -> Options:
        return {"name": FONT, "size": self.font_size, "color": color, "bold": False}

    def _column(self, name: str, values: Sequence[Value], format: Format = "text") -> Options:
        """Write a column, and give a series' references to its name and its values."""
        at, self.left = self.left, self.left + 1
        heading = self.book.add_format({"bold": True, "text_wrap": True, "bottom": 1})
        formats = dict.fromkeys(format_of(value, format) for value in values)
        styles = {f: self.book.add_format({"num_format": number_format(f)}) for f in formats}
        put(self.sheet, self.top, at, name, heading)
        self.sheet.set_row(self.top, 42)
        for row, value in enumerate(values, start=self.top + 1):
            if value is not None:  # even a formatted blank would make XlsxWriter see text
                put(self.sheet, row, at, value, styles[format_of(value, format)])
        self.sheet.set_column(at, at, 30 if any(isinstance(v, str) for v in values) else 15)
        rows = max(len(values), 1 if self._series else self._first_rows)
        cells = [self.sheet.name, self.top + 1, at, self.top + rows, at]
        return {"name": [self.sheet.name, self.top, at], "values": cells}

    def _add(self, drawn: OfficeChart, series: Options, *, listed: bool = True) -> None:
        drawn.add_series(series)
        if not listed:
            self._unlisted.append(self._series)
        self._series += 1

    def _scale(
        self, axis: Axis, values: Iterable[float | None], pad: float = _NO_MARGIN
    ) -> Options:
        low, high = extent(axis, values, pad)
        if axis.log and high / low > _WIDE_LOG:
            return self._log_scale(axis, low, high)
        if axis.range and axis.format in ("power", "percent") and high < 1.05:
            high = min(high, 1.0)
        marks = ticks(replace(axis, log=False), low, high)[0]
        step = round(marks[1] - marks[0], 12) if len(marks) > 1 else high - low
        low, high = (
            step * math.floor(low / step + 1e-6),
            step * math.ceil(high / step - 1e-6),
        )
        if axis.format == "power":
            low, high = max(low, 0), min(high, 1)
        bounds = {"min": round(low, 12), "max": round(high, 12), "major_unit": step}
        return self._axis(axis, step) | bounds

    def _log_scale(self, axis: Axis, low: float, high: float) -> Options:
        base = 2 if axis.format in ("ratio", "precise_ratio") and high / low < 200 else 10
        ends = base ** math.floor(math.log(low, base)), base ** math.ceil(math.log(high, base))
        scale = {"log_base": base, "major_unit": base, "min": ends[0], "max": ends[1]}
        plain = {} if axis.format in _SHARES else {"num_format": "General"}
        return self._axis(axis, ends[0]) | scale | plain

    def _axis(self, axis: Axis, step: float) -> Options:
        shares = axis.format in _SHARES
        decimals = len(f"{step * (100 if shares else 1):.6f}".rstrip("0").partition(".")[2])
        places = "." + "0" * min(decimals, 3) if decimals else ""
        number = f"#,##0{places}{'%' if shares else ''}"
        if axis.format == "year":
            number = number_format(axis.format)
        if isinstance(axis.format, Money):
            number = number_format(axis.format) + (',,"M"' if step >= 1e6 else "")
        return {
            # XlsxWriter reads a name with a "!" in it as a reference to a cell.
            "name": axis.title.replace("!", "\u2060!\u2060"),
            "name_font": self._font(LIGHT.muted),
            "num_font": self._font(),
            "num_format": number,
            "major_gridlines": {"visible": True, "line": {"color": LIGHT.grid}},
            "major_tick_mark": "none",
            "line": {"none": True},
            "label_position": "low",
        }

    def _marks(self, series: Series, marker: Marker = "circle") -> Options:
        color, single = LIGHT.color(series.color), series.style == "point"
        line = {"color": color, "width": 1.75 * series.weight}
        dots = {
            "type": series.shape(marker),
            "size": 13 if single else 11 if marker == "triangle" else 7,
            "fill": {"color": LIGHT.background if series.style == "marked" else color},
            "border": {"color": color},
        }
        return {
            "line": {"none": True}
            if series.style in ("points", "point")
            else line | {"dash_type": _DASHES.get(series.style, "solid")},
            "marker": dots if series.has_markers else {"type": "none"},
        }

    def _lines(self, chart: LineChart) -> OfficeChart:
        drawn = self.book.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        self._first_rows = max(2, *(len(series.x) for series in chart.series))
        # A range that only adds a margin would put Office's ticks at odd values.
        across = replace(chart.x, range=None) if chart.x.format in _EFFECTS else chart.x
        x_scale = self._scale(across, chart.values("x"))
        y_scale = self._scale(chart.y, chart.values("y"))
        x_axis, y_axis = (
            Axis("", log="log_base" in scale, range=(scale["min"], scale["max"]))
            for scale in (x_scale, y_scale)
        )
        width, height = (pixels * _POINTS_PER_PIXEL / self.font_size for pixels in self.size)
        scaled, letters = replace(chart, x=x_axis, y=y_axis), max(int(width * _LABEL_LETTERS), 12)
        placed = place(scaled, width - _AXIS_EMS, height - _AXIS_EMS, letters)
        for series in chart.series:
            x = {"categories": self._column(chart.x.title, series.x, chart.x.format)["values"]}
            y = self._column(series.name, series.y, chart.y.format)
            listed = any(series is each for each in placed.unlabelled)
            self._add(drawn, x | y | self._marks(series), listed=listed)
            for name, ends in (("Low", series.low), ("High", series.high)):
                if ends:
                    line = {"color": LIGHT.color(series.color), "width": 0.75, "transparency": 50}
                    edge = self._column(name, ends, chart.y.format) | {"line": line}
                    self._add(drawn, x | edge | {"marker": {"type": "none"}}, listed=False)
        for each in chart.references:
            upright, constant = each.axis == "x", [each.value] * 2
            span = [(y_scale if upright else x_scale)[end] for end in ("min", "max")]
            at = self._column(chart.x.title, constant if upright else span, chart.x.format)
            y = self._column(
                each.label or "Reference", span if upright else constant, chart.y.format
            )
            series_options = {"categories": at["values"]} | y | _guide(upright)
            self._add(drawn, series_options, listed=False)
        for label in placed.labels:
            self._add(drawn, self._label(label, chart), listed=False)
        drawn.set_x_axis(x_scale)
        drawn.set_y_axis(y_scale)
        return drawn

    def _label(self, label: Label, chart: LineChart) -> Options:
        """A series of two points: the leader, with the series' own name at its far end."""
        x, y = zip(label.target, label.anchor, strict=True)
        color = LIGHT.muted
        pen: Options = {"none": True}
        if isinstance(label.of, Series):
            color = LIGHT.lettering(label.of.color)
            pen = {"color": LIGHT.color(label.of.color), "width": 0.75}
        name = {"series_name": True, "font": self._font(color), "custom": [{"delete": True}]}
        return {
            "categories": self._column("Label's place", x, chart.x.format)["values"],
            **self._column("\n".join(label.lines), y, chart.y.format),
            "line": pen,
            "marker": {"type": "none"},
            "data_labels": name | {"position": "right" if label.side == "left" else "left"},
        }

    def _bars(self, chart: BarChart) -> OfficeChart:
        drawn = self.book.add_chart({"type": "bar"})
        names = {"categories": self._column("Item", chart.categories)["values"]}
        for bars, labels in zip(chart.series, _bar_labels(chart), strict=True):
            custom = [
                {"value": label, "font": self._font()} if label else {"delete": True}
                for label in labels
            ]
            shown = {"value": True, "position": "outside_end", "font": self._font()}
            options = {
                "fill": {"color": LIGHT.color(bars.color)},
                "gap": 55,
                "overlap": 100,
                "data_labels": shown | {"custom": custom},
            }
            column = self._column(bars.name, bars.values, chart.axis.format)
            self._add(drawn, names | column | options)
        values = [chart.base, *(value for bars in chart.series for value in bars.values)]
        scale = self._scale(chart.axis, values, 0.3 if chart.base else 0.12)
        scale |= {} if chart.base else {"min": min(0, *filter(None, values), 0)}
        drawn.set_x_axis(scale | {"crossing": chart.base, "label_position": "high"})
        rows = {"reverse": True, "label_position": "low", "major_tick_mark": "none"}
        drawn.set_y_axis(rows | {"num_font": self._font(), "line": {"color": LIGHT.muted}})
        return drawn

    def _intervals(self, chart: IntervalChart) -> OfficeChart:
        drawn, format = self.book.add_chart({"type": "line"}), chart.axis.format
        items = chart.names
        for i, (_, note) in chart.off_scale().items():
            items[chart.lines[i]] += f" ({note.strip('←→ ')}, off the scale)"
        names = {"categories": self._column("Item", items)["values"]}
        for number, ((group, color), by_line) in enumerate(chart.groups().items()):
            rows = [by_line.get(line, Estimate("", None)) for line in range(len(items))]
            values = [row.value for row in rows]
            points = self._column(group or chart.axis.title, values, format)
            whiskers: Options = {
                "type": "custom",
                "line": {"color": LIGHT.color(color), "width": 1.5},
            }
            for side, label, ends in (
                ("minus", "Down to low", [row.low for row in rows]),
                ("plus", "Up to high", [row.high for row in rows]),
            ):
                pairs = zip(values, ends, strict=True)
                lengths = [None if v is None or e is None else abs(e - v) for v, e in pairs]
                cells = self._column(label, lengths, format)["values"]
                whiskers[f"{side}_values"] = drawn._list_to_formula(cells)
                whiskers[f"{side}_data"] = [length or 0.0 for length in lengths]
            marks = self._marks(Series(group, (), (), "points", color), MARKERS[number % 4])
            self._add(
                drawn, names | points | marks | {"y_error_bars": whiskers}, listed=bool(group)
            )
        for line in chart.references:
            constant = self._column(line.label or "Reference", [line.value] * len(items), format)
            self._add(drawn, names | constant | _guide(upright=False), listed=bool(line.label))
        every = [value for row in chart.rows for value in (row.value, row.low, row.high)]
        every += [line.value for line in chart.references]
        if chart.axis.log:
            drawn.set_y_axis(self._log_scale(chart.axis, *extent(chart.axis, every)))
        else:
            drawn.set_y_axis(self._scale(chart.axis, every))
        font = self._font() | {"size": self.font_size - 3.5 * (len(chart.rows) > 8)}
        quiet = {"label_position": "low", "major_tick_mark": "none", "line": {"none": True}}
        drawn.set_x_axis(quiet | {"num_font": font, "interval_unit": 1})
        return drawn

    def _map(self, chart: MapChart) -> OfficeChart:
        drawn = self.book.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        at = {"categories": self._column("Across", chart.outline_x)["values"]}
        pen = {"line": {"color": LIGHT.series[-1], "width": 0.5}, "marker": {"type": "none"}}
        self._add(drawn, at | self._column("Outline", chart.outline_y) | pen, listed=False)
        for series, marker in zip(chart.series, PLACE_MARKERS, strict=False):
            self._column("Place", series.labels or ())
            at = {"categories": self._column("Across", series.x)["values"]}
            self._add(drawn, at | self._column(series.name, series.y) | self._marks(series, marker))
        # One scale for both directions, in a plot area of known shape.
        area = {"x": 0.01, "y": 0.1, "width": 0.98, "height": 0.89}
        pixels = self.size[0] * area["width"], self.size[1] * area["height"]
        xs = [*chart.outline_x, *(x for series in chart.series for x in series.x)]
        ys = [*chart.outline_y, *(y for series in chart.series for y in series.y)]
        spans = [extent(Axis(""), values, _NO_MARGIN) for values in (xs, ys)]
        unit = _MAP_MARGIN * max((b - a) / n for (a, b), n in zip(spans, pixels, strict=True))
        for set_axis, span, n in zip(
            (drawn.set_x_axis, drawn.set_y_axis), spans, pixels, strict=True
        ):
            ends = {"min": (sum(span) - unit * n) / 2, "max": (sum(span) + unit * n) / 2}
            set_axis(ends | {"visible": False, "major_gridlines": {"visible": False}})
        drawn.set_plotarea({"layout": area})
        return drawn


def _bar_labels(chart: BarChart) -> list[list[str]]:
    """Write each bar's label. Of a row's bars that end on one side, the longest carries them
    all."""
    labels = [[""] * len(chart.categories) for _ in chart.series]
    for row in range(len(chart.categories)):
        ends = sorted(
            (value, n, bars.labels[row] if bars.labels else write(value, chart.axis.format))
            for n, bars in enumerate(chart.series)
            if (value := bars.values[row]) is not None
            if not chart.base
            or abs(value - chart.base) > 1e-6  # or its label may fall on either side
        )
        below = [end for end in ends if end[0] < chart.base]
        for side, outer in ((below, 0), (ends[len(below) :], -1)):
            if side:
                labels[side[outer][1]][row] = " to ".join(label for _, _, label in side)
    return labels


def _guide(upright: bool) -> Options:
    dashes = "long_dash_dot" if upright else "square_dot"
    return {
        "line": {"color": LIGHT.muted, "width": 1, "dash_type": dashes},
        "marker": {"type": "none"},
    }
