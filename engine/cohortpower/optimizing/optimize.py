"""The cheapest design on target, or the most power for a budget.

`sketch_designs` searches by formula. `confirm_designs` simulates what it found, under a test that
holds its level at the winner.
"""

from contextlib import suppress
from dataclasses import replace

from cohortpower.assessment.findings import finding
from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import assess, replacement_tests
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job, together
from cohortpower.formulas.srs import can_detect
from cohortpower.optimizing import finalists, refusals
from cohortpower.optimizing.bounds import Steps, default_steps
from cohortpower.optimizing.confirmation import Confirmation, best_point
from cohortpower.optimizing.finalists import Candidate, frontier
from cohortpower.optimizing.finalists import Optimum as Optimum
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.sketch import Sketch, other_points, ticker
from cohortpower.optimizing.space import Point, Space
from cohortpower.scenario import Design, Scenario
from cohortpower.scenario.goals import EffectGoal
from cohortpower.scenario.hypotheses import deciding

_MOST_OF_A_BUDGET = 0.8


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
    finder = Finder(space, Limits.of(scenario.search), ticker(runner or Runner()))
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
    return Sketch(scenario, space, finder.limits, best, other_points(finder, best))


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
    finder = Finder(sketch.space, sketch.limits, ticker(runner.span(0, 0)))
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
    return Optimum(best, frontier(best, others), now, search.replaced)
