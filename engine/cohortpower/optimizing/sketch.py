"""The search by formula alone, within bounds that widen until they do not bind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import run_job
from cohortpower.optimizing import finalists, refusals
from cohortpower.optimizing.bounds import (
    Steps,
    default_steps,
    widened,
    widest,
)
from cohortpower.optimizing.confirmation import best_point
from cohortpower.optimizing.finalists import Candidate, Optimum, frontier
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.space import Point, Space
from cohortpower.scenario import Design, Scenario
from cohortpower.scenario.designs.base import Bounds

# The frontier's other designs, as multiples of the winner's cost. Each side is walked outward.
_OTHER_COSTS = ((0.8, 0.6, 0.4), (1.25, 1.6, 2.1))
_WHEN_SHORT = (3.0, 4.5)
_FULL_SCORE, _HIGH_SCORE = 2.6, 1.3  # 99.5% and 90% power
_MOST_OF_A_BUDGET = 0.8
_TICKS_IN_A_REPORT, _USUAL_TICKS = 20, 800
_ROOM = 1.3  # simulation may ask for a size this many times the formula's, or as much less
_NOTABLE_GAIN = 0.01  # on the probit scale


@dataclass(frozen=True, eq=False)
class Sketch:
    """What the formula alone finds."""

    scenario: Scenario
    space: Space
    limits: Limits
    within: Bounds | None
    """The bounds as far as they have been widened, or None if the caller gave the steps."""
    best: Point
    """The strongest design if none reaches the target: simulation has the last word on that."""
    others: list[Point]
    detected: Mapping[int, Assessment] = field(default_factory=dict)
    """The present design's detectable effects, by hypothesis, which the search takes as stated."""

    def optimum(self) -> Optimum:
        """Give a first picture from the search's own figures, which rest on few draws."""
        scenario = self.space.scenario
        designs = filter(None, map(self.space.design, (self.best, *self.others)))
        best, *others = (Candidate.by_formula(scenario, finalists.described(d)) for d in designs)
        return Optimum(best, frontier(best, others), _present(scenario, self.space))


@dataclass(frozen=True)
class _Attempt:
    """One search by formula. It has no best point if no design is possible within its bounds."""

    finder: Finder
    within: Bounds | None
    best: Point | None

    @property
    def score(self) -> float:
        return self.finder.score(self.best)

    @property
    def cost(self) -> float:
        return self.finder.space.cost(self.best) if self.best else 0.0

    @property
    def on_target(self) -> bool:
        return bool(self.score >= probit(self.finder.space.scenario.analysis.target_power))


def _attempt(finder: Finder, within: Bounds | None) -> _Attempt:
    return _Attempt(finder, within, best_point(finder, finder.space.scenario.analysis.target_power))


def _unbound(found: _Attempt) -> _Attempt:
    """Widen the bounds that were left out, until the best design has room or gains nothing."""
    while found.within:
        space, within = found.finder.space, found.within
        scenario, search = space.scenario, space.scenario.search
        if found.best:
            wider = widened(search, within, space.values(found.best), _ROOM)
        else:
            wider = widest(search, within)
        if wider == within:
            break
        space = Space(scenario, space.base, default_steps(scenario, space.base, wider))
        other = _attempt(Finder(space, found.finder.limits, found.finder.tick), wider)
        in_vain = not found.on_target and other.score < found.score + _NOTABLE_GAIN
        if found.best and (in_vain or not other.best):
            break
        if not other.best and search.budget is None:
            break  # the refusal is clearer for sizes that a planner might try
        found = other
    return found


def sketch_within(
    scenario: Scenario,
    base: Design,
    runner: Runner,
    within: Bounds | None,
    steps: Steps | None = None,
) -> Sketch:
    """Search from the bounds `within`, or else among these `steps`. Raises NoDesignError."""
    space = Space(scenario, base, steps or default_steps(scenario, base, within))
    found = _unbound(_attempt(Finder(space, Limits.of(scenario.search), ticker(runner)), within))
    finder, best, budgeted = found.finder, found.best, scenario.search.budget is not None
    if best is None:
        raise refusals.nothing_possible(finder)
    misleads = any(each.misleads for each in refusals.figures_at(finder, best))
    if misleads and (found.on_target or budgeted):
        sound = replace(finder, limits=replace(finder.limits, may_mislead=False), ceilings={})
        other = _unbound(_attempt(sound, found.within))
        # Any study escapes its bias by being too small to show it, which is no remedy.
        spends = budgeted and other.cost >= _MOST_OF_A_BUDGET * found.cost
        if other.best is None or not (spends or other.on_target):
            raise run_job(refusals.biased(scenario, finder.space, best), runner.span(1, 1))
        found, finder, best = other, other.finder, other.best
    others = _other_points(finder, best)
    return Sketch(scenario, finder.space, finder.limits, found.within, best, others)


def ticker(runner: Runner) -> Callable[[], None]:
    """Return a function that tells the runner of progress, which lets it stop the search."""
    ticks = count(1)

    def tick() -> None:
        if (done := next(ticks)) % _TICKS_IN_A_REPORT == 0 and runner.progress:
            runner.progress(done, done + _USUAL_TICKS // 2)

    return tick


def _other_points(finder: Finder, best: Point) -> list[Point]:
    """Find the strongest designs for less money than the winner's, and for more."""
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
