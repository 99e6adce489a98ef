"""Design effects for means, laid out as the white paper's Tables D-5 and D-6."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from cohortpower.design_effects.structure import structure
from cohortpower.errors import ScenarioError
from cohortpower.scenario import Design, HybridDesign, Study

# The ICCs that Table D-5's clustering effects imply.
TABLE_D5_ICCS = {"Asthma": 0.01, "Injury": 0.005, "Obesity": 0.01, "Low birth weight": 0.005}


@dataclass(frozen=True)
class MeanEffects:
    """A design as recruited and weighted, counting a Center as one cluster as the tables do."""

    design: Design
    clusters: int
    weighted_cluster_size: float
    deff_weighting: float
    coverage: float
    average_cluster_size: float
    pair_effect: float
    """What each unit of ICC adds to the whole design effect."""

    def deff_mean(self, icc: float) -> float:
        """The whole design effect, which is not the product of weighting and clustering."""
        return self.deff_weighting + icc * self.pair_effect

    def deff_clustering(self, icc: float) -> float:
        """D-9, with the weighted cluster size."""
        return 1 + icc * (self.weighted_cluster_size - 1)

    def deff_of_average_cluster(self, icc: float) -> float:
        """D-9 with the plain average size, as Table D-5 has it."""
        return 1 + icc * (self.average_cluster_size - 1)


def mean_effects(study: Study, designs: Iterable[Design]) -> list[MeanEffects]:
    """One row for each design, on the study's frame and with its seed and draws.

    Clusters that are whole metro areas stay so.
    """
    base = study.with_analysis(weighted=True, weight_cap=None, calibrated=False)
    rows = []
    for design in designs:
        whole = design.without_losses().updated(subsample=1.0, case_subsample=None)
        if isinstance(whole, HybridDesign) and whole.center_clusters == "separate":
            whole = whole.updated(center_clusters="merged")
        sample = structure(replace(base, design=whole))
        rows.append(
            MeanEffects(
                design,
                sample.clusters,
                sample.weighted_cluster_size,
                sample.deff_weighting,
                sample.coverage,
                sample.recruited / sample.clusters,
                sample.analyzed_size * sample.pair_share,
            )
        )
    return rows


def possible_effects(study: Study, designs: Iterable[Design]) -> list[MeanEffects]:
    """Return the `mean_effects` of those designs that the frame can support."""
    rows = []
    for design in designs:
        with suppress(ScenarioError):
            rows += mean_effects(study, [design])
    return rows


def national_designs(cohort_size: int, psus: Iterable[int]) -> list[HybridDesign]:
    """Wholly national samples, the rows of Table D-5."""
    base = HybridDesign(name="National", p1=1.0, psus=1)
    return [
        base.updated(name=f"{n:,} PSUs", cohort_size=cohort_size, psus=n)
        for n in psus
        if n <= cohort_size
    ]
