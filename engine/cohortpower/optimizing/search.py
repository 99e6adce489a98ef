"""The search by formula: a sparse grid of shapes, then steps from the best of each family.

Drawing a design's samples is the slow part, so shapes are compared at equal cost, which takes one
evaluation each: that of the largest cohort that the money buys.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.optimizing.boosts import balancing_move
from cohortpower.optimizing.space import Figures, Point, Shape, Space
from cohortpower.scenario import Design, Search
from cohortpower.scenario.hypotheses import deciding
from cohortpower.solving.size_grid import first_reaching

_FAMILIES = 2
_LONG_STEP = 3
_FINE_STEPS = (2, 1)
# Whole people in each cluster make the cost jagged, and a plain design is quick to evaluate.
_PLAIN_STEPS = (8, 7, 6, 5, 4, 3, 2, 1)
_BALANCING_STEPS = (32, 16, 8, 4, 2, 1)  # the most by which any one rate may move
_SLOPE_STEPS = 6  # long enough to smooth over the rounding to whole clusters
_SAME_SLOPES = 12  # steps in any rate
_CERTAIN = 4  # such a score is at its ceiling, and has no slope
_RESCAN_BELOW = 0.7  # of the cost at which the grid was last compared
_GAIN = 1e-9

Improve = Callable[[Shape, Point | None], Point | None]
"""A point of this shape that is better than the best so far, if there is one."""


@dataclass(frozen=True)
class Limits:
    """What a design must meet for every hypothesis, whatever its power."""

    coverage: float = 0.0
    bias: float = math.inf
    may_mislead: bool = True

    @classmethod
    def of(cls, search: Search) -> "Limits":
        return cls(search.min_coverage, math.inf if search.max_bias is None else search.max_bias)

    def admit(self, figures: Figures) -> bool:
        return self.shortfall(figures) == 0

    def shortfall(self, figures: Figures) -> float:
        """How far a design is from meeting them. Any lack of coverage counts above all bias."""
        if (lack := self.coverage - figures.coverage) > 1e-9:
            return 1 + lack
        allowed = 0.0 if figures.misleads and not self.may_mislead else self.bias
        return max(1 - 1 / (1 + figures.bias - allowed), _GAIN) if figures.bias > allowed else 0.0


@dataclass
class Finder:
    """Looks for designs by their *score*: the probit of the lowest power over the hypotheses."""

    space: Space
    limits: Limits
    tick: Callable[[], None]
    """Called at every evaluation. An exception that it raises stops the search."""
    offsets: Sequence[float] = ()
    """This holds what simulation has been seen to add to the formula's score, for each
    hypothesis."""
    ceilings: dict[Shape, int] = field(default_factory=dict)
    """The largest size of a shape that is possible, where larger ones are known not to be."""

    def __post_init__(self) -> None:
        self._order = deciding(self.space.scenario.hypotheses)
        self._barred: set[Shape] = set()  # those with a design that was ruled out
        self._known_slopes: list[tuple[Floats, Floats]] = []
        self.offsets = self.offsets or [0.0] * len(self.space.scenario.hypotheses)
        self._steps = _FINE_STEPS if self.space.base.has_frame else _PLAIN_STEPS

    def design_score(self, design: Design | None, floor: float = -math.inf) -> float:
        """−∞ if it is ruled out. A value below `floor` may be that of any one hypothesis."""
        self.tick()
        lowest = math.inf
        for hypothesis in self._order:
            figures = self.space.figures(design, hypothesis) if design else None
            admitted = figures is not None and self.limits.admit(figures)
            lowest = (
                min(lowest, figures.score + self.offsets[hypothesis])
                if figures and admitted
                else -math.inf
            )
            if lowest < floor or not admitted:
                # The hypothesis that ruled out this design will probably rule out the next.
                self._order.sort(key=lambda other: other != hypothesis)
                break
        return lowest

    def score(self, point: Point | None, floor: float = -math.inf) -> float:
        return self.design_score(self.space.design(point) if point else None, floor)

    def largest(self, shape: Shape, limit: float = math.inf) -> Point | None:
        """This shape with the largest cohort that `limit` pays for and that is not ruled out."""
        space, indices = self.space, range(len(self.space.sizes))
        top = bisect_left(indices, True, key=lambda index: space.cost((*shape, index)) > limit) - 1
        top = min(top, self.ceilings.get(shape, top))

        def too_large(index: int) -> bool:
            design = space.design((*shape, index))
            return design is not None and self.design_score(design, math.inf) == -math.inf

        if top >= 0 and too_large(top):
            self._barred.add(shape)
            if not too_large(0):
                top = self.ceilings[shape] = bisect_left(indices[:top], True, key=too_large) - 1
        return (*shape, top) if top >= 0 else None

    def smallest(self, enough: Point, goal: float) -> Point:
        """The smallest cohort of this shape that reaches `goal`, as `enough` does."""
        shape = enough[:-1]

        def score(index: int) -> float:
            return self.score((*shape, index), goal)

        return (*shape, first_reaching(self.space.sizes, score, goal, -1, enough[-1]))

    def _stronger(self, limit: float) -> Improve:
        def improve(shape: Shape, best: Point | None) -> Point | None:
            point, record = self.largest(shape, limit), self.score(best) + _GAIN
            return point if self.score(point, record) > record else None

        return improve

    def _cheaper(self, goal: float) -> Improve:
        def improve(shape: Shape, best: Point | None) -> Point | None:
            point = self.largest(shape, self.space.cost(best) * (1 - _GAIN) if best else math.inf)
            score = self.score(point, goal)
            if point is None or score < goal or score == -math.inf:
                return None
            found = self.smallest(point, goal)
            return found if not best or self.space.cost(found) < self.space.cost(best) else None

        return improve

    def _walk(self, near: Point, improve: Improve, steps: Sequence[int]) -> Point | None:
        """Start from the shape of `near`, and move one key at a time until no step improves it.

        The parts' rates move together instead, and alone only by single steps.
        """
        shape, rates = near[:-1], self.space.rate_axes
        every = product(steps, range(len(shape)), (1, -1))
        moves = [(step, axis, sign) for step, axis, sign in every if step == 1 or axis not in rates]
        best = improve(shape, None)
        while True:
            start = best
            while better := self._balanced(best or (*shape, near[-1]), best, improve, min(steps)):
                best, shape = better, better[:-1]
            for step, axis, sign in moves:
                while (other := self.space.moved(shape, axis, sign * step)) != shape and (
                    better := improve(other, best)
                ):
                    best, shape = better, other
            if best == start and 1 in steps:
                for other in self._around_limits(shape):
                    if better := improve(other, best):
                        best, shape = better, other
            if best == start:
                return best

    def _balanced(
        self, at: Point, best: Point | None, improve: Improve, least: int
    ) -> Point | None:
        """Improve on `best` by moving all the rates of `at` together, by `least` steps or more.

        Where two parts are equally short, raising either rate alone only makes the other shorter.
        """
        space, shape, axes = self.space, at[:-1], self.space.rate_axes
        if not axes or (scores := self._scores(at)) is None:
            return None
        slopes = self._slopes_near(at, scores)
        for most in (each for each in _BALANCING_STEPS if each >= least):
            room = [
                (space.moved(shape, a, -most)[a] - at[a], space.moved(shape, a, most)[a] - at[a])
                for a in axes
            ]
            other = shape
            for axis, step in zip(axes, balancing_move(scores, slopes, room), strict=True):
                other = space.moved(other, axis, step)
            if other != shape and (better := improve(other, best)):
                return better
        return None

    def _scores(self, point: Point) -> Floats | None:
        """Return the score of each hypothesis, or None if the design is impossible for any."""
        self.tick()
        design, scores = self.space.design(point), []
        for index in sorted(self._order):
            if not (figures := design and self.space.figures(design, index)):
                return None
            scores.append(figures.score + self.offsets[index])
        return np.array(scores)

    def _slopes_near(self, point: Point, scores: Floats) -> Floats:
        """Give the slopes, (hypotheses, rates). They are slow to find, so nearby rates share."""
        rates = np.array([point[axis] for axis in self.space.rate_axes])
        for known, slopes in self._known_slopes:
            if (
                abs(known - rates).max() <= _SAME_SLOPES
                and (slopes.any(axis=1) | (scores > _CERTAIN)).all()
            ):
                return slopes
        slopes = np.column_stack([self._slopes(point, a, scores) for a in self.space.rate_axes])
        self._known_slopes.append((rates, slopes))
        return slopes

    def _slopes(self, point: Point, axis: int, scores: Floats) -> Floats:
        """Return what each hypothesis's score gains from one step up in this key, at equal cost."""
        for by in (_SLOPE_STEPS, -_SLOPE_STEPS):
            other = (*self.space.moved(point[:-1], axis, by), point[-1])
            if other != point and (there := self._scores(other)) is not None:
                forgone = self._bought(point, self.space.cost(other), scores)
                return (there - scores - forgone) / (other[axis] - point[axis])
        return np.zeros_like(scores)

    def _bought(self, point: Point, cost: float, scores: Floats) -> Floats:
        """Return what each score would gain if the cohort grew until it had this cost."""
        smaller, own = (*point[:-1], max(point[-1] - _SLOPE_STEPS, 0)), self.space.cost(point)
        saved = 0 if math.isclose(cost, own) else own - self.space.cost(smaller)
        if saved <= 0 or (there := self._scores(smaller)) is None:
            return np.zeros_like(scores)
        return (scores - there) * (cost - own) / saved

    def _around_limits(self, shape: Shape) -> list[Shape]:
        """List the shapes that may get past a limit on one key by a move in another."""
        moves = list(product(range(len(shape)), (1, -1)))
        barred = self._barred.intersection(self.space.moved(shape, *move) for move in moves)
        further = product(sorted(barred - {shape}), moves, (1, _LONG_STEP))
        return sorted(
            {self.space.moved(near, axis, sign * step) for near, (axis, sign), step in further}
        )

    def _scan(self, limit: float) -> Point | None:
        """The strongest for `limit`, roughly: the best of the grid, moved in long steps."""
        improve, leaders = self._stronger(limit), dict[object, Point]()
        for shape in (self.space.first_shape(), *self.space.grid()):
            family = self.space.family((*shape, 0))
            if better := improve(shape, leaders.get(family)):
                leaders[family] = better
        starts = sorted(leaders.values(), key=self.score, reverse=True)[:_FAMILIES]
        if not starts and (admitted := self.least_costly()):
            starts = [admitted]
        ends = (self._walk(start, improve, [_LONG_STEP]) for start in starts)
        return max(ends, key=self.score, default=None)

    def strongest(self, limit: float = math.inf, near: Point | None = None) -> Point | None:
        """The design with the most power that `limit` pays for."""
        improve = self._stronger(limit)
        if near and (found := self._walk(near, improve, self._steps)):
            return found
        start = self._scan(limit)
        return start and self._walk(start, improve, self._steps)

    def roughly_strongest(self, limit: float, near: Point) -> Point | None:
        """Approximate `strongest` in long steps, from a design that is best at a similar cost."""
        return self._walk(near, self._stronger(limit), [_LONG_STEP]) or self._scan(limit)

    def cheapest(self, goal: float, near: Point | None = None) -> Point | None:
        """The cheapest design whose score reaches `goal`; None if even the strongest does not."""
        improve = self._cheaper(goal)
        if near and (found := self._walk(near, improve, self._steps)):
            return found
        best = improve(self.space.first_shape(), None)
        if best is None and (strongest := self._scan(math.inf)):
            best = improve(strongest[:-1], None)
        if best is None and (strongest := self.strongest()):
            best = improve(strongest[:-1], None)
        compared_at = math.inf
        while best and self.space.cost(best) < _RESCAN_BELOW * compared_at:
            compared_at = self.space.cost(best)
            if rival := self._scan(compared_at):
                best = improve(rival[:-1], best) or best
        return best and self._walk(best, improve, self._steps)

    def least_costly(self) -> Point | None:
        """The cheapest design that is possible and meets the limits, whatever its power."""
        start = self.nearest_to_limits()
        if start is None or self.shortfall(start):
            return None
        improve, best = self._cheaper(-math.inf), start
        for shape in sorted(self.space.grid(dense=True), key=lambda s: self.space.cost((*s, 0))):
            best = improve(shape, best) or best
        walked = self._walk(best, improve, self._steps)
        return min(best, walked or best, key=self.space.cost)

    def shortfall(self, point: Point | None) -> float:
        """0 if the design meets the limits for every hypothesis; ∞ if it is impossible."""
        self.tick()
        design = self.space.design(point) if point else None
        every = (design and self.space.figures(design, index) for index in self._order)
        return max(self.limits.shortfall(figures) if figures else math.inf for figures in every)

    def nearest_to_limits(self) -> Point | None:
        """A design that meets the limits, or else the nearest; None if none is possible."""
        ends = (0, len(self.space.sizes) // 2, len(self.space.sizes) - 1)

        def improve(shape: Shape, best: Point | None) -> Point | None:
            if (record := self.shortfall(best)) == 0:
                return None
            point = min(((*shape, index) for index in ends), key=self.shortfall)
            return point if self.shortfall(point) < record else None

        best = None
        for dense in (False, True):
            for shape in (self.space.first_shape(), *self.space.grid(dense=dense)):
                best = improve(shape, best) or best
            if best:
                return self._walk(best, improve, (_LONG_STEP, 1))
        return None
