"""The meeting file: one page whose sliders choose among answers that are already computed."""

import json
from html import escape

from cohortpower.wording import isolated
from cohortpower_app.charts import interactive, static
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.locations import ASSETS
from cohortpower_app.reports.meeting import Meeting, Scene, Slider
from cohortpower_app.reports.model import CHART_HEIGHT
from cohortpower_app.reports.writers import html_file

_DIGITS = 5  # of a point on a chart; the figures that are read stand in its texts


def write(meeting: Meeting) -> bytes:
    """The first scene is also written as plain HTML, for a mail preview that runs no script."""
    first = meeting.scenes[tuple(slider.start for slider in meeting.sliders)]
    scenes = {",".join(map(str, at)): _scene(scene) for at, scene in meeting.scenes.items()}
    data = {"scenes": scenes, "config": interactive.CONFIG}
    rounded = json.loads(
        json.dumps(data, default=float), parse_float=lambda x: float(f"{float(x):.{_DIGITS}g}")
    )
    svg = static.svg(first.chart, CHART_HEIGHT) if first.chart else ""
    return html_file.filled(
        "meeting.html",
        meeting.scenario,
        meeting.view,
        title=_text(meeting.title),
        subject=_text(first.subject),
        own_notes=_text(meeting.scenario.report.notes.strip()),
        stamp=_text(meeting.stamp),
        headline=_text(first.headline),
        aim=_text(first.aim),
        picture=svg[max(svg.find("<svg"), 0) :],
        notes="".join(f'<p class="{tone}">{_text(words)}</p>' for tone, words in first.notes),
        sliders="".join(map(_slider, meeting.sliders)),
        data=json.dumps(rounded, separators=(",", ":")).replace("<", "\\u003c"),
        fitting=(ASSETS / "chart_fit.js").read_text(encoding="utf-8"),
    )


def _text(words: str) -> str:
    return escape(isolated(words))


def _scene(scene: Scene) -> dict[str, object]:
    return {
        "subject": isolated(scene.subject),
        "headline": isolated(scene.headline),
        "aim": isolated(scene.aim),
        "notes": [[tone, isolated(words)] for tone, words in scene.notes],
        "title": scene.chart.title if scene.chart else "",
        "figure": scene.chart and interactive.figure(scene.chart, LIGHT),
    }


def _slider(slider: Slider) -> str:
    return (
        f"<label><span>{_text(slider.label)}: <b>{_text(slider.steps[slider.start])}</b></span>"
        f'<input type="range" max="{len(slider.steps) - 1}" value="{slider.start}" disabled '
        f'autocomplete="off" data-steps="{escape(json.dumps(list(slider.steps)))}"></label>'
    )
