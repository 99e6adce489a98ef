"""Whether a result stands for the whole population, and if not, what leaves people out."""

from dataclasses import dataclass
from typing import Literal

from cohortpower.design_effects.structure import structure
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Study

FULL_COVERAGE = 0.99
"""A mild cap on the weights stands for 99.x% of the population, which needs no warning."""
_SAME_COVERAGE = 0.005


@dataclass(frozen=True)
class CoverageGap:
    share: float
    """Of the population, that the analysis stands for."""
    reach: float
    """Of the population, that the design can recruit."""
    cause: Literal["recruitment", "unweighted", "trimmed", "by_source"]


def coverage_gap(study: Study) -> CoverageGap | None:
    """None if the analysis stands for everyone."""
    share, reach = structure(study).coverage, draw_samples(study).coverage
    if share >= FULL_COVERAGE:
        return None
    if share > reach - _SAME_COVERAGE:
        return CoverageGap(share, reach, "recruitment")
    if not study.analysis.weighted:
        return CoverageGap(share, reach, "unweighted")
    return CoverageGap(share, reach, "trimmed" if study.analysis.weight_cap else "by_source")
