"""The one search for a size under a given test: the formula's answer, settled by simulation.

The formula gives the shape of power against size. A simulation at its answer measures how far it is
off on the probit scale, and the size is moved by that much until the power lies in its `Window`.
Each size gets exactly the power that an assessment of it would quote. So a study that adopts the
answer reaches its target, and a search that starts from there stays there.
"""

from dataclasses import replace

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.certainty import sharpened_job
from cohortpower.assessment.findings import finding
from cohortpower.assessment.probit import probit
from cohortpower.assessment.results import result_job
from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.execution.jobs import Job
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.obstacles import no_size
from cohortpower.solving.size_grid import SizeGrid

_ROUNDS = 16
_LONGEST_STRIDE = 4
_WIDEST_WINDOW = 0.02  # a size whose power may pass the target by more is said to be rough
_TELLING = (0.5, 0.95)  # powers near enough to any target to show how far off the formula is


class SizeSearch:
    """Simulations along a grid, with the sizes that they show to be too small and enough."""

    def __init__(self, grid: SizeGrid, test: str, present: Assessment) -> None:
        self._grid, self._test, self._target = grid, test, present.target
        self._window = present.window
        self._found = {grid.present: present} if present.test == test else {}
        self._short = -1
        self._enough: int | None = None

    def answer(self) -> Job[Answer]:
        """The smallest size with the target power, or else the ceiling on power and its cause."""
        grid = self._grid
        first = grid.smallest(float(probit(self._target)))
        analytic = None if first is None else grid.sizes[first]
        if (yield from self.present_is_least()):
            return self._at(grid.present, analytic)
        index = self._start()
        if not self._can_simulate(index):
            return self._unsimulated(index, analytic)
        for step in range(_ROUNDS):
            power = (yield from self._try(index)).progress
            # The first tries must come nearer to the aim, which steadies the size between seeds.
            slow = self._window.safe > self._target
            most = (
                self._window.ample
                if step > 1 or slow
                else (self._window.aim + self._window.ample) / 2
            )
            if index == self._enough and power <= most:
                break
            if (proposal := self._next(index, halve=step % 4 == 3)) is None:
                break
            index = proposal
        if self._enough is not None:
            return self._at(self._enough, analytic)
        # The largest size that is as good as any: where power is flat, chance picks the best.
        top = max(each.progress for each in self._found.values())
        index = max(
            i for i, each in self._found.items() if (each.interval or [each.progress])[-1] >= top
        )
        there = self._found[index]
        obstacle = no_size(grid, index, self._test, there.progress, there.simulated)
        return Answer(
            self._test, None, None, None, analytic, there.quoted, there.progress, [obstacle]
        )

    def present_is_least(self) -> Job[bool]:
        """Whether the study reaches its target with little to spare, or one size less would not."""
        grid, present = self._grid, self._found.get(self._grid.present)
        if present is None or present.progress < self._target:
            return False
        self._enough, below = grid.present, grid.present - 1
        if present.progress <= self._window.ample or not grid.possible(below):
            return True
        expected = grid.score(below) - grid.score(grid.present) + probit(present.progress)
        if expected > probit(2 * self._window.ample - self._target) or not self._can_simulate(
            below
        ):
            return False
        yield from self._try(below)
        return self._short == below

    def _start(self) -> int:
        grid, present = self._grid, self._found.get(self._grid.present)
        index = grid.smallest(float(probit(self._window.aim)))
        index = grid.best() if index is None else index
        if present is None:
            return index
        # Power can peak and then fall, so a size that falls short need not be too small.
        past_peak = index < grid.present and grid.score(index) > grid.score(grid.present)
        if past_peak and self._enough is None:
            return index
        if self._enough is None:
            self._short = grid.present
        if _TELLING[0] < present.progress < _TELLING[1]:
            moved = self._where(grid.present, present.progress, self._window.aim)
            index = index if moved is None else moved
        index = min(
            max(index, self._short + 1), grid.last if self._enough is None else self._enough
        )
        return index if grid.possible(index) else grid.present

    def _try(self, index: int) -> Job[Assessment]:
        if index not in self._found:
            study = self._grid.study_at(index).with_analysis(test=self._test)
            result = yield from result_job(study)
            self._found[index] = Assessment.draft((yield from sharpened_job(result)))
        if self._found[index].progress >= self._window.safe or index == self._enough:
            self._enough = index
        else:
            self._short = index
        return self._found[index]

    def _where(self, index: int, power: float, goal: float) -> int | None:
        """Where power reaches `goal`, if it is `power` at `index`."""
        return self._grid.smallest(self._grid.score(index) + float(probit(goal) - probit(power)))

    def _next(self, index: int, *, halve: bool) -> int | None:
        """A size between those known to be too small and enough; None if none is left to try."""
        grid, enough = self._grid, self._enough
        proposal = self._where(index, self._found[index].progress, self._window.aim)
        if enough is None:
            # A test far from the formula can ask for a huge leap, and a huge study is slow.
            stride = grid.index(_LONGEST_STRIDE * grid.sizes[index])
            if proposal is None:
                proposal = stride if grid.score(stride) >= grid.score(index) else grid.best()
            elif proposal <= index:
                proposal = index + 1
            proposal = min(proposal, stride)
            return proposal if proposal > self._short and self._can_simulate(proposal) else None
        if proposal is None or halve:
            proposal = (self._short + enough + 1) // 2
        proposal = max(min(proposal, enough - 1), self._short + 1)
        while proposal < enough and not self._can_simulate(proposal):
            self._short, proposal = proposal, proposal + 1
        return proposal if proposal < enough else None

    def _can_simulate(self, index: int) -> bool:
        try:
            sweep_to(self._grid.study_at(index).with_analysis(test=self._test)).check()
        except ScenarioError:
            return False
        return True

    def _at(self, index: int, analytic: int | None) -> Answer:
        """The interval is the Monte Carlo error of the power there, through the formula's slope."""
        grid, there = self._grid, self._found[index]
        answer = Answer(self._test, grid.sizes[index], analytic=analytic, there=there.quoted)
        if there.interval is None:
            return answer
        high, low = (self._where(index, end, self._target) for end in there.interval)
        low = min(
            max(index if low is None else low, self._short + (self._short == index - 1)), index
        )
        answer = replace(answer, low=grid.sizes[low], high=high and grid.sizes[max(high, index)])
        if self._window.ample - self._target > _WIDEST_WINDOW:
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
