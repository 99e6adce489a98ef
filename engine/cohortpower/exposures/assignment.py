"""How an exposure is assigned: to which units, and whether by chance or by a trial."""

from dataclasses import dataclass

from cohortpower.nesting import Level


@dataclass(frozen=True)
class Assignment:
    label: str
    unit: Level
    """Everyone in one such unit has the same exposure."""
    is_trial: bool = False
    """Whether a fixed share of the units goes to each arm."""
    independent: bool = False
    """Whether clusters, or else areas, get their exposures independently of each other. Only then
    may simulated studies be recombined."""

    @property
    def by_person(self) -> bool:
        return self.unit is Level.PERSON

    @property
    def whole_clusters(self) -> bool:
        return self.unit is Level.CLUSTER

    @property
    def by_area(self) -> bool:
        """Whether clusters that lie in one area share their exposure."""
        return self.whole_clusters and not self.is_trial

    def icc(self, stated: float) -> float:
        """The share of the exposure's variance that lies between clusters."""
        return 1.0 if self.whole_clusters else stated


ASSIGNMENTS = {
    "person": Assignment("People", Level.PERSON, independent=True),
    "subcluster": Assignment("Whole subclusters", Level.SUBCLUSTER, independent=True),
    "cluster": Assignment("Whole clusters", Level.CLUSTER, independent=True),
    "randomized": Assignment("Randomized clusters", Level.CLUSTER, is_trial=True),
}
"""By the value of a hypothesis's `exposure_level`."""
