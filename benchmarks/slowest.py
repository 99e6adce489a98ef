"""`decide` as a whole command, for studies of up to 200 clusters and 12 visits."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import Ratio, command_ratio, scenario_file
from cohortpower import Scenario
from tests.laws.table import random_scenario, with_time

MOST_FITS, RANDOM_STUDIES = 100, 30
_PATIENCE = 400  # fits, after which a random study has clearly missed its target
CASES = sorted(Path(__file__).with_name("cases").glob("slow-*.toml"))


def _with_many_visits(rng: np.random.Generator, keys: dict) -> dict:
    """Clusters are spread evenly on a log scale, from 6 to 200."""
    keys = with_time(rng, keys)
    (design,), (hypothesis,) = keys["designs"], keys["hypotheses"]
    design["clusters"] = round(np.exp(rng.uniform(np.log(6), np.log(200))))
    first = int(hypothesis["outcome"] == "count")  # a count needs time before its first visit
    hypothesis["visits"] = list(range(first, first + rng.integers(2, 13)))
    keys["simulation"] = {"precision": 0.02, "seed": keys["simulation"]["seed"]}
    return keys


def random_study(seed: int) -> Scenario:
    return random_scenario(seed, _with_many_visits)


def slowest_at_random(seeds: range) -> Ratio:
    work, found = f"`decide`, the slowest of {len(seeds)} random studies", {}
    for seed in seeds:
        with scenario_file(random_study(seed)) as path:
            found[seed] = command_ratio(work, ["decide", path], MOST_FITS, 0, _PATIENCE)
    slowest = max(found.values(), key=lambda each: each.value)
    median = np.median([each.value for each in found.values()])
    past = {seed: round(each.value) for seed, each in found.items() if not each.met}
    detail = f"{slowest.detail}; the median is {median:.0f}; past the target: {past}"
    return replace(slowest, detail=detail)


def measure() -> Iterator[Ratio]:
    for path in CASES:
        yield command_ratio(f"`decide {path.name}`", ["decide", path], MOST_FITS, repeats=3)
    yield slowest_at_random(range(RANDOM_STUDIES))
