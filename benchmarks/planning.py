"""Optimizing a design with six hypotheses, against statsmodels fits."""

import subprocess
import sys
from statistics import median

from benchmarks.measure import (
    Ratio,
    command_ratio,
    scenario_file,
    statsmodels_seconds,
    white_paper_rules,
)

MOST_FITS_FOR_THE_COMMAND = 45
MOST_FITS_FOR_THE_FORMULA = 10

# In a process of its own, so that no design has been drawn before. The page has its imports done
# and the design in view at hand.
_FIRST_FRONTIER = """
import sys, time
from cohortpower import load_scenario
from cohortpower.formulas.analytic import analytic_power
from cohortpower.optimizing.optimize import sketch_designs
from cohortpower_app.views.decide import budget
scenario = load_scenario(sys.argv[1])
analytic_power(scenario.study())
start = time.perf_counter()
budget.frontier_chart(scenario, sketch_designs(scenario).optimum())
print(time.perf_counter() - start)
"""


def _python(*words: str) -> str:
    done = subprocess.run(
        [sys.executable, "-c", *words], capture_output=True, text=True, check=True
    )
    return done.stdout


def measure() -> list[Ratio]:
    with scenario_file(white_paper_rules()) as path:
        work = "`optimize` as a whole command, on two cores"
        whole = command_ratio(work, ["optimize", path], MOST_FITS_FOR_THE_COMMAND)
        first = median(float(_python(_FIRST_FRONTIER, path)) for _ in range(3))
    work, fits = "The formula's frontier for the Budget page", first / statsmodels_seconds()
    most, detail = MOST_FITS_FOR_THE_FORMULA, f"{first:.2f} s"
    return [whole, Ratio(work, "one statsmodels fit", fits, None, most, detail)]
