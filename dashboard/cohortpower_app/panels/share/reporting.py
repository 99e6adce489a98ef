"""The Report page's controls: what goes into a report, its downloads, and the means to check it."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from cohortpower import Scenario, ScenarioError
from cohortpower.scenario import ReportSettings, Study
from cohortpower.scenario.report_settings import REPORT_SECTIONS
from cohortpower.simulation.person_level import simulate_study
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.reports.content import checking
from cohortpower_app.reports.gather import chosen_sections
from cohortpower_app.reports.model import STYLES, Report, Style
from cohortpower_app.reports.writers.formats import FORMATS, Format
from cohortpower_app.tables import file_stem

_STYLE_KEY = "chosen-report-style"
_TYPING_SECONDS = 0.3  # for the last words typed to reach the workspace


def style() -> Style:
    """The choice lasts for the visit, and is no part of the scenario."""

    def choose(chosen: Style | None) -> None:
        st.session_state[_STYLE_KEY] = chosen or "brief"

    chosen: Style = st.session_state.get(_STYLE_KEY, "brief")
    st.segmented_control(
        "Length",
        list(STYLES),
        format_func=STYLES.__getitem__,
        label_visibility="collapsed",
        **mirror("report-style", chosen, choose),
    )
    return chosen


def settings(style: Style) -> None:
    workspace = state.current()
    scenario = workspace.scenario

    def edit(key: str, value: object) -> None:
        workspace.edit("report", **{key: value})

    def choose(keys: list[str]) -> None:
        ordered = [key for key in REPORT_SECTIONS if key in keys]
        edit("sections", None if len(ordered) == len(REPORT_SECTIONS) else ordered)

    if len(scenario.hypotheses) > 1:
        st.selectbox(
            "Hypothesis to lead with",
            [each.name for each in scenario.hypotheses],
            help="The headline, the size and the first chart are for this one. Tables have all.",
            **mirror(
                "report-lead",
                workspace.view.hypothesis,
                lambda name: workspace.look(hypothesis=name),
            ),
        )
    title, notes = ReportSettings.setting("title"), ReportSettings.setting("notes")
    link = mirror(
        "report-title",
        scenario.report.title or "",
        lambda typed: edit("title", typed.strip() or None),
    )
    st.text_input(title.label, help=title.help, placeholder=scenario.name, **link)
    link = mirror("report-notes", scenario.report.notes, partial(edit, "notes"))
    st.text_area(notes.label, help=notes.help, height=80, **link)
    if style == "brief":
        return
    st.pills(
        "Sections after the summary",
        list(REPORT_SECTIONS),
        format_func=REPORT_SECTIONS.__getitem__,
        selection_mode="multi",
        wrap=True,
        help="The one-page summary and the grant paragraph are always included.",
        **mirror("report-sections", list(chosen_sections(scenario)), choose),
    )


def downloads(compose: Callable[[Scenario], Report] | None, kind: str) -> None:
    """Draw the download buttons. They cannot be pressed until there is a report to compose."""
    workspace = state.current()
    scenario = workspace.scenario

    ending = "" if kind == "brief" else f"-{kind}"
    stem = file_stem(scenario.report.title or scenario.name) + ending

    def write(format: Format) -> bytes:
        # The click that ends the typing of a note arrives before the page is drawn again.
        assert compose is not None
        time.sleep(_TYPING_SECONDS)
        typed = workspace.scenario.report
        latest = scenario.report.updated(title=typed.title, notes=typed.notes)
        report = compose(scenario.updated(report=latest))
        about = report.view.model_dump(exclude_unset=True) if report.view else {}
        return format.write(replace(report, view=workspace.view.model_copy(update=about)))

    with st.container(horizontal=True, gap="xsmall", width="content"):
        for ending, format in FORMATS.items():
            st.download_button(
                format.label,
                partial(write, format) if compose else b"",
                file_name=stem + ending,
                mime=format.mime,
                help=format.purpose,
                type="primary" if ending == ".pdf" else "secondary",
                icon=":material/download:",
                on_click="ignore",
                disabled=compose is None,
                key=f"report{ending}" if compose else f"awaited{ending}",
            )


def paragraph(words: str) -> None:
    """A code block, for its Copy button, in the type of the page."""
    with st.container(key="grant"):
        st.html("<style>.st-key-grant :is(pre, code) { font: inherit; }</style>")
        st.code(words, language=None, wrap_lines=True)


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
        text.notice("info", workspace.worded(error))
        return
    text.caption(checking.description(drawn, study))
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
            text.notice("info", workspace.worded(error))
        else:
            text.table(checking.fits_table(drawn, theirs), titled=False)
    programs = checking.fitting_lines(drawn)
    for tab, (language, lines) in zip(st.tabs(list(programs)), programs.items(), strict=True):
        tab.code(lines, language=language.lower())
