"""In small clusters most kinds of people have nobody, so values are drawn only for the others."""

import math

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints


class HeldPlaces:
    """The places of `sizes` (M, B, cells, R) that hold anyone, in one row.

    Each block of `attends` (B, V) has the visits of the one before it. The longest come first in
    the row, so those who attend a visit are always the first so many.
    """

    def __init__(self, sizes: Ints, attends: Bools) -> None:
        self._kinds, self._all_blocks, *self._rest = sizes.shape
        self._blocks = attends.sum(axis=0)
        self._ends = self._blocks * self._kinds * math.prod(self._rest)
        self._places = np.flatnonzero(_longest_first(sizes) > 0)
        self.followed = np.searchsorted(self._places, self._ends)
        """(V,) how many of the places attend each visit."""

    @property
    def numbers(self) -> tuple[Ints, Ints]:
        """Give each place's block, and its number among the (M, cells, R) of that block."""
        shorter, number = np.divmod(self._places, self._kinds * math.prod(self._rest))
        return self._all_blocks - 1 - shorter, number

    def __len__(self) -> int:
        return len(self._places)

    def of(self, values: Floats) -> Floats:
        """Take the places' own from values that are shaped like the sizes."""
        return np.asarray(_longest_first(values).take(self._places))

    def normals(self, rng: np.random.Generator) -> Floats:
        """Draw standard normal values (V, places), with 0 at the visits that a place misses."""
        found = np.zeros((len(self.followed), len(self)))
        for values, count in zip(found, self.followed, strict=True):
            rng.standard_normal(out=values[:count])
        return found

    def of_visit(self, visit: int, values: Floats | Ints) -> Floats | Ints:
        """Take a visit's values for the places that attend it. This undoes `at_visit`."""
        return _longest_first(values).take(self._places[: self.followed[visit]])

    def at_visit(self, visit: int, values: Floats) -> Floats:
        """Set out a visit's values as (M, blocks that attend it, cells, R), with 0 for nobody."""
        found, count = np.zeros(self._ends[visit]), self.followed[visit]
        found[self._places[:count]] = values[:count]
        return found.reshape(self._blocks[visit], self._kinds, *self._rest)[::-1].swapaxes(0, 1)


def _longest_first(values: Floats | Ints) -> Floats | Ints:
    return values.swapaxes(0, 1)[::-1].ravel()
