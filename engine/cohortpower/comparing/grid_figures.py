"""What a grid's cells may show. Each is read from the decision for that cell's study."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from cohortpower.assessment.findings import Finding
from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.execution.jobs import Job
from cohortpower.formulas.means import mean_precision
from cohortpower.restating import restated
from cohortpower.scenario import Hypothesis, Study
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.solving.decision import Decision, decision_job

_WIDEST_MARGIN = 0.49  # a prevalence's must be below a half


class Shown(ABC):
    """One kind of figure."""

    idle_findings: ClassVar[frozenset[str]] = frozenset({"short", "ceiling"})
    """The findings that are about another figure, or that only repeat this one."""

    def asking(self, hypothesis: Hypothesis) -> dict[str, Any]:
        """Give the changes that make the hypothesis ask for this figure."""
        return {}

    def study(self, varied: Study) -> Study:
        """Give the study to decide, from the one with a cell's values."""
        return varied

    def decision_job(self, found: Assessment, tests: Sequence[str]) -> Job[Decision]:
        yield from ()  # only a size needs a search
        return Decision(found)

    @abstractmethod
    def value(self, decision: Decision) -> float | None:
        """Return the figure, or None if there is none to quote."""

    def test(self, decision: Decision) -> str | None:
        """Name the test that the figure is for, if it is for one."""
        return decision.test if decision.study.hypothesis.aim.uses("test") else None

    def findings(self, decision: Decision) -> list[Finding]:
        return [each for each in decision.findings if each.code not in self.idle_findings]


def _tested(hypothesis: Hypothesis, question: str) -> dict[str, Any]:
    if not hypothesis.has_exposure:
        raise ScenarioError(
            f"“{hypothesis.name}” asks for a margin of error, and has no exposure to test. Show "
            "the margin, the size or the cases."
        )
    return {**dict.fromkeys(MARGIN_KEYS), "question": question}


class _Effect(Shown):
    def asking(self, hypothesis: Hypothesis) -> dict[str, Any]:
        """A second risk becomes its odds ratio, so that a new first risk cannot reverse it."""
        changes = _tested(hypothesis, "effect")
        if hypothesis.exposed_risk:
            as_ratio = restated(hypothesis, "effect_key", "odds_ratio")
            changes |= {"odds_ratio": as_ratio.odds_ratio, "uncertain": as_ratio.uncertain}
        return changes

    def value(self, decision: Decision) -> float | None:
        found: float | None = decision.assessment.row()["detectable_effect"]
        return found


class _Power(Shown):
    idle_findings = frozenset({"short"})

    def asking(self, hypothesis: Hypothesis) -> dict[str, Any]:
        return _tested(hypothesis, "size")

    def value(self, decision: Decision) -> float | None:
        found: float | None = decision.assessment.row()["power"]
        return found


class _Size(Shown):
    idle_findings = Shown.idle_findings | {"few_cases", "formula_gap"}  # at the present size

    def asking(self, hypothesis: Hypothesis) -> dict[str, Any]:
        return {"question": "size"}

    def decision_job(self, found: Assessment, tests: Sequence[str]) -> Job[Decision]:
        return decision_job(found, tests)

    def value(self, decision: Decision) -> float | None:
        return decision.needed


class _Margin(Shown):
    def study(self, varied: Study) -> Study:
        """A hypothesis that asks for no margin is given the one that it achieves as its goal."""
        if not varied.hypothesis.aim.uses("test"):
            return varied
        asked = varied.with_hypothesis(margin_of_error=_WIDEST_MARGIN, question="size")
        achieved = mean_precision(asked).margin
        widest = _WIDEST_MARGIN if asked.hypothesis.outcome_type.has_cases else achieved
        return asked.with_hypothesis(margin_of_error=min(achieved, widest))

    def value(self, decision: Decision) -> float | None:
        return mean_precision(decision.study).margin


class _Cases(Shown):
    def study(self, varied: Study) -> Study:
        """The expected cases come from the formula, so nothing is simulated."""
        if varied.hypothesis.outcome_type.in_sd:
            raise ScenarioError("A continuous outcome has no cases. Show another figure.")
        return replace(varied, simulation=varied.simulation.updated(replicates=0))

    def value(self, decision: Decision) -> float | None:
        return sum(decision.assessment.own.expected_cases.values())

    def test(self, decision: Decision) -> None:
        """No test bears on a number of cases."""

    def findings(self, decision: Decision) -> list[Finding]:
        return []


SHOWN: dict[str, Shown] = {
    "effect": _Effect(),
    "power": _Power(),
    "size": _Size(),
    "margin": _Margin(),
    "cases": _Cases(),
}
"""This gives what a cell shows for each choice of `GridSettings.show`."""


def usual_show(study: Study) -> str:
    """Name the figure of a grid that names none."""
    return "effect" if study.hypothesis.aim.uses("test") else "margin"
