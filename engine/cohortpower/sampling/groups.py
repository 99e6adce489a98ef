"""The named groups of a population, such as those who live in metropolitan areas."""

from dataclasses import dataclass

import numpy as np

from cohortpower.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class NamedGroups:
    """The K combinations of named groups to which a person can belong."""

    names: tuple[str, ...]
    """The keys by which a hypothesis's `differences` refer to the groups."""
    belonging: Floats
    """(K, names) 1 where a combination is in a group, and 0 where it is not. A group that is a
    matter of degree has other values."""
    shares: Floats
    """(K,) each combination's share of the population."""

    def belongs(self, name: str, combination: Ints) -> Floats:
        """Say whether people of these combinations are in the group. Nobody is in one that the
        population does not have."""
        if name not in self.names:
            return np.zeros(len(combination))
        return np.asarray(self.belonging[combination, self.names.index(name)])

    def share_of(self, name: str) -> float:
        """Return the share of the population that is in the group."""
        return float(self.shares @ self.belongs(name, np.arange(len(self.shares))))


UNDIVIDED = NamedGroups((), np.zeros((1, 0)), np.ones(1))
