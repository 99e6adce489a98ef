"""The households that must be visited to find a design's people."""

import math
from contextlib import suppress

from cohortpower.errors import ScenarioError
from cohortpower.sampling.cohort import cohort_of
from cohortpower.sampling.divided import clusters_by_stratum
from cohortpower.sampling.frame import locate
from cohortpower.sampling.hybrid_parts import frame_parts
from cohortpower.sampling.parts import division_of
from cohortpower.scenario import ClusterDesign, HybridDesign, Study


def screening_factor(study: Study) -> float:
    """Return how many eligible people must be found for each one who is invited.

    Nobody knows a household's groups before it is visited. So every place is screened at the rate
    of its most boosted group, and only some of the other people whom that finds are invited.
    """
    design, division = study.design, division_of(study.population)
    if not (design.oversample and study.population.groups):
        return 1.0
    if design.has_frame:
        parts = frame_parts(locate(study.places)[0], division, design.oversample)
        sizes = parts.sampled_frame.composite_sizes
        return float(sizes @ parts.steepest[: len(sizes)] / sizes.sum())
    rates = division.rates(design.oversample)
    mean_rate, highest = (
        (rates * division.mix).sum(axis=1),
        (rates * (division.mix > 0)).max(axis=1),
    )
    sizes = division.stratum_shares * mean_rate
    if isinstance(design, ClusterDesign):
        with suppress(ScenarioError):  # a search prices designs that have too few clusters
            sizes = clusters_by_stratum(design, division).astype(float)
    return float(sizes @ (highest / mean_rate) / sizes.sum())


def households_screened(study: Study) -> list[float]:
    """Return a hybrid design's households for each source, allowing for boosts and response."""
    assert isinstance(study.design, HybridDesign)
    times = screening_factor(study) * cohort_of(study).invited_per_recruit
    return [times * each for each in study.design.screened]


def households_to_visit(study: Study) -> int | None:
    """Return None unless the design says how many eligible people a household has."""
    if not (each := study.design.eligible_per_household):
        return None
    found = study.design.found_in_households * screening_factor(study)
    if not study.design.counts_invited:
        found *= cohort_of(study).invited_per_recruit
    return math.ceil(found / each - 1e-9)
