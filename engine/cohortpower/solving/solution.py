"""The answer to a solve-for question."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from cohortpower.assessment.bias import assess_bias, causes
from cohortpower.assessment.design_checks import design_findings
from cohortpower.assessment.findings import Finding, finding, in_order
from cohortpower.assessment.results import StudyResult, reference_risks
from cohortpower.assessment.verdict import Assessment
from cohortpower.scenario import Size, Study

Unknown = Literal["effect", "odds-ratio", "cohort-size", "clusters"]
"""The first two are the same: the tested effect, on whatever scale."""


@dataclass(frozen=True)
class Answer:
    """What one test gives: `value` with its 95% Monte Carlo interval, or else an obstacle.

    An end of the interval is None if it is unbounded, or if nothing was simulated.
    """

    test: str
    value: float | None
    low: float | None = None
    high: float | None = None
    analytic: float | None = None
    """The answer by formula alone."""
    there: StudyResult | None = None
    """The study at the answer, or where it comes nearest, with its level checked."""
    power_ceiling: float | None = None
    findings: Sequence[Finding] = ()
    """Why there is no value, or what qualifies it."""

    @property
    def biased(self) -> bool:
        return bool(self.there and assess_bias(self.there.study).misleads)

    @property
    def sound(self) -> bool:
        """Whether it rests neither on bias nor on a test that fails its level."""
        return not (self.biased or (self.there and self.there.test_fails))


@dataclass(frozen=True)
class Solution:
    """What a study needs. What to tell a planner is `quoted`."""

    assessment: Assessment
    """Of the study as it stands."""
    unknown: Unknown
    answers: Sequence[Answer]
    """One for each test tried. Each but the last had to be replaced."""
    margin: float | None = None
    """If given, the size is the one that estimates the outcome's mean to within this."""

    @property
    def study(self) -> Study:
        return self.assessment.study

    @property
    def size(self) -> Size | None:
        """The unknown, if that is a size."""
        return self.unknown if self.unknown == "clusters" or self.unknown == "cohort-size" else None

    @property
    def is_size(self) -> bool:
        return self.size is not None

    @property
    def quoted(self) -> Answer | None:
        """None if bias, or every test's level, rules an answer out."""
        return self.answers[-1] if self.answers[-1].sound else None

    @property
    def value(self) -> float | None:
        return self.quoted.value if self.quoted else None

    @property
    def own(self) -> Answer | None:
        """Under the scenario's test, sound or not, if that was tried."""
        return next((each for each in self.answers if each.test == self.study.analysis.test), None)

    def risks(self, answer: Answer | None) -> tuple[float, float] | None:
        """The unexposed and exposed risks at a detectable effect; see `reference_risks`."""
        if self.is_size or answer is None or answer.value is None:
            return None
        return reference_risks(self.study, answer.value)

    @cached_property
    def findings(self) -> list[Finding]:
        """The assessment's, and those about the answer."""
        present = (
            self.assessment.findings if self.margin is None else list(design_findings(self.study))
        )
        # The formula's ceiling on people gives way to a cohort that simulation has confirmed.
        if self.unknown == "cohort-size" and self.value and not self.study.design.grows_in_clusters:
            present = [each for each in present if each.code != "ceiling"]
        return in_order([*present, *self.answer_findings])

    @property
    def answer_findings(self) -> list[Finding]:
        return in_order(self._about_the_answer())

    def _about_the_answer(self) -> Iterator[Finding]:
        *earlier, last = self.answers
        study, status, there = self.study, self.assessment.status, last.there
        where = {"size": self.unknown, "value": last.value}
        if last.sound:
            yield from last.findings
        if there is None or there.study.design == study.design:
            return
        if last.biased and status != "biased":
            bias = assess_bias(there.study)
            yield finding("bias_at_answer", study, bias=bias, causes=causes(there.study), **where)
        elif not last.sound and self.assessment.sound:
            yield finding("no_test_at_answer", study, check=there.level, **where)
        elif last.sound and last.test != self.assessment.test:
            first = next(each for each in earlier if each.test == self.assessment.test)
            yield finding("test_at_answer", study, size=self.unknown, first=first, test=last.test)
        elif there.level and there.level.passes is None and self.assessment.own.level_holds:
            yield finding("unchecked_level", study, check=there.level)
