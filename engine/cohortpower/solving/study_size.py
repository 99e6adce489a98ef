"""The size that one study needs under a given test, with its interval or its obstacle."""

from dataclasses import replace

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.findings import finding
from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment, simulated_job
from cohortpower.errors import ScenarioError
from cohortpower.execution.jobs import Job
from cohortpower.scenario import Size, Study
from cohortpower.simulation.power import ANY_POWER, Powers, sweep_to
from cohortpower.solving.obstacles import no_size
from cohortpower.solving.size_grid import SizeGrid
from cohortpower.solving.size_search import SizeSearch

_NEAR_BELOW, _NEAR_ABOVE = 0.975, 0.25  # for a target of 80%, they make 78% to 85% near
_HOPELESS = 0.9  # of the target
_WIDEST_WINDOW = 0.02  # a size whose power may pass the target by more is said to be rough


def near_the_target(present: Assessment) -> Powers:
    """Give the powers that a search must know exactly. A size with any other only steers it."""
    # Bias and uncertain inputs can put the figure that counts far from the simulated power.
    if aims_at_chance(present.study) or present.bias.adds_power:
        return ANY_POWER
    target = present.target
    return Powers(_NEAR_BELOW * target, target + _NEAR_ABOVE * (1 - target))


class StudySizeSearch(SizeSearch):
    _grid: SizeGrid

    def __init__(self, present: Assessment, size: Size, test: str) -> None:
        known = present if present.test == test else None
        super().__init__(SizeGrid(present.study, size), present.target, present.window, known)
        self._test = test
        self._near = near_the_target(present)

    def _study_at(self, index: int) -> Study:
        return self._grid.study_at(index).with_analysis(test=self._test)

    def _assess(self, index: int) -> Job[Assessment]:
        """How finely a study can be simulated depends on its size, and so the window does too."""
        found = yield from simulated_job(self._study_at(index), self._near)
        self._window = found.window
        return found

    def _to_quote(self, index: int) -> Job[Assessment]:
        """Give the assessment at a size that has been tried, with nothing left rough."""
        found = self._found[index]
        if found.simulated and found.simulated.is_rough:
            return (yield from simulated_job(self._study_at(index)))
        return found

    def _can_simulate(self, index: int) -> bool:
        try:
            sweep_to(self._study_at(index)).check()
        except ScenarioError:
            return False
        return True

    def is_hopeless(self) -> bool:
        """Whether no size comes near the target by formula, even if the formula is as far too low
        as it is at the present size."""
        grid, present = self._grid, self._found.get(self._grid.present)
        too_low = float(probit(present.progress)) - grid.score(grid.present) if present else 0.0
        return grid.smallest(float(probit(_HOPELESS * self._target)) - max(too_low, 0)) is None

    def answer(self, start: int | None = None) -> Job[Answer]:
        """The smallest size with the target power, or else the ceiling on power and its cause.

        `start` is a size to try first, in place of the formula's answer.
        """
        grid = self._grid
        first = grid.smallest(float(probit(self._target)))
        analytic = None if first is None else grid.sizes[first]
        if (yield from self.present_is_least()):
            return (yield from self._at(grid.present, analytic))
        index = self._start() if start is None else grid.index(start)
        if not self._can_simulate(index):
            return self._unsimulated(index, analytic)
        if (enough := (yield from self._settle(index))) is not None:
            return (yield from self._at(enough, analytic))
        # The largest size that is as good as any: where power is flat, chance picks the best.
        top = max(each.progress for each in self._found.values())
        index = max(
            i
            for i, each in self._found.items()
            if (each.progress_interval or [each.progress])[-1] >= top
        )
        there = yield from self._to_quote(index)
        obstacle = no_size(grid, index, self._test, there.progress, there.simulated)
        return Answer(
            self._test, None, None, None, analytic, there.quoted, there.progress, [obstacle]
        )

    def _at(self, index: int, analytic: int | None) -> Job[Answer]:
        """The interval is the Monte Carlo error of the power there, through the formula's slope."""
        grid, there = self._grid, (yield from self._to_quote(index))
        answer = Answer(self._test, grid.sizes[index], analytic=analytic, there=there.quoted)
        if there.progress_interval is None:
            return answer
        high, low = (self._where(index, end, self._target) for end in there.progress_interval)
        low = min(
            max(index if low is None else low, self._short + (self._short == index - 1)), index
        )
        answer = replace(answer, low=grid.sizes[low], high=high and grid.sizes[max(high, index)])
        if there.window.ample - self._target > _WIDEST_WINDOW:
            rough = finding("uncertain_size", grid.study, size=grid.size, answer=answer)
            return replace(answer, findings=[rough])
        return answer

    def _unsimulated(self, index: int, analytic: int | None) -> Answer:
        """The formula's own answer, for a study that is too large to simulate."""
        grid = self._grid
        power = Assessment.by_formula(grid.study_at(index)).progress
        if analytic is None:
            obstacle = no_size(grid, index, self._test, power, None)
            return Answer(self._test, None, power_ceiling=power, findings=[obstacle])
        answer = Answer(self._test, analytic, analytic=analytic)
        rough = finding("uncertain_size", grid.study, size=grid.size, answer=answer)
        return replace(answer, findings=[rough])
