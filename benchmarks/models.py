"""Other outcomes and exposures, differences between groups, and the largest model allowed."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from benchmarks.measure import Ratio, compare, half_national
from cohortpower import Hypothesis, Runner
from cohortpower.assessment.results import curve_sweep, evaluate_curves
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.simulation.person_level import simulate_study
from cohortpower.simulation.power import stream

RISK = {"outcome_prevalence": 0.05}
YES_OR_NO = {"exposure_prevalence": 0.2}
INCOME = {"name": "Income", "exposure_correlation": -0.35, "effect": 0.8}
MODELS = {
    "A continuous outcome": (
        1500,
        {"outcome": "continuous", "outcome_sd": 15, "mean_difference": 0.5, **YES_OR_NO},
    ),
    "A misclassified exposure": (
        1500,
        {"odds_ratio": 1.2, "exposure_sensitivity": 0.8, "exposure_specificity": 0.95}
        | RISK
        | YES_OR_NO,
    ),
    "A risk ratio": (1500, {"risk_ratio": 1.15, **RISK, **YES_OR_NO}),
    "A continuous exposure with a normal confounder": (
        300,
        {"exposure": "continuous", "odds_ratio": 1.06, "confounders": [INCOME], **RISK},
    ),
}
LARGEST = {
    "outcome": "time_to_event",
    "hazard_ratio": 1.05,
    "exposure": "continuous",
    "exposure_reliability": 0.7,
    "confounders": [INCOME] * 3,
    "modifier": {"name": "Gene", "prevalence": 0.3, "interaction": 1.2},
    **RISK,
}
DIFFERENCES = {
    "metro": {"risk": 1.3, "exposure": 1.5},
    "patients": {"risk": 1.5, "exposure": 1.2, "effect": 1.1},
}


def asking(keys: dict[str, object]) -> Study:
    return replace(half_national(), hypothesis=Hypothesis(name="H", **keys))


def curve(study: Study) -> Callable[[], object]:
    return lambda: evaluate_curves([study], Runner(1))


def formula(study: Study) -> Callable[[], object]:
    """The chart's range and its two formula curves. Each call has an ICC of its own."""
    moves = count()

    def work() -> None:
        moved = study.with_hypothesis(outcome_icc=0.01 + 1e-6 * next(moves))
        curve = curve_sweep(moved).formula
        low, high = moved.hypothesis.effect.distance(curve.effects[[0, -1]])
        analytic_power(
            moved, moved.hypothesis.effect.at(np.linspace(low, high, 34))
        ).srs_power.max()

    return work


def measure() -> Iterator[Ratio]:
    for name, (target, keys) in MODELS.items():
        study = asking(keys).with_simulation(replicates=2000 if target > 300 else 500)
        ours, peer = compare(curve(study), simulate_study(study).statsmodels_fit, repeats=3)
        each = ours / (12 * study.simulation.replicates)
        detail = f"{1e6 * each:.0f} µs against {1e3 * peer:.0f} ms"
        against = "statsmodels' fit of the same model"
        yield Ratio(
            f"{name}: speed per study and core", against, peer / each, target, detail=detail
        )

    followed = half_national().with_hypothesis(follow_up_years=6)
    unlike = followed.with_hypothesis(differences=DIFFERENCES)
    alike, differing = compare(curve(followed), curve(unlike), repeats=3)
    yield Ratio(
        "Time for a curve with differences between groups", "none", differing / alike, at_most=2
    )

    largest = asking(LARGEST).with_hypothesis(follow_up_years=6)
    usual, slow = compare(formula(half_national()), formula(largest), repeats=21)
    detail = f"{1e3 * slow:.0f} ms against {1e3 * usual:.0f} ms"
    yield Ratio(
        "The largest model: the engine's time for the formula's curve",
        "a crude odds ratio",
        slow / usual,
        detail=detail,
    )
    tracemalloc.start()
    for _ in islice(stream([curve_sweep(largest)], Runner(2)), 6):
        pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Ratio(
        "Its peak memory on two threads",
        "500 MB",
        peak / 5e8,
        at_most=1,
        detail=f"{peak / 1e6:.0f} MB",
    )
