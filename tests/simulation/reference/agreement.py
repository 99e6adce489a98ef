"""Sets the engine's figures beside the frozen ones, in units of both Monte Carlo errors.

The tests do so with few replicates. For a sharper comparison, give as many as time allows:

    python -m tests.simulation.reference.agreement row_by_row 20000
"""

import json
import sys
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import stats

import cohortpower
from cohortpower.assessment.results import evaluate
from cohortpower.simulation.power import simulated_power, sweep_to

# The largest gap allowed, in standard errors: over the at most 300 comparisons of a file, a
# correct engine fails one with a chance of 1%.
LIMIT = stats.norm.isf(0.01 / 2 / 300)


@dataclass(frozen=True)
class Gap:
    ours: float
    theirs: float
    error: float

    @property
    def z(self):
        return (self.ours - self.theirs) / self.error


@cache
def studies(file):
    """By name, each study's scenario and frozen figures."""
    frozen = json.loads((Path(__file__).parent / f"{file}.json").read_text())
    found = {}
    for case in frozen["cases"]:
        scenario = {"designs": [case["design"]], "hypotheses": [case["hypothesis"]]}
        if case["design"]["kind"] == "hybrid":
            scenario |= {key: frozen[key] for key in ("frame", "centers")}
        if "weighted" not in case:
            found[case["name"]] = scenario | {"analysis": case["analysis"]}, case
            continue
        for way in ("weighted", "unweighted"):
            analysis = case["analysis"] | {"weighted": way == "weighted"}
            found[f"{case['name']}, {way}"] = scenario | {"analysis": analysis}, case[way]
    return found


def _share_gap(ours, replicates, frozen, key):
    counts = np.array([replicates, frozen["replicates"]])
    pooled = (counts @ [ours, frozen[key]] + 2) / (counts.sum() + 4)  # never quite 0 or 1
    return Gap(ours, frozen[key], np.sqrt(pooled * (1 - pooled) * (1 / counts).sum()))


@cache
def gaps(file, name, replicates):
    """Run one study, seeded by its name, on as many draws of the design as are allowed."""
    scenario, frozen = studies(file)[name]
    simulation = {"replicates": replicates, "design_draws": 500, "seed": zlib.crc32(name.encode())}
    (result,) = evaluate([cohortpower.Scenario(**scenario, simulation=simulation).study()])
    row = SimpleNamespace(**result.row())
    both = np.sqrt(1 / replicates + 1 / frozen["replicates"])
    sd = frozen["sd_estimate"]
    found = {
        "power": _share_gap(row.power_simulated, replicates, frozen, "power"),
        "coverage": _share_gap(row.interval_coverage, replicates, frozen, "interval_coverage"),
        "bias": Gap(row.estimate_bias, frozen["mean_estimate"] - frozen["true_effect"], sd * both),
        "sd": Gap(
            np.sqrt(row.estimate_rmse**2 - row.estimate_bias**2),
            sd,
            sd * np.sqrt(frozen["kurtosis_estimate"] - 1) / 2 * both,
        ),
    }
    if "null" in frozen:
        found["type I error"] = _share_gap(row.type1_error, replicates, frozen["null"], "power")
    if "prevalence_bias" in frozen:
        error = frozen["prevalence_bias_error"] * np.sqrt(frozen["replicates"]) * both
        found["prevalence bias"] = Gap(row.prevalence_bias, frozen["prevalence_bias"], error)
    return found


def recombined_gaps(file, name, replicates):
    """Of power and level, in units of the error that the engine claims; none if it cannot
    recombine."""
    scenario, frozen = studies(file)[name]
    simulation = {"replicates": replicates, "precision": 0.001, "seed": zlib.crc32(name.encode())}
    study = cohortpower.Scenario(**scenario, simulation=simulation).study()
    if sweep_to(study).copies == 1:
        return {}
    found = simulated_power(study)
    pairs = {
        "power": (found.power, frozen),
        "type I error": (found.type1_error, frozen.get("null")),
    }
    return {
        figure: Gap(
            ours.value,
            theirs["power"],
            np.hypot(ours.half_width / 1.96, _share_gap(ours.value, 1e9, theirs, "power").error),
        )
        for figure, (ours, theirs) in pairs.items()
        if theirs
    }


def disagreements(file, name, replicates):
    return {key: gap for key, gap in gaps(file, name, replicates).items() if not abs(gap.z) < LIMIT}


if __name__ == "__main__":
    for study in studies(sys.argv[1]):
        sys.stdout.write(f"{study}\n")
        for figure, gap in gaps(sys.argv[1], study, int(sys.argv[2])).items():
            sys.stdout.write(f"  {figure:16}{gap.ours:9.4f}{gap.theirs:9.4f}  z = {gap.z:+.1f}\n")
