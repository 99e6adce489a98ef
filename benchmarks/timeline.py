"""A timeline of 12 hypotheses over 25 years, and its powers against a row for each person."""

import time
from statistics import median

import numpy as np

from benchmarks.measure import Ratio, command_ratio, scenario_file, statsmodels_seconds
from cohortpower import Scenario, ncs_scenario
from cohortpower.comparing.timeline import timelines
from tests.timeline import person_simulator

MOST_FITS_BY_FORMULA = 20
MOST_FITS_SETTLED = 150
MOST_POINTS_APART = 2
_STUDIES, _ROUNDS = 2000, 5  # a power is then good to a point


def twelve() -> Scenario:
    """Make a cohort with the white paper's hypotheses, and six more of other types and ages."""
    preset = ncs_scenario()
    exposed = {"exposure_prevalence": 0.2}
    risks = [
        {"outcome_prevalence": 0.08, "odds_ratio": 1.25, "follow_up_years": 1},
        {"outcome_prevalence": 0.15, "odds_ratio": 1.2, "follow_up_years": 10},
        {"outcome_prevalence": 0.05, "odds_ratio": 1.3, "follow_up_years": 21},
        {"outcome": "time_to_event", "outcome_prevalence": 0.03, "hazard_ratio": 1.3}
        | {"follow_up_years": 18},
    ]
    others = [
        *({"outcome_icc": 0.005} | each for each in risks),
        {"outcome": "count", "baseline_rate": 0.02, "rate_ratio": 1.15, "follow_up_years": 12},
        {"outcome": "continuous", "outcome_sd": 1, "outcome_icc": 0.01, "mean_difference": 0.04}
        | {"follow_up_years": 7},
    ]
    more = [{"name": f"H{n}", **exposed, **each} for n, each in enumerate(others)]
    return preset.updated(designs=preset.designs[:1], hypotheses=[*preset.hypotheses, *more])


def _by_formula(seed: int) -> float:
    """Another seed draws another sample, so nothing is in a cache."""
    scenario, start = twelve().with_simulation(seed=seed, replicates=0), time.perf_counter()
    (timeline,) = timelines(scenario)
    for course in timeline.courses:
        list(map(course.at, timeline.years))
    return time.perf_counter() - start


def agreement(name: str) -> Ratio:
    """Give the largest gap in any year, in points, for one of the simulator's hypotheses."""
    (course,) = timelines(person_simulator.scenario_of(name))[0].courses
    years, rng = range(1, course.last + 1), np.random.default_rng(1)
    rounds = [person_simulator.yearly_powers(name, years, _STUDIES, rng) for _ in range(_ROUNDS)]
    gap = np.abs([course.at(year).power for year in years] - np.mean(rounds, axis=0)).max()
    work = f"Each year's power, {name}: the largest gap in points"
    return Ratio(work, "a row for each person", 100 * gap, at_most=MOST_POINTS_APART)


def measure() -> list[Ratio]:
    taken, work = median(map(_by_formula, (2, 3, 4))), "12 hypotheses over 25 years"
    fits, detail = taken / statsmodels_seconds(), f"{taken:.2f} s"
    formula = Ratio(
        f"{work}, by formula", "one statsmodels fit", fits, None, MOST_FITS_BY_FORMULA, detail
    )
    with scenario_file(twelve()) as path:
        whole = f"{work}, settled, as a whole command on two cores"
        settled = command_ratio(whole, ["timeline", path], MOST_FITS_SETTLED)
    return [formula, settled, *map(agreement, person_simulator.HYPOTHESES)]
