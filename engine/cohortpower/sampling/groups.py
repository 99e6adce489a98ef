"""The named groups of a population, such as those who live in metropolitan areas."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.scenario.by_name import folded


@dataclass(frozen=True, eq=False)
class NamedGroups:
    """The K combinations of named groups to which a person can belong. A stratum counts as one."""

    names: tuple[str, ...]
    """The names by which `differences`, `within` and `oversample` refer to the groups."""
    belonging: Floats
    """(K, names) 1 where a combination is in a group, and 0 where it is not. A group that is a
    matter of degree has other values."""
    shares: Floats
    """(K,) each combination's share of the population."""

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        return dict(zip(map(folded, self.names), self.belonging.T, strict=True))

    def members(self, name: str) -> Floats:
        """(K,) say which combinations are in the group. None is in one that the population does
        not have."""
        return self._columns.get(folded(name), np.zeros(len(self.shares)))

    def belongs(self, name: str, combination: Ints) -> Floats:
        """Say whether people of these combinations are in the group."""
        return self.members(name)[combination]

    def in_all(self, names: Iterable[str]) -> Bools:
        """(K,) say which combinations are in every one of these groups."""
        inside = np.ones(len(self.shares), dtype=bool)
        for name in names:
            inside &= self.members(name) > 0
        return inside

    def product(self, multipliers: Mapping[str, float]) -> Floats:
        """(K,) multiply together the values of the groups that each combination is in."""
        found = np.ones(len(self.shares))
        for name, multiplier in multipliers.items():
            found *= multiplier ** self.members(name)
        return found

    def share_of(self, name: str) -> float:
        """Return the share of the population that is in the group."""
        return float(self.shares @ self.members(name))


UNDIVIDED = NamedGroups((), np.zeros((1, 0)), np.ones(1))
