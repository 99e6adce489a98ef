"""What a planner is unsure of: the 5th and 95th percentiles of what she believes."""

import math
from typing import Any, Self

from pydantic import model_validator

from cohortpower.scenario.fields import Part, setting

Ends = tuple[float, float]
SHARES = {
    *("outcome_prevalence", "baseline_risk", "exposed_risk", "exposure_prevalence"),
    *("outcome_icc", "outcome_icc_latent", "subcluster_icc", "exposure_icc"),
    *("retention", "response"),
}
DIFFERENCES = {"risk_difference", "mean_difference"}
"""Shares vary on the logit scale, differences as they stand, and the rest on the log scale."""


class Beliefs(Part):
    """A range for some of its owner's keys. The owner's stated value is the median."""

    @model_validator(mode="after")
    def _are_ranges(self) -> Self:
        for key, (low, high) in self.ranges.items():
            least, most = -math.inf if key in DIFFERENCES else 0, 1 if key in SHARES else math.inf
            if not (least <= low <= high <= most and math.isfinite(high - low)):
                within = (
                    "" if key in DIFFERENCES else " from 0 to 1" if key in SHARES else " from 0"
                )
                raise ValueError(
                    f"The uncertain range of {key} is {low:g} to {high:g}. Give a low and then a "
                    f"high value{within}."
                )
        return self

    @property
    def ranges(self) -> dict[str, Ends]:
        return {key: ends for key, ends in vars(self).items() if ends is not None}


class HypothesisBeliefs(Beliefs):
    odds_ratio: Ends | None = None
    risk_ratio: Ends | None = None
    risk_difference: Ends | None = None
    exposed_risk: Ends | None = None
    mean_difference: Ends | None = None
    rate_ratio: Ends | None = None
    hazard_ratio: Ends | None = None
    outcome_prevalence: Ends | None = None
    baseline_risk: Ends | None = None
    baseline_rate: Ends | None = None
    outcome_sd: Ends | None = None
    exposure_prevalence: Ends | None = None
    outcome_icc: Ends | None = None
    outcome_icc_latent: Ends | None = None
    outcome_rate_cv: Ends | None = None
    subcluster_icc: Ends | None = None
    exposure_icc: Ends | None = None


class DesignBeliefs(Beliefs):
    """Where the sources differ, a range is that of their average, and they move together."""

    retention: Ends | None = None
    response: Ends | None = None


def uncertain_setting(keys: str, example: str) -> Any:
    return setting(
        None,
        "What you are unsure of",
        f"The 5th and 95th percentiles of {keys}, as in {{ {example} }}. They give the chance of "
        "success. The stated value is the median; a range that misses it is stretched to it.",
    )
