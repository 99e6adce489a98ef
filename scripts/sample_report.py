"""Write docs/sample-report.pdf, the brief of the scenario that the dashboard opens with."""

from pathlib import Path

from cohortpower import ncs_scenario
from cohortpower.files import write_atomically
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS

TARGET = Path(__file__).resolve().parents[1] / "docs" / "sample-report.pdf"
NOTES = "A sample brief. Retention and most odds ratios are assumed, for illustration."


def main() -> None:
    preset = ncs_scenario()
    scenario = preset.updated(report=preset.report.updated(notes=NOTES))
    write_atomically(
        TARGET, FORMATS[".pdf"].write(compose(scenario, gather(scenario, design=0, style="brief")))
    )
    print(f"Wrote {TARGET}.")


if __name__ == "__main__":
    main()
