"""What several visits cost: beside statsmodels and lmer on the same rows, and in memory."""

import shutil
import subprocess
import tempfile
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import Ratio, compare, half_national
from benchmarks.models import curve, formula
from cohortpower import Runner
from cohortpower.assessment.results import evaluate_curves
from cohortpower.restating import restated
from cohortpower.scenario import Study
from cohortpower.scenario.examples import stepped_wedge
from cohortpower.simulation.person_level import simulate_study
from tests.studies import with_visits

_LMER = """
suppressMessages(library(lme4)); rows <- read.csv(commandArgs(TRUE)[1])
fit <- function() lmer(outcome ~ exposed + factor(visit) + (1 | cluster / visit), rows)
cat(median(replicate(9, system.time(suppressMessages(fit()))[["elapsed"]])))
"""


def _lmer_seconds(study: Study) -> float | None:
    """None without R and lme4."""
    if not (rscript := shutil.which("Rscript")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        rows = Path(folder, "rows.csv")
        rows.write_text(simulate_study(study).csv())
        done = subprocess.run([rscript, "-e", _LMER, rows], capture_output=True, check=False)
    return None if done.returncode else float(done.stdout)


def _speed(
    work: str, against: str, study: Study, ours: float, peer: float, target: int | None
) -> Ratio:
    each = ours / (12 * study.simulation.replicates)
    detail = f"{1e6 * each:.0f} µs against {1e3 * peer:.0f} ms"
    return Ratio(f"{work}: speed per study and core", against, peer / each, target, detail=detail)


def _peak(study: Study, threads: int) -> float:
    evaluate_curves([study.with_simulation(replicates=4)], Runner(threads))  # fills the caches
    tracemalloc.start()
    evaluate_curves([study], Runner(threads))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> Iterator[Ratio]:
    once = half_national().with_simulation(replicates=500, precision=None)
    four, twelve = (with_visits(once, range(visits)) for visits in (4, 12))
    times = compare(curve(four), simulate_study(four).statsmodels_fit, repeats=3)
    yield _speed("Four visits", "statsmodels' GEE of the same rows", four, *times, 1000)

    wedge = stepped_wedge().study().with_simulation(replicates=2000, precision=None)
    wedge = replace(wedge, hypothesis=restated(wedge.hypothesis, "outcome", "continuous"))
    if (peer := _lmer_seconds(wedge)) is not None:
        for test, target in (("model_wald", 300), ("mancl_derouen", None)):
            (ours,) = compare(curve(wedge.with_analysis(test=test)), repeats=3)
            work = f"A wedge of 24 clusters and 5 periods, by `{test}`"
            yield _speed(work, "R's `lmer`", wedge, ours, peer, target)

    usual, slow = compare(formula(once), formula(twelve), repeats=21)
    detail = f"{1e3 * slow:.0f} ms against {1e3 * usual:.0f} ms"
    work = "12 visits: the engine's time for the formula's curve"
    yield Ratio(work, "one visit", slow / usual, detail=detail)

    large = twelve.with_design(
        cohort_size=1_000_000, center_size=20_000, households_per_recruit=1.2, recruitment_years=40
    )
    peak = _peak(twelve, 2)
    work, detail = "12 visits: peak memory on two threads", f"{peak / 1e6:.0f} MB"
    yield Ratio(work, "500 MB", peak / 5e8, at_most=1, detail=detail)
    growth = _peak(large, 1) / _peak(twelve, 1)  # two threads' peaks coincide only by chance
    yield Ratio("With ten times the people, on one thread", "the usual size", growth, at_most=1.15)
