"""The cheapest design on target, or the most power for a budget.

`sketch_designs` searches by formula. `confirm_designs` simulates what it found, under a test that
holds its level at the winner.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.formulas.srs import check_direction
from cohortpower.optimizing import finalists, refusals
from cohortpower.optimizing.bounds import Ladders, default_ladders
from cohortpower.optimizing.contest import Contest, best_point
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.space import Point, Space
from cohortpower.scenario import Scenario

__all__ = ["Candidate", "Optimum", "Sketch", "confirm_designs", "optimize_design", "sketch_designs"]

# The frontier's other designs, as multiples of the winner's cost. Each side is walked outward.
_OTHER_COSTS = ((0.8, 0.6, 0.4), (1.25, 1.6, 2.1))
_WHEN_SHORT = (3.0, 4.5)
_FULL_HEIGHT, _HIGH_HEIGHT = 2.6, 1.3  # 99.5% and 90% power
_TICKS_IN_A_REPORT, _USUAL_TICKS = 20, 800


@dataclass(frozen=True)
class Optimum:
    best: Candidate
    frontier: list[Candidate]
    """Cheapest first, each with more power than the one before. It includes `best`."""
    present: Candidate | None = None
    """The design that the search began from, under the same test."""
    replaced: str | None = None
    """Why the designs' test is not the scenario's own, as the end of "The ... test ..."."""

    @property
    def test(self) -> str:
        """The test that every power is for."""
        return self.best.test


@dataclass(frozen=True, eq=False)
class Sketch:
    """What the formula alone finds."""

    scenario: Scenario
    space: Space
    best: Point
    """The strongest design if none reaches the target: simulation has the last word on that."""
    others: list[Point]

    def optimum(self) -> Optimum:
        """By the search's own figures, which rest on few draws of each design."""
        scenario = self.space.scenario
        designs = filter(None, map(self.space.design, (self.best, *self.others)))
        best, *others = (finalists.by_formula(scenario, finalists.described(d)) for d in designs)
        return Optimum(best, _frontier(best, others), _present(scenario, self.space))


def optimize_design(
    scenario: Scenario,
    design: int | str = 0,
    runner: Runner | None = None,
    ladders: Ladders | None = None,
) -> Optimum:
    """Vary `design` within `scenario.search`; its other settings, such as retention, are kept.

    `ladders` replaces `default_ladders`. Raises ScenarioError, naming the binding constraint,
    when the goal cannot be met.
    """
    runner = runner or Runner()
    sketch = sketch_designs(scenario, design, runner.span(0, 0.25), ladders)
    return confirm_designs(sketch, runner.span(0.25, 1))


def sketch_designs(
    scenario: Scenario,
    design: int | str = 0,
    runner: Runner | None = None,
    ladders: Ladders | None = None,
) -> Sketch:
    """Raises ScenarioError if no design is possible within the bounds and the budget."""
    base = scenario.study(design).design
    for hypothesis in scenario.hypotheses:
        if problem := check_direction(hypothesis.effect, scenario.analysis.alternative):
            raise ScenarioError(f"Hypothesis “{hypothesis.name}”: {problem}")
    space = Space(scenario, base, ladders or default_ladders(scenario, base))
    finder = Finder(space, Limits.of(scenario.search), _ticker(runner or Runner()))
    best = best_point(finder, scenario.analysis.target_power)
    if best is None:
        raise refusals.nothing_possible(finder)
    return Sketch(scenario, space, best, _other_points(finder, best))


def confirm_designs(sketch: Sketch, runner: Runner | None = None) -> Optimum:
    """Raises ScenarioError if simulation shows that no design reaches the target."""
    runner, limits = runner or Runner(), Limits.of(sketch.scenario.search)
    finder = Finder(sketch.space, limits, _ticker(runner.span(0, 0)))
    contest = Contest(sketch.scenario, finder, sketch.best)
    best = contest.winner(runner.span(0, 0.75))
    if not contest.meets_goal(best):
        raise refusals.out_of_reach(finder, contest.point, best, runner.span(0.75, 1))
    rest, others = runner.span(0.75, 1), []
    for step, point in enumerate(sketch.others):
        part = rest.step(step, len(sketch.others) + 1)
        if not (other := contest.entered(point, part.span(0, 0.5))):
            continue
        if contest.beats(other, best):
            other = contest.checked(other, part.span(0.5, 1))
            if contest.beats(other, best) and not other.failing:
                best, other = other, best
        elif other.has_few_clusters:
            hardest = [other.hardest]
            other = finalists.with_levels(contest.scenario, other, hardest, part.span(0.5, 1))
        others += [other] * (not other.failing and not contest.beats(other, best))
    if present := _present(contest.scenario, sketch.space):
        with suppress(ScenarioError):
            present = finalists.hardest_simulated(present, finder.offsets, runner.span(0.97, 1))
            quick = [present.hardest] * present.has_few_clusters
            present = finalists.with_levels(contest.scenario, present, quick, runner.span(1, 1))
    return Optimum(best, _frontier(best, others), present, contest.replaced)


def _ticker(runner: Runner) -> Callable[[], None]:
    """Tells the runner of progress now and then, which also lets it stop the search."""
    ticks = count(1)

    def tick() -> None:
        if (done := next(ticks)) % _TICKS_IN_A_REPORT == 0 and runner.progress:
            runner.progress(done, done + _USUAL_TICKS // 2)

    return tick


def _other_points(finder: Finder, best: Point) -> list[Point]:
    """The strongest designs for less money than the winner's, and for more."""
    cost, found = finder.space.cost(best), []
    less, more = _OTHER_COSTS
    for factors in (less, (*more, *_WHEN_SHORT)):
        near = best
        for factor in factors:
            enough = _HIGH_HEIGHT if factor in _WHEN_SHORT else _FULL_HEIGHT
            if factor > 1 and finder.height(near) > enough:
                break
            if (point := finder.roughly_strongest(factor * cost, near)) is None:
                break
            found.append(near := point)
    designs = {finder.space.design(point): point for point in found}
    return [point for design, point in designs.items() if design != finder.space.design(best)]


def _present(scenario: Scenario, space: Space) -> Candidate | None:
    try:
        return finalists.by_formula(scenario, space.base)
    except ScenarioError:
        return None


def _frontier(best: Candidate, others: list[Candidate]) -> list[Candidate]:
    """The winner, and on each side those whose power moves with their cost."""
    kept = [best]
    for other in sorted(others, key=lambda candidate: abs(candidate.cost - best.cost)):
        if other.cost < kept[0].cost and other.power < kept[0].power:
            kept.insert(0, other)
        elif other.cost > kept[-1].cost and other.power > kept[-1].power:
            kept.append(other)
    return kept
