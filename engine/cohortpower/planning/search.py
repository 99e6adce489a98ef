"""The search by formula: a coarse grid in full, then steps from its best designs."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from cohortpower.planning.space import Point, Space

_FULL_POWER = 0.995
_STARTS = 3

Tick = Callable[[], None]


def frontier(space: Space, tick: Callable[[int, int], None]) -> list[Point]:
    """The coarse designs that no cheaper one matches in power, cheapest first."""
    points = sorted(space.coarse(), key=space.cost)
    found, record = [], 0.0
    enough = max(_FULL_POWER, space.scenario.analysis.target_power)
    for done, point in enumerate(points, start=1):
        power = space.power(space.design(point), record + 1e-9)
        if power >= 0:
            found.append(point)
            record = power
        if record > enough and space.cost(point) > (space.scenario.search.budget or 0):
            break
        if done % 25 == 0:
            tick(done, len(points))
    return found


def _descend(
    space: Space,
    starts: list[Point],
    complete: Callable[[Point], Point | None],
    loss: Callable[[Point], tuple[float, float]],
    tick: Tick,
) -> Point:
    """Move to the best neighbour until none is better. `complete` picks a shape's cohort size."""
    ends = []
    for current in starts:
        while True:
            tick()
            options = [complete(shape) for shape in (current[:-1], *space.neighbours(current[:-1]))]
            best = min([current, *(option for option in options if option)], key=loss)
            if best == current:
                break
            current = best
        ends.append(current)
    return min(ends, key=loss)


def cheapest(space: Space, coarse: list[Point], goal: float, tick: Tick) -> Point | None:
    """The cheapest design whose power by formula reaches `goal`."""
    starts = [point for point in coarse if space.power(space.design(point)) >= goal][:_STARTS]
    if not starts:
        return None
    rungs, record = range(len(space.ladders["cohort_size"])), space.cost(starts[0])

    def complete(shape: Point) -> Point | None:
        nonlocal record
        # Cost rises with the cohort, so only sizes that could set a record are worth a look.
        top = bisect_left(
            rungs, True, key=lambda rung: _costlier(space, (*shape, rung), 1.1 * record)
        )

        def enough(rung: int) -> bool:
            return space.power(space.design((*shape, rung)), goal) >= 0

        if not top or not enough(top - 1):
            return None
        point = (*shape, bisect_left(rungs[: top - 1], True, key=enough))
        record = min(record, space.cost(point))
        return point

    def loss(point: Point) -> tuple[float, float]:
        return space.cost(point), -space.power(space.design(point))

    return _descend(space, starts, complete, loss, tick)


def strongest(space: Space, coarse: list[Point], budget: float, tick: Tick) -> Point | None:
    """The design with the most power by formula that the budget pays for."""
    starts = [point for point in coarse if space.cost(point) <= budget][-_STARTS:]
    if not starts:
        return None
    rungs = range(len(space.ladders["cohort_size"]))

    def complete(shape: Point) -> Point | None:
        top = bisect_left(rungs, True, key=lambda rung: _costlier(space, (*shape, rung), budget))
        return (*shape, top - 1) if top else None

    def loss(point: Point) -> tuple[float, float]:
        return -round(space.power(space.design(point)), 6), space.cost(point)

    return _descend(space, starts, complete, loss, tick)


def _costlier(space: Space, point: Point, limit: float) -> bool:
    """A cohort too small for its clusters has no cost, and counts as lying below the limit."""
    return bool(limit < space.cost(point) < np.inf)
