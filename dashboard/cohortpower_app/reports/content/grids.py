"""Grids in reports: a kept one as a section, and any one as a document of its own."""

from collections.abc import Sequence

from cohortpower.comparing.grid import FilledGrid
from cohortpower_app.in_view import View
from cohortpower_app.reports.content.phrases import versions_text
from cohortpower_app.reports.content.script import grid_script
from cohortpower_app.reports.model import Passage, Prose, Report, Section
from cohortpower_app.views.plan.grid_table import GridView

_MOST_BRIEF_ROWS = 24


def grid_sections(grids: Sequence[FilledGrid | str], *, brief: bool) -> list[Section]:
    """Give a section of the kept grids, if there are any. Text says why one could not be made.

    A brief has room for a few rows, and points to the full report for a table that does not fit.
    """
    passages, room = [], _MOST_BRIEF_ROWS
    for each in grids:
        if isinstance(each, str):
            passages.append(Passage("", Prose("A kept table could not be made", [each])))
            continue
        view = GridView(each)
        table = view.table()
        if brief and len(table.rows) > room:
            pointer = f"{view.headline} The full report has this table, of {len(table.rows)} rows."
            passages.append(Passage("", Prose(table.title, [pointer])))
        else:
            room -= len(table.rows)
            passages.append(Passage("" if brief else view.headline, table))
    return [Section("Tables", passages)] if passages else []


def compose_grid(filled: FilledGrid) -> Report:
    """Make a document of one grid. It reopens as the scenario, with that grid kept."""
    plan = filled.plan
    scenario = plan.scenario.keeping(plan.grid)
    return Report(
        scenario.report.title or scenario.name,
        f"{versions_text()} · seed {scenario.simulation.seed}",
        None,
        [Section("", [Passage("", GridView(filled).table())])],
        [],
        scenario,
        grid_script(scenario, plan.grid),
        view=View(design=plan.study.design.name, hypothesis=plan.study.hypothesis.name),
    )
