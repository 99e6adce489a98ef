"""Writing each report, with its results at hand, against statsmodels fits."""

from functools import partial

from benchmarks.measure import Ratio, seconds, statsmodels_seconds
from cohortpower import Scenario, ncs_scenario, white_paper_designs
from cohortpower_app.reports.compose import compose
from cohortpower_app.reports.formats import FORMATS, Format
from cohortpower_app.reports.gather import Results, gather

MOST_FITS = 30
_REPLICATES = 200  # more would change a report's figures, but not its length


def _write(format: Format, scenario: Scenario, results: Results) -> bytes:
    return format.write(compose(scenario, results))


def measure() -> list[Ratio]:
    preset = ncs_scenario().with_simulation(replicates=_REPLICATES)
    ratios = []
    for scenario in (preset, preset.updated(designs=white_paper_designs())):
        results = gather(scenario)
        size = f"{len(scenario.designs)} designs × {len(scenario.hypotheses)} hypotheses"
        for format in FORMATS.values():
            taken = seconds(partial(_write, format, scenario, results), repeats=3)
            ratios.append(
                Ratio(
                    f"{format.label} report of {size}",
                    "one statsmodels fit",
                    taken / statsmodels_seconds(),
                    at_most=MOST_FITS,
                    detail=f"{taken:.2f} s",
                )
            )
    return ratios
