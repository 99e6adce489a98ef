"""This starts from the formula's best design, and finds one whose assessments confirm it."""

from dataclasses import replace

import numpy as np

from cohortpower.assessment.fallback import fallback_test
from cohortpower.assessment.probit import probit
from cohortpower.assessment.validity import tests_for
from cohortpower.assessment.verdict import Assessment
from cohortpower.errors import ScenarioError
from cohortpower.execution.jobs import Job
from cohortpower.optimizing import finalists, refusals
from cohortpower.optimizing.finalists import Candidate
from cohortpower.optimizing.search import Finder, Limits
from cohortpower.optimizing.shape_size import ShapeSizeSearch
from cohortpower.optimizing.space import Figures, Point
from cohortpower.scenario import Scenario
from cohortpower.scenario.hypotheses import deciding

_SHAPES_TRIED, _MOST_ROUNDS = 3, 25
_MOST_ATTEMPTS = 5
_FULL_POWER = 0.999  # more money is not spent for more than this
_USUAL_GAP = 0.3  # between formula and simulation, on the probit scale
_MOST_INFORMATIVE = 0.995  # a simulated power beyond this says little about the formula's error


def best_point(finder: Finder, goal: float, near: Point | None = None) -> Point | None:
    """Find the best design by the finder's figures, or the strongest if none has the power
    `goal`."""
    budget = finder.space.scenario.search.budget
    if budget is None:
        return finder.cheapest(float(probit(goal)), near) or finder.strongest()
    point, full = finder.strongest(budget, near), float(probit(max(_FULL_POWER, goal)))
    return finder.cheapest(full, point) if finder.score(point) >= full else point


class Confirmation:
    """Assesses finalists, and corrects the finder's figures by what it sees."""

    def __init__(self, scenario: Scenario, finder: Finder, start: Point) -> None:
        self.scenario, self.finder, self.point = scenario, finder, start
        """The scenario has the test in use, and the point is that of the last finalist."""
        self._start, self._first_limits = start, finder.limits
        self.replaced: Assessment | None = None
        """The assessment at which the scenario's own test was replaced, if it was."""
        studies = list(scenario.studies())
        if "case_subsample" in finder.space.steps:  # measuring by case rules some tests out
            base = scenario.study(finder.space.base)
            studies.append(base.with_design(subsample=0.5, case_subsample=1))
            if fallback := fallback_test(scenario.analysis.test, studies[-1:]):
                self._use(fallback.test)
        self.tests = tests_for(studies)
        """These tests could replace the one in use."""
        self._tried: dict[Point, Candidate] = {}

    def _use(self, test: str) -> None:
        self.scenario = self.scenario.updated(analysis=self.scenario.analysis.updated(test=test))

    def meets_goal(self, candidate: Candidate) -> bool:
        if (budget := self.scenario.search.budget) is not None:
            return candidate.cost <= budget
        return candidate.progress >= candidate.weakest.window.safe

    def beats(self, candidate: Candidate, other: Candidate) -> bool:
        """Say whether a candidate is the better. Under a budget, its gain in power must exceed
        Monte Carlo error."""
        if not self.meets_goal(candidate):
            return False
        if self.scenario.search.budget is None:
            return candidate.cost < other.cost
        return candidate.progress > (other.weakest.progress_interval or (0, other.progress))[1]

    def winner(self) -> Job[Candidate]:
        """The best design, with every hypothesis assessed. If its test is replaced there, the
        search is repeated under the replacement."""
        for _ in range(_MOST_ATTEMPTS):
            best = yield from self._best()
            met = self.meets_goal(best)
            every = range(len(best.assessments)) if met else [best.hardest]
            best = yield from finalists.assessed(best, every, self.tests)
            if other := next((each for each in best.primary if each.replaced), None):
                self.replaced = self.replaced or other
                self.tests = tuple(t for t in self.tests if t != self.scenario.analysis.test)
                self._use(other.test)
                # Start afresh, as a search does once the planner has adopted that test.
                self.finder = Finder(self.finder.space, self._first_limits, self.finder.tick)
                self.point = self._start
            elif self.meets_goal(best) or not met:
                break
            else:  # a hypothesis that the formula found easy is not
                self._learn(self.point, best)
        return best

    def finalist(self, point: Point) -> Job[Candidate | None]:
        """Simulated for its hardest hypotheses. None if more draws of the design than the search
        made show it to be impossible or past a limit: the finder then learns to avoid it."""
        finder, design = self.finder, self.finder.space.design(point)
        assert design is not None
        try:
            candidate = Candidate.by_formula(self.scenario, finalists.described(design))
        except ScenarioError as error:
            finder.space.obstacle = str(error)
            finder.ceilings[point[:-1]] = point[-1] - 1 - len(finder.space.sizes) // 50
            return None
        asked = replace(Limits.of(self.scenario.search), may_mislead=finder.limits.may_mislead)
        for index in deciding(self.scenario.hypotheses):
            figures, searched = (
                Figures.of(candidate.assessments[index].study),
                finder.space.figures(design, index),
            )
            if searched and not asked.admit(figures):
                if figures.coverage < asked.coverage:
                    finder.limits = replace(finder.limits, coverage=searched.coverage + 0.002)
                else:
                    finder.limits = replace(finder.limits, bias=searched.bias * 0.99)
                return None
        return (yield from finalists.hardest_simulated(candidate, finder.offsets))

    def _learn(self, point: Point, candidate: Candidate) -> None:
        """A hypothesis's offset is its gap from the search's figure, in the last finalist."""
        design, offsets = self.finder.space.design(point), list(self.finder.offsets)
        assert design is not None
        for index, found in enumerate(candidate.assessments):
            searched = self.finder.space.figures(design, index)
            telling = found.progress <= _MOST_INFORMATIVE or index == candidate.hardest
            if searched and (
                (found.simulated and telling) or not found.study.simulation.replicates
            ):
                # A small simulation moves the search little.
                error = float(np.ptp(probit(found.progress_interval or 0.5))) / 4
                gap = float(probit(found.progress)) - searched.score
                offsets[index] = gap / (1 + (error / _USUAL_GAP) ** 2)
        self.finder.offsets = offsets

    def _try(self, point: Point) -> Job[Candidate | None]:
        if candidate := self._tried.get(point) or (yield from self.finalist(point)):
            self._tried[point] = candidate
            self._learn(point, candidate)
        return candidate

    def _best(self) -> Job[Candidate]:
        """The cheapest finalist on target, or else the strongest."""
        self._tried = tried = dict[Point, Candidate]()
        budgeted = self.scenario.search.budget is not None
        yield from self._seek_strongest() if budgeted else self._seek_cheapest()
        if not tried:
            raise refusals.nothing_possible(self.finder)
        if budgeted:
            self.point = max(tried, key=lambda at: (self.finder.score(at), tried[at].progress))
        elif cheapest := self._cheapest_on_target():
            yield from self._settle_size(cheapest)
            self.point = self._cheapest_on_target() or cheapest
        else:
            self.point = max(tried, key=lambda at: tried[at].progress)
        return tried[self.point]

    def _cheapest_on_target(self) -> Point | None:
        met = (point for point, each in self._tried.items() if self.meets_goal(each))
        return min(met, key=lambda point: self._tried[point].cost, default=None)

    def _settle_size(self, point: Point) -> Job[int | None]:
        return ShapeSizeSearch(self.finder, point, self._tried[point], self._try).least()

    def _seek_strongest(self) -> Job[None]:
        """Assess the formula's strongest design within the budget, and then the one that is
        strongest once simulation has corrected the formula."""
        for _ in range(_MOST_ROUNDS):
            yield from self._try(self.point)
            if len(self._tried) > 1:
                return
            point = best_point(self.finder, self.scenario.analysis.target_power, self.point)
            if point is None or point in self._tried:
                return
            self.point = point

    def _seek_cheapest(self) -> Job[None]:
        """The first finalists correct the choice of shape, whose size is then searched for. If no
        size of it is enough, other shapes follow, and the strongest comes last."""
        aim = self.scenario.analysis.target_power
        for _ in range(_MOST_ROUNDS):
            again = self.point in self._tried
            if candidate := (yield from self._try(self.point)):
                window, aim = candidate.weakest.window, candidate.weakest.window.aim
                if window.safe <= candidate.progress <= window.ample:
                    return
                chosen = again or len(self._tried) >= _SHAPES_TRIED
                if chosen and (yield from self._settle_size(self.point)) is not None:
                    return
            point = self.finder.strongest() if again else best_point(self.finder, aim, self.point)
            if point is None or (again and point == self.point):
                return
            self.point = point
