"""Names for the array types that cross function boundaries, and a few functions of arrays."""

import hashlib

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sum_by(group: Ints, values: Floats, groups: int = 0) -> Floats:
    """The total of `values` in each group, numbered from 0; at least `groups` of them."""
    return np.asarray(np.bincount(group, values, groups), dtype=float)


def interpolated(points: Floats, grid: Floats, values: Floats) -> Floats:
    """Do as `np.interp` does, several times as fast, for a `grid` that is evenly spaced."""
    places = ((points - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1)
    below = places.astype(np.int64)
    rises = np.append(values[1:] - values[:-1], 0)
    return np.asarray(values.take(below) + (places - below) * rises.take(below))


def digest(values: Ints) -> bytes:
    """Return a few bytes that stand for these numbers in a cache's key."""
    return hashlib.blake2b(values.tobytes(), digest_size=16).digest()
