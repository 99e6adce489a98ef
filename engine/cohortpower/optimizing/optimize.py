"""The cheapest design on target, or the most power for a budget.

`sketch_designs` searches by formula. `confirm_designs` simulates what it found, under a test that
holds its level at the winner.
"""

from contextlib import suppress
from dataclasses import replace

from cohortpower.assessment.findings import finding
from cohortpower.assessment.probit import probit
from cohortpower.assessment.verdict import Assessment, assess, replacement_tests
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job, together
from cohortpower.formulas.srs import can_detect
from cohortpower.optimizing import finalists, refusals
from cohortpower.optimizing.bounds import Steps, bounds, is_allowed, widened
from cohortpower.optimizing.confirmation import Confirmation
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.finalists import Optimum as Optimum
from cohortpower.optimizing.search import Finder
from cohortpower.optimizing.sketch import Sketch, sketch_within, ticker
from cohortpower.optimizing.space import Figures, Point
from cohortpower.scenario import Design, Scenario
from cohortpower.scenario.goals import EffectGoal
from cohortpower.scenario.hypotheses import deciding

_AS_CHEAP = 0.97  # a design that costs more than this share of another's cost saves nothing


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
    """Search by formula. Raises NoDesignError if no design is within the bounds and the budget."""
    base = scenario.study(design).design
    detected = _detected(scenario, base, runner and runner.span(0, 0))
    hypotheses = tuple(
        detected[h].study.hypothesis.updated(question="size") if h in detected else each
        for h, each in enumerate(scenario.hypotheses)
    )
    scenario = scenario.model_copy(update={"hypotheses": hypotheses})
    for study in (scenario.study(base, index) for index in deciding(scenario.hypotheses)):
        if study.hypothesis.aim.uses("effect") and not can_detect(
            study.hypothesis.effect, study.analysis.alternative
        ):
            raise refusals.NoDesignError(finding("direction", study))
    within = None if steps else bounds(scenario, base)
    sketch = sketch_within(scenario, base, runner or Runner(), within, steps)
    return replace(sketch, detected=detected)


def _detected(scenario: Scenario, base: Design, runner: Runner | None) -> dict[int, Assessment]:
    """Assess `base` for each hypothesis that asks for its detectable effect, which then stays."""
    detected = {}
    for h in deciding(scenario.hypotheses):
        if isinstance(scenario.hypotheses[h].aim, EffectGoal):
            [detected[h]] = assess([scenario.study(base, h)], runner, replacement_tests(scenario))
            if detected[h].status != "reached":
                raise refusals.NoDesignError(detected[h].findings[0])
    return detected


def confirm_designs(sketch: Sketch, runner: Runner | None = None) -> Optimum:
    """Simulate what was sketched. Raises NoDesignError if no design reaches the target."""
    runner = runner or Runner()
    return run_job(_confirmed(sketch, runner.span(0, 0)), runner)


def _winner(sketch: Sketch, runner: Runner) -> Job[tuple[Sketch, Confirmation, Candidate]]:
    """Confirm the sketch, and sketch again where simulation pushes it onto an open bound."""
    while True:
        finder = Finder(sketch.space, sketch.limits, ticker(runner))
        promised = finder.score(sketch.best) >= probit(sketch.scenario.analysis.target_power)
        search = Confirmation(sketch.scenario, finder, sketch.best)
        best = yield from search.winner()
        if not (sketch.within and promised):
            return sketch, search, best
        wider = widened(sketch.scenario.search, sketch.within, sketch.space.values(search.point))
        if wider == sketch.within:
            return sketch, search, best
        again = sketch_within(sketch.scenario, sketch.space.base, runner, wider)
        sketch = replace(again, detected=sketch.detected)


def _confirmed(sketch: Sketch, runner: Runner) -> Job[Optimum]:
    sketch, search, best = yield from _winner(sketch, runner)
    finder = search.finder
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
    if now and now.design.updated(name=best.design.name) == best.design:
        now = best
    elif now and (kept := (yield from _incumbent(sketch, search, now, best))):
        others, best, now = [*others, best], kept, kept
    return Optimum(best, finalists.frontier(best, others), now, search.replaced)


def _incumbent(
    sketch: Sketch, search: Confirmation, present: Candidate, best: Candidate
) -> Job[Candidate | None]:
    """Give the present design, fully assessed, if it is allowed and the winner is no better.

    The search tries only round values, so the planner's own design can be the better one.
    """
    scenario, finder = search.scenario, search.finder
    within, budget = sketch.within, scenario.search.budget
    if not (within and is_allowed(scenario, within, present.weakest.study)):
        return None
    if not all(finder.limits.admit(Figures.of(each.study)) for each in present.primary):
        return None
    if sketch.detected:
        # Its detectable effect is the goal, so simulation error would decide. The formula has none.
        spends = budget is None or _AS_CHEAP * best.cost <= present.cost <= budget
        rival = finder.strongest(_AS_CHEAP * present.cost, search.point)
        stands = spends and finder.score(rival) < finder.design_score(present.design)
    else:
        stands = search.beats(present, best) if budget else present.cost <= best.cost
    if not stands:
        return None
    stated = [h for h in range(len(present.assessments)) if h not in sketch.detected]
    present = yield from finalists.assessed(present, stated, replacement_tests(scenario))
    every = dict(enumerate(present.assessments)) | dict(sketch.detected)
    present = replace(present, assessments=list(every.values()))
    enough = budget or all(each.status == "reached" for each in present.primary)
    return present if enough and present.sound and present.test == best.test else None
