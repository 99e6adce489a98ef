"""Names for the array types that cross function boundaries."""

import hashlib

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sum_by(group: Ints, values: Floats, groups: int = 0) -> Floats:
    """The total of `values` in each group, numbered from 0; at least `groups` of them."""
    return np.asarray(np.bincount(group, values, groups), dtype=float)


def digest(values: Ints) -> bytes:
    """Return a few bytes that stand for these numbers in a cache's key."""
    return hashlib.blake2b(values.tobytes(), digest_size=16).digest()
