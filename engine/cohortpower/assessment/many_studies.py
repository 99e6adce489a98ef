"""Assessing many small studies, each wholly on one worker.

Such a study takes little longer to simulate than to compile. Sharing out its blocks would have
every worker compile it, and would leave the caller to choose all the next steps alone.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from cohortpower.assessment.alpha_check import AlphaCheck
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import StudyResult, result_job
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.assessment.verdict import Assessment, PowerAssessment, assess, assessment_job
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job
from cohortpower.execution.whole_jobs import WholeJob
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.simulation.power import sweep_to
from cohortpower.simulation.shares import Share
from cohortpower.simulation.tally import SimulatedPower

# With fewer studies or larger ones, workers would wait for each other, and an interruption would
# lose more than a second or two.
_FEWEST_STUDIES, _MOST_TOTALS = 32, 2_000_000
_AHEAD = 16  # one study can take as long as so many others, which then need not wait for it


def assess_in_turn(
    studies: Iterable[Study], runner: Runner, tests: Sequence[str]
) -> Iterator[Assessment]:
    """Yield what `assess` returns. With many small studies, the workers go on meanwhile."""
    asked = list(map(as_asked, studies))
    if len(asked) < _FEWEST_STUDIES or not all(map(_is_small, asked)):
        yield from assess(asked, runner, tests)
        return
    tasks = [_AssessmentTask(study, tuple(tests)) for study in asked]
    with closing(runner.map(tasks, len(tasks), _AHEAD)) as results:
        for task, codes in zip(tasks, results, strict=True):
            yield task.read(codes).assessment_of(task.study)


def _is_small(study: Study) -> bool:
    """Say whether it asks for a power that is quickly simulated. Raises ScenarioError if it cannot
    be simulated."""
    if study.hypothesis.goal != "power" or study.analysis.test not in CLOSED_FORM:
        return False
    (sweep := sweep_to(study)).check()
    return 0 < study.simulation.replicates * sweep.totals_held <= _MOST_TOTALS


class _Tested(NamedTuple):
    """What simulation adds to a `StudyResult`."""

    test: str
    simulated: SimulatedPower | None
    check: tuple[float, Share, bool | None, bool] | None
    """The fields of its `AlphaCheck` that follow the study."""

    @classmethod
    def of(cls, result: StudyResult) -> "_Tested":
        fields = None
        if check := result.alpha_check:
            fields = (check.checked_at, check.false_findings, check.passes, check.biased)
        return cls(result.study.analysis.test, result.simulated, fields)

    def result_of(self, study: Study) -> StudyResult:
        study = study.with_analysis(test=self.test)
        check = AlphaCheck(study, *self.check) if self.check else None
        return StudyResult(study, analytic_power(study), self.simulated, check)


class _Figures(NamedTuple):
    """What simulation adds to a `PowerAssessment`."""

    own: _Tested
    quoted: _Tested
    rival_models: dict[str, float]

    def assessment_of(self, study: Study) -> PowerAssessment:
        own = self.own.result_of(study)
        quoted = own if self.quoted.test == self.own.test else self.quoted.result_of(study)
        return PowerAssessment(own, quoted, self.rival_models)


@dataclass(frozen=True, repr=False)
class _AssessmentTask(WholeJob[_Figures]):
    result_type = _Figures

    study: Study
    tests: tuple[str, ...]

    @property
    def recipe(self) -> str:
        return repr((self.study, self.tests))

    def steps(self) -> Job[_Figures]:
        found = yield from assessment_job((yield from result_job(self.study)), self.tests)
        return _Figures(_Tested.of(found.own), _Tested.of(found.quoted), dict(found.rival_models))
