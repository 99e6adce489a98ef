"""What every benchmark shares: the result row, the clock and the yardstick."""

import compileall
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import cohortpower
import cohortpower_app
from cohortpower import Analysis, Scenario, ncs_scenario, save_scenario
from cohortpower.scenario import Study
from cohortpower.simulation.power import sweep_to

MOST_COMMAND_REPEATS = 5
_FITS_IN_A_TURN = 8


@dataclass(frozen=True)
class Ratio:
    """`value` should be at least `at_least`, or at most `at_most`; with neither it is reported."""

    work: str
    against: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        return (self.at_least or -np.inf) <= self.value <= (self.at_most or np.inf)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time, after one run to load and warm whatever it needs."""
    return compare(work, repeats=repeats)[0]


def compare(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """Median times of several pieces of work, taken in turns so that drift hits them alike.

    The first turn only warms up, unless there are no repeats.
    """
    times = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [median(taken[1:] or taken) for taken in times]


def command_ratio(
    work: str,
    words: Sequence[object],
    at_most: float | None,
    repeats: int = 5,
    patience: float | None = None,
) -> Ratio:
    """A whole `cohortpower` command on two workers, taking turns with a few statsmodels fits.

    With `patience`, the command is stopped after the time of about so many fits.
    """
    compile_bytecode()
    command = [sys.executable, "-m", "cohortpower_app", *map(str, words), "--workers", "2"]
    statsmodels_fit(rows := person_rows())
    limit = patience and patience * statsmodels_seconds()

    def run() -> None:
        # A command that is stopped leaves its blocks behind, and the next must not resume them.
        with tempfile.TemporaryDirectory() as folder, suppress(subprocess.TimeoutExpired):
            afresh = ["--checkpoint", str(Path(folder, "blocks.sqlite"))]
            subprocess.run([*command, *afresh], capture_output=True, check=True, timeout=limit)

    ours, fits = compare(
        run,
        lambda: [statsmodels_fit(rows) for _ in range(_FITS_IN_A_TURN)],
        repeats=min(repeats, MOST_COMMAND_REPEATS),
    )
    fit = fits / _FITS_IN_A_TURN
    detail = (
        f"{'stopped at ' * bool(limit and ours >= limit)}{ours:.1f} s against {1e3 * fit:.0f} ms"
    )
    return Ratio(work, "one statsmodels fit", ours / fit, at_most=at_most, detail=detail)


def compile_bytecode() -> None:
    """Compile our modules, so that they start from bytecode as the libraries and any installed copy
    do."""
    for package in (cohortpower, cohortpower_app):
        compileall.compile_dir(package.__path__[0], quiet=1)


@contextmanager
def scenario_file(scenario: Scenario) -> Iterator[str]:
    """The path of a temporary file that holds it, for a command."""
    with tempfile.TemporaryDirectory() as folder:
        save_scenario(scenario, path := Path(folder, "scenario.toml"))
        yield str(path)


def white_paper_rules() -> Scenario:
    """The preset with equal takes and the Wald test, which often fails its level there."""
    preset = ncs_scenario()
    designs = [d.updated(allocation="equal", weighting="conditional") for d in preset.designs]
    return preset.updated(designs=designs, analysis=Analysis()).with_simulation(precision=0.02)


def half_national() -> Study:
    """The preset's first design with its asthma hypothesis, and all 100,000 children analyzed."""
    study = ncs_scenario().study("Half national", "Asthma").with_hypothesis(follow_up_years=0)
    return study.with_simulation(replicates=2000, precision=None).with_analysis(test="wald")


@cache
def collapsed_rows() -> pd.DataFrame:
    """One simulated study as a row for each cell, exposure and outcome, with its `people`."""
    counts = next(sweep_to(half_national()).blocks()).simulate()[0]
    parts = []
    for exposed in (0, 1):
        size, cases = counts.sizes[exposed][0, 0], counts.events[exposed][-1, 0]
        for outcome, people in enumerate((size - cases, cases)):
            cells = {"cluster": counts.sample.cluster, "weight": counts.sample.weight}
            values = {"exposed": exposed, "outcome": outcome, "people": people.astype(int)}
            parts.append(pd.DataFrame(cells | values))
    return pd.concat(parts).query("people > 0").sort_values("cluster").reset_index(drop=True)


@cache
def person_rows() -> pd.DataFrame:
    """The same study as 100,000 rows."""
    rows = collapsed_rows()
    return rows.loc[rows.index.repeat(rows.people)].assign(people=1).reset_index(drop=True)


def statsmodels_fit(rows: pd.DataFrame) -> object:
    import statsmodels.api as sm

    model = sm.GEE(
        rows.outcome.to_numpy(float),
        np.column_stack([np.ones(len(rows)), rows.exposed]),
        rows.cluster.to_numpy(),
        family=sm.families.Binomial(),
        weights=(rows.weight * rows.people).to_numpy(),
    )
    return model.fit()


@cache
def statsmodels_seconds() -> float:
    """The yardstick: one weighted GEE fit of a 100,000-child study, the data already in memory."""
    rows = person_rows()
    return seconds(lambda: statsmodels_fit(rows), repeats=9)
