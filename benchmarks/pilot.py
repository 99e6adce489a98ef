"""How a pilot analysis grows with its rows, and reading a file with its width."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import Ratio, compare
from cohortpower.pilot import analyze, read_table
from cohortpower.pilot.guesses import guess

SMALL, LARGE = 100_000, 1_000_000
CLUSTERS = 200
MEMORY_LIMIT = 2e9
WIDE, LONG, WIDEST = (200, 20_000), (200_000, 20), (1_999, 20_000)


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


def table(rows: int, columns: int) -> bytes:
    """A CSV with a site, an exposure, an outcome, and three-digit numbers in the other columns."""
    rng = np.random.default_rng(2)
    header = ["site", "x", "y", *(f"item{number}" for number in range(columns - 3))]
    rests = [",".join(map(str, rng.integers(100, 1000, columns - 3))) for _ in range(50)]
    x, y = rng.integers(2, size=(2, rows))
    lines = (f"{row % 20},{x[row]},{y[row]},{rests[row % 50]}" for row in range(rows))
    return "\n".join([",".join(header), *lines]).encode()


def read(raw: bytes) -> object:
    """As the page does: the table, the guessed columns, and their values."""
    dataset = read_table(raw)
    return [dataset.column(name).numbers() for name in guess(dataset).used]


def _peak_bytes(work: str) -> float:
    """Of a fresh process. It would inherit this one's peak, so a small process starts it."""
    relay = [sys.executable, "-c", "import subprocess, sys; subprocess.check_call(sys.argv[1:])"]
    return float(subprocess.check_output([*relay, sys.executable, "-m", "benchmarks.pilot", work]))


def _shape(shape: tuple[int, int]) -> str:
    return f"{shape[0]:,} × {shape[1]:,}"


def _width() -> list[Ratio]:
    wide, long = compare(partial(read, table(*WIDE)), partial(read, table(*LONG)), repeats=3)
    peak = _peak_bytes("widest")
    return [
        Ratio(
            f"Reading a CSV of {_shape(WIDE)}, time",
            _shape(LONG),
            wide / long,
            at_most=2,
            detail=f"{wide:.2f} s against {long:.2f} s",
        ),
        Ratio(
            f"Reading a CSV of {_shape(WIDEST)}, peak memory",
            "2 GB",
            peak / MEMORY_LIMIT,
            at_most=1,
            detail=f"{peak / 1e6:,.0f} MB",
        ),
    ]


def measure() -> list[Ratio]:
    peak = _peak_bytes("longest")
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
        *_width(),
    ]


if __name__ == "__main__":
    import resource

    read(table(*WIDEST)) if sys.argv[1] == "widest" else closed_form(survey(LARGE))
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
