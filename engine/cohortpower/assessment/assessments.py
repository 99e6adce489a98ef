"""The verdict on a study as it stands. Each goal has a subclass of `Assessment`.

Nothing else decides which figure to quote, under which test, or whether it reaches the goal.
Import them from `verdict`, which loads them all.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from cohortpower.assessment.bias import Bias, assess_bias
from cohortpower.assessment.certainty import Window, window
from cohortpower.assessment.chance import Chance
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.findings import Finding
from cohortpower.assessment.probit import probit
from cohortpower.assessment.results import Row, StudyResult
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.scenario import Size, Study
from cohortpower.scenario.goals import GoalName
from cohortpower.simulation.tally import SimulatedPower

Status = Literal["reached", "short", "biased", "no_test"]
"""`biased`: bias gives too many false findings. `no_test`: no test holds its level."""

CRITICAL = 1.96
"""The normal critical value through which `progress` puts every goal on the scale of power."""

_BY_GOAL: dict[GoalName, type["Assessment"]] = {}


@dataclass(frozen=True)
class Assessment(ABC):
    """One study's verdict. `assess` gives the final one, and `draft` one to show until then."""

    own: StudyResult
    """The result under the scenario's test."""
    quoted: StudyResult
    """The result under the test to lead with, which is the scenario's unless that fails."""
    rival_models: Mapping[str, float] = field(default_factory=dict)
    """The power to quote under each other outcome model, if the choice of model matters."""

    def __init_subclass__(cls, goal: GoalName | None = None) -> None:
        """Record the subclass as the one that assesses this goal."""
        if goal:
            _BY_GOAL[goal] = cls

    @staticmethod
    def draft(result: StudyResult) -> "Assessment":
        """Return the verdict from these figures alone, with no further check."""
        return _BY_GOAL[result.study.hypothesis.goal](result, result)

    @staticmethod
    def by_formula(study: Study) -> "Assessment":
        return Assessment.draft(StudyResult(asked := as_asked(study), analytic_power(asked)))

    @property
    def goal(self) -> GoalName:
        return self.study.hypothesis.goal

    @property
    def study(self) -> Study:
        return self.own.study

    @property
    def analytic(self) -> AnalyticPower:
        return self.own.analytic

    @property
    def simulated(self) -> SimulatedPower | None:
        return self.quoted.simulated

    @property
    def bias(self) -> Bias:
        return assess_bias(self.study)

    @property
    def test(self) -> str:
        """The test that the figure is for."""
        return self.quoted.study.analysis.test

    @property
    def replaced(self) -> bool:
        return self.test != self.study.analysis.test

    @property
    def target(self) -> float:
        return self.study.analysis.target_power

    @property
    @abstractmethod
    def status(self) -> Status:
        """Whether the study reaches its goal, falls short, or cannot be trusted."""

    @property
    @abstractmethod
    def progress(self) -> float:
        """How far the study is toward its goal, on the scale of power: the goal is met at `target`.

        Searches and rankings go by it, so that they serve every goal. It is never printed.
        """

    @property
    @abstractmethod
    def findings(self) -> list[Finding]:
        """What a planner should know before quoting the study, the most important first."""

    @abstractmethod
    def figure_under(self, other: Study) -> float:
        """Return the power or the margin that this verdict implies for a slightly changed study."""

    @abstractmethod
    def _verdict_row(self) -> Row:
        """Return the entries of `row` that depend on the goal."""

    @property
    def meets_goal(self) -> bool | None:
        """Whether the study meets its goal, or None if the goal sets nothing to meet."""
        return self.status == "reached"

    @property
    def merit(self) -> float:
        """What ranks this study among those with the same kind of goal. More is better."""
        return self.progress

    @property
    def sizes(self) -> Mapping[Size, int]:
        """The sizes of the design that could be changed to meet the goal."""
        return self.study.design.sizes

    @property
    def attainable(self) -> bool:
        """Whether any size could help. None can if a one-sided test looks the wrong way."""
        return True

    @property
    def lacks_simulation(self) -> bool:
        """Whether the figure is the formula's, where a simulation could give another."""
        return False

    @property
    def information(self) -> float:
        """The share that it has of the information that its goal needs."""
        have, need = (
            max(float(probit(each)) + CRITICAL, 0) for each in (self.progress, self.target)
        )
        return (have / need) ** 2

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% Monte Carlo interval of the power, if the figure is a simulated power."""
        return None

    @property
    def progress_interval(self) -> tuple[float, float] | None:
        """The 95% Monte Carlo interval of `progress`, which is what a size must go by."""
        return self.interval

    @property
    def chance(self) -> Chance | None:
        """The chance of success, if the goal has one and some input has a range."""
        return None

    @property
    def bias_removed(self) -> bool:
        """Whether the figure to quote leaves out something that bias adds."""
        return False

    @property
    def window(self) -> Window:
        """The powers at which its size is neither too small nor wasteful."""
        return window(self.quoted)

    @property
    def sound(self) -> bool:
        """Whether its false findings stay at the level promised, as far as is known."""
        return self.status in ("reached", "short")

    def row(self) -> Row:
        """Return the figures of the scenario's own test, and then the verdict."""
        verdict = {"goal": self.goal, "status": self.status}
        figures = dict.fromkeys(("power", "power_test", "margin_of_error", "detectable_effect"))
        ends = {"chance_of_success": "mean", "power_p10": "low", "power_p90": "high"}
        chance = {key: getattr(self.chance, name, None) for key, name in ends.items()}
        return self.own.row() | verdict | figures | chance | self._verdict_row()
