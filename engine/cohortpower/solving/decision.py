"""The decision that a study leads to: does it reach its target, and what size does?"""

from collections.abc import Sequence
from dataclasses import dataclass

from cohortpower.assessment.findings import Finding
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.assessment.verdict import Assessment, assess, replacement_tests
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job, run_jobs
from cohortpower.scenario import Scenario, Size, Study
from cohortpower.solving.resizing import resized, size_changes
from cohortpower.solving.sizes import size_job
from cohortpower.solving.solution import Solution
from cohortpower.solving.study_size import StudySizeSearch


@dataclass(frozen=True)
class Decision:
    """An assessment, with the size that goes with it."""

    assessment: Assessment
    solution: Solution | None = None
    """This is None until the size is looked for."""

    @property
    def study(self) -> Study:
        return self.assessment.study

    @property
    def findings(self) -> list[Finding]:
        return (self.solution or self.assessment).findings

    @property
    def axis(self) -> Size:
        """The size to change."""
        return (self.solution and self.solution.size) or next(iter(self.study.design.sizes))

    @property
    def present(self) -> int:
        return self.study.design.sizes[self.axis]

    @property
    def needed(self) -> int | None:
        """The size that reaches the target, if there is one that the study can adopt."""
        answer = self.solution.quoted if self.solution else None
        return int(answer.value) if answer and answer.value and answer.there else None

    @property
    def test(self) -> str:
        """The test that Apply adopts: the assessment's, unless that fails at the size needed."""
        if self.solution and self.needed:
            return self.solution.answers[-1].test
        return self.assessment.test

    @property
    def design_changes(self) -> dict[str, float]:
        """What Apply does to the design. With `analysis_changes` empty too, there is no Apply."""
        return {} if self.needed is None else size_changes(self.study, self.axis, self.needed)

    @property
    def analysis_changes(self) -> dict[str, str]:
        """What Apply does to the analysis."""
        same = self.needed is None or self.test == self.study.analysis.test
        return {} if same else {"test": self.test}

    @property
    def applied(self) -> Study:
        """The study once Apply has changed it."""
        study = self.study.with_analysis(**self.analysis_changes)
        return study if self.needed is None else resized(study, self.axis, self.needed)


def decision_job(present: Assessment, tests: Sequence[str]) -> Job[Decision]:
    """Decide with the first kind of size that can reach the target, or with the first if none
    can."""
    if not present.sizes:
        return Decision(present)
    first, *others = present.sizes
    for size in others if present.status == "reached" else ():
        # If one step less of any size would fall short, there is nothing to save.
        search = StudySizeSearch(present, size, present.test)
        if present.progress > present.window.ample and (yield from search.present_is_least()):
            return Decision(present, (yield from size_job(present, size, tests)))
    decisions: list[Decision] = []
    for size in (first, *others):
        if decisions and StudySizeSearch(present, size, present.test).is_hopeless():
            continue  # only the first kind's ceiling is quoted, so this one's is not simulated
        solution = yield from size_job(present, size, tests)
        decisions.append(decision := Decision(present, solution))
        if decision.needed or solution.answers[-1].biased:
            return decision
    return decisions[0]


def decide(
    study: Study, runner: Runner | None = None, tests: Sequence[str] = CLOSED_FORM
) -> Decision:
    """Assess the study and find its size. One of `tests` replaces a test that fails."""
    runner = runner or Runner()
    [present] = assess([study], runner.span(0, 0.3), tests)
    return run_job(decision_job(present, tests), runner.span(0.3, 1))


def decide_scenario(scenario: Scenario, runner: Runner | None = None) -> list[Decision]:
    """Decide each of a scenario's studies, side by side."""
    runner, tests = runner or Runner(), replacement_tests(scenario)
    found = assess(scenario.studies(), runner.span(0, 0.3), tests)
    return run_jobs((decision_job(each, tests) for each in found), runner.span(0.3, 1))


def decide_by_formula(study: Study) -> Decision:
    """Decide without simulating, and so without checking the rate of false findings.

    Pages show it until `decide` is done.
    """
    present = Assessment.by_formula(study.with_simulation(replicates=0))
    return run_job(decision_job(present, ()), Runner(1))
