"""`cohortpower report`."""

import argparse
from pathlib import Path

from cohortpower import CohortPowerError, Scenario
from cohortpower.comparing.change import assess_change
from cohortpower.files import write_atomically
from cohortpower.scenario import scenario_to_toml
from cohortpower.scenario.report_settings import REPORT_SECTIONS
from cohortpower_app.commands import options, output
from cohortpower_app.in_view import View
from cohortpower_app.inputs.meeting import MOST_SLIDERS, STEPS, gather_meeting
from cohortpower_app.reports.content.change import compose_change
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.model import STYLES
from cohortpower_app.reports.writers.formats import FORMATS, format_of, meeting_page
from cohortpower_app.views.pilot.summary import load_summary

_INTERACTIVE = "interactive"


def register(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    endings = " ".join(FORMATS)
    options.add_written(parser, "--output", "-o", required=True, help=endings)
    parser.add_argument(
        "--design",
        metavar="NAME",
        help="the design to describe in detail (default: the best on the Compare page)",
    )
    parser.add_argument(
        "--hypothesis",
        metavar="NAME",
        help="the hypothesis to lead with (default: the one in a link's view, or else the hardest)",
    )
    parser.add_argument(
        "--against",
        metavar="NAME",
        help="report the change from this design to --design, in one page or four slides",
    )
    parser.add_argument(
        "--style",
        choices=[*STYLES, _INTERACTIVE],
        default="full",
        help="a brief is two pages or about eight slides; interactive is one HTML file with "
        "sliders (default: full)",
    )
    parser.add_argument(
        "--sliders",
        metavar="LIST",
        help="up to three keys for --style interactive, such as clusters,effect,outcome_icc",
    )
    parser.add_argument("--title", metavar="TEXT", help="the title (default: the scenario's)")
    parser.add_argument("--notes", metavar="TEXT", help="your own words, printed as typed")
    parser.add_argument(
        "--sections",
        metavar="LIST",
        help=f"a full report's sections, with commas between: {', '.join(REPORT_SECTIONS)}",
    )
    parser.add_argument(
        "--pilot", type=Path, metavar="FILE", help="add what `analyze --save-summary` saved"
    )
    options.add_execution(parser)


def execute(arguments: argparse.Namespace) -> None:
    path: Path = arguments.output
    format = format_of(path)
    if arguments.style == _INTERACTIVE:
        _write_meeting(arguments, path)
        return
    if arguments.sliders is not None:
        raise CohortPowerError("Only --style interactive has sliders. Add it, or drop --sliders.")
    if arguments.style == "brief" and arguments.sections is not None:
        raise CohortPowerError(
            "A brief has no sections to choose. Drop --sections, or --style brief."
        )
    if arguments.against is not None and (
        arguments.design is None or arguments.sections is not None or arguments.pilot
    ):
        raise CohortPowerError(
            "--against needs --design, which names the design after the change. It takes no "
            "--sections or --pilot."
        )
    scenario, view = options.scenario_and_view(arguments)
    scenario = _with_settings(scenario, arguments)
    design, hypothesis = (_chosen(key, arguments, view) for key in ("design", "hypothesis"))
    pilot = load_summary(arguments.pilot) if arguments.pilot else None
    with options.scenario_runner(arguments, scenario) as runner:
        if arguments.against is None:
            results = gather(
                scenario, design, runner, arguments.style, hypothesis, view.pins, format
            )
            report, findings = compose(scenario, results, pilot), results.findings
            for why in (each for each in results.kept_grids if isinstance(each, str)):
                output.warn(f"A kept table could not be made. {why}")
        else:
            change = assess_change(
                scenario, arguments.against, arguments.design, runner, hypothesis or 0
            )
            report, findings = compose_change(change), [new.findings for _, new in change.pairs]
    write_atomically(path, format.write(report))
    output.tell_findings(each for found in findings for each in found)
    if format.typeset:
        from cohortpower_app.reports.writers.typesetting import (
            missing_characters,  # loads matplotlib
        )

        if problem := missing_characters(f"{scenario_to_toml(scenario)} {pilot}"):
            output.warn(problem)
    print(f"Wrote {path}.")


def _write_meeting(arguments: argparse.Namespace, path: Path) -> None:
    if path.suffix.lower() != ".html":
        raise CohortPowerError("--style interactive writes a web page. End the name in .html.")
    if arguments.against is not None or arguments.sections is not None or arguments.pilot:
        raise CohortPowerError("--style interactive takes no --against, --sections or --pilot.")
    scenario, view = options.scenario_and_view(arguments)
    scenario = _with_settings(scenario, arguments)
    study = scenario.study(
        *(_chosen(key, arguments, view) or 0 for key in ("design", "hypothesis"))
    )
    view = view.model_copy(
        update={"design": study.design.name, "hypothesis": study.hypothesis.name}
    )
    names = None if arguments.sliders is None else arguments.sliders.replace(",", " ").split()
    with options.scenario_runner(arguments, scenario, STEPS**MOST_SLIDERS) as runner:
        meeting = gather_meeting(scenario, view, names, runner)
    write_atomically(path, meeting_page(meeting))
    print(f"Wrote {path}.")


def _chosen(key: str, arguments: argparse.Namespace, view: View) -> int | str | None:
    """Give the design or hypothesis that a flag names, or else the one in a link's view."""
    named: int | str | None = getattr(arguments, key)
    if named is None and key in view.model_fields_set and not arguments.hypotheses:
        named = getattr(view, key)
    return named


def _with_settings(scenario: Scenario, arguments: argparse.Namespace) -> Scenario:
    given = {key: getattr(arguments, key) for key in ("title", "notes", "sections")}
    if given["sections"] is not None:
        given["sections"] = given["sections"].lower().replace("-", "_").replace(",", " ").split()
    changes = {key: value for key, value in given.items() if value is not None}
    return scenario.updated(report=scenario.report.updated(**changes))
