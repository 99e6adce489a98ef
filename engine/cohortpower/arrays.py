"""Names for the array types that cross function boundaries, and a few functions of arrays."""

import hashlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_HALVINGS = 15


def row_sums(values: Floats) -> Floats:
    """Add up along the last axis. Where that is not adjacent in memory, this is several times as
    fast as `sum`."""
    return np.asarray(values @ np.ones(values.shape[-1]))


def sum_by(group: Ints, values: Floats, groups: int = 0) -> Floats:
    """The total of `values` in each group, numbered from 0; at least `groups` of them."""
    return np.asarray(np.bincount(group, values, groups), dtype=float)


def interpolated(points: Floats, grid: Floats, values: Floats) -> Floats:
    """Do as `np.interp` does, several times as fast, for a `grid` that is evenly spaced."""
    places = ((points - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1)
    below = places.astype(np.int64)
    rises = np.append(values[1:] - values[:-1], 0)
    return np.asarray(values.take(below) + (places - below) * rises.take(below))


def roots(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Find where each element of a smooth, rising function is 0, or else the nearer end.

    The ranges are halved, and then crossed by a straight line, which leaves an error of about a
    billionth of their width. SciPy's root finders take longer to load than a study to simulate.
    """
    below, above = rising(low), rising(high)
    for _ in range(_HALVINGS):
        past = (value := rising(middle := (low + high) / 2)) >= 0
        low, below = np.where(past, (low, below), (middle, value))
        high, above = np.where(past, (middle, value), (high, above))
    share = -below / np.maximum(above - below, 1e-300)
    return np.where(above < 0, high, low + share.clip(0, 1) * (high - low))


def digest(values: Ints) -> bytes:
    """Return a few bytes that stand for these numbers in a cache's key."""
    return hashlib.blake2b(values.tobytes(), digest_size=16).digest()
