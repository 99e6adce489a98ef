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
MONTHS = (0, 6, 12, 24)
_SCORES = [f"score_{month}m" for month in MONTHS]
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


def followed(rows: int) -> pd.DataFrame:
    """Unsorted rows of people with four visits each, whose scores are alike over time."""
    rng = np.random.default_rng(3)
    person, visit = np.divmod(rng.permutation(rows), len(MONTHS))
    people = rows // len(MONTHS)
    exposed, own = rng.binomial(1, 0.3, people)[person], rng.normal(0, 6, people)[person]
    shared = rng.normal(0, 2, CLUSTERS)[person % CLUSTERS]
    score = (50 + 2 * exposed + shared + own + rng.normal(0, 5, rows)).round(1)
    columns = {"id": person, "site": person % CLUSTERS, "month": np.take(MONTHS, visit)}
    return pd.DataFrame(columns | {"exposed": exposed, "score": score})


def widened(rows: pd.DataFrame) -> pd.DataFrame:
    wide = rows.pivot(index=["id", "site", "exposed"], columns="month", values="score")
    return wide.set_axis(_SCORES, axis=1).reset_index()


def over_time(rows: pd.DataFrame) -> object:
    """Analyze the visits of a long table, or of a wide one."""
    visits = {"outcome": _SCORES[0], "later_visits": _SCORES[1:]}
    if "month" in rows:
        visits = {"outcome": "score", "person": "id", "visit": "month"}
    model = {"outcome_type": "continuous", "covariates": "exposed", "cluster": "site"}
    return analyze(rows, **visits, **model, resamples=0)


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


ANALYSES = {
    "rows": (survey, closed_form),
    "rows with four visits, long": (followed, over_time),
    "scores with four visits, wide": (lambda rows: widened(followed(rows)), over_time),
}
"""Each case has a function that makes its data, and one that analyzes them."""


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


def _length(case: str) -> list[Ratio]:
    (make, work), peak = ANALYSES[case], _peak_bytes(case)
    few, many, times = make(SMALL), make(LARGE), LARGE // SMALL

    def small_ones() -> None:  # as long as the large one, so that both meet the same drift
        for _ in range(times):
            work(few)

    together, large = compare(small_ones, partial(work, many))
    small = together / times
    return [
        Ratio(
            f"Pilot analysis of {LARGE:,} {case}, time",
            f"{SMALL:,} rows",
            large / small,
            at_most=12,
            detail=f"{large:.1f} s against {small:.2f} s",
        ),
        Ratio(
            f"Pilot analysis of {LARGE:,} {case}, peak memory",
            "2 GB",
            peak / MEMORY_LIMIT,
            at_most=1,
            detail=f"{peak / 1e6:,.0f} MB",
        ),
    ]


def measure() -> list[Ratio]:
    return [*(ratio for case in ANALYSES for ratio in _length(case)), *_width()]


if __name__ == "__main__":
    import resource

    if sys.argv[1] == "widest":
        read(table(*WIDEST))
    else:
        make, work = ANALYSES[sys.argv[1]]
        work(make(LARGE))
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
