"""From the formula's best design to one that simulation confirms, under a test that holds."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cohortpower.assessment.validity import tests_for, validity
from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.optimizing import finalists, refusals
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.space import Point, Shape
from cohortpower.scenario import Scenario
from cohortpower.scenario.starters import general_test
from cohortpower.simulation.applicability import obstacle
from cohortpower.solving.solution import probit
from cohortpower.wording import level, rate

_ROUNDS, _MOST_ROUNDS = 5, 25
_MARGIN = 0.007  # a finalist aims this far above the target, so that it does not just miss
_CLOSE_ENOUGH = 0.02
_MOST_ATTEMPTS = 5
_FULL_POWER = 0.999  # more money is not spent for more than this
_USUAL_GAP = 0.3  # between formula and simulation, on the probit scale
_MOST_INFORMATIVE = 0.995  # a simulated power beyond this says little about the formula's error


def best_point(finder: Finder, target: float, near: Point | None = None) -> Point | None:
    """By the finder's figures. If no design reaches the target, it is the strongest."""
    budget = finder.space.scenario.search.budget
    if budget is None:
        return finder.cheapest(float(probit(target)), near) or finder.strongest()
    point, full = finder.strongest(budget, near), float(probit(max(_FULL_POWER, target)))
    return finder.cheapest(full, point) if finder.height(point) >= full else point


class Contest:
    """Simulates finalists, and corrects the finder's figures by what it sees."""

    def __init__(self, scenario: Scenario, finder: Finder, start: Point) -> None:
        self.scenario, self.finder, self.point = scenario, finder, start
        """The scenario has the test in use, and the point is that of the last finalist."""
        self.replaced: str | None = None
        self._tests, self._entries = [scenario.analysis.test], 0
        self._gaps: dict[tuple[Shape, int], list[float]] = defaultdict(list)
        # Measuring cases at a rate of their own rules some tests out.
        case_cohort = "case_subsample" in finder.space.ladders
        study = scenario.study(finder.space.base)
        if case_cohort and (
            reason := obstacle(study.with_design(subsample=0.5, case_subsample=1), self._tests[0])
        ):
            self._use(general_test(study.design), f"does not apply to every design tried: {reason}")

    def _use(self, test: str, because: str) -> None:
        analysis = self.scenario.analysis.updated(test=test)
        self.scenario = self.scenario.updated(analysis=analysis)
        self.replaced = self.replaced or because
        self._tests.append(test)
        self._gaps.clear()

    def meets_goal(self, candidate: Candidate) -> bool:
        budget = self.scenario.search.budget
        if budget is None:
            return candidate.power >= self.scenario.analysis.target_power
        return candidate.cost <= budget

    def beats(self, candidate: Candidate, other: Candidate) -> bool:
        """Under a budget, more power must be more than chance."""
        if not self.meets_goal(candidate):
            return False
        if self.scenario.search.budget is None:
            return candidate.cost < other.cost
        return candidate.power > (other.interval or (0, other.power))[1]

    def winner(self, runner: Runner) -> Candidate:
        """The best design under a test that holds its level there, if any test does."""
        for attempt in range(_MOST_ATTEMPTS):
            part = runner.span(1 - 0.4**attempt, 1 - 0.4 ** (attempt + 1))
            best = self._best(part.span(0, 0.3))
            if not self.meets_goal(best):
                break
            best = self.checked(best, part.span(0.3, 0.9))
            if attempt < _MOST_ATTEMPTS - 1 and self._replace_test(best, part.span(0.9, 1)):
                continue
            best = self._completed(best, part.span(0.9, 1))
            if self.meets_goal(best):
                break
            self._learn(best)  # a hypothesis that the formula found easy is not
        return best

    def _completed(self, candidate: Candidate, runner: Runner) -> Candidate:
        if not self.scenario.simulation.replicates:
            return candidate
        return finalists.simulated(candidate, range(len(candidate.results)), runner)

    def checked(self, candidate: Candidate, runner: Runner) -> Candidate:
        """With every hypothesis's level checked, and all of them simulated unless one fails."""
        every, checking = range(len(candidate.results)), runner.span(0, 0.8)
        candidate = finalists.with_levels(self.scenario, candidate, every, checking, closely=True)
        return candidate if candidate.failing else self._completed(candidate, runner.span(0.8, 1))

    def _replace_test(self, candidate: Candidate, runner: Runner) -> bool:
        """If the test fails, turn to the most powerful that holds there and can be adopted."""
        check = candidate.failing.checked if candidate.failing else None
        if check is None:
            return False
        studies = [*self.scenario.studies(), *(result.study for result in candidate.results)]
        tests = [test for test in tests_for(studies) if test not in self._tests]
        safe: str | None = general_test(candidate.design)
        # With many clusters the tests differ little in power, and ranking them is slow.
        if candidate.has_few_clusters or safe not in tests:
            found = validity(check.study, tests, runner).recommended if tests else None
            safe = found.test if found else None
        if safe:
            excess, promised = level(check.false_findings.value), rate(check.checked_at)
            self._use(safe, f"gives {excess} false findings at its best design, not {promised}")
        return safe is not None

    def entered(self, point: Point, runner: Runner, *, finely: bool = False) -> Candidate | None:
        """Simulated with a fresh seed. None if more draws of the design than the search made show
        it to be impossible or past a limit: the finder then learns to avoid it."""
        finder, design = self.finder, self.finder.space.design(point)
        assert design is not None
        self._entries += 1
        named, fresh = (
            finalists.described(design),
            finalists.with_fresh_seed(self.scenario, self._entries),
        )
        try:
            # It must also work as the planner will see it, with her own seed.
            own, candidate = (finalists.by_formula(s, named) for s in (self.scenario, fresh))
        except ScenarioError as error:
            finder.space.obstacle = str(error)
            finder.ceilings[point[:-1]] = point[-1] - 1 - len(finder.space.sizes) // 50
            return None
        asked = Limits.of(self.scenario.search)
        for index, figures in (*enumerate(own.figures), *enumerate(candidate.figures)):
            if (searched := finder.space.figures(design, index)) and not asked.admit(figures):
                if figures.bias > asked.bias:
                    finder.limits = replace(finder.limits, bias=searched.bias * 0.99)
                else:
                    finder.limits = replace(finder.limits, coverage=searched.coverage + 0.002)
                return None
        return finalists.hardest_simulated(candidate, finder.offsets, runner, finely=finely)

    def _learn(self, candidate: Candidate) -> None:
        """A hypothesis's offset is its mean gap from the search's figure, in the finalists so far.

        Only those of this shape count, since the formula errs differently with fewer clusters.
        """
        design, offsets = self.finder.space.design(self.point), list(self.finder.offsets)
        assert design is not None
        for index, result in enumerate(candidate.results):
            searched, power = self.finder.space.figures(design, index), candidate.powers[index]
            telling = result.simulated and (
                power <= _MOST_INFORMATIVE or index == candidate.hardest
            )
            if not searched or (self.scenario.simulation.replicates and not telling):
                continue
            gap, gaps = float(probit(power)) - searched.height, self._gaps[self.point[:-1], index]
            if result.simulated:  # a small simulation moves the search little
                share = result.simulated.power
                error = float(probit(share.high) - probit(share.low)) / 4
                gap /= 1 + (error / _USUAL_GAP) ** 2
            gaps.append(gap)
            offsets[index] = float(np.mean(gaps[-2:] if result.simulated else gaps[-1]))
        self.finder.offsets = offsets

    def _best(self, runner: Runner) -> Candidate:
        """The cheapest finalist on target, or else the strongest."""
        scenario, finder = self.scenario, self.finder
        target, budgeted = scenario.analysis.target_power, scenario.search.budget is not None
        margin = min(_MARGIN, (1 - target) / 4) * bool(scenario.simulation.replicates)
        tried: dict[Point, Candidate] = {}
        if margin and not budgeted and not self._entries:
            self.point = best_point(finder, target + margin, self.point) or self.point
        for turn in range(_MOST_ROUNDS):
            part = runner.span(1 - 0.5**turn, 1 - 0.5 ** (turn + 1))
            candidate = tried.get(self.point)
            if candidate is None and (candidate := self.entered(self.point, part, finely=True)):
                tried[self.point] = candidate
                self._learn(candidate)
            met = [point for point, each in tried.items() if self.meets_goal(each)]
            if candidate and not budgeted and 0 <= candidate.power - target <= _CLOSE_ENOUGH:
                break
            if met and len(tried) >= (2 if budgeted else _ROUNDS):
                break
            if candidate and not met and turn >= 2:  # aim higher, until something is enough
                finder.offsets = [offset - 0.02 * 2 ** (turn - 2) for offset in finder.offsets]
            point = None
            if candidate and not budgeted and len(tried) >= _ROUNDS - 2:  # settle on this shape
                point = finder.resized(self.point, float(probit(target + margin)))
            point = point or best_point(finder, target + margin, self.point)
            if point is None or (point in tried and (met or point == finder.strongest())):
                break
            self.point = point
        if not tried:
            raise refusals.nothing_possible(finder)
        return self._choose(tried, runner.span(1, 1))

    def _choose(self, tried: dict[Point, Candidate], runner: Runner) -> Candidate:
        if self.scenario.search.budget is not None:
            self.point = max(
                tried, key=lambda point: (self.finder.height(point), tried[point].power)
            )
            return tried[self.point]
        if met := [point for point in tried if self.meets_goal(tried[point])]:
            self.point = min(met, key=lambda point: tried[point].cost)
            return tried[self.point]
        strongest = self.finder.strongest() or self.point
        if strongest not in tried and (last := self.entered(strongest, runner, finely=True)):
            tried[strongest] = last
        self.point = max(tried, key=lambda point: tried[point].power)
        return tried[self.point]
