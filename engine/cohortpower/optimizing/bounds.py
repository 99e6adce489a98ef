"""The bounds of a search, and the values that it tries within them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cohortpower.scenario import Design, Scenario, Search
from cohortpower.scenario.designs.base import Bounds
from cohortpower.scenario.limits import MAX_COHORT
from cohortpower.solving.resizing import block_size

Steps = Mapping[str, Sequence[float | str]]
"""For each key of a design that is varied, its values in order."""

_SMALL_SHARES = (0.002, 0.005, 0.01, 0.02, 0.03, 0.07)
_FEWEST_OTHERS, _FEWEST_CASES = 0.05, 0.5


def has_cases(scenario: Scenario) -> bool:
    """Whether every hypothesis has cases, which can then be measured at a rate of their own."""
    return all(hypothesis.outcome_type.has_cases for hypothesis in scenario.hypotheses)


def case_cohort_bounds(search: Search, base: Design) -> Bounds:
    """The usual bounds on the two shares measured. They take in the design's own."""
    untouched = search.subsample == Search.model_fields["subsample"].default
    return {
        "subsample": (min(_FEWEST_OTHERS, base.subsample), 1.0) if untouched else search.subsample,
        "case_subsample": (min(_FEWEST_CASES, base.case_subsample or 1.0), 1.0),
    }


def bounds(scenario: Scenario, base: Design) -> Bounds:
    """The bounds that apply to this kind of design, with those left out filled in."""
    search, size = scenario.search, base.cohort_size
    cohort = search.cohort_size or (max(size // 4, 10), min(max(3 * size, 10), MAX_COHORT))
    # A trial knows everyone's arm and a survey has no exposure, so neither has one to measure.
    measures = any(each.aim.uses("subsample") and not each.is_trial for each in scenario.hypotheses)
    asked = search.subsample != Search.model_fields["subsample"].default or search.case_subsample
    if not (measures or asked):
        return base.search_bounds(search) | {"cohort_size": cohort}
    measured: Bounds = {"subsample": search.subsample}
    if has_cases(scenario) and search.case_subsample:
        measured["case_subsample"] = search.case_subsample
    elif has_cases(scenario) and base.case_subsample:
        measured = case_cohort_bounds(search, base)
    return base.search_bounds(search) | {"cohort_size": cohort} | measured


def default_steps(scenario: Scenario, base: Design) -> Steps:
    """Shares in steps of 5 points, clusters in steps of about 8% and people in steps of 1%.

    Each has the starting design's own value, if that is within the bounds.
    """
    steps: dict[str, Sequence[float | str]] = {}
    for key, (low, high) in bounds(scenario, base).items():
        if key == "cohort_size":
            values = _counts(low, high, 1.01, 3)
        elif key in ("psus", "clusters"):
            values = _counts(low, high, 1.08, 2)
        else:
            values = [k / 20 for k in range(21)]
            if key.endswith("subsample"):
                values += _SMALL_SHARES
        values += [low, high, getattr(base, key) or low]
        within = sorted({value for value in values if low <= value <= high})
        steps[key] = _whole_blocks(scenario, base, within) if key == "clusters" else within
    return {"subsample": [base.subsample], **steps, **base.search_choices}


def _counts(low: float, high: float, ratio: float, digits: int) -> list[float]:
    steps = np.geomspace(low, high, int(np.log(high / low) / np.log(ratio)) + 2)
    return [int(float(f"{step:.{digits}g}")) for step in steps]


def _whole_blocks(scenario: Scenario, base: Design, counts: list[float]) -> list[float]:
    """Numbers of clusters that every trial can split as asked, if the bounds hold any."""
    studies = (scenario.study(base, index) for index in range(len(scenario.hypotheses)))
    block = math.lcm(*map(block_size, studies))
    whole = {block * math.ceil(count / block) for count in counts} | {counts[-1] // block * block}
    return sorted(count for count in whole if counts[0] <= count <= counts[-1]) or counts
