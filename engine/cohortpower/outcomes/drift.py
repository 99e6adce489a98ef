"""How something that belongs to a person, a subcluster or a cluster changes between visits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats


@dataclass(frozen=True)
class Drift:
    """A correlation over V visits. At 1 nothing changes, and at 0 each visit starts afresh."""

    years: tuple[float, ...]
    correlation: float
    decaying: bool
    """Whether the correlation is for visits a year apart, and falls as its power."""

    @cached_property
    def matrix(self) -> Floats:
        """(V, V) the correlation of each two visits."""
        apart = np.abs(np.subtract.outer(self.years, self.years))
        return np.asarray(self.correlation ** (apart if self.decaying else apart > 0), dtype=float)

    @property
    def lasts(self) -> bool:
        """Whether every visit has the same value."""
        return self.correlation == 1 or len(self.years) == 1
