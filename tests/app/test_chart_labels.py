"""Curves are named beside them, and no name covers anything."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from scipy.special import ndtr

from cohortpower_app.charts import interactive, static
from cohortpower_app.charts.labels import MOST_LABELS, place
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.charts.spec import Axis, Estimate, IntervalChart, LineChart, Reference, Series

X = np.linspace(0, 1, 400)
AXES = Axis("x", range=(0, 1)), Axis("y", range=(0, 1))


def curves(slopes, falling=False):
    series = [
        Series(f"Design number {n}", X.tolist(), ndtr(s * (1 - X if falling else X) - 2).tolist())
        for n, s in enumerate(slopes)
    ]
    return LineChart("", *AXES, series, [Reference("y", 0.8, "Target 80%")])


def box(label, width, height):
    """As shares of a plot of this many ems, from the text's width in a real font."""
    font = FontProperties(fname=static.FONTS / "Carlito-Regular.ttf", size=100)
    measure = text_to_path.get_text_width_height_descent
    across = max(measure(line, font, False)[0] for line in label.lines) / 100 / width
    (x, y), half = label.anchor, 0.6 * len(label.lines) / height
    left = x if label.side == "left" else x - across
    return left, left + across, y - half, y + half


@pytest.mark.parametrize("seed", range(12))
def test_no_label_covers_a_curve_or_another_label_in_a_plot_as_large_or_larger(seed):
    rng = np.random.default_rng(seed)
    chart = curves(rng.uniform(0.5, 12, rng.integers(2, 6)), falling=seed % 2)
    placed = place(chart, 50, 17)
    assert (len(placed.labels), placed.unlabelled) == (len(chart.series) + 1, [])
    for size in ((50, 17), (120, 17), (50, 40)):
        boxes = [box(label, *size) for label in placed.labels]
        for left, right, bottom, top in boxes:
            assert min(left, bottom) >= 0
            assert max(right, top) <= 1
            for series in chart.series:
                y = np.array(series.y)[(left <= X) & (right >= X)]
                assert not ((y > bottom) & (y < top)).any()
        for a, b in combinations(boxes, 2):
            assert a[1] <= b[0] or b[1] <= a[0] or a[3] <= b[2] or b[3] <= a[2]
    for label in placed.labels[:-1]:
        x, y = label.target
        assert y == pytest.approx(np.interp(x, X, label.of.y), abs=0.002)


def test_a_legend_names_what_has_no_label():
    many = curves(range(1, MOST_LABELS + 2))
    figure = interactive.figure(many, LIGHT)
    assert figure["layout"]["showlegend"]
    assert all(trace["showlegend"] for trace in figure["data"])
    assert len(place(curves([3, 5]), 6, 3).unlabelled) == 2
    assert not interactive.figure(curves([3, 5]), LIGHT)["layout"]["showlegend"]


def test_a_value_off_the_scale_is_shown_at_the_edge():
    rows = [Estimate("Holds", 0.05), Estimate("Fails", 0.38)]
    chart = IntervalChart("", Axis("Level", "type1", range=(0, 0.1)), rows)
    (note,) = interactive.figure(chart, LIGHT)["layout"]["annotations"]
    assert (note["x"], note["y"], note["text"]) == (1, 1, "38.0&#37; →")
    assert "38.0% →" in static.svg(chart)
