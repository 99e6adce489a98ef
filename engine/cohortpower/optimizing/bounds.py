"""The bounds of a search, and the values that it tries within them.

Neither depends on the size or the shape of the design that the search is asked about. So a search
from its own winner is the same search, and has the same winner.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cohortpower.optimizing.boosts import boosted_parts, rate_steps
from cohortpower.scenario import Design, Scenario, Search, Study
from cohortpower.scenario.designs.base import Bounds
from cohortpower.scenario.limits import MAX_CLUSTERS, MAX_COHORT
from cohortpower.solving.resizing import block_size

Steps = Mapping[str, Sequence[float | str]]
"""This gives the values, in order, of each key of a design that is varied."""

_SMALL_SHARES = (0.002, 0.005, 0.01, 0.02, 0.03, 0.07)
_FEWEST_OTHERS, _FEWEST_CASES = 0.05, 0.5
_FIRST_COHORTS, _FIRST_COHORTS_IN_A_FRAME = (100, 20_000), (25_000, 300_000)
_WIDEST = {"cohort_size": (10, MAX_COHORT), "clusters": (4, MAX_CLUSTERS)}
_WIDENING = 5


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
    """Return the bounds for this kind of design, with first values for those left out."""
    search = scenario.search
    cohort = search.cohort_size or (_FIRST_COHORTS_IN_A_FRAME if base.has_frame else _FIRST_COHORTS)
    recruiting = base.search_bounds(search) | {"cohort_size": cohort}
    if not scenario.places.has_centers:
        recruiting = {key: ends for key, ends in recruiting.items() if key not in ("p1", "p2")}
    if boosted_parts(scenario, base):
        recruiting["oversample"] = search.oversample
    # A trial knows everyone's arm and a survey has no exposure, so neither has one to measure.
    measures = any(each.aim.uses("subsample") and not each.is_trial for each in scenario.hypotheses)
    asked = search.subsample != Search.model_fields["subsample"].default or search.case_subsample
    if not (measures or asked):
        return recruiting
    measured: Bounds = {"subsample": search.subsample}
    if has_cases(scenario) and search.case_subsample:
        measured["case_subsample"] = search.case_subsample
    elif has_cases(scenario) and base.case_subsample:
        measured = case_cohort_bounds(search, base)
    return recruiting | measured


def open_sizes(search: Search, within: Bounds) -> list[str]:
    """Return the sizes whose bounds the planner left out, and which may therefore widen."""
    return [key for key in _WIDEST if key in within and getattr(search, key) is None]


def widened(search: Search, within: Bounds, best: Mapping[str, Any], room: float = 1.0) -> Bounds:
    """Move out each open bound that the values `best` reach, or come within a factor `room` of."""
    wider = dict(within)
    for key in open_sizes(search, within):
        (low, high), (least, most) = within[key], _WIDEST[key]
        wider[key] = (
            max(low // _WIDENING, least) if best[key] <= low * room else low,
            min(high * _WIDENING, most) if best[key] * room >= high else high,
        )
    return wider


def widest(search: Search, within: Bounds) -> Bounds:
    """Move every open bound out to the program's own limit."""
    return within | {key: _WIDEST[key] for key in open_sizes(search, within)}


def around(design: Design, key: str, value: float) -> tuple[int, int]:
    """Return roomy bounds on a size that take in both `value` and the design's own."""
    (least, most), ends = _WIDEST[key], (int(value), getattr(design, key))
    return max(min(ends) // _WIDENING, least), min(max(ends) * _WIDENING, most)


def is_allowed(scenario: Scenario, within: Bounds, study: Study) -> bool:
    """Return whether the study's design lies within every bound that is not open."""
    design, search = study.design, scenario.search
    values: dict[str, list[Any]] = {key: [value] for key, value in design}
    values |= {
        "cohort_size": [design.cohort_size],
        "case_subsample": [design.measured_shares[1]],
        "oversample": [design.rate_of(part) for part in boosted_parts(scenario, design)],
    }
    free = {*open_sizes(search, within), *(key for key in ("p2", "psus") if not study.offers(key))}
    bound = (key for key in within if key not in free)
    return all(within[key][0] <= value <= within[key][1] for key in bound for value in values[key])


def default_steps(scenario: Scenario, base: Design, within: Bounds | None = None) -> Steps:
    """Step shares by 5 points, clusters by about 8% and people by 1%, between their bounds."""
    steps: dict[str, Sequence[float | str]] = {}
    for key, (low, high) in (within or bounds(scenario, base)).items():
        if key == "oversample":
            steps |= rate_steps(boosted_parts(scenario, base), low, high)
            continue
        if key == "cohort_size":
            values = _counts(low, high, 1.01, 3)
        elif key in ("psus", "clusters"):
            values = _counts(low, high, 1.08, 2)
        else:
            values = [k / 20 for k in range(21)]
            if key.endswith("subsample"):
                values += _SMALL_SHARES
        tried = sorted({value for value in (*values, low, high) if low <= value <= high})
        steps[key] = _whole_blocks(scenario, base, tried) if key == "clusters" else tried
    choices = {key: sorted(values) for key, values in base.search_choices.items() if "p1" in steps}
    return {"subsample": [base.subsample], **steps, **choices}


def _counts(low: float, high: float, ratio: float, digits: int) -> list[float]:
    steps = np.geomspace(low, high, int(np.log(high / low) / np.log(ratio)) + 2)
    return [int(float(f"{step:.{digits}g}")) for step in steps]


def _whole_blocks(scenario: Scenario, base: Design, counts: list[float]) -> list[float]:
    """Numbers of clusters that every trial can split as asked, if the bounds hold any."""
    studies = (scenario.study(base, index) for index in range(len(scenario.hypotheses)))
    block = math.lcm(*map(block_size, studies))
    whole = {block * math.ceil(count / block) for count in counts} | {counts[-1] // block * block}
    return sorted(count for count in whole if counts[0] <= count <= counts[-1]) or counts
