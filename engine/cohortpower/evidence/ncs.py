"""The white paper's Tables D-2, D-3, D-5 and D-6, on this package's frame."""

from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.design_effects.means import TABLE_D5_ICCS, MeanEffects, mean_effects
from cohortpower.evidence.experiment import PublishedTable, Quantity
from cohortpower.sampling import center_yield
from cohortpower.scenario import Analysis, HybridDesign, Hypothesis, Places, Simulation, Study

_PAPER = "National Children's Study white paper"
_SAMPLES = 50  # of each design, in the paper
_TRIALS = 20  # of each choice of Centers
CENTER_CAP = 4_000
"""An assumption. The yields level off, as under a cap on each Center's recruits, but the paper
states none. They reach 3,335 a Center, and this is the next whole thousand."""


def _one_sample(rng: np.random.Generator, psus: int, p1: float, p2: float = 0.5) -> MeanEffects:
    design = HybridDesign(
        name="White paper", cohort_size=100_000, psus=psus, p1=p1, p2=p2, weighting="by_source"
    )
    # A study needs a hypothesis, but no design effect for a mean depends on it.
    unused = Hypothesis(name="Any", odds_ratio=2, outcome_prevalence=0.05, exposure_prevalence=0.5)
    simulation = Simulation(seed=int(rng.integers(2**53)), design_draws=1)
    return mean_effects(Study(design, unused, Analysis(), simulation, Places()), [design])[0]


@dataclass(frozen=True)
class NationalDesign:
    """A wholly national sample. A replicate is one draw of its counties."""

    psus: int
    replicates: int = field(default=200, repr=False)
    block: int = 25

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        columns = [*(f"Clustering, {outcome.lower()}" for outcome in TABLE_D5_ICCS), "Weighting"]
        return tuple(Quantity(f"{self.psus} PSUs", column, "mean") for column in columns)

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        samples = [_one_sample(rng, self.psus, p1=1.0) for _ in range(replicates)]
        iccs = TABLE_D5_ICCS.values()
        return np.array(
            [[*map(s.deff_of_average_cluster, iccs), s.deff_weighting] for s in samples]
        )


@dataclass(frozen=True)
class Hybrid:
    """A national sample mixed with Centers, each Center counted as one cluster."""

    psus: int
    p1: float
    p2: float
    replicates: int = field(default=200, repr=False)
    block: int = 25

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        psus = f"{self.psus} PSUs, " if self.psus else ""
        row = f"{psus}P1 = {self.p1:.0%}, P2 = {self.p2:.0%}"
        columns = ("Clusters", "Weighted cluster size", "Weighting design effect")
        return tuple(Quantity(row, column, "mean") for column in columns)

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        samples = [_one_sample(rng, self.psus, self.p1, self.p2) for _ in range(replicates)]
        return np.array([[s.clusters, s.weighted_cluster_size, s.deff_weighting] for s in samples])


@dataclass(frozen=True)
class Yield:
    """Children from 1% to `most_percent` of four years' births around Centers drawn by funding."""

    centers: int
    reach: Literal["area", "metro"]
    most_percent: int
    cap: float | None = CENTER_CAP
    replicates: int = field(default=200, repr=False)
    block: int = 100

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return tuple(
            Quantity(f"{self.centers} Centers", f"{percent}% of children", "mean")
            for percent in range(1, self.most_percent + 1)
        )

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        rates = [percent / 100 for percent in range(1, self.most_percent + 1)]
        design, places = HybridDesign(name="White paper"), Places()
        one_trial = partial(
            center_yield, design, places, [self.centers], rates, reach=self.reach, cap=self.cap
        )
        seeds = rng.integers(2**53, size=replicates).tolist()
        return np.concatenate([one_trial(seed=seed, draws=1) for seed in seeds])


_CENTERS = range(30, 51)
_SHARES = (0.25, 0.5, 0.75)
_MIXES = [(0, 0.0), *((psus, p1) for psus in (50, 100) for p1 in _SHARES)]

TABLES = (
    PublishedTable(
        "ncs-d2",
        f"{_PAPER}, Table D-2",
        f"County yields, assuming a cap of {CENTER_CAP:,}",
        _TRIALS,
        tuple(Yield(centers, "area", 10) for centers in _CENTERS),
    ),
    PublishedTable(
        "ncs-d3",
        f"{_PAPER}, Table D-3",
        f"Metro yields, assuming a cap of {CENTER_CAP:,}",
        _TRIALS,
        tuple(Yield(centers, "metro", 5) for centers in _CENTERS),
    ),
    PublishedTable(
        "ncs-d5",
        f"{_PAPER}, Table D-5",
        "Design effects of national samples",
        _SAMPLES,
        (NationalDesign(50), NationalDesign(100)),
    ),
    PublishedTable(
        "ncs-d6",
        f"{_PAPER}, Table D-6",
        "Clusters and design effects of 21 hybrid designs",
        _SAMPLES,
        tuple(Hybrid(psus, p1, p2) for psus, p1 in _MIXES for p2 in _SHARES),
    ),
)
