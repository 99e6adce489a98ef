"""The sampling rates of a population's parts, as keys that a search varies."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.scenario import Design, Scenario
from cohortpower.scenario.by_name import ByName, folded
from cohortpower.scenario.hypotheses import deciding

_PREFIX = "oversample."
_ROUND_RATES = (*range(100, 200, 5), *range(200, 500, 10), *range(500, 1000, 20))
_PREFER_LOWER = 1e-6  # of a score, for each step: it only breaks ties


def boosted_parts(scenario: Scenario, base: Design) -> list[str]:
    """List the parts that a primary hypothesis is `within`, whose rates are therefore searched."""
    hypotheses = (scenario.hypotheses[index] for index in deciding(scenario.hypotheses))
    named = {folded(name) for each in hypotheses for name in each.within or ()}
    return [name for name in scenario.places.population_of(base).names if folded(name) in named]


def is_rate(key: str) -> bool:
    return key.startswith(_PREFIX)


def rate_steps(parts: list[str], low: float, high: float) -> dict[str, list[float]]:
    """Give each part's key the round rates between the bounds, which are about 3% apart."""
    rates = (float(f"{digits}e{power}") for power in range(-5, 1) for digits in _ROUND_RATES)
    tried = sorted({rate for rate in (*rates, low, high) if low <= rate <= high})
    return {_PREFIX + name: tried for name in parts}


def with_rates_gathered(values: Mapping[str, Any], base: Design) -> dict[str, Any]:
    """Replace the rates among a search's values by one `oversample`. Other parts keep theirs."""
    rates = {key.removeprefix(_PREFIX): rate for key, rate in values.items() if is_rate(key)}
    others = {key: value for key, value in values.items() if not is_rate(key)}
    if not rates:
        return others
    searched = set(map(folded, rates))
    kept = {name: r for name, r in (base.oversample or {}).items() if folded(name) not in searched}
    table = ByName({name: rate for name, rate in (rates | kept).items() if rate != 1})
    return others | {"oversample": table or None}


def balancing_move(scores: Floats, slopes: Floats, room: list[tuple[int, int]]) -> list[int]:
    """Find the steps in all rates at once that most raise the lowest score, if scores are linear.

    `scores` is (hypotheses,), and `slopes` (hypotheses, rates) is their gain from one step. Each
    rate may move by as many steps down and up as its `room` says.
    """
    from scipy.optimize import linprog  # slow to load, and seldom needed

    found = linprog(
        np.append(np.full(len(room), _PREFER_LOWER), -1),
        A_ub=np.column_stack([-slopes, np.ones(len(scores))]),
        b_ub=scores,
        bounds=[*room, (None, None)],
    )
    return [0] * len(room) if found.x is None else [round(step) for step in found.x[:-1]]
