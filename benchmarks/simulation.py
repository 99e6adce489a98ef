"""The simulator against its peers, and against itself at scale."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measure import (
    Ratio,
    collapsed_rows,
    command_ratio,
    compare,
    half_national,
    person_rows,
    scenario_file,
    seconds,
    statsmodels_fit,
    white_paper_rules,
)
from cohortpower import Runner, ncs_scenario, white_paper_designs
from cohortpower.assessment.results import evaluate_curves
from cohortpower.scenario import Study

CURVE = "“Half national”, 12 odds ratios × 2,000 replicates"
STUDIES = 12 * 2000

_SVYGLM = """
suppressMessages(library(survey)); rows <- read.csv(commandArgs(TRUE)[1])
fit <- function() svyglm(outcome ~ exposed, svydesign(~cluster, weights = ~weight, data = rows),
                         family = quasibinomial())
invisible(fit()); cat(median(replicate(3, system.time(fit())[["elapsed"]])))
"""


def curve(study: Study, workers: int = 1) -> Callable[[], object]:
    return lambda: evaluate_curves([study], Runner(workers))


def svyglm_seconds() -> float | None:
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "rows.csv"), Path(folder, "fit.R")
        person_rows().to_csv(data, index=False)
        script.write_text(_SVYGLM)
        done = subprocess.run(
            ["Rscript", script, data], capture_output=True, text=True, check=False
        )
    return float(done.stdout) if done.returncode == 0 else None


def comparison() -> Iterator[Ratio]:
    work = "`run`, 21 designs × 6 hypotheses at a precision of 0.02, with every level checked"
    scenarios = {work: white_paper_rules(), "The same, under the preset's test": ncs_scenario()}
    for name, scenario in scenarios.items():
        with scenario_file(scenario.updated(designs=white_paper_designs())) as path:
            yield command_ratio(name, ["run", path], 90)


def at_equal_precision(study: Study) -> Ratio:
    """Time our curve against the fits that a plain one needs to make its widest interval as
    narrow."""
    precise = study.with_simulation(precision=0.02, replicates=10_000)
    points = evaluate_curves([precise])[0].simulated
    widest = max(point.power.half_width for point in points)
    variance = max(point.power.value * (1 - point.power.value) for point in points)
    plain = len(points) * (1.96 / widest) ** 2 * variance
    rows = person_rows()
    ours, peer = compare(curve(precise), lambda: statsmodels_fit(rows), repeats=7)
    detail = f"{points[0].replicates:,} studies drawn for {plain / len(points):,.0f} plain ones"
    return Ratio(
        "The same, at equal precision", "the same", peer * plain / ours, 5000, detail=detail
    )


def measure() -> Iterator[Ratio]:
    study = half_national()
    rows, fit = person_rows(), statsmodels_fit
    one, peer = compare(curve(study), lambda: fit(rows), repeats=7)
    each = one / STUDIES
    detail = f"{1e6 * each:.1f} µs against {1e3 * peer:.0f} ms"
    work = f"{CURVE}: speed per study and core"
    yield Ratio(work, "statsmodels' GEE on person-level rows", peer / each, 2000, detail=detail)
    yield at_equal_precision(study)
    collapsed = seconds(lambda: fit(collapsed_rows()))
    against = "statsmodels on rows collapsed to weighted counts"
    yield Ratio("The same", against, collapsed / each, detail=f"{1e3 * collapsed:.0f} ms")
    if (in_r := svyglm_seconds()) is not None:
        yield Ratio("The same", "R's `svyglm`", in_r / each, detail=f"{1e3 * in_r:.0f} ms")

    # Ten times the people need ten times the eligible women and patients in the same places.
    large = study.with_design(
        cohort_size=1_000_000, center_size=20_000, households_per_recruit=1.2, recruitment_years=40
    )
    many = study.with_design(psus=1450)
    usual, larger, more = compare(curve(study), curve(large), curve(many), repeats=3)
    work = "Time for ten times the cohort, in the same clusters"
    yield Ratio(work, "the usual size", larger / usual, at_most=1.5)
    yield Ratio("Time for ten times the clusters", "the usual number", more / usual, at_most=12)
    yield from comparison()
