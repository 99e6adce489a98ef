"""Reports against statsmodels fits: as a whole command, and written from results at hand."""

from functools import partial
from pathlib import Path

from benchmarks.measure import (
    Ratio,
    command_ratio,
    scenario_file,
    seconds,
    statsmodels_seconds,
    white_paper_rules,
)
from cohortpower import Scenario, ncs_scenario, white_paper_designs
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import Results, gather
from cohortpower_app.reports.writers.formats import FORMATS, Format

MOST_FITS = 30
MOST_FITS_FOR_THE_COMMAND = {"full": 100, "brief": 25}
_REPLICATES = 200  # more would change a report's figures, but not its length


def _write(format: Format, scenario: Scenario, results: Results) -> bytes:
    return format.write(compose(scenario, results))


def commands() -> list[Ratio]:
    ratios = []
    with scenario_file(white_paper_rules()) as path:
        output = Path(path).with_name("report.pdf")
        for style, most in MOST_FITS_FOR_THE_COMMAND.items():
            work = f"`report`, a {style} PDF as a whole command, on two cores"
            words = ["report", path, "-o", output, "--style", style]
            ratios.append(command_ratio(work, words, most))
    return ratios


def meeting() -> list[Ratio]:
    """Time the meeting file of the opening study, with three sliders of five steps."""
    with scenario_file(ncs_scenario()) as path:
        output = Path(path).with_name("meeting.html")
        words = ["report", path, "-o", output, "--style", "interactive"]
        taken = command_ratio("`report --style interactive`, on two cores", words, 300, repeats=0)
        return [taken, Ratio("The meeting file", "1 MB", output.stat().st_size / 1e6, at_most=8)]


def measure() -> list[Ratio]:
    preset = ncs_scenario().with_simulation(replicates=_REPLICATES)
    ratios = commands() + meeting()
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
