"""Write docs/sample-report.pdf, the report of the scenario that the dashboard opens with."""

from pathlib import Path

from cohortpower import ncs_scenario
from cohortpower.files import write_atomically
from cohortpower_app.reports.compose import compose
from cohortpower_app.reports.formats import FORMATS
from cohortpower_app.reports.gather import gather

TARGET = Path(__file__).resolve().parents[1] / "docs" / "sample-report.pdf"
NOTES = "A sample report. Retention, most odds ratios and all costs are assumed, for illustration."


def main() -> None:
    preset = ncs_scenario()
    scenario = preset.updated(report=preset.report.updated(notes=NOTES))
    write_atomically(TARGET, FORMATS[".pdf"].write(compose(scenario, gather(scenario, design=0))))
    print(f"Wrote {TARGET}.")


if __name__ == "__main__":
    main()
