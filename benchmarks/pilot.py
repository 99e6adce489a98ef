"""How a pilot analysis grows with its rows: the fit and every closed-form test."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import Ratio, compare
from cohortpower.pilot import analyze

SMALL, LARGE = 100_000, 1_000_000
CLUSTERS = 200
MEMORY_LIMIT = 2e9


def survey(rows: int) -> pd.DataFrame:
    """Unsorted people with weights, in 100 strata of two PSUs."""
    rng = np.random.default_rng(1)
    cluster = rng.integers(CLUSTERS, size=rows)
    exposed, age = rng.binomial(1, 0.2, rows), rng.uniform(20, 80, rows)
    log_odds = -3 + 0.4 * exposed + 0.02 * age + rng.normal(0, 0.3, CLUSTERS)[cluster]
    return pd.DataFrame(
        {
            "stratum": cluster // 2,
            "psu": cluster % 2,
            "weight": rng.lognormal(8, 0.5, rows),
            "exposed": exposed,
            "age": age,
            "race": rng.integers(3, size=rows),
            "outcome": rng.binomial(1, 1 / (1 + np.exp(-log_odds))),
        }
    )


def closed_form(rows: pd.DataFrame) -> object:
    return analyze(
        rows,
        outcome="outcome",
        covariates=["exposed", "age", "race"],
        categorical="race",
        cluster="psu",
        strata="stratum",
        weights="weight",
        resamples=0,
    )


def _peak_bytes() -> float:
    """Of a fresh process, so that other benchmarks do not count."""
    return float(subprocess.check_output([sys.executable, "-m", "benchmarks.pilot"]))


def measure() -> list[Ratio]:
    peak = _peak_bytes()
    few, many, times = survey(SMALL), survey(LARGE), LARGE // SMALL

    def small_ones() -> None:  # as long as the large one, so that both meet the same drift
        for _ in range(times):
            closed_form(few)

    together, large = compare(small_ones, partial(closed_form, many))
    small = together / times
    return [
        Ratio(
            f"Pilot analysis of {LARGE:,} rows, time",
            f"{SMALL:,} rows",
            large / small,
            at_most=12,
            detail=f"{large:.1f} s against {small:.2f} s",
        ),
        Ratio(
            f"Pilot analysis of {LARGE:,} rows, peak memory",
            "2 GB",
            peak / MEMORY_LIMIT,
            at_most=1,
            detail=f"{peak / 1e6:,.0f} MB",
        ),
    ]


if __name__ == "__main__":
    import resource

    closed_form(survey(LARGE))
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
