"""A study at other sizes, and the search for the smallest at which a formula reaches a goal."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.errors import ScenarioError
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import ClusterDesign, Study
from cohortpower.scenario.designs import MAX_CLUSTERS, MAX_COHORT
from cohortpower.solving.solution import probit

Size = Literal["cohort-size", "clusters"]

# Sizes are tried, and quoted, to three significant digits.
_SIZES = sorted({digits * 10**power for digits in range(2, 1000) for power in range(8)})
_LARGEST_BLOCK = 20
_ROUNDED_BLOCKS = 7  # 33% means a third, but 37% does not mean 7 in 19
_PEAK_GRID, _PEAK_ROUNDS = 6, 2


def size_label(study: Study, size: Size) -> str:
    return "Cohort size" if size == "cohort-size" else f"Number of {study.design.nouns.clusters}"


def current_size(study: Study, size: Size) -> int:
    design = study.design
    if size == "cohort-size":
        return design.cohort_size
    return design.clusters if isinstance(design, ClusterDesign) else design.psus


def size_changes(study: Study, size: Size, value: int) -> dict[str, float]:
    """The design's keys that give it another size.

    A plain design changes its cluster size or its number of clusters, and keeps the other. A hybrid
    one changes its cohort (Centers follow, PSUs stay) or its PSUs (the cohort stays).
    """
    design = study.design
    if value == current_size(study, size):
        return {}
    if not isinstance(design, ClusterDesign):
        return {"cohort_size" if size == "cohort-size" else "psus": value}
    return {"clusters": value} if size == "clusters" else {"cluster_size": value / design.clusters}


def resized(study: Study, size: Size, value: int) -> Study:
    """The study at another size; see `size_changes`."""
    changes = size_changes(study, size, value)
    return study.with_design(**changes) if changes else study


def size_problem(study: Study, size: Size) -> str | None:
    """Why this size cannot be varied, or None if it can."""
    design = study.design
    if size == "clusters" and not isinstance(design, ClusterDesign) and not design.national_size:
        return "This design has no national sample, so PSUs play no part. Raise P1 above 0."
    return None


def arm_shares(study: Study) -> Floats | None:
    """Of the clusters, control first, if the study is a trial in a plain design."""
    hypothesis = study.hypothesis
    if hypothesis.exposure_level != "randomized" or not isinstance(study.design, ClusterDesign):
        return None
    exposed = hypothesis.exposed_share
    shares = np.array(hypothesis.exposure_shares or (1 - exposed, exposed))
    return np.asarray(shares / shares.sum(), dtype=float)


def block_size(study: Study) -> int:
    """The fewest clusters that a trial can split as asked: 2 for halves, 3 for thirds; else 1."""
    shares = arm_shares(study)
    if shares is None:
        return 1
    for block in range(2, _LARGEST_BLOCK + 1):
        arms = (shares * block).round()
        slack = 0.004 if block <= _ROUNDED_BLOCKS else 1e-9
        if arms.min() > 0 and np.abs(arms / block - shares).max() <= slack:
            return block
    return 1


@cache
def _rungs(limit: int, block: int) -> list[int]:
    whole = {-(-value // block) * block for value in _SIZES}
    return sorted(value for value in whole if value <= limit)


def power_height(study: Study) -> float:
    """The formula's power, on the probit scale."""
    return float(probit(analytic_power(study).power[0]))


class Ladder:
    """A formula's `height` along the sizes that can be quoted, each worked out once.

    The height may rise to one peak and then fall. A rung is a position in `sizes`.
    """

    def __init__(
        self, study: Study, size: Size, height: Callable[[Study], float] = power_height
    ) -> None:
        self.study, self.size, self._formula = study, size, height
        limit = MAX_COHORT if size == "cohort-size" else MAX_CLUSTERS
        self.sizes = _rungs(limit, block_size(study) if size == "clusters" else 1)
        self._heights: dict[int, float | None] = {}
        self._refusals: dict[int, str] = {}
        self.top = len(self.sizes) - 1
        self._own = self.rung(current_size(study, size))
        # Fixed landings keep the answer from depending on the study's present size.
        self._landings = sorted({self.rung(2**k) for k in range(1, limit.bit_length() + 1)})

    def rung(self, value: float) -> int:
        """The first with at least this size, or the last."""
        return min(bisect_left(self.sizes, value), self.top)

    def study_at(self, rung: int) -> Study:
        return resized(self.study, self.size, self.sizes[rung])

    def height(self, rung: int) -> float | None:
        """None for an impossible design."""
        if rung not in self._heights:
            try:
                self._heights[rung] = self._formula(self.study_at(rung))
            except ScenarioError as error:
                self._heights[rung], self._refusals[rung] = None, str(error)
        return self._heights[rung]

    def refusal(self, rung: int) -> str | None:
        """Why the design is impossible at this rung, if it is."""
        return self._refusals[rung] if self.height(rung) is None else None

    def _level(self, rung: int) -> float:
        height = self.height(rung) if rung >= 0 else None
        return -np.inf if height is None else height

    def smallest(self, goal: float) -> int | None:
        """The first rung at which the formula reaches `goal`."""
        reaching = self._reaching(goal)
        if reaching is None:
            return None
        for rung in reversed([-1, *(r for r in self._landings if r < reaching)]):
            if self._level(rung) < goal:
                break
            reaching = rung
        return self._crossing(rung, reaching, goal)

    def _reaching(self, goal: float) -> int | None:
        """Some rung that reaches the goal: a landing if one is met on the way up."""
        previous = -np.inf
        for rung in (r for r in self._landings if r >= self._own):
            level = self._level(rung)
            if level >= goal:
                return rung
            if level <= previous:
                break
            previous = level
        best = self.best()
        return best if best is not None and self._level(best) >= goal else None

    def _crossing(self, short: int, ample: int, goal: float) -> int:
        """Interpolate in the root of the size, and halve where that makes slow headway."""
        step = 0
        while ample - short > 1:
            low, high, step = self._level(short), self._level(ample), step + 1
            rung = (short + ample) // 2
            if np.isfinite(low) and step % 4:
                roots = np.sqrt([self.sizes[short], self.sizes[ample]])
                guess = self.rung(float(np.interp(goal, [low, high], roots)) ** 2)
                rung = min(max(guess, short + 1), ample - 1)
            short, ample = (short, rung) if self._level(rung) >= goal else (rung, ample)
        return ample

    def best(self) -> int | None:
        """The rung with the greatest height; the largest of those that tie."""
        tried = [self._own]
        for rung in self._landings:
            tried.append(rung)
            if (
                rung > self._own
                and self.height(rung) is None
                and max(map(self._level, tried)) > -np.inf
            ):
                break
        tried = sorted(set(tried))
        possible = [rung for rung in tried if self.height(rung) is not None]
        if not possible:
            return None
        if beyond := [rung for rung in tried if rung > possible[-1]]:
            span = range(possible[-1], beyond[0])
            possible.append(span[bisect_left(span, True, key=lambda r: self.height(r) is None) - 1])
        for _ in range(_PEAK_ROUNDS):
            possible = sorted(set(possible))
            place = possible.index(max(possible, key=lambda rung: (self._level(rung), rung)))
            if place == len(possible) - 1:
                break
            ends = (self.sizes[possible[max(place - 1, 0)]], self.sizes[possible[place + 1]])
            possible += [self.rung(value) for value in np.geomspace(*ends, _PEAK_GRID + 2)[1:-1]]
        return max(possible, key=lambda rung: (self._level(rung), rung))
