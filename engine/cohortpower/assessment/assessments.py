"""The verdict on a study as it stands, with a subclass of `Assessment` for each goal.

Nothing else decides which figure to quote, under which test, or whether it reaches the goal.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from scipy.special import ndtr

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.bias import Bias, assess_bias, causes
from cohortpower.assessment.ceiling import ceiling_finding
from cohortpower.assessment.certainty import Window, window
from cohortpower.assessment.chance import Chance, chance_of_success, likely_margins
from cohortpower.assessment.design_checks import design_findings
from cohortpower.assessment.detectable import as_asked, effect_answer_job
from cohortpower.assessment.findings import Finding, finding, in_order
from cohortpower.assessment.formula_gap import gap_findings
from cohortpower.assessment.probit import anchored, probit
from cohortpower.assessment.results import Row, StudyResult
from cohortpower.execution.jobs import run_job
from cohortpower.formulas.analytic import AnalyticPower, analytic_power
from cohortpower.formulas.means import MeanPrecision, mean_precision
from cohortpower.formulas.srs import can_detect, tail_alpha
from cohortpower.scenario import Size, Study
from cohortpower.scenario.goals import GoalName
from cohortpower.simulation.tally import SimulatedPower

Status = Literal["reached", "short", "biased", "no_test"]
"""`biased`: bias gives too many false findings. `no_test`: no test holds its level."""

_NOTABLE_FAILURES = 0.005
_CRITICAL = 1.96
_NOTABLE_BIAS = 0.25  # of the margin; a 95% interval then covers about 92% of the time
_LOG_ODDS_IN_AN_SD = math.pi / math.sqrt(3)  # the standard deviation of the logistic distribution
_LOG_ODDS_IN_A_RISK = 4  # the slope of the logit at a risk of one half


@dataclass(frozen=True)
class Assessment(ABC):
    """One study's verdict. `assess` gives the final one, and `draft` one to show until then."""

    own: StudyResult
    """The result under the scenario's test."""
    quoted: StudyResult
    """The result under the test to lead with, which is the scenario's unless that fails."""
    rival_models: Mapping[str, float] = field(default_factory=dict)
    """The power to quote under each other outcome model, if the choice of model matters."""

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
            max(float(probit(each)) + _CRITICAL, 0) for each in (self.progress, self.target)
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


class DetectionAssessment(Assessment):
    """The verdict on a study that tests an effect, whether that is stated or is to be found."""

    @property
    @abstractmethod
    def power(self) -> float:
        """The power to quote."""

    @property
    def progress(self) -> float:
        return self.power

    @property
    def attainable(self) -> bool:
        return can_detect(self.study.hypothesis.effect, self.study.analysis.alternative)

    @property
    def lacks_simulation(self) -> bool:
        return self.simulated is None

    @property
    def bias_removed(self) -> bool:
        return self.bias.adds_power

    @property
    def status(self) -> Status:
        if self.bias.misleads:
            return "biased"
        if self.quoted.test_fails:
            return "no_test"
        return "reached" if self._is_enough() else "short"

    @abstractmethod
    def _is_enough(self) -> bool:
        """Return whether the study does what is asked, supposing that its test can be trusted."""

    def figure_under(self, other: Study) -> float:
        """Move the power by the formula's change, on the probit scale.

        Separate simulations would differ by more than a small change does.
        """
        return float(anchored(assess_bias(other).fair_power, self.bias.fair_power, self.power))

    @cached_property
    def findings(self) -> list[Finding]:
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
        study, own, alpha_check = self.study, self.own, self.quoted.alpha_check
        replacement = self.test if self.replaced else None
        if own.test_fails:
            code = "level" if replacement else "no_test"
            yield finding(code, study, check=own.alpha_check, replacement=replacement)
        elif own.simulated and replacement:
            yield finding("not_estimable", study, simulated=own.simulated, replacement=replacement)
        if self.simulated and self.simulated.not_estimable >= _NOTABLE_FAILURES:
            yield finding("not_estimable", self.quoted.study, simulated=self.simulated)
        if (
            alpha_check
            and not alpha_check.test_fails
            and not alpha_check.biased
            and alpha_check.holds is None
        ):
            yield finding("unchecked_level", study, check=alpha_check)

    @abstractmethod
    def _on_target(self) -> Iterator[Finding]:
        """Yield the findings that say why the study falls short."""

    def _verdict_row(self) -> Row:
        return {"power": self.power, "power_test": self.test}


class PowerAssessment(DetectionAssessment):
    """The verdict on the power to detect a stated effect."""

    @property
    def power(self) -> float:
        """The power is simulated if it has been, and leaves out what bias adds."""
        return self.bias.removed_from(self.quoted.power)

    @cached_property
    def progress(self) -> float:
        chance = aims_at_chance(self.study) and self._chance
        return chance.mean if chance else self.power

    @property
    def merit(self) -> float:
        """The power to rank by. Where no test holds alpha, it is cut by what a normal test would
        gain from so many false findings."""
        check = self.quoted.alpha_check
        if check is None or not check.test_fails:
            return self.progress
        promised, given = (
            probit(tail_alpha(share, self.study.analysis.alternative))
            for share in (check.checked_at, check.false_findings.value)
        )
        return float(ndtr(probit(self.power) - (given - promised)))

    @property
    def interval(self) -> tuple[float, float] | None:
        if (found := self.simulated) is None:
            return None
        low, high = map(self.quoted.less_hopeful, (found.power.low, found.power.high))
        return self.bias.removed_from(low), self.bias.removed_from(high)

    @property
    def progress_interval(self) -> tuple[float, float] | None:
        if not (self.interval and aims_at_chance(self.study)):
            return self.interval
        low, high = (chance_of_success(self.study, end) for end in self.interval)
        return (low.mean, high.mean) if low and high else self.interval

    @cached_property
    def _chance(self) -> Chance | None:
        return chance_of_success(self.study, self.power)

    @property
    def chance(self) -> Chance | None:
        return self._chance if self.sound else None

    def _is_enough(self) -> bool:
        return self.attainable and self.progress >= self.target

    def _on_target(self) -> Iterator[Finding]:
        study, formula = self.study, float(self.analytic.power[0])
        if not self.attainable:
            yield finding("direction", study)
        elif self.status == "short":
            yield finding("short", study, power=self.progress)
            # Where simulation shows more power than the formula does, its ceiling is too low too.
            ceiling = float(self.analytic.ceiling[0])
            if ceiling + 2 * max(self.power - formula, 0) < self.target:
                yield ceiling_finding(study)


@dataclass(frozen=True)
class EffectAssessment(DetectionAssessment):
    """The verdict on the smallest detectable effect. Its results are those at that effect."""

    solved: Answer | None = None
    """A draft has none, and goes by the formula."""

    @cached_property
    def answer(self) -> Answer:
        study = self.study.with_simulation(replicates=0)
        return self.solved or run_job(effect_answer_job(StudyResult(study, self.analytic)))

    @property
    def power(self) -> float:
        """The target, which is how the effect is defined; or else the most at any effect."""
        return self.answer.power_ceiling or 0.0 if self.answer.value is None else self.target

    @property
    def meets_goal(self) -> None:
        """The effect is the answer, so there is nothing to meet."""

    @property
    def merit(self) -> float:
        """A smaller effect is better. Differences count as log odds, so that no unit decides."""
        hypothesis, effect = self.study.hypothesis, self.study.hypothesis.effect
        if self.answer.value is None:
            return -math.inf
        distance = abs(float(effect.distance(self.answer.value)))
        if effect.scale.is_ratio:
            return -distance
        sd = hypothesis.outcome_sd
        return -distance * (_LOG_ODDS_IN_AN_SD / sd if sd else _LOG_ODDS_IN_A_RISK)

    @property
    def sizes(self) -> Mapping[Size, int]:
        """The size is given."""
        return {}

    def _is_enough(self) -> bool:
        return self.answer.value is not None

    def _on_target(self) -> Iterator[Finding]:
        yield from self.answer.findings

    def _verdict_row(self) -> Row:
        found = self.answer.value if self.sound else None
        return super()._verdict_row() | {"detectable_effect": found}


class PrecisionAssessment(Assessment):
    """The verdict on a margin of error, which comes from its formula. Nothing is tested."""

    @property
    def precision(self) -> MeanPrecision:
        return mean_precision(self.study)

    @cached_property
    def progress(self) -> float:
        """The power of a test that has the target power at the margin that is asked for.

        Where the chance of success counts, the margin is the one that has the target chance.
        """
        ratio = (self.precision.goal or 0) / max(self.precision.margin, 1e-300)
        if aims_at_chance(self.study) and (likely := likely_margins(self.study)):
            ratio = 1 / likely.not_exceeded(self.target)
        return float(ndtr((probit(self.target) + _CRITICAL) * ratio * (1 + 1e-9) - _CRITICAL))

    @property
    def chance(self) -> Chance | None:
        likely = likely_margins(self.study)
        return likely.chance if likely else None

    @property
    def status(self) -> Status:
        return "reached" if self.progress >= self.target else "short"

    @cached_property
    def findings(self) -> list[Finding]:
        study, precision, found = self.study, self.precision, list(design_findings(self.study))
        if self.status == "short":
            chance = self.chance if aims_at_chance(study) else None
            figures = {"power": chance.mean} if chance else {"precision": precision}
            found.append(finding("short", study, **figures))
        if precision.few_cases is not None:
            found.append(finding("score_interval", study, cases=precision.few_cases))
        bias = self.own.prevalence_bias
        if bias and abs(bias) >= _NOTABLE_BIAS * (precision.goal or 0):
            found.append(finding("estimate_bias", study, bias=bias))
        return in_order(found)

    def figure_under(self, other: Study) -> float:
        return mean_precision(other).margin

    def _verdict_row(self) -> Row:
        of_a_test = dict.fromkeys(self.own.row().keys() - _OF_ANY_GOAL)
        return of_a_test | {"margin_of_error": self.precision.margin}


_OF_ANY_GOAL = {
    *("design", "hypothesis", "analyzed_size", "clusters", "weighted_cluster_size", "coverage"),
    *("deff_weighting", "deff_clustering", "deff_mean", "prevalence_margin", "prevalence_bias"),
    *("replicates", "studies_tested"),
}
_BY_GOAL: dict[GoalName, type[Assessment]] = {
    "power": PowerAssessment,
    "precision": PrecisionAssessment,
    "effect": EffectAssessment,
}
