"""The opening study against an earlier release, whose checkout COHORTPOWER_EARLIER names."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Ratio

_TURNS = 3
_WORK = ("The opening study's settled decision", "One simulated study of the opening design")
# It prints the processor time of each piece of work, and uses only what both releases have.
_PROGRAM = """
from statistics import median
from time import process_time
from cohortpower import Runner, ncs_scenario
from cohortpower.assessment.results import evaluate_curves
from cohortpower.solving.decision import decide

study = ncs_scenario().study()
plain = study.with_simulation(replicates=1000, precision=None)
for work in (
    lambda seed: decide(study.with_simulation(seed=seed), Runner(1)),
    lambda seed: evaluate_curves([plain.with_simulation(seed=seed)], Runner(1)),
):
    times = []
    for seed in range(4):
        start = process_time()
        work(seed)
        times.append(process_time() - start)
    print(median(times[1:]))
"""


def _seconds(checkout: Path) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(checkout / "engine")}
    command = [sys.executable, "-c", _PROGRAM]
    done = subprocess.run(command, env=environment, capture_output=True, check=True)
    return [float(line) for line in done.stdout.split()]


def measure() -> Iterator[Ratio]:
    if not (earlier := os.environ.get("COHORTPOWER_EARLIER")):
        return
    if not Path(earlier, "engine").is_dir():
        raise SystemExit(f"COHORTPOWER_EARLIER is {earlier}, which is not a checkout.")
    checkouts = Path(__file__).parents[1], Path(earlier)
    now, before = np.median([[_seconds(each) for each in checkouts] for _ in range(_TURNS)], axis=0)
    for work, ours, theirs in zip(_WORK, now, before, strict=True):
        detail = f"{ours:.2f} s against {theirs:.2f} s"
        yield Ratio(work, "the earlier release", ours / theirs, at_most=1.15, detail=detail)
