"""What pages and reports show for each goal: its pages, its sentences, its figures and its axes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from cohortpower.assessment.verdict import (
    Assessment,
    DetectionAssessment,
    EffectAssessment,
    PowerAssessment,
    PrecisionAssessment,
)
from cohortpower.scenario import Hypothesis
from cohortpower.sentences import Words
from cohortpower.sentences.answers import figure_phrase, verdict
from cohortpower.solving.solution import Solution
from cohortpower.wording import power_against, power_percent, rate
from cohortpower_app.charts.spec import Axis
from cohortpower_app.views.plan import power_figures, precision
from cohortpower_app.views.plan.figures import KeyFigure

Found = TypeVar("Found", bound=Assessment)
Detection = TypeVar("Detection", bound=DetectionAssessment)


@dataclass(frozen=True)
class Gauge:
    """How to draw the figure that moves when an assumption does: a power, or a margin of error."""

    noun: str
    axis: Axis
    scale: float = 1
    """What a figure is multiplied by to lie on the axis."""
    lower_is_better: bool = False
    least_notable: float = 0.0
    """A smaller change is not worth a mention."""


class GoalView(ABC, Generic[Found]):
    """The parts of a page or a report that depend on one assessment's goal."""

    left_out: ClassVar[Mapping[str, str]] = {}
    """The pages, views and report sections that have nothing to say, each with the reason."""

    def __init__(self, found: Found) -> None:
        self.found, self.study = found, found.study

    def headline(self, subject: str) -> str:
        """Say what the design, which is called `subject`, achieves."""
        return f"{subject}: {verdict(self.found)}"

    def aim(self) -> str:
        """Complete "To ...", or return nothing if the headline already says what is sought."""
        return ""

    @abstractmethod
    def key_figures(self, detectable: Solution | None) -> list[KeyFigure]:
        """Return the row of figures under the headline."""

    @abstractmethod
    def gauge(self) -> Gauge:
        """Describe the axis of `Assessment.figure_under`."""

    @abstractmethod
    def write(self, figure: float) -> str:
        """Write a value of `Assessment.figure_under`."""

    def at_stake(self) -> str:
        """Name what a wrong assumption would move. The words follow "the"."""
        return figure_phrase(self.found).removeprefix("a ")


class _DetectionView(GoalView[Detection]):
    def key_figures(self, detectable: Solution | None) -> list[KeyFigure]:
        return [
            power_figures.detectable_figure(self.study, detectable),
            power_figures.deff_figure(self.found),
            power_figures.type1_figure(self.found.own),
        ]

    def gauge(self) -> Gauge:
        title = "Power without what bias adds" if self.found.bias_removed else "Power"
        return Gauge("Power", Axis(title, "power"), least_notable=0.005)

    def write(self, figure: float) -> str:
        return power_against(figure, self.found.target)


class _PowerView(_DetectionView[PowerAssessment]):
    def headline(self, subject: str) -> str:
        found, aim = self.found, power_figures.study_aim(self.study)
        basis = "" if found.simulated else " (by formula)"
        return (
            f"{subject} has {figure_phrase(found)}{basis} to {aim}; a simple random sample would "
            f"have {power_percent(found.analytic.srs_power[0])}."
        )

    def aim(self) -> str:
        hypothesis, risks = self.study.hypothesis, self.found.own.risks
        if (
            isinstance(hypothesis.exposed_risk, float)
            and risks
            and not hypothesis.effect.has_margin
        ):
            return f"detect a risk of {rate(risks[1])} against {rate(risks[0])}"
        return power_figures.study_aim(self.study)

    def key_figures(self, detectable: Solution | None) -> list[KeyFigure]:
        return [power_figures.power_figure(self.found), *super().key_figures(detectable)]


class _EffectView(_DetectionView[EffectAssessment]):
    def at_stake(self) -> str:
        return f"{Words(self.study).goal} to {power_figures.study_aim(self.study)}"


class _PrecisionView(GoalView[PrecisionAssessment]):
    left_out: ClassVar = dict.fromkeys(
        ("simple_random_sample", "bias", "test_validity", "validity", "detectable", "power_curves"),
        "a margin of error has no effect to test",
    )

    def aim(self) -> str:
        return precision.aim(self.study)

    def key_figures(self, detectable: Solution | None) -> list[KeyFigure]:
        return precision.key_figures(self.found)

    def gauge(self) -> Gauge:
        axis, scale = precision.margin_axis(self.study), Words(self.study).margin_scale
        return Gauge("Margin of error", axis, scale, lower_is_better=True)

    def write(self, figure: float) -> str:
        return Words(self.study).margin(float(f"{figure:.2g}"), unit=False)


_BY_GOAL: dict[str, type[GoalView[Any]]] = {
    "power": _PowerView,
    "effect": _EffectView,
    "precision": _PrecisionView,
}


def goal_view(found: Assessment) -> GoalView[Any]:
    """Return what is shown for this assessment's goal."""
    return _BY_GOAL[found.goal](found)


def left_out_by_goal(hypothesis: Hypothesis) -> Mapping[str, str]:
    """Return `GoalView.left_out`, which needs no assessment."""
    return _BY_GOAL[hypothesis.goal].left_out
