"""The figures that stand beside a hypothesis in the table of them."""

from dataclasses import dataclass, replace

from cohortpower.assessment.verdict import Assessment, Status
from cohortpower.comparing.filling import Remark, assessed_job
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job
from cohortpower.formulas.means import mean_precision
from cohortpower.scenario import Study
from cohortpower.solving.effects import effect_job
from cohortpower.solving.solution import Solution


@dataclass(frozen=True)
class HypothesisFigures:
    """Each figure is None where the hypothesis has none such, or none that can be quoted."""

    study: Study
    status: Status
    meets_goal: bool | None
    analyzed: float
    cases: float | None
    power: float | None
    """The power for a stated effect."""
    margin: float | None
    detectable: float | None
    test: str | None
    draft: bool = False
    """Whether they are the formula's, which a simulation is yet to settle."""
    remarks: tuple[Remark, ...] = ()


@dataclass(frozen=True)
class HypothesisQuestion:
    """What one row of the table asks. One of `tests` replaces a test that fails."""

    study: Study
    tests: tuple[str, ...]

    def draft(self) -> HypothesisFigures:
        found = Assessment.by_formula(self.study.with_simulation(replicates=0))
        figures = self._figures(run_job(effect_job(found), Runner(1)))
        return replace(figures, draft=bool(self.study.simulation.replicates))

    def job(self) -> Job[HypothesisFigures]:
        found = yield from assessed_job(self.study, self.tests)
        solution = yield from effect_job(found)
        findings = solution.findings if self.study.hypothesis.aim.uses("test") else found.findings
        remarks = tuple(Remark.of(each) for each in findings if each.code != "short")
        return replace(self._figures(solution), remarks=remarks)

    def _figures(self, solution: Solution) -> HypothesisFigures:
        found, aim = solution.assessment, self.study.hypothesis.aim
        row, cases, tested = found.row(), found.own.expected_cases, aim.uses("test")
        return HypothesisFigures(
            self.study,
            found.status,
            found.meets_goal,
            analyzed=row["analyzed_size"] if tested else mean_precision(self.study).analyzed,
            cases=sum(cases.values()) if cases else None,
            power=row["power"] if aim.uses("effect") and found.sound else None,
            margin=row["margin_of_error"],
            detectable=solution.value if found.sound else None,
            test=found.test if tested else None,
        )
