"""The usual rules for sharing a sample among a population's parts, as sampling rates."""

from typing import Literal

import numpy as np

from cohortpower.errors import ScenarioError
from cohortpower.sampling.parts import division_of
from cohortpower.scenario import Study
from cohortpower.scenario.by_name import folded
from cohortpower.scenario.designs.base import RATE_LIMITS

Allocation = Literal["proportional", "square_root", "equal"]
ALLOCATIONS: dict[Allocation, str] = {
    "proportional": "Proportional",
    "square_root": "Square root",
    "equal": "Equal",
}
"""The label of each rule."""
_POWERS = {"proportional": 1.0, "square_root": 0.5, "equal": 0.0}


def allocated_rates(study: Study, rule: Allocation, trait: str | None = None) -> dict[str, float]:
    """Return the design's `oversample` with the strata, or else a trait's groups, under this rule.

    Their shares of the sample then go as their shares of the population, as the square roots of
    those, or are equal. The rates of all other parts stay. The largest stratum, or the trait's
    Others, keep the rate of 1, and the rest are given to three digits.
    """
    population, groups = study.population, division_of(study.population).groups
    names = [each.name for each in population.strata]
    if trait is not None or not names:
        chosen = [each for each in population.traits if trait in (None, each.name)]
        if not chosen:
            raise ScenarioError("There are no such parts to share the sample among. Add some.")
        names = [group.name for group in chosen[0].groups]
    own = set(map(folded, names))
    kept = {
        name: r for name, r in (study.design.oversample or {}).items() if folded(name) not in own
    }
    if rule == "proportional":
        return kept
    members = np.array([groups.members(name) for name in names])
    members = np.vstack([members, 1 - members.sum(axis=0)])  # the Others, if there are any
    shares, composite = members @ groups.shares, members @ (groups.shares * groups.product(kept))
    rates = shares ** _POWERS[rule] / np.maximum(composite, 1e-300)
    rates /= rates[-1 if shares[-1] > 1e-9 else shares.argmax()]
    rounded = (float(f"{rate:.3g}") for rate in rates.clip(*RATE_LIMITS))
    return kept | {name: rate for name, rate in zip(names, rounded, strict=False) if rate != 1}
