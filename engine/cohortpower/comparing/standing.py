"""What a result counts for when designs are compared: no power from bias or a liberal test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from scipy.special import ndtr

from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.level import LevelCheck
from cohortpower.assessment.results import StudyResult
from cohortpower.formulas.srs import tail_level
from cohortpower.scenario import Study
from cohortpower.solving.solution import probit


@dataclass(frozen=True)
class Standing:
    result: StudyResult
    power: float
    """The result's own or, if it is `biased`, at most the formula's without what bias adds."""
    biased: bool
    failed: LevelCheck | None
    """The check that the test itself fails, if it does."""

    @property
    def sound(self) -> bool:
        return not (self.biased or self.failed)

    @property
    def reaches(self) -> bool:
        """Whether the study has the target power, and owes it to neither bias nor its test."""
        return self.sound and self.power >= self.result.study.analysis.target_power

    @property
    def merit(self) -> float:
        """For ranking: `power`, less what a normal test gains from so many false findings."""
        if not self.failed:
            return self.power
        alternative = self.result.study.analysis.alternative
        promised, found = (
            probit(tail_level(share, alternative))
            for share in (self.failed.checked_at, self.failed.false_findings.value)
        )
        return float(ndtr(probit(self.power) - (found - promised)))


@lru_cache(maxsize=1024)
def _bias(study: Study) -> tuple[bool, float]:
    """Whether bias misleads, and the fair power. A grid asks again at every redraw."""
    found = assess_bias(study)
    return found.misleads, found.fair_power


def standing(result: StudyResult) -> Standing:
    """The level is as far as the result knows it: see `StudyResult.with_level`."""
    (misleads, fair_power), check = _bias(result.study), result.level
    biased = misleads or bool(check and check.biased)
    power = min(result.power, fair_power) if biased else result.power
    return Standing(result, power, biased, check if check and check.test_fails else None)


def weakest(row: Sequence[Standing]) -> Standing:
    return min(row, key=lambda each: each.merit)


def ranked_designs(results: Sequence[StudyResult]) -> list[list[Standing]]:
    """A row for each design, the best first.

    Designs that reach the target for every hypothesis lead, and then the weakest hypothesis counts.
    """
    rows: dict[str, list[Standing]] = {}
    for result in results:
        rows.setdefault(result.study.design.name, []).append(standing(result))
    return sorted(
        rows.values(), key=lambda row: (not all(s.reaches for s in row), -weakest(row).merit)
    )
