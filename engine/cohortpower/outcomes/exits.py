"""Time at risk, for people who leave at a constant rate during a follow-up of length 1."""

import numpy as np

from cohortpower.arrays import Floats, Ints

_SLOWEST = 1e-7  # a lower rate would lose its digits, and changes nothing


def survival_integrals(rate: Floats) -> tuple[Floats, Floats, Floats]:
    """∫₀¹ uᵖ·exp(−rate·u) du for p = 0, 1 and 2.

    The mean time is the first, and its mean square twice the second.
    """
    rate = np.maximum(rate, _SLOWEST)
    staying = np.exp(-rate)
    level = -np.expm1(-rate) / rate
    # For a slow rate the recurrence would lose its digits, so it runs backward from a series.
    series = 1 / 3 - rate * (1 / 4 - rate * (1 / 10 - rate / 36))
    square = np.where(rate < 0.01, series, (2 * (level - staying) / rate - staying) / rate)
    return level, (rate * square + staying) / 2, square


def exit_time(exits: Floats | Ints, rate: Floats, uniform: Floats) -> Floats:
    """The total time of those who exit, from one uniform number.

    It has the right mean and variance for any number of exits, and is exact for a single one.
    """
    exits, rate, uniform = np.broadcast_arrays(exits, rate, uniform)
    total, some = np.zeros(exits.shape), np.flatnonzero(exits > 0)  # few, in a large model
    exits, rate = exits.take(some), rate.take(some).clip(_SLOWEST, 700)
    mean = 1 / rate - 1 / np.expm1(rate)
    one = -np.log1p(uniform.take(some) * np.expm1(-rate)) / rate
    total.put(some, exits * mean + np.sqrt(exits) * (one - mean))
    return total
