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
    def randomizes_clusters(self) -> bool:
        """Whether whole clusters are dealt to the arms of a trial."""
        return self.is_trial and self.whole_clusters

    @property
    def randomizes_within(self) -> bool:
        """Whether every cluster deals its own people, or its subclusters, to all the arms."""
        return self.is_trial and not self.whole_clusters

    @property
    def by_area(self) -> bool:
        """Whether clusters that lie in one area share their exposure."""
        return self.whole_clusters and not self.is_trial

    def icc(self, stated: float) -> float:
        """The share of the exposure's variance that lies between clusters."""
        return 1.0 if self.whole_clusters else 0.0 if self.is_trial else stated


@dataclass(frozen=True)
class Dealing:
    """How a trial deals its arms in one design."""

    clusters: int | None = None
    """How many whole clusters it randomizes."""
    block_size: int | None = None
    """How many of them each matched block holds."""
    balance: float = 0.0
    """This is the share of the chance imbalance between a cluster's arms that randomizing within
    the cluster removes. It falls short of 1 where the arms cannot get whole numbers."""
    kept: float = 1.0
    """The share of the people so dealt who are left in a draw. Losses unbalance the arms again."""


ASSIGNMENTS = {
    "person": Assignment("People", Level.PERSON, independent=True),
    "subcluster": Assignment("Whole subclusters", Level.SUBCLUSTER, independent=True),
    "cluster": Assignment("Whole clusters", Level.CLUSTER, independent=True),
    "randomized": Assignment("Randomized clusters", Level.CLUSTER, is_trial=True),
    "randomized_subclusters": Assignment(
        "Subclusters randomized within clusters", Level.SUBCLUSTER, is_trial=True, independent=True
    ),
    "randomized_people": Assignment(
        "People randomized within clusters", Level.PERSON, is_trial=True, independent=True
    ),
}
"""This gives the assignment for each value of a hypothesis's `exposure_level`."""
