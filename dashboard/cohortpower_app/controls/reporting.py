"""The Report page's controls: what goes into a report, its downloads, and the means to check it."""

from functools import partial

import streamlit as st

from cohortpower import ScenarioError
from cohortpower.power.person_level import MAX_ROWS, simulate_study
from cohortpower.scenario import ReportSettings, Study
from cohortpower.scenario.settings import REPORT_SECTIONS
from cohortpower.wording import count
from cohortpower_app import state
from cohortpower_app.controls import text
from cohortpower_app.controls.fields import mirror
from cohortpower_app.reports import checking
from cohortpower_app.reports.formats import FORMATS
from cohortpower_app.reports.gather import chosen_sections
from cohortpower_app.reports.model import Report
from cohortpower_app.tables import file_stem


def settings() -> None:
    workspace = state.current()
    scenario = workspace.scenario

    def edit(key: str, value: object) -> None:
        workspace.edit("report", **{key: value})

    def choose(keys: list[str]) -> None:
        ordered = [key for key in REPORT_SECTIONS if key in keys]
        edit("sections", None if len(ordered) == len(REPORT_SECTIONS) else ordered)

    title, notes = ReportSettings.setting("title"), ReportSettings.setting("notes")
    link = mirror(
        "report-title",
        scenario.report.title or "",
        lambda typed: edit("title", typed.strip() or None),
    )
    st.text_input(title.label, help=title.help, placeholder=scenario.name, **link)
    link = mirror("report-notes", scenario.report.notes, partial(edit, "notes"))
    st.text_area(notes.label, help=notes.help, height=80, **link)
    st.pills(
        "Sections after the summary",
        list(REPORT_SECTIONS),
        format_func=REPORT_SECTIONS.__getitem__,
        selection_mode="multi",
        help="The one-page summary and the grant paragraph are always included.",
        **mirror("report-sections", list(chosen_sections(scenario)), choose),
    )


def downloads(report: Report | None) -> None:
    """With no report yet, the buttons keep their places but cannot be pressed."""
    with st.container(horizontal=True, gap="xsmall"):
        for ending, format in FORMATS.items():
            st.download_button(
                format.label,
                partial(format.write, report) if report else b"",
                file_name=file_stem(report.title if report else "") + ending,
                mime=format.mime,
                help=format.purpose,
                type="primary" if ending == ".pdf" else "secondary",
                icon=":material/download:",
                on_click="ignore",
                disabled=report is None,
                key=f"report{ending}" if report else f"awaited{ending}",
            )


def script(report: Report) -> None:
    text.caption("This Python script holds the scenario, and prints the report's main tables.")
    st.download_button(
        "Python script",
        report.script,
        file_name="reproduce.py",
        mime="text/x-python",
        icon=":material/download:",
        on_click="ignore",
    )


def simulated_study(study: Study) -> None:
    workspace = state.current()
    try:
        drawn = workspace.remember("simulated-study", study, lambda: simulate_study(study))
    except ScenarioError as error:
        text.notice("info", str(error))
        return
    text.caption(
        f"One simulated study of “{study.design.name}” and “{study.hypothesis.name}”, with a row "
        f"for each of {count(drawn.rows)} people (the limit is {count(MAX_ROWS)}). Its estimate "
        "differs from the true odds ratio by chance."
    )
    with st.container(horizontal=True, gap="xsmall"):
        st.download_button(
            "Simulated study (CSV)",
            drawn.csv,
            file_name=checking.FILE_NAME,
            mime="text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
        asked = st.button("Fit it with statsmodels")
    if asked or workspace.recall("statsmodels", study):
        try:
            with st.spinner("Fitting…"):
                theirs = workspace.remember("statsmodels", study, drawn.statsmodels_fit)
        except ScenarioError as error:
            text.notice("info", str(error))
        else:
            text.table(checking.fits_table(drawn.own_fit(), theirs, drawn.clusters), titled=False)
    tabs = st.tabs(list(checking.FITTING_LINES))
    for tab, (language, lines) in zip(tabs, checking.FITTING_LINES.items(), strict=True):
        tab.code(lines, language=language.lower())
