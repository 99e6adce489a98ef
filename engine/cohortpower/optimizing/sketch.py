"""What the search by formula alone finds."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.optimizing import finalists
from cohortpower.optimizing.finalists import Candidate, Optimum, frontier
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.space import Point, Space
from cohortpower.scenario import Scenario

# The frontier's other designs, as multiples of the winner's cost. Each side is walked outward.
_OTHER_COSTS = ((0.8, 0.6, 0.4), (1.25, 1.6, 2.1))
_WHEN_SHORT = (3.0, 4.5)
_FULL_SCORE, _HIGH_SCORE = 2.6, 1.3  # 99.5% and 90% power
_TICKS_IN_A_REPORT, _USUAL_TICKS = 20, 800


@dataclass(frozen=True, eq=False)
class Sketch:
    """What the formula alone finds."""

    scenario: Scenario
    space: Space
    limits: Limits
    best: Point
    """The strongest design if none reaches the target: simulation has the last word on that."""
    others: list[Point]

    def optimum(self) -> Optimum:
        """By the search's own figures, which rest on few draws of each design."""
        scenario = self.space.scenario
        designs = filter(None, map(self.space.design, (self.best, *self.others)))
        best, *others = (Candidate.by_formula(scenario, finalists.described(d)) for d in designs)
        return Optimum(best, frontier(best, others), _present(scenario, self.space))


def ticker(runner: Runner) -> Callable[[], None]:
    """Tells the runner of progress now and then, which also lets it stop the search."""
    ticks = count(1)

    def tick() -> None:
        if (done := next(ticks)) % _TICKS_IN_A_REPORT == 0 and runner.progress:
            runner.progress(done, done + _USUAL_TICKS // 2)

    return tick


def other_points(finder: Finder, best: Point) -> list[Point]:
    """The strongest designs for less money than the winner's, and for more."""
    cost, found = finder.space.cost(best), []
    less, more = _OTHER_COSTS
    for factors in (less, (*more, *_WHEN_SHORT)):
        near = best
        for factor in factors:
            enough = _HIGH_SCORE if factor in _WHEN_SHORT else _FULL_SCORE
            if factor > 1 and finder.score(near) > enough:
                break
            if (point := finder.roughly_strongest(factor * cost, near)) is None:
                break
            found.append(near := point)
    designs = {finder.space.design(point): point for point in found}
    return [point for design, point in designs.items() if design != finder.space.design(best)]


def _present(scenario: Scenario, space: Space) -> Candidate | None:
    try:
        return Candidate.by_formula(scenario, space.base)
    except ScenarioError:
        return None
