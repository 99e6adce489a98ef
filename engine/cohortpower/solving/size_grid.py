"""The sizes that can be quoted, and the smallest at which a formula reaches a goal."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np

from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.scenario import Size, Study
from cohortpower.scenario.limits import MAX_CLUSTERS, MAX_COHORT
from cohortpower.solving.resizing import block_size, resized

# Sizes are tried, and quoted, to three significant digits.
_SIZES = sorted({digits * 10**power for digits in range(2, 1000) for power in range(8)})
_PEAK_GRID, _PEAK_ROUNDS = 6, 2
_INTERPOLATIONS = 5
_CRITICAL = 2.0  # about a test's critical value, which only the guesses use
_CURVE_POINTS = 8


def first_reaching(
    sizes: Sequence[float], score: Callable[[int], float], goal: float, short: int, ample: int
) -> int:
    """The first position after `short` whose score reaches `goal`, as that of `ample` does.

    A probit of power, plus the critical value, grows as a power of the size: at first its square
    root. That gives the guesses, and halving takes over where they make slow headway.
    """
    last, slope, tries = (sizes[ample], score(ample) + _CRITICAL), 0.5, 0
    while ample - short > 1:
        index, tries = (short + ample) // 2, tries + 1
        if tries <= _INTERPOLATIONS and min(last[1], goal + _CRITICAL) > 0:
            guess = last[0] * ((goal + _CRITICAL) / last[1]) ** (1 / slope)
            index = min(max(bisect_left(sizes, guess), short + 1), ample - 1)
        found = score(index)
        short, ample = (short, index) if found >= goal and found > -math.inf else (index, ample)
        here = (sizes[index], found + _CRITICAL)
        if min(here[1], last[1]) > 0:
            slope = min(max(math.log(here[1] / last[1]) / math.log(here[0] / last[0]), 0.05), 1)
        last = here
    return ample


@cache
def _in_whole_blocks(limit: int, block: int) -> list[int]:
    whole = {-(-value // block) * block for value in _SIZES}
    return sorted(value for value in whole if value <= limit)


@lru_cache(maxsize=2048)
def probit_progress(study: Study) -> float:
    """The formula's `Assessment.progress`, on the probit scale."""
    return float(probit(Assessment.by_formula(study).progress))


class Grid(ABC):
    """Sizes in order, each with a score by formula. That score may rise to one peak and fall.

    An *index* is a position in `sizes`, and `present` is the one that a search starts from.
    """

    def __init__(self, sizes: Sequence[int], present: int) -> None:
        self.sizes, self.last, self.present = sizes, len(sizes) - 1, present
        # Starting from powers of two keeps the answer from depending on the present size.
        powers = range(1, sizes[-1].bit_length() + 1)
        self._doublings = sorted({self.index(2**k) for k in powers})

    @abstractmethod
    def score(self, index: int) -> float:
        """The `probit_progress` at this size; −∞ for an impossible design."""

    def index(self, value: float) -> int:
        """The first with at least this size, or the last."""
        return min(bisect_left(self.sizes, value), self.last)

    def possible(self, index: int) -> bool:
        return self.score(index) > -np.inf

    def smallest(self, goal: float) -> int | None:
        """The first index at which the formula reaches `goal`."""
        ample = self._reaching(goal)
        if ample is None:
            return None
        for short in reversed([-1, *(each for each in self._doublings if each < ample)]):
            if self.score(short) < goal:
                break
            ample = short
        return first_reaching(self.sizes, self.score, goal, short, ample)

    def _reaching(self, goal: float) -> int | None:
        """Some index that reaches the goal: a power of two, if one is met on the way up."""
        previous = -np.inf
        for index in (each for each in self._doublings if each >= self.present):
            if (score := self.score(index)) >= goal:
                return index
            if score <= previous:
                break
            previous = score
        best = self.best()
        return best if self.score(best) >= goal else None

    def best(self) -> int:
        """The index with the greatest score; the largest of those that tie."""
        tried, beyond = [self.present], None
        for index in self._doublings:
            if self.possible(index):
                tried.append(index)
            elif index > self.present:
                beyond = index
                break
        if beyond is not None:
            span = range(max(tried), beyond)
            tried.append(span[bisect_left(span, True, key=lambda i: not self.possible(i)) - 1])
        for _ in range(_PEAK_ROUNDS):
            tried = sorted(set(tried))
            place = tried.index(max(tried, key=lambda index: (self.score(index), index)))
            if place == len(tried) - 1:
                break
            ends = (self.sizes[tried[max(place - 1, 0)]], self.sizes[tried[place + 1]])
            tried += [self.index(value) for value in np.geomspace(*ends, _PEAK_GRID + 2)[1:-1]]
        return max(tried, key=lambda index: (self.score(index), index))


class SizeGrid(Grid):
    """The sizes that can be quoted for a study, with its own. Each score is worked out once."""

    def __init__(self, study: Study, size: Size) -> None:
        self.study, self.size = study, size
        limit, own = MAX_COHORT if size == "cohort-size" else MAX_CLUSTERS, study.design.sizes[size]
        whole = _in_whole_blocks(limit, block_size(study) if size == study.design.randomizes else 1)
        sizes = sorted({*whole, own})
        super().__init__(sizes, sizes.index(own))
        self.refusals: dict[int, str] = {}
        """Why the design is impossible, at each index where it has been found so."""
        self._scores: dict[int, float] = {}

    def study_at(self, index: int) -> Study:
        return resized(self.study, self.size, self.sizes[index])

    def score(self, index: int) -> float:
        if index not in self._scores:
            try:
                self._scores[index] = (
                    probit_progress(self.study_at(index)) if index >= 0 else -np.inf
                )
            except ScenarioError as error:
                self._scores[index], self.refusals[index] = -np.inf, str(error)
        return self._scores[index]


def size_variants(study: Study, size: Size) -> dict[int, Study]:
    """The points of a curve of power against size: the study's own, and on past the target."""
    own, grid = study.design.sizes[size], SizeGrid(study, size)
    needed = grid.smallest(float(probit(study.analysis.target_power)))
    end = 3 * own if needed is None else min(max(1.5 * grid.sizes[needed], 1.5 * own), 20 * own)
    indices = map(grid.index, np.linspace(0, end, _CURVE_POINTS + 1)[1:])
    values = {grid.sizes[index] for index in indices if grid.possible(index)}
    values = {value for value in values if abs(value - own) > end / 30} | {own}
    return {value: resized(study, size, value) for value in sorted(values)}
