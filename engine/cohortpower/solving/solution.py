"""The answer to a solve-for question."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from cohortpower.assessment.alternatives import ComparedSizes
from cohortpower.assessment.answer import Answer
from cohortpower.assessment.bias import assess_bias, causes
from cohortpower.assessment.findings import Finding, finding, in_order
from cohortpower.assessment.optimism import COMPARING, comparing_findings
from cohortpower.assessment.probit import probit
from cohortpower.assessment.results import reference_risks
from cohortpower.assessment.verdict import Assessment, PrecisionAssessment
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import Size, Study
from cohortpower.solving.size_grid import SizeGrid

Unknown = Literal["effect", "odds-ratio", "cohort-size", "clusters"]
"""These can be solved for. The first two both mean the tested effect, on whatever scale."""


@dataclass(frozen=True)
class Solution:
    """What a study needs. `quoted` is the answer to tell a planner."""

    assessment: Assessment
    """This assesses the study as it stands."""
    unknown: Unknown
    answers: Sequence[Answer]
    """There is an answer for each test tried. Every test but the last had to be replaced."""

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
        """The answer to quote, or None if bias, or false findings under every test, rule one
        out."""
        return self.answers[-1] if self.answers[-1].sound else None

    @property
    def value(self) -> float | None:
        return self.quoted.value if self.quoted else None

    @property
    def own(self) -> Answer | None:
        """The answer under the scenario's own test, sound or not, if that test was tried."""
        return next((each for each in self.answers if each.test == self.study.analysis.test), None)

    def risks(self, answer: Answer | None) -> tuple[float, float] | None:
        """The unexposed and exposed risks at a detectable effect; see `reference_risks`."""
        if self.is_size or answer is None or answer.value is None:
            return None
        return reference_risks(self.study, answer.value)

    @cached_property
    def findings(self) -> list[Finding]:
        """The assessment's findings, and those about the answer."""
        present = self.assessment.findings
        # The formula's ceiling on people gives way to a cohort that simulation has confirmed.
        if self.unknown == "cohort-size" and self.value and not self.study.design.grows_in_clusters:
            present = [each for each in present if each.code != "ceiling"]
        if self.is_size and self.value:
            present = [each for each in present if each.code not in COMPARING]
            present += comparing_findings(self.study, self._sizes)
        return in_order([*present, *self.answer_findings])

    def _sizes(self, other: Study) -> ComparedSizes | None:
        """Size another study by formula, and move that as far as simulation moved this one's size.

        A correction for few clusters adds about as many to any study, while a gap in people is in
        proportion. Neither carries over to another test.
        """
        size, answer = self.size, self.quoted
        if not (size and answer and answer.value and answer.analytic):
            return None
        grid, own = SizeGrid(other, size), int(answer.value)
        if (index := grid.smallest(float(probit(self.assessment.target)))) is None:
            return None
        needed = moved = grid.sizes[index]
        if other.analysis.test == self.study.analysis.test:
            more = own - int(answer.analytic)
            moved += more if size == "clusters" else round(needed * more / answer.analytic)
        return ComparedSizes(size, own, grid.sizes[grid.index(moved)], needed / answer.analytic)

    @property
    def answer_findings(self) -> list[Finding]:
        return in_order(self._about_the_answer())

    def _about_the_answer(self) -> Iterator[Finding]:
        *earlier, last = self.answers
        study, status, there = self.study, self.assessment.status, last.there
        where = {"size": self.unknown, "value": last.value}
        if last.sound:
            yield from (each for each in last.findings if each not in self.assessment.findings)
        if there is None or there.study.design == study.design:
            return
        if isinstance(self.assessment, PrecisionAssessment):
            cases = mean_precision(there.study).few_cases
            if cases is not None and self.assessment.precision.few_cases is None:
                yield finding("score_interval", study, cases=cases, **where)
        elif last.biased and status != "biased":
            bias = assess_bias(there.study)
            yield finding("bias_at_answer", study, bias=bias, causes=causes(there.study), **where)
        elif not last.sound and self.assessment.sound:
            yield finding("no_test_at_answer", study, check=there.alpha_check, **where)
        elif last.sound and last.test != self.assessment.test:
            first = next(each for each in earlier if each.test == self.assessment.test)
            yield finding("test_at_answer", study, size=self.unknown, first=first, test=last.test)
        elif (
            there.alpha_check
            and there.alpha_check.passes is None
            and self.assessment.own.alpha_holds
        ):
            yield finding("unchecked_level", study, check=there.alpha_check)
