"""A design's yearly retention, stated as the share lost by the end of follow-up."""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.errors import ScenarioError
from cohortpower.scenario.designs import Design

_LOWEST = 0.01  # yearly retention


def _by_source(design: Design) -> tuple[Floats, Floats]:
    """Each source's share of the recruits, and its yearly retention."""
    recruits = np.array(design.recruits_by_source)
    return recruits / recruits.sum(), np.array(design.retention_by_source)


def total_dropout(design: Design, years: float) -> float:
    """The share of recruits who have left after this many years, of those whose parts have no
    `relative_dropout`. A `sampling.Cohort` counts everyone."""
    return float(_by_source(design)[0] @ (1 - design.retention_curves.at(years)))


def with_total_dropout(design: Design, years: float, lost: float) -> Design:
    """The design that loses this share. Its sources' rates of leaving keep their ratios."""
    from scipy.optimize import brentq  # slow to load, and seldom needed

    shares, yearly = _by_source(design)
    rates = -np.log(yearly) if yearly[shares > 0].max() < 1 else np.ones(len(yearly))

    def excess(factor: float) -> float:
        return float(shares @ -np.expm1(-factor * rates * years)) - lost

    highest = -np.log(_LOWEST) / rates.max()
    if excess(highest) < 0:
        raise ScenarioError(
            f"Losing {100 * lost:g}% in that time needs a yearly retention below {_LOWEST:.0%}. "
            "Lose fewer, or follow people for longer."
        )
    kept = np.exp(-rates * brentq(excess, 0, highest, xtol=1e-15)).round(10).tolist()
    return design.with_retention(kept)
