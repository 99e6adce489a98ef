"""Retention as a planner knows it: of all recruits, whatever their parts and their sources.

A design's `retained` is for people who have no `relative_dropout`, so it is solved for.
"""

import numpy as np

from cohortpower import wording
from cohortpower.errors import ScenarioError
from cohortpower.retention import Waves
from cohortpower.sampling.cohort import cohort_of
from cohortpower.scenario import Design, Study
from cohortpower.scenario.designs.waves import LEAST_RETAINED

_SHOWN_DECIMALS, _KEPT_DECIMALS = 6, 10


def overall_waves(study: Study) -> Waves:
    """Return the design's waves, each with the share of all recruits still taking part."""
    years = [year for year, _ in study.design.retained or ()]
    shares = cohort_of(study).share_remaining(years).round(_SHOWN_DECIMALS)
    return tuple(zip(years, shares.tolist(), strict=True))


def with_overall_waves(study: Study, waves: Waves) -> Design:
    """Return the design that keeps these shares of all its recruits, in place of any yearly
    retention. Raises ScenarioError if they are impossible."""
    from scipy.optimize import brentq  # slow to load, and seldom needed

    design = study.design.updated(retention=1.0, retained=waves)
    if not (design.retained and design.relative_dropout):
        return design
    cohort = cohort_of(study.with_design(retention=1.0, retained=[(1, np.exp(-1))]))
    multipliers, recruits = cohort.retention.rates[:, 0], cohort.recruits()

    def excess(stated: float, overall: float) -> float:
        return float(np.average(stated**multipliers, weights=recruits)) - overall

    def solved(year: float, overall: float) -> float:
        if excess(LEAST_RETAINED, overall) > 0:
            raise ScenarioError(
                f"With this {design.setting('relative_dropout').named}, the cohort cannot fall to "
                f"{wording.rate(overall)} by year {year:g}: too many of its people seldom leave. "
                "Raise the lowest multiplier, or keep more people."
            )
        if excess(1, overall) <= 0:
            return 1.0
        return round(float(brentq(excess, LEAST_RETAINED, 1, (overall,), 1e-13)), _KEPT_DECIMALS)

    return design.updated(retained=[(year, solved(year, share)) for year, share in design.retained])
