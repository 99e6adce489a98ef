"""What solving gives under one test."""

from collections.abc import Sequence
from dataclasses import dataclass

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.findings import Finding
from cohortpower.assessment.results import StudyResult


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
        study = self.there and self.there.study
        return bool(study and study.hypothesis.aim.uses("test") and assess_bias(study).misleads)

    @property
    def sound(self) -> bool:
        """Whether it rests neither on bias nor on a test that fails its level."""
        return not (self.biased or (self.there and self.there.test_fails))
