"""The verdict on a study as it stands. Every page, command and report reads it, and the optimizer.

Nothing else decides which figure to quote, under which test, or whether it reaches the goal. An
`Assessment` is for the power to detect a stated effect, and each other goal has a subclass.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from scipy.special import ndtr

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.bias import Bias, assess_bias, causes
from cohortpower.assessment.certainty import Window, sharpened_job, window
from cohortpower.assessment.chance import Chance, chance_of_success
from cohortpower.assessment.design_checks import design_findings
from cohortpower.assessment.detectable import as_asked, at_effect, effect_answer_job
from cohortpower.assessment.findings import Finding, finding, in_order
from cohortpower.assessment.formula_gap import gap_findings, has_rival_model_job, other_models
from cohortpower.assessment.probit import probit
from cohortpower.assessment.replacement import needs_replacing, replacement_job
from cohortpower.assessment.results import Row, StudyResult, checked_job, evaluate, result_job
from cohortpower.assessment.validity import CLOSED_FORM, tests_for
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job, together
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.formulas.means import MeanPrecision, mean_precision
from cohortpower.formulas.srs import can_detect
from cohortpower.scenario import Scenario, Study
from cohortpower.scenario.goals import GoalName
from cohortpower.scenario.hypotheses import deciding
from cohortpower.simulation.tally import SimulatedPower

Status = Literal["reached", "short", "biased", "no_test"]
"""`biased`: bias gives too many false findings. `no_test`: no test holds its level."""

_NOTABLE_FAILURES = 0.005
_CRITICAL = 1.96
_NOTABLE_BIAS = 0.25  # of the margin; a 95% interval then covers about 92% of the time


@dataclass(frozen=True)
class Assessment:
    """One study's verdict. `assess` gives the final one, and `draft` one to show until then."""

    own: StudyResult
    """Under the scenario's test."""
    quoted: StudyResult
    """Under the test to lead with: the scenario's, unless another had to replace it."""
    rival_models: Mapping[str, float] = field(default_factory=dict)
    """The power to quote under each other outcome model, if the choice of model matters."""

    @staticmethod
    def draft(result: StudyResult) -> "Assessment":
        """From these figures alone, with no further check."""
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
        """The test that `power` is for."""
        return self.quoted.study.analysis.test

    @property
    def replaced(self) -> bool:
        return self.test != self.study.analysis.test

    @property
    def target(self) -> float:
        return self.study.analysis.target_power

    @property
    def power(self) -> float:
        """The figure to quote: simulated if it has been, and without what bias adds."""
        return self.bias.removed_from(self.quoted.power)

    @cached_property
    def progress(self) -> float:
        """How far the study is toward its goal, on the scale of power: the goal is met at `target`.

        Searches and rankings go by it, so that they serve every goal. It is never printed.
        """
        chance = aims_at_chance(self.study) and self._chance
        return chance.mean if chance else self.power

    @property
    def information(self) -> float:
        """The share that it has of the information that its goal needs."""
        have, need = (
            max(float(probit(each)) + _CRITICAL, 0) for each in (self.progress, self.target)
        )
        return (have / need) ** 2

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% Monte Carlo interval of `power`."""
        if (found := self.simulated) is None:
            return None
        return self.bias.removed_from(found.power.low), self.bias.removed_from(found.power.high)

    @cached_property
    def _chance(self) -> Chance | None:
        return chance_of_success(self.study, self.power)

    @property
    def chance(self) -> Chance | None:
        """Of success, if a stated effect is tested soundly and some input has a range."""
        return self._chance if self.goal == "power" and self.sound else None

    @property
    def _chance_row(self) -> Row:
        ends = {"chance_of_success": "mean", "power_p10": "low", "power_p90": "high"}
        return {key: getattr(self.chance, name, None) for key, name in ends.items()}

    @property
    def bias_removed(self) -> bool:
        """Whether the figure to quote leaves out something that bias adds."""
        return self.bias.adds_power

    @property
    def window(self) -> Window:
        """The powers at which its size is neither too small nor wasteful."""
        return window(self.quoted)

    @property
    def status(self) -> Status:
        if self.bias.misleads:
            return "biased"
        if self.quoted.test_fails:
            return "no_test"
        study = self.study
        found = can_detect(study.hypothesis.effect, study.analysis.alternative)
        return "reached" if found and self.progress >= self.target else "short"

    @property
    def sound(self) -> bool:
        """Whether its false findings stay at the level promised, as far as is known."""
        return self.status in ("reached", "short")

    @cached_property
    def findings(self) -> list[Finding]:
        """What a planner should know before quoting it, the most important first."""
        about_power = gap_findings(self.quoted, self.rival_models)
        parts = (self._on_bias(), self._on_test(), about_power, self._on_target())
        return in_order([*(each for part in parts for each in part), *design_findings(self.study)])

    def _on_bias(self) -> Iterator[Finding]:
        study, bias = self.study, self.bias
        if bias.misleads:
            yield finding("bias", study, bias=bias, causes=causes(study), power=self.power)
        elif bias.adds_power:
            added = self.quoted.power - bias.removed_from(self.quoted.power)
            yield finding("bias_removed", study, causes=causes(study), added=added)

    def _on_test(self) -> Iterator[Finding]:
        study, own, level = self.study, self.own, self.quoted.level
        replacement = self.test if self.replaced else None
        if own.test_fails:
            code = "level" if replacement else "no_test"
            yield finding(code, study, check=own.level, replacement=replacement)
        elif own.simulated and replacement:
            yield finding("not_estimable", study, simulated=own.simulated, replacement=replacement)
        if self.simulated and self.simulated.not_estimable >= _NOTABLE_FAILURES:
            yield finding("not_estimable", self.quoted.study, simulated=self.simulated)
        if level and not level.test_fails and not level.biased and level.holds is None:
            yield finding("unchecked_level", study, check=level)

    def _on_target(self) -> Iterator[Finding]:
        study, formula = self.study, float(self.analytic.power[0])
        if not can_detect(study.hypothesis.effect, study.analysis.alternative):
            yield finding("direction", study)
        elif self.status == "short":
            yield finding("short", study, power=self.progress)
            # Where simulation shows more power than the formula does, its ceiling is too low too.
            ceiling = float(self.analytic.ceiling[0])
            if ceiling + 2 * max(self.power - formula, 0) < self.target:
                clusters = self.analytic.structure.clusters
                yield finding("ceiling", study, ceiling=ceiling, clusters=clusters)

    def row(self) -> Row:
        """The figures of the scenario's own test, and then the verdict."""
        verdict = {
            "goal": self.goal,
            "status": self.status,
            "power": self.power,
            "power_test": self.test,
        }
        figures = {"margin_of_error": None, "detectable_effect": None}
        return self.own.row() | verdict | figures | self._chance_row


class PrecisionAssessment(Assessment):
    """For a margin of error, which comes from its formula. It has no test, and no power."""

    @property
    def precision(self) -> MeanPrecision:
        return mean_precision(self.study)

    @property
    def power(self) -> float:
        raise TypeError("a margin of error has no power")

    @cached_property
    def progress(self) -> float:
        """The power of a test that has the target power at the margin that is asked for."""
        found = self.precision
        ratio = (found.goal or 0) / max(found.margin, 1e-300) * (1 + 1e-9)
        return float(ndtr((probit(self.target) + _CRITICAL) * ratio - _CRITICAL))

    @property
    def bias_removed(self) -> bool:
        return False

    @property
    def status(self) -> Status:
        return "reached" if self.progress >= self.target else "short"

    @cached_property
    def findings(self) -> list[Finding]:
        study, precision, found = self.study, self.precision, list(design_findings(self.study))
        if self.status == "short":
            found.append(finding("short", study, precision=precision))
        if precision.few_cases is not None:
            found.append(finding("score_interval", study, cases=precision.few_cases))
        bias = self.own.prevalence_bias
        if bias and abs(bias) >= _NOTABLE_BIAS * (precision.goal or 0):
            found.append(finding("estimate_bias", study, bias=bias))
        return in_order(found)

    def row(self) -> Row:
        row = self.own.row()
        verdict = {"goal": "precision", "status": self.status, "power": None, "power_test": None}
        figures = {"margin_of_error": self.precision.margin, "detectable_effect": None}
        return row | dict.fromkeys(row.keys() - _OF_ANY_GOAL) | verdict | figures | self._chance_row


_OF_ANY_GOAL = {
    *("design", "hypothesis", "analyzed_size", "clusters", "weighted_cluster_size", "coverage"),
    *("deff_weighting", "deff_clustering", "deff_mean", "prevalence_margin", "prevalence_bias"),
    *("replicates", "studies_tested"),
}


@dataclass(frozen=True)
class EffectAssessment(Assessment):
    """For the smallest detectable effect. Its results are of the study at that effect."""

    solved: Answer | None = None
    """None in a draft, which goes by the formula."""

    @cached_property
    def answer(self) -> Answer:
        study = self.study.with_simulation(replicates=0)
        return self.solved or run_job(effect_answer_job(StudyResult(study, self.analytic)))

    @property
    def power(self) -> float:
        """The target, which is how the effect is defined; or else the most at any effect."""
        return self.answer.power_ceiling or 0.0 if self.answer.value is None else self.target

    @property
    def interval(self) -> None:
        """The simulation's error is in the effect."""

    @property
    def status(self) -> Status:
        if (status := super().status) in ("biased", "no_test"):
            return status
        return "short" if self.answer.value is None else "reached"

    def _on_target(self) -> Iterator[Finding]:
        yield from self.answer.findings

    def row(self) -> Row:
        return super().row() | {"detectable_effect": self.answer.value if self.sound else None}


_BY_GOAL: dict[GoalName, type[Assessment]] = {
    "power": Assessment,
    "precision": PrecisionAssessment,
    "effect": EffectAssessment,
}


def primary(row: Sequence[Assessment]) -> list[Assessment]:
    """Of one design's hypotheses, those that decide its size."""
    return [row[h] for h in deciding(each.study.hypothesis for each in row)]


def simulated_job(study: Study) -> Job[Assessment]:
    """A draft with the power that `assess` would give under the study's own test."""
    return Assessment.draft((yield from sharpened_job((yield from result_job(study)))))


def assessment_job(result: StudyResult, tests: Sequence[str]) -> Job[Assessment]:
    """From a study's own simulation. One of `tests` replaces its test, if that is needed."""
    found = yield from _verdict_job(result, tests)
    if found.goal != "power" or not (yield from has_rival_model_job(found.quoted)):
        return found
    results = yield from together(map(result_job, other_models(found.study)))
    rivals = yield from together(_verdict_job(each, tests) for each in results)
    powers = {each.study.simulation.outcome_model: each.power for each in rivals}
    return replace(found, rival_models=powers)


def _verdict_job(result: StudyResult, tests: Sequence[str]) -> Job[Assessment]:
    study = as_asked(result.study)
    if study.hypothesis.goal == "precision":
        return Assessment.draft(result)
    if study != result.study:
        result = yield from result_job(study)
    own = quoted = yield from checked_job(result)
    if needs_replacing(own):
        quoted = (yield from replacement_job(own, tests)) or own
    if study.hypothesis.goal == "effect":
        answer = yield from effect_answer_job(quoted)
        moved = yield from together(
            result_job(at_effect(each.study, answer.value)) for each in (own, quoted)
        )
        own, quoted = replace(moved[0], level=own.level), replace(moved[1], level=quoted.level)
        return EffectAssessment(own, quoted, solved=answer)
    sharp = yield from sharpened_job(quoted)
    return Assessment(sharp if quoted is own else own, sharp)


def assess(
    studies: Iterable[Study], runner: Runner | None = None, tests: Sequence[str] = CLOSED_FORM
) -> list[Assessment]:
    """Simulate each study, and give its verdict. For a scenario's, pass `replacement_tests`."""
    runner = runner or Runner()
    return assess_results(
        evaluate(map(as_asked, studies), runner.span(0, 0.5)), runner.span(0.5, 1), tests
    )


def assess_results(
    results: Iterable[StudyResult], runner: Runner | None, tests: Sequence[str]
) -> list[Assessment]:
    """`assess`, for studies that have had their own simulation."""
    return run_job(together(assessment_job(result, tests) for result in results), runner)


def replacement_tests(scenario: Scenario) -> tuple[str, ...]:
    """The tests that the scenario could adopt, since it has one test for all of its studies."""
    return tests_for(scenario.studies())
