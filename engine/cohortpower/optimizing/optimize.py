"""The cheapest design on target, or the most power for a budget.

`sketch_designs` searches by formula. `confirm_designs` simulates what it found, under a test that
holds its level at the winner.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

from cohortpower.assessment.findings import finding
from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment, assess, replacement_tests
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job, together
from cohortpower.formulas.srs import can_detect
from cohortpower.optimizing import finalists, refusals
from cohortpower.optimizing.bounds import Steps, default_steps
from cohortpower.optimizing.confirmation import Confirmation, best_point
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.space import Point, Space
from cohortpower.scenario import Design, Scenario
from cohortpower.scenario.goals import EffectGoal
from cohortpower.scenario.hypotheses import deciding

# The frontier's other designs, as multiples of the winner's cost. Each side is walked outward.
_OTHER_COSTS = ((0.8, 0.6, 0.4), (1.25, 1.6, 2.1))
_WHEN_SHORT = (3.0, 4.5)
_FULL_SCORE, _HIGH_SCORE = 2.6, 1.3  # 99.5% and 90% power
_MOST_OF_A_BUDGET = 0.8
_TICKS_IN_A_REPORT, _USUAL_TICKS = 20, 800


@dataclass(frozen=True)
class Optimum:
    best: Candidate
    frontier: list[Candidate]
    """Cheapest first, each with more power than the one before. It includes `best`."""
    present: Candidate | None = None
    """The design that the search began from, under the same test."""
    replaced: Assessment | None = None
    """Of a best design under the scenario's own test, if that had to be replaced there."""

    @property
    def test(self) -> str:
        """The test that the search went by."""
        return self.best.test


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
        return Optimum(best, _frontier(best, others), _present(scenario, self.space))


def optimize_design(
    scenario: Scenario,
    design: int | str = 0,
    runner: Runner | None = None,
    steps: Steps | None = None,
) -> Optimum:
    """Vary `design` within `scenario.search`; its other settings, such as retention, are kept.

    `steps` replaces `default_steps`. Raises NoDesignError, naming the binding constraint,
    when the goal cannot be met.
    """
    runner = runner or Runner()
    sketch = sketch_designs(scenario, design, runner.span(0, 0.25), steps)
    return confirm_designs(sketch, runner.span(0.25, 1))


def sketch_designs(
    scenario: Scenario,
    design: int | str = 0,
    runner: Runner | None = None,
    steps: Steps | None = None,
) -> Sketch:
    """Raises NoDesignError if no design is possible within the bounds and the budget."""
    base = scenario.study(design).design
    scenario = _with_stated_effects(scenario, base, runner and runner.span(0, 0))
    for study in (scenario.study(base, index) for index in deciding(scenario.hypotheses)):
        if study.hypothesis.aim.uses("effect") and not can_detect(
            study.hypothesis.effect, study.analysis.alternative
        ):
            raise refusals.NoDesignError(finding("direction", study))
    space = Space(scenario, base, steps or default_steps(scenario, base))
    finder = Finder(space, Limits.of(scenario.search), _ticker(runner or Runner()))
    target = scenario.analysis.target_power
    best = best_point(finder, target)
    if best is None:
        raise refusals.nothing_possible(finder)
    on_target, budgeted = finder.score(best) >= probit(target), scenario.search.budget is not None
    if (on_target or budgeted) and any(each.misleads for each in refusals.figures_at(finder, best)):
        finder = replace(finder, limits=replace(finder.limits, may_mislead=False), ceilings={})
        other = best_point(finder, target)
        # Any study escapes its bias by being too small to show it, which is no remedy.
        spends = budgeted and other and space.cost(other) >= _MOST_OF_A_BUDGET * space.cost(best)
        if other is None or not (spends or finder.score(other) >= probit(target)):
            raise run_job(refusals.biased(scenario, space, best), runner and runner.span(1, 1))
        best = other
    return Sketch(scenario, space, finder.limits, best, _other_points(finder, best))


def _with_stated_effects(scenario: Scenario, base: Design, runner: Runner | None) -> Scenario:
    """A hypothesis that asks for the detectable effect keeps the one that `base` detects."""
    hypotheses = list(scenario.hypotheses)
    for index, hypothesis in enumerate(hypotheses):
        if isinstance(hypothesis.aim, EffectGoal) and index in deciding(hypotheses):
            [found] = assess([scenario.study(base, index)], runner, replacement_tests(scenario))
            if found.status != "reached":
                raise refusals.NoDesignError(found.findings[0])
            hypotheses[index] = found.study.hypothesis.updated(question="size")
    return scenario.model_copy(update={"hypotheses": tuple(hypotheses)})


def confirm_designs(sketch: Sketch, runner: Runner | None = None) -> Optimum:
    """Raises NoDesignError if simulation shows that no design reaches the target."""
    runner = runner or Runner()
    finder = Finder(sketch.space, sketch.limits, _ticker(runner.span(0, 0)))
    return run_job(_confirmed(sketch, finder), runner)


def _confirmed(sketch: Sketch, finder: Finder) -> Job[Optimum]:
    search = Confirmation(sketch.scenario, finder, sketch.best)
    best = yield from search.winner()
    if not search.meets_goal(best):
        raise (yield from refusals.out_of_reach(finder, search.point, best, search.tests))
    if any(each.status == "biased" for each in best.primary):
        raise (yield from refusals.biased(search.scenario, sketch.space, search.point))

    def rival(point: Point) -> Job[Candidate | None]:
        if (other := (yield from search.finalist(point))) is None:
            return None
        every = range(len(other.assessments)) if search.beats(other, best) else [other.hardest]
        return (yield from finalists.assessed(other, every, ()))

    def present() -> Job[Candidate | None]:
        with suppress(ScenarioError):
            draft = Candidate.by_formula(search.scenario, sketch.space.base)
            draft = yield from finalists.hardest_simulated(draft, finder.offsets)
            tests = replacement_tests(search.scenario)
            return (yield from finalists.assessed(draft, [draft.hardest], tests))
        return None

    now, *rivals = yield from together([present(), *map(rival, sketch.others)])
    others = [other for other in rivals if other and other.sound]
    for place, other in enumerate(others):
        if search.beats(other, best):
            best, others[place] = other, best
    return Optimum(best, _frontier(best, others), now, search.replaced)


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


def _frontier(best: Candidate, others: list[Candidate]) -> list[Candidate]:
    """The winner, and on each side those whose power moves with their cost."""
    kept = [best]
    for other in sorted(others, key=lambda candidate: abs(candidate.cost - best.cost)):
        if other.cost < kept[0].cost and other.progress < kept[0].progress:
            kept.insert(0, other)
        elif other.cost > kept[-1].cost and other.progress > kept[-1].progress:
            kept.append(other)
    return kept
