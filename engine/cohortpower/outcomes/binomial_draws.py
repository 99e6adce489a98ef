"""Binomial counts per cell. No row per person is ever made."""

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.heartbeat import beat

_TINY = 1e-300  # keeps a risk of exactly 0 or 1 from dividing by zero
# A chance of 0 uses no random number, and any other does. So the last bit of a risk, which differs
# between processors, must not decide whether it has changed.
_NO_CHANGE = 1e-10


def draw_events(
    first: np.random.Generator, rest: np.random.Generator, sizes: Ints, risks: Floats, unit: Ints
) -> Floats:
    """Events (O, G, cells, R) among `sizes` (O, cells, R), at their units' risks (O, G, units, R).

    Point 0 is a plain binomial draw. Each later point redraws only the people whose outcome the
    change in risk can flip: when it rises from p to p′ a non-case becomes a case with probability
    (p′ − p)/(1 − p), and when it falls a case recovers with probability (p − p′)/p. Every point is
    exactly binomial, the small draws are cheap, and the curve comes out smooth.
    """
    events = np.empty((*risks.shape[:2], *sizes.shape[1:]))
    # The unexposed half, then the exposed: often the risks of a whole half move one way.
    middle = (len(sizes) + 1) // 2
    for half in (slice(middle), slice(middle, None))[: len(sizes)]:
        curve, out = risks[half].swapaxes(0, 1), events[half].swapaxes(0, 1)
        _follow_curve(first, rest, sizes[half], curve, unit, out)
    return events


def _follow_curve(
    first: np.random.Generator,
    rest: np.random.Generator,
    sizes: Ints,
    risks: Floats,
    unit: Ints,
    events: Floats,
) -> None:
    """Fill `events`. Points lead the arrays here."""
    events[0] = current = first.binomial(sizes, risks[0].take(unit, axis=1))
    for point in range(1, len(risks)):
        beat(0.0)  # a large model's block can then give way, or be stopped
        before = risks[point - 1]
        chance = risks[point] - before
        chance *= np.abs(chance) > _NO_CHANGE
        if chance.max() > 0:
            rising = chance > 0
            room = rising - before
            room -= _TINY
            chance /= room
            # Where the risk rises the people who can flip are the non-cases, n − y = |y − n|;
            # where it falls they are the cases, y = |y − 0|. The same turn leads back.
            pivot = sizes * rising.take(unit, axis=1)
            _turn(current, pivot)
            current -= rest.binomial(current, chance.take(unit, axis=1))
            _turn(current, pivot)
        elif chance.min() < 0:
            chance /= -_TINY - before
            current -= rest.binomial(current, chance.take(unit, axis=1))
        events[point] = current


def _turn(counts: Ints, pivot: Ints) -> None:
    counts -= pivot
    np.abs(counts, out=counts)
