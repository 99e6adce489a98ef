"""The one search for a size: the formula's answer, settled by simulation.

The formula gives the shape of power against size. A simulation at its answer measures how far it is
off on the probit scale, and the size is moved by that much until the power lies in its `Window`.
Each size gets exactly the power that an assessment of it would quote. So a study that adopts the
answer reaches its target, and a search that starts from there stays there.
"""

from abc import ABC, abstractmethod

import numpy as np

from cohortpower.assessment.certainty import Window
from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment
from cohortpower.execution.jobs import Job
from cohortpower.solving.size_grid import Grid

_ROUNDS = 16
_LONGEST_STRIDE = 4
# A power this near its target, in probits, shows how far off the formula will be at the answer.
# From any other size a search takes one and the same path, so it finds its studies in the cache.
_TELLING = 0.3


class SizeSearch(ABC):
    """Simulations along a grid, with the sizes that they show to be too small and enough.

    A subclass says what is simulated at a size: one study, or a design with all its hypotheses.
    `present` is the assessment at the grid's present size, if there is one. That size is enough
    from `target` on, and any other from the window's `safe`.
    """

    def __init__(
        self, grid: Grid, target: float, window: Window, present: Assessment | None
    ) -> None:
        self._grid, self._target, self._window = grid, target, window
        self._found = {grid.present: present} if present else {}
        self._short = -1
        self._enough: int | None = None

    @abstractmethod
    def _assess(self, index: int) -> Job[Assessment | None]:
        """None if the size turns out to be impossible, which ends the search."""

    def _can_simulate(self, index: int) -> bool:
        return self._grid.possible(index)

    def least(self) -> Job[int | None]:
        """The index of the smallest size that is enough; None if none is found."""
        if (yield from self.present_is_least()):
            return self._grid.present
        return (yield from self._settle(self._start()))

    def _settle(self, index: int) -> Job[int | None]:
        for step in range(_ROUNDS):
            if (yield from self._try(index)) is None:
                break
            # The first try must come nearer to the aim, which steadies the size between seeds.
            window = self._window
            slow = window.safe > self._target
            most = window.ample if step or slow else (window.aim + window.ample) / 2
            if self._enough is not None and self._found[self._enough].progress <= most:
                break
            if (proposal := self._next(index, halve=step % 4 == 3)) is None:
                break
            index = proposal
        return self._enough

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
        if abs(probit(present.progress) - probit(self._target)) < _TELLING:
            moved = self._where(grid.present, present.progress, self._window.aim)
            index = index if moved is None else moved
        index = min(
            max(index, self._short + 1), grid.last if self._enough is None else self._enough
        )
        return index if grid.possible(index) else grid.present

    def _try(self, index: int) -> Job[Assessment | None]:
        if found := self._found.get(index) or (yield from self._assess(index)):
            self._found[index] = found
            if found.progress >= self._window.safe or index == self._enough:
                self._enough = index
            else:
                self._short = index
        return found

    def _where(self, index: int, power: float, goal: float) -> int | None:
        """Where power reaches `goal`, if it is `power` at `index`."""
        return self._grid.smallest(self._grid.score(index) + float(probit(goal) - probit(power)))

    def _next(self, index: int, *, halve: bool) -> int | None:
        """A size between those known to be too small and enough; None if none is left to try."""
        grid, enough = self._grid, self._enough
        proposal = self._where(index, self._found[index].progress, self._window.aim)
        # A test far from the formula can ask for a huge leap, and a huge study is slow.
        stride = grid.index(_LONGEST_STRIDE * grid.sizes[index])
        if enough is None:
            if proposal is None:
                proposal = stride if grid.score(stride) >= grid.score(index) else grid.best()
            elif proposal <= index:
                proposal = index + 1
            proposal = min(proposal, stride)
            return proposal if proposal > self._short and self._can_simulate(proposal) else None
        if proposal is None or halve:
            proposal = self._part_way(enough, 0.5)
        elif self._short in self._found and not self._short < proposal < enough:
            # The formula contradicts what has been simulated, so go by the two ends alone.
            ends = probit([self._found[end].progress for end in (self._short, enough)])
            share = np.interp(float(probit(self._window.aim)), ends, [0, 1])
            proposal = self._part_way(enough, float(share))
        proposal = max(min(proposal, stride, enough - 1), self._short + 1)
        while proposal < enough and not self._can_simulate(proposal):
            self._short, proposal = proposal, proposal + 1
        return proposal if proposal < enough else None

    def _part_way(self, enough: int, share: float) -> int:
        """Go this share of the way from the size that is short to `enough`, on the log scale."""
        low, high = (self._grid.sizes[end] for end in (max(self._short, 0), enough))
        return self._grid.index(low * (high / low) ** share)
