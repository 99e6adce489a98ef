"""No answer rests on a test that does not hold its level there, or on bias."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from cohortpower.assessment.bias import bias_warning
from cohortpower.assessment.level import LevelCheck, check_level
from cohortpower.assessment.validity import CLOSED_FORM, validity
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.inference import TESTS
from cohortpower.scenario import Study
from cohortpower.simulation.shares import Share
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.solving.solution import Solution

_MOST_TESTS_TRIED = 4
_TESTS_DIFFER = 0.05  # by this much power, before another is worth solving for


@dataclass(frozen=True)
class Attempt:
    """A solution under one test, with its level not yet checked."""

    solution: Solution
    at: Study | None = None
    """The study at the answer, or where it comes nearest. None if the question makes no sense."""
    simulated: SimulatedPower | None = None
    """At `at`, or next to it."""
    nulls: Share | None = None
    """The opening round's type I error of `at` itself, if it was simulated."""


Solver = Callable[[Study, Runner], Attempt]


def solve_safely(
    solver: Solver, study: Study, runner: Runner | None = None, tests: Sequence[str] = CLOSED_FORM
) -> Solution:
    """Solve, and check the level at the answer. If it fails, or the test itself is what stands in
    the way, solve again under the most powerful of `tests` that holds at its own answer."""
    runner = runner or Runner()
    attempt = solver(study, runner.span(0, 0.5))
    own = _checked(attempt, runner.span(0.5, 0.6))
    if own.bias or not (own.level and attempt.at):
        return own
    if own.level.passes is None or (own.level.passes and own.value is not None):
        return own
    # A test that holds but has no answer is to blame only if it falls short of the formula.
    if not own.level.test_fails and own.analytic is None and not own.not_estimable:
        return own
    ranked = validity(attempt.at, tests, runner.span(0.6, 0.7)).ranked()
    if not own.level.test_fails:
        floor = (own.power_ceiling or 0) + _TESTS_DIFFER
        ranked = [found for found in ranked if found.power.value > floor]
    others = [found for found in ranked if found.test != study.analysis.test]
    for n, found in enumerate(others[:_MOST_TESTS_TRIED]):
        part = runner.span(1 - 0.3 / 3**n, 1 - 0.1 / 3**n)
        again = solver(study.with_analysis(test=found.test), part.span(0, 0.7))
        same_design = again.at is not None and again.at.design == attempt.at.design
        other = _checked(again, part.span(0.7, 1), found.level if same_design else None)
        if other.quoted and (other.value is not None or own.level.test_fails):
            return replace(own, other=other)
    if not own.level.test_fails:
        return own
    test = TESTS[study.analysis.test].label
    remedy = (
        f"No test that could replace the {test} holds its level: add {study.design.nouns.clusters}."
    )
    return replace(own, warning=f"{own.warning} {remedy}")


def _checked(attempt: Attempt, runner: Runner, check: LevelCheck | None = None) -> Solution:
    """`check` is that of the level at the answer, if it has been made."""
    solution, at, simulated = attempt.solution, attempt.at, attempt.simulated
    if at is None:
        return solution
    if bias := bias_warning(at):
        with suppress(ScenarioError):  # the figures of the study as stated mean more to its planner
            bias = bias_warning(solution.study) or bias
    if simulated:
        check = check or check_level(at, runner, attempt.nulls)
        bias = bias or check.bias_warning
        solution = replace(
            solution,
            type1_error=(check.type1_error or simulated.type1_error).value,
            not_estimable=simulated.not_estimable,
        )
    warnings = [bias, solution.warning, check.test_warning if check else None]
    return replace(
        solution, level=check, bias=bias, warning=" ".join(filter(None, warnings)) or None
    )
