"""How many people, or how many clusters: the formula's answer, settled by simulation.

The formula gives the shape of power against size. A simulation at its answer measures how far it
is off on the probit scale; the answer is moved by that much and simulated again, until the
simulation agrees with the target. If that leaves the size uncertain by more than 4%, the search
ends with a finer simulation. The interval is the Monte Carlo error of the last one, carried
through the formula's slope.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.srs import check_direction
from cohortpower.inference import TESTS
from cohortpower.scenario import Study
from cohortpower.simulation.power import simulated_power, sweep_to
from cohortpower.simulation.tally import SimulatedPower
from cohortpower.solving.ladder import (
    Ladder,
    Size,
    current_size,
    resized,
    size_label,
    size_problem,
)
from cohortpower.solving.reasons import no_size
from cohortpower.solving.safety import Attempt, solve_safely
from cohortpower.solving.solution import Solution, probit

__all__ = [
    "Size",
    "current_size",
    "finer",
    "resized",
    "size_label",
    "size_problem",
    "size_variants",
    "solve_size",
]

_ROUNDS = 14
_LONGEST_STRIDE = 4
_CURVE_POINTS = 8
_STEADY = 0.04  # half the width of a size's interval, as a share of it
_FINER, _MOST_FINER = 4, 20_000


def solve_size(
    study: Study, size: Size, runner: Runner | None = None, tests: Sequence[str] = CLOSED_FORM
) -> Solution:
    """The smallest size with the target power, or the power ceiling and what would help."""
    analysis, own = study.analysis, float(analytic_power(study).power[0])
    if problem := check_direction(study.hypothesis.effect, analysis.alternative):
        return Solution(study, size, None, reason=problem, power_ceiling=analysis.alpha)
    if problem := size_problem(study, size):
        return Solution(study, size, None, reason=problem, power_ceiling=own)
    # The formula is the same for every test, so one ladder serves them all.
    return solve_safely(partial(_attempt, Ladder(study, size)), study, runner, tests)


def finer(study: Study) -> Study:
    """The study simulated to about half the error, unless that would be slow."""
    simulation = study.simulation
    slow = TESTS[study.analysis.test].kind == "resampling"
    replicates = min((1 if slow else _FINER) * simulation.replicates, _MOST_FINER)
    return study.with_simulation(
        replicates=max(replicates, simulation.replicates),
        precision=simulation.precision and max(simulation.precision / 2.5, 0.001),
    )


def _attempt(ladder: Ladder, study: Study, runner: Runner) -> Attempt:
    size, target = ladder.size, study.analysis.target_power
    first = ladder.smallest(float(probit(target)))
    analytic = None if first is None else ladder.sizes[first]
    rung = ladder.best() if first is None else first
    if rung is None:
        own = float(analytic_power(study).power[0])
        reason = (
            f"No other size can be tried. {ladder.refusal(ladder.rung(current_size(study, size)))}"
        )
        return Attempt(Solution(study, size, None, reason=reason, power_ceiling=own))

    def at(rung: int) -> Study:
        return resized(study, size, ladder.sizes[rung])

    def ceiling(rung: int, run: SimulatedPower | None) -> Attempt:
        power = run.power.value if run else float(analytic_power(at(rung)).power[0])
        reason = no_size(ladder, at(rung), power, run)
        found = Solution(study, size, None, analytic=analytic, reason=reason, power_ceiling=power)
        return Attempt(found, at(rung), run)

    if study.simulation.replicates:
        sweep_to(study).check()
    if not study.simulation.replicates or not _can_simulate(at(rung)):
        if analytic is None:
            return ceiling(rung, None)
        warning = None
        if study.simulation.replicates:
            warning = (
                "A study of that size is too large to simulate, so this is the formula's answer."
            )
        return Attempt(
            Solution(study, size, analytic, analytic=analytic, warning=warning), at(rung)
        )
    settled = _Search(ladder, study, runner.span(0, 0.5)).settle(rung)
    if settled.unsteady(ladder) and (fine := finer(study)) != study:
        start = settled.tried if settled.rung is None else settled.rung
        settled = _Search(ladder, fine, runner.span(0.5, 1)).settle(start)
    if settled.rung is None:
        return ceiling(settled.tried, settled.simulated)
    low, high = (None if end is None else ladder.sizes[end] for end in (settled.low, settled.high))
    found = Solution(study, size, ladder.sizes[settled.rung], low, high, analytic)
    run = settled.simulated
    nulls = run.first_round_type1_error if settled.tried == settled.rung else None
    return Attempt(found, at(settled.rung), run, nulls)


def _can_simulate(study: Study) -> bool:
    try:
        sweep_to(study).check()
    except ScenarioError:
        return False
    return True


@dataclass(frozen=True)
class _Settled:
    """`rung` is the answer, with `low` and `high`; None if power stays short of the target."""

    tried: int
    simulated: SimulatedPower
    target: float
    rung: int | None = None
    low: int | None = None
    high: int | None = None

    def unsteady(self, ladder: Ladder) -> bool:
        """Whether another seed could well give an answer that differs by enough to matter."""
        if self.rung is None:
            return self.simulated.power.high >= self.target
        if self.low is None or self.high is None:
            return True
        width = ladder.sizes[self.high] - ladder.sizes[self.low]
        return self.high - self.low > 1 and width > 2 * _STEADY * ladder.sizes[self.rung]


class _Search:
    """Simulations along a ladder, with the rungs that they show to be too small and ample."""

    def __init__(self, ladder: Ladder, study: Study, runner: Runner) -> None:
        self._ladder, self._study, self._runner = ladder, study, runner
        self._target = study.analysis.target_power
        self._runs: dict[int, SimulatedPower] = {}
        self._short = -1
        self._ample: int | None = None

    def _at(self, rung: int) -> Study:
        return resized(self._study, self._ladder.size, self._ladder.sizes[rung])

    def _moved(self, rung: int, power: float) -> int | None:
        """Where the target lies if `rung` has this power."""
        shortfall = float(probit(self._target) - probit(power))
        found = self._ladder.smallest((self._ladder.height(rung) or 0) + shortfall)
        if found is None:
            return self._ample
        return max(found if self._ample is None else min(found, self._ample), self._short + 1)

    def settle(self, rung: int) -> _Settled:
        runs, target = self._runs, self._target
        for step in range(_ROUNDS):
            part = self._runner.span(1 - 0.5**step, 1 - 0.5 ** (step + 1))
            simulated = simulated_power(self._at(rung), part)
            assert simulated is not None
            runs[rung], power = simulated, simulated.power
            if power.low <= target <= power.high:
                ends = (self._moved(rung, each) for each in (power.value, power.high, power.low))
                return _Settled(rung, simulated, target, *ends)
            if power.high < target:
                self._short = rung
            else:
                self._ample = rung
            proposal = self._next(rung, power.value, halve=step % 3 == 1)
            if proposal is None or proposal <= self._short or proposal in runs:
                break
            rung = proposal
        if (ample := self._ample) is not None:
            return _Settled(ample, runs[ample], target, ample, self._short + 1, ample)
        # The largest size that is as good as any: where power is flat, chance picks the best.
        top = max(run.power.value for run in runs.values())
        most = max(tried for tried, run in runs.items() if run.power.high >= top)
        return _Settled(most, runs[most], target)

    def _next(self, rung: int, power: float, *, halve: bool) -> int | None:
        ladder, ample, proposal = self._ladder, self._ample, self._moved(rung, power)
        if ample is None:
            # A test far from the formula can ask for a huge leap, and a huge study is slow.
            stride, height = ladder.rung(_LONGEST_STRIDE * ladder.sizes[rung]), ladder.height(rung)
            further = ladder.height(stride)
            if proposal is None:
                rising = further is not None and further >= (height or 0)
                proposal = stride if rising else ladder.best()
            if proposal is None:
                return None
            proposal = min(proposal, stride)
            return proposal if _can_simulate(self._at(proposal)) else None
        if proposal is None or proposal == ample or halve:
            proposal = (self._short + ample + 1) // 2
        while proposal < ample and ladder.height(proposal) is None:
            self._short, proposal = proposal, proposal + 1
        return proposal


def size_variants(study: Study, size: Size) -> dict[int, Study]:
    """The points of a curve of power against size: the study's own, and on past the target."""
    if problem := size_problem(study, size):
        raise ScenarioError(problem)
    own, ladder = current_size(study, size), Ladder(study, size)
    needed = ladder.smallest(float(probit(study.analysis.target_power)))
    end = 3 * own if needed is None else min(max(1.5 * ladder.sizes[needed], 1.5 * own), 20 * own)
    rungs = map(ladder.rung, np.linspace(0, end, _CURVE_POINTS + 1)[1:])
    values = {ladder.sizes[rung] for rung in rungs if ladder.height(rung) is not None}
    values = {value for value in values if abs(value - own) > end / 30} | {own}
    return {value: resized(study, size, value) for value in sorted(values)}
