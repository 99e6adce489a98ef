"""What the meeting file shows at each setting of its sliders. All text is plain, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass

from cohortpower import Scenario
from cohortpower_app.charts.spec import LineChart
from cohortpower_app.in_view import View
from cohortpower_app.views.plan.presented import Note


@dataclass(frozen=True)
class Slider:
    """An input's label and its values as written. `start` is the place of the scenario's own."""

    label: str
    steps: Sequence[str]
    start: int


@dataclass(frozen=True)
class Scene:
    """The answer at one setting of the sliders. An impossible setting has no chart."""

    subject: str
    """The hypothesis and the design, whose names may follow the sliders."""
    headline: str
    aim: str
    chart: LineChart | None = None
    notes: Sequence[Note] = ()


@dataclass(frozen=True)
class Meeting:
    """`scenes` are keyed by the place of each slider."""

    title: str
    stamp: str
    sliders: Sequence[Slider]
    scenes: dict[tuple[int, ...], Scene]
    scenario: Scenario
    view: View
