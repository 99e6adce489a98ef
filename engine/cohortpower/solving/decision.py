"""The decision that a study's figures lead to: does it reach its target, and what size does?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from cohortpower.assessment.bias import bias_warning
from cohortpower.assessment.results import StudyResult, evaluate
from cohortpower.assessment.validity import CLOSED_FORM, safe_result
from cohortpower.execution import Runner
from cohortpower.exposures.clusters import arm_sizes
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import ClusterDesign, Study
from cohortpower.simulation.power import simulated_power
from cohortpower.solving.ladder import (
    Size,
    arm_shares,
    current_size,
    resized,
    size_changes,
    size_problem,
)
from cohortpower.solving.sizes import finer, solve_size
from cohortpower.solving.solution import Solution

Status = Literal["reached", "close", "short", "biased", "no_test"]
"""`close`: the power and the size needed fall on opposite sides, within their Monte Carlo errors.
`biased`: the rate of rejections is not power. `no_test`: none holds its level at this size."""


@dataclass(frozen=True)
class Decision:
    own: StudyResult
    """Under the scenario's test."""
    result: StudyResult
    """The one to quote: under the safe test, where the scenario's fails and there is one."""
    solution: Solution | None
    """For the size, starting from the test of `result`. None if `bias` rules it out."""
    bias: str | None = None

    @property
    def study(self) -> Study:
        return self.own.study

    @property
    def by_formula(self) -> bool:
        return self.result.simulated is None

    @property
    def quoted(self) -> Solution | None:
        """The solution to quote, under a test that holds at the size that it needs."""
        return self.solution.quoted if self.solution else None

    @property
    def axis(self) -> Size:
        """The size to change."""
        if self.solution is None:
            return sizes_to_try(self.study)[0]
        return "clusters" if self.solution.unknown == "clusters" else "cohort-size"

    @property
    def present(self) -> int:
        return current_size(self.study, self.axis)

    @property
    def _reaches(self) -> bool:
        return self.result.power >= self.study.analysis.target_power

    @property
    def _near(self) -> bool:
        found, target = self.result.simulated, self.study.analysis.target_power
        return found is not None and found.power.low <= target <= found.power.high

    @property
    def _answer(self) -> Solution | None:
        """`quoted`, unless it has no size, or asks for more of a study that clearly has enough."""
        quoted = self.quoted
        if quoted is None or quoted.value is None:
            return None
        return None if self._stands and quoted.value > self.present else quoted

    @property
    def _stands(self) -> bool:
        level = self.result.level
        sound = not (self.bias or (level and level.test_fails))
        return sound and self._reaches and not self._near

    @property
    def needed(self) -> int | None:
        """The smallest size with the target power; with `axis`, the point to mark on a chart."""
        if self._answer and self._answer.value:
            return int(self._answer.value)
        return self.present if self._stands else None

    @property
    def test(self) -> str:
        """The test that `needed` is for, or else that of `result`."""
        return (self._answer or self.result).study.analysis.test

    @property
    def status(self) -> Status:
        level, needed = self.result.level, self.needed
        if self.bias:
            return "biased"
        if level and level.test_fails:
            return "no_test"
        if self._near and needed is not None and self._reaches != (needed <= self.present):
            return "close"
        return "reached" if self._reaches else "short"

    @property
    def applied(self) -> Study:
        """The study once Apply has changed it."""
        study = self.study.with_analysis(test=self.test)
        return study if self.needed is None else resized(study, self.axis, self.needed)

    @property
    def arms(self) -> tuple[int, ...]:
        """How a trial splits the clusters needed, control first; else empty."""
        shares, needed = arm_shares(self.study), self.needed
        if shares is None or needed is None or self.axis != "clusters":
            return ()
        return tuple(arm_sizes(shares, needed).tolist())

    @property
    def design_changes(self) -> dict[str, float]:
        """What Apply does to the design. With `analysis_changes` empty too, there is no Apply."""
        return {} if self.needed is None else size_changes(self.study, self.axis, self.needed)

    @property
    def analysis_changes(self) -> dict[str, str]:
        """What Apply does to the analysis."""
        return {} if self.test == self.study.analysis.test else {"test": self.test}


def sizes_to_try(study: Study) -> list[Size]:
    """A plain design adds clusters before people; a hybrid one has its cohort, then its PSUs."""
    plain = isinstance(study.design, ClusterDesign)
    sizes: list[Size] = ["clusters", "cohort-size"] if plain else ["cohort-size", "clusters"]
    return [size for size in sizes if not size_problem(study, size)]


def decide_by_formula(study: Study) -> Decision:
    """With nothing simulated, and so no level checked: to show until `decide` is done."""
    result = StudyResult(study, analytic_power(study))
    if bias := bias_warning(study):
        return Decision(result, result, None, bias)
    return Decision(result, result, _solve(study.with_simulation(replicates=0), Runner(1), ()))


def decide(
    study: Study,
    runner: Runner | None = None,
    result: StudyResult | None = None,
    tests: Sequence[str] = CLOSED_FORM,
) -> Decision:
    """`result` is the study's own, if it has been simulated. `tests` may replace one that fails."""
    if not study.simulation.replicates:
        return decide_by_formula(study)
    runner = runner or Runner()
    if result is None or result.simulated is None:
        result = evaluate([study], runner.span(0, 0.1))[0]
    own = result.with_level(runner.span(0.1, 0.2))
    if bias := bias_warning(study) or (own.level.bias_warning if own.level else None):
        return Decision(own, own, None, bias)
    safe = _sharpened(safe_result(own, runner.span(0.2, 0.4), tests) or own, runner.span(0.4, 0.5))
    return Decision(own, safe, _solve(safe.study, runner.span(0.5, 1), tests))


def _sharpened(result: StudyResult, runner: Runner) -> StudyResult:
    """Simulated more finely, if its interval leaves in doubt whether it reaches the target."""
    found, target = result.simulated, result.study.analysis.target_power
    if found is None or not found.power.low <= target <= found.power.high:
        return result
    fine = finer(result.study)
    return (
        result if fine == result.study else replace(result, simulated=simulated_power(fine, runner))
    )


def _solve(study: Study, runner: Runner, tests: Sequence[str]) -> Solution:
    """For the first size that can reach the target; if none can, the first."""
    found = []
    for n, size in enumerate(sizes_to_try(study)):
        found.append(
            solution := solve_size(study, size, runner.span(0.8 * n, 0.8 + 0.2 * n), tests)
        )
        if solution.quoted and solution.quoted.value is not None:
            return solution
    return found[0]
