"""This turns results into the one report that every format is written from."""

from collections.abc import Sequence
from dataclasses import replace

from cohortpower import Scenario
from cohortpower.assessment.verdict import Assessment
from cohortpower.scenario.report_settings import REPORT_SECTIONS
from cohortpower_app.in_view import View
from cohortpower_app.reports.content import inputs
from cohortpower_app.reports.content.comparison import result_tables
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.content.grids import grid_sections
from cohortpower_app.reports.content.parts import parts_sections, sample_passages
from cohortpower_app.reports.content.phrases import versions_text
from cohortpower_app.reports.content.script import reproduction_script
from cohortpower_app.reports.content.sections import SECTIONS, visit_passages
from cohortpower_app.reports.content.slide_points import protocol_points
from cohortpower_app.reports.content.summary import fits_summary, summarize
from cohortpower_app.reports.gather import Results
from cohortpower_app.reports.model import Passage, Prose, Report, Section
from cohortpower_app.tables import Table
from cohortpower_app.views import scales
from cohortpower_app.views.captions import count_range
from cohortpower_app.views.pilot.summary import PilotSummary
from cohortpower_app.views.plan import power_tables, solutions

_MOST_SUMMARY_ROWS = 14


def compose(scenario: Scenario, results: Results, pilot: PilotSummary | None = None) -> Report:
    """`scenario` may differ in its name, title and notes from the one that was gathered.

    A brief has only the headline of a pilot analysis.
    """
    brief, summary = results.style == "brief", summarize(scenario, results)
    paragraph = Prose(
        "Sample size and power" if results.curves else "Sample size",
        [grant_paragraph(scenario, results)],
        protocol_points(results),
    )
    study = results.lead.study
    parts = [Section("For a grant or protocol", [*sample_passages(study), Passage("", paragraph)])]
    if brief:
        parts.insert(
            0, Section("Assumptions", [Passage("", inputs.compact_table(scenario, results))])
        )
        parts += parts_sections(study, brief=True)
        if pictures := visit_passages(study):
            parts.append(Section("Visits", pictures))
        parts += grid_sections(results.kept_grids, brief=True)
        if pilot:
            summary = replace(summary, points=[*summary.points, f"Pilot data: {pilot.headline}"])
    else:
        parts = _full_sections(scenario, results, parts[0], pilot)
    subject = results.decision.assessment.study
    report = Report(
        scenario.report.title or scenario.name,
        stamp(scenario, results.all),
        summary,
        parts,
        [] if brief else _data(scenario, results),
        scenario,
        reproduction_script(scenario, results),
        brief,
        View(design=subject.design.name, hypothesis=subject.hypothesis.name),
    )
    return with_room_for_table(report)


def with_room_for_table(report: Report) -> Report:
    """Give the summary's table a section of its own, if the first page cannot hold all its rows."""
    summary = report.summary
    if not (summary and summary.table and len(summary.table.rows) > _MOST_SUMMARY_ROWS):
        return report
    table = Section(summary.table.title, [Passage("", summary.table)], annexed=report.brief)
    pointer = f"The table “{table.title}” {'is at the end' if report.brief else 'comes next'}."
    return replace(
        report,
        summary=replace(summary, table=None, points=[*summary.points, pointer]),
        sections=[*report.sections, table] if report.brief else [table, *report.sections],
    )


def _full_sections(
    scenario: Scenario, results: Results, paragraph: Section, pilot: PilotSummary | None
) -> list[Section]:
    """A section with nothing to say about this study is left out."""
    parts = [paragraph, *parts_sections(results.lead.study, brief=False)]
    parts += grid_sections(results.kept_grids, brief=False)
    if not fits_summary(notes := scenario.report.notes.strip()):
        lines = [line for line in notes.splitlines() if line.strip()]
        parts.insert(0, Section("Notes", [Passage("", Prose("Notes", lines))]))
    for key in results.sections:
        if passages := list(SECTIONS[key](scenario, results)):
            only_margins = key == "curves" and not results.curves
            parts.append(
                Section("Margins of error" if only_margins else REPORT_SECTIONS[key], passages)
            )
    if pilot:
        parts.insert(len(parts) - ("methods" in results.sections), _pilot(pilot))
    return parts


def stamp(scenario: Scenario, every: Sequence[Assessment]) -> str:
    drawn = count_range(each.simulated.replicates for each in every if each.simulated)
    basis = f"{drawn} simulated studies" if drawn else "by formula, with no simulation"
    return f"{versions_text()} · seed {scenario.simulation.seed} · {basis}"


def _pilot(pilot: PilotSummary) -> Section:
    # On a slide or a sheet of its own, a pilot's table could pass for the planned study's.
    exhibits = [
        each if "pilot" in each.title.lower() else replace(each, title=f"{each.title} (pilot data)")
        for each in (*pilot.charts, *pilot.tables)
    ]
    passages = [Passage(pilot.headline, exhibits[0] if exhibits else None)]
    if pilot.paragraphs:
        passages.append(Passage("", Prose("About the pilot analysis", pilot.paragraphs)))
    return Section(pilot.title, [*passages, *(Passage("", exhibit) for exhibit in exhibits[1:])])


def _data(scenario: Scenario, results: Results) -> list[Table]:
    effects = power_tables.effects_table([each.own for each in results.all])
    return [
        *(
            replace(t, title=f"All {t.title.lower()}")
            for t in (*result_tables(results.all), effects)
        ),
        *_curve_data(results),
        inputs.numeric_inputs(scenario),
    ]


def _curve_data(results: Results) -> list[Table]:
    if not (curves := list(results.curves.values())):
        return []
    effects = scales.effect_columns([curve.study.hypothesis.effect for curve in curves])
    tables = [power_tables.curve_table(curve) for curve in curves]
    rows = [
        [
            curve.study.design.name,
            curve.study.hypothesis.name,
            *([curve.study.hypothesis.effect.label] if len(effects) > 1 else []),
            *row,
        ]
        for curve, table in zip(curves, tables, strict=True)
        for row in table.rows
    ]
    columns = [*power_tables.NAME_COLUMNS.values(), *effects.values(), *tables[0].columns[1:]]
    detectable = solutions.solution_table(list(results.detectable.values()))
    note = f"{detectable.title}. {detectable.note}".strip()
    return [
        Table("All curves", columns, rows),
        replace(detectable, title="All detectable effects", note=note),
    ]
