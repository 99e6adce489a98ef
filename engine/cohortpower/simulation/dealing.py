"""Dividing the people of simulated clusters: by chance, or in the fixed shares of a trial."""

from itertools import accumulate

import numpy as np

from cohortpower.arrays import Floats, Ints


def divide(rng: np.random.Generator, size: Ints, shares: Floats, unit: Ints) -> Ints:
    """Divide each cell's people by pattern (O, cells, R), multinomially at its unit's `shares`.

    `size` is (cells,), or (cells, R) if it differs between the studies.
    """
    sizes = np.empty((len(shares), len(size), shares.shape[-1]), dtype=np.int64)
    sizes[0] = size.reshape(len(size), -1)
    so_far = list(accumulate(shares))  # several times as fast as `np.cumsum` along this axis
    for pattern in range(len(shares) - 1, 0, -1):
        chance = shares[pattern] / np.maximum(so_far[pattern], 1e-300)
        sizes[pattern] = rng.binomial(sizes[0], chance.take(unit, axis=0))
        sizes[0] -= sizes[pattern]
    return sizes


def dealt_among_first(first: Ints, count: Ints, shares: Floats, start: Floats) -> Ints:
    """Deal `count` units to arms with these shares (C, ...), and count those among the `first`.

    The arms take their units in turn, and a uniform `start` decides who gets an odd one.
    """
    ends = np.floor(np.cumsum(shares[:-1], axis=0) * count + start).astype(np.int64)
    last = np.broadcast_to(first, (1, *ends.shape[1:]))
    return np.diff(np.minimum(ends, first), axis=0, prepend=0, append=last)


def divide_in_arms(
    rng: np.random.Generator, size: Ints, shares: Floats, unit: Ints, arm: Ints, kept: float
) -> Ints:
    """Do as `divide` does, but give each `arm` (O,) of the patterns its fixed share.

    The arms were dealt to all the recruits, and only the share `kept` of them are left. Their
    numbers then vary as if that share were dealt exactly, and the rest by chance.
    """
    arms, shape = range(arm.max() + 1), (len(size), shares.shape[-1])
    of_arms = np.stack([shares[arm == each].sum(axis=0) for each in arms])
    of_arms /= of_arms.sum(axis=0)
    exact = np.floor(kept * size[:, None] + rng.random(shape)).astype(np.int64)
    counts = dealt_among_first(exact, exact, of_arms[:, unit], rng.random(shape))
    if kept < 1:
        counts += divide(rng, size[:, None] - exact, of_arms, unit)
    sizes = np.empty((len(shares), *shape), dtype=np.int64)
    for each in arms:
        sizes[arm == each] = divide(rng, counts[each], shares[arm == each], unit)
    return sizes
