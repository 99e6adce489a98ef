"""`cohortpower grid`."""

import argparse
from pathlib import Path

from cohortpower import CohortPowerError, Scenario
from cohortpower.comparing.grid import FilledGrid, GridPlan, fill_grid, key_form, planned
from cohortpower.files import write_atomically
from cohortpower.scenario.grids import MAX_VARIED, GridSettings, split_list
from cohortpower.wording import counted, listing
from cohortpower_app.commands import options, output, terminal
from cohortpower_app.reports.content.grids import compose_grid
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.views.plan.grid_inputs import usual_grid
from cohortpower_app.views.plan.grid_table import GridView

_ENDINGS = (*FORMATS, ".csv", ".txt")


def register(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--vary",
        action="append",
        metavar="KEY=A,B,C",
        help="a key of the design, the hypothesis or the analysis, with its values; up to "
        f"{MAX_VARIED} times, for the rows, the columns and the panels (default: the scenario's "
        "first kept grid, or else the usual table)",
    )
    parser.add_argument(
        "--show",
        choices=list(GridSettings.setting("show").display.choices or ()),
        help="what the cells show (default: the smallest detectable effect, or the margin of a "
        "hypothesis that asks for one)",
    )
    for owner in ("design", "hypothesis"):
        parser.add_argument(
            f"--{owner}", metavar="NAME", help="the one to vary (default: the first)"
        )
    options.add_execution(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    options.add_written(parser, "--output", "-o", help=" ".join(_ENDINGS))


def execute(arguments: argparse.Namespace) -> None:
    path: Path | None = arguments.output
    ending = path.suffix.lower() if path else ".txt"
    if arguments.json and ending in (*FORMATS, ".csv"):
        raise CohortPowerError(f"--json does not write a {ending} file. Drop one of the two.")
    if path and not arguments.json and ending not in (*_ENDINGS, ".json"):
        raise CohortPowerError(
            f"Cannot tell what to write from the name “{path.name}”. End it in "
            f"{listing(_ENDINGS, 'or')}."
        )
    arguments.json |= ending == ".json"
    scenario = options.scenario_from(arguments)
    plan = _plan(scenario, arguments)
    studies = len(plan.questions)  # which refuses an impossible grid before any work starts
    with options.scenario_runner(arguments, scenario, studies) as runner:
        filled = fill_grid(plan, runner)
    view = GridView(filled)
    if path and ending in FORMATS:
        write_atomically(path, FORMATS[ending].write(compose_grid(filled)))
    elif path and ending == ".csv":
        write_atomically(path, view.data().csv().encode("utf-8-sig"))
    else:
        about = plan.grid.model_dump(mode="json")
        output.emit(arguments, about | {"cells": filled.rows()}, [view.headline, view.table()])
    _tell_findings(filled)
    if path and ending in (*FORMATS, ".csv"):
        print(f"Wrote {path}.")


def _plan(scenario: Scenario, arguments: argparse.Namespace) -> GridPlan:
    given = {key: getattr(arguments, key) for key in ("show", "design", "hypothesis")}
    given = {key: value for key, value in given.items() if value is not None}
    if not arguments.vary and scenario.grids:
        return GridPlan.of(scenario, scenario.grids[0].updated(**given))
    study = scenario.study(arguments.design or 0, arguments.hypothesis or 0)
    if not arguments.vary:
        return GridPlan.of(scenario, usual_grid(scenario, study, arguments.show))
    vary = []
    for flag in arguments.vary:
        key, equals, values = (part.strip() for part in flag.partition("="))
        if not equals:
            raise CohortPowerError(
                f"--vary is “{flag[:60]}”. Give a key and its values, as in --vary "
                "outcome_prevalence=0.01,0.05."
            )
        vary.append((key, split_list(values, key_form(study, key))))
    return planned(scenario, vary=tuple(vary), **given)


def _tell_findings(filled: FilledGrid) -> None:
    """Give each kind of finding once, for the first cell that has it."""
    first: dict[str, tuple[str, str]] = {}
    cells: dict[str, int] = {}
    for point, cell in zip(filled.plan.points, filled.cells, strict=True):
        where = ", ".join(f"{key}={value}" for key, value in point.items())
        for code, each in {each.code: each for each in cell.remarks}.items():
            kind = "note" if each.severity == "note" else "warning"
            first.setdefault(code, (f"{kind}: At {where}", each.keyed))
            cells[code] = cells.get(code, 0) + 1
    for code, (where, said) in first.items():
        more = f" (and in {counted(cells[code] - 1, 'more cell')})" if cells[code] > 1 else ""
        terminal.tell(f"{where}{more}: {said}")
    for key in filled.plan.idle_keys:
        output.warn(f"{key} has no bearing on these figures.")
