"""A chart on a page: redrawn in place, with downloads as PNG, SVG, CSV and a slide."""

import base64
import json
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

from cohortpower_app.charts import interactive
from cohortpower_app.charts.palette import DARK, LIGHT
from cohortpower_app.charts.plotly_parts import Figure, literal
from cohortpower_app.charts.spec import BarChart, Chart, HeatMap, IntervalChart
from cohortpower_app.display import text
from cohortpower_app.reports.writers.formats import chart_slide
from cohortpower_app.tables import file_stem

TALL = "clamp(345px, calc(100vh - 355px), 720px)"
"""The height of a page's main chart: what the window leaves under the headline."""

_ROW_PIXELS = 30
_MOST_CHARACTERS = 1000  # of a slide's headline


def component_source() -> str:
    """Return the JavaScript module that draws a chart in the browser."""
    return "".join(map(text.asset, ("streamlit_app.js", "chart_fit.js", "chart.js")))


@cache
def _script_url() -> str:
    """Have Streamlit serve the folder of plotly.js; declaring a component is its way to."""
    script = interactive.plotly_script()
    folder = declare_component("plotly", path=script.parent)
    return f"component/{folder.name}/{script.name}"


def _natural_height(chart: Chart) -> str:
    if isinstance(chart, BarChart):
        return f"{120 + 42 * len(chart.categories)}px"
    if isinstance(chart, IntervalChart):
        return f"{140 + _ROW_PIXELS * len(chart.names)}px"
    if isinstance(chart, HeatMap):
        return f"{110 + max(_ROW_PIXELS * len(chart.rows), min(64 * len(chart.rows), 340))}px"
    return "400px"


def _json(figure: Figure) -> str:
    return json.dumps(figure, default=float, separators=(",", ":"))


class ChartSlot:
    """A place on the page for one chart, which `show` may fill again and again.

    `on_click` receives the positions of the series and of the point in a line chart.
    """

    def __init__(
        self,
        key: str,
        height: str | None = None,
        *,
        large: bool = False,
        on_click: Callable[[int, int], None] | None = None,
    ) -> None:
        self._key, self._height, self._large, self._on_click = key, height, large, on_click
        self._place = st.container()
        self._updates = st.container(key=f"unseen-{key}").empty()
        self._shown: Chart | None = None
        self._script = _script_url()
        self._mount = st.components.v2.component(
            "cohortpower_chart", js=component_source(), isolate_styles=False
        )

    def show(self, chart: Chart) -> None:
        if chart == self._shown:
            return
        light, dark = interactive.figures(chart, (LIGHT, DARK))
        data: dict[str, Any] = {
            "id": self._key,
            "version": time.time(),
            "update": self._shown is not None,
            "script": self._script,
            "config": interactive.CONFIG,
            "height": self._height or _natural_height(chart),
            "large": self._large,
            "clickable": self._on_click is not None,
            "title": chart.title,
            "heading": {"text": literal(chart.title), "x": 0.02, "y": 0.96},
            "file": file_stem(chart.title),
            "csv": chart.table().csv(),
            "light": _json(light),
            "dark": _json(dark),
        }
        # A key can be used once in a run, so later versions travel by a component without one.
        if self._shown is None:
            with self._place:
                self._mount(
                    data=data | {"slide": st.session_state.pop(f"slide-{self._key}", None)},
                    key=f"chart-{self._key}",
                    on_clicked_change=self._clicked,
                    on_slide_change=self._write_slide,
                )
        else:
            with self._updates:
                self._mount(data=data)
        self._shown = chart

    def _clicked(self) -> None:
        match st.session_state[f"chart-{self._key}"].get("clicked"):
            case [int() as series, int() as point] if self._on_click:
                self._on_click(series, point)

    def _write_slide(self) -> None:
        """Write the chart that is on the screen under the words that the browser read above it.

        The file goes back with the chart's next drawing.
        """
        match st.session_state[f"chart-{self._key}"].get("slide"):
            case [int() as request, str() as headline, str() as context] if self._shown:
                words = (_printable(each) for each in (headline, context))
                content = chart_slide(self._shown, *words)
                st.session_state[f"slide-{self._key}"] = {
                    "request": request,
                    "content": base64.b64encode(content).decode(),
                }


def _printable(words: str) -> str:
    return "".join(filter(str.isprintable, " ".join(words[:_MOST_CHARACTERS].split())))


def show(key: str, chart: Chart, height: str | None = None) -> None:
    """Draw a chart that will not change during this run."""
    ChartSlot(key, height).show(chart)
