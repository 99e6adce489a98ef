"""The verdict on a study that tests an effect: its power, or the smallest effect it detects."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from scipy.special import ndtr

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.assessments import Assessment, Status
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.bias import assess_bias, causes
from cohortpower.assessment.ceiling import ceiling_finding
from cohortpower.assessment.chance import Chance, chance_of_success
from cohortpower.assessment.design_checks import design_findings
from cohortpower.assessment.detectable import effect_answer_job
from cohortpower.assessment.findings import Finding, finding, in_order
from cohortpower.assessment.formula_gap import gap_findings
from cohortpower.assessment.probit import anchored, probit
from cohortpower.assessment.results import Row, StudyResult
from cohortpower.execution.jobs import run_job
from cohortpower.formulas.srs import can_detect, tail_alpha
from cohortpower.scenario import Size, Study

_NOTABLE_FAILURES = 0.005
_LOG_ODDS_IN_AN_SD = math.pi / math.sqrt(3)  # the standard deviation of the logistic distribution
_LOG_ODDS_IN_A_RISK = 4  # the slope of the logit at a risk of one half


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


class PowerAssessment(DetectionAssessment, goal="power"):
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
class EffectAssessment(DetectionAssessment, goal="effect"):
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
