"""Optimizing the rates of four parts together with the size, against statsmodels fits."""

from benchmarks.measure import Ratio, command_ratio, scenario_file
from cohortpower.scenario.examples import four_nations

MOST_FITS = 90
_PARTS = ("Scotland", "Wales", "Northern Ireland", "Black")


def measure() -> list[Ratio]:
    example = four_nations()
    national = example.hypotheses[0]
    within = [national.updated(name=part, within=part, odds_ratio=1.55) for part in _PARTS]
    with scenario_file(example.updated(hypotheses=[national, *within])) as path:
        work = "`optimize` with four rates as a whole command, on two cores"
        return [command_ratio(work, ["optimize", path], MOST_FITS, repeats=3)]
