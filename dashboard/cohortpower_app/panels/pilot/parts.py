"""The parts of the Pilot data page."""

from collections.abc import Callable, Iterable

import streamlit as st

from cohortpower.pilot import PilotAnalysis
from cohortpower.pilot.doubts import ACCENTS
from cohortpower.pilot.resampled import resample
from cohortpower.pilot.transfer import suits, unlike_clusters
from cohortpower.reading import limits
from cohortpower.reading.opening import FORMATS
from cohortpower.reading.questions import without_flags
from cohortpower_app import live, state
from cohortpower_app.charts.spec import Chart
from cohortpower_app.display import chart, text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.locations import PAGES
from cohortpower_app.panels.pilot import memory, session, uploader
from cohortpower_app.panels.pilot.session import Pilot
from cohortpower_app.tables import Table
from cohortpower_app.views.pilot import measures as pilot_measures
from cohortpower_app.views.pilot import model as pilot_model
from cohortpower_app.views.pilot import overview as view

_FORMATS = (
    f"{FORMATS}, zipped or not, up to {limits.MAX_MEGABYTES} MB and {limits.MAX_ROWS:,} rows."
)


def _openers(key: str) -> None:
    uploader.uploader("Open a data file", key, _FORMATS, session.open_upload, keep=False)
    st.button(
        "Use the NHANES II example",
        help="10,337 adults from the US National Center for Health Statistics' public files.",
        on_click=session.open_example,
    )


def welcome() -> None:
    text.headline(
        "Measure your prevalences, SDs, rates and ICCs from a pilot study or a public survey."
    )
    text.paragraph(
        "Give one row for each person, or events out of trials, with a column that names the "
        f"cluster. The file may be {_FORMATS}"
    )
    with st.container(width=640):
        _openers("pilot-upload")
    text.caption(memory.promise())


def data_menu() -> None:
    with st.expander("Open other data"):
        _openers("pilot-upload-other")
        st.button("Close these data", on_click=session.close)


def warnings(pilot: Pilot) -> None:
    found = pilot.analyzed().warnings
    for warning in found:
        text.notice("warning", without_flags(warning))
    if any(ACCENTS in warning for warning in found):
        st.button("Merge them", on_click=lambda: pilot.choose(merge_accents=True))


def actions(pilot: Pilot) -> None:
    workspace = state.current()
    names = [hypothesis.name for hypothesis in workspace.scenario.hypotheses]
    measures = pilot.analyzed().measures
    suitable = suits(measures, workspace.hypothesis)
    if warning := unlike_clusters(measures, workspace.study):
        text.notice("warning", warning)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Use these in my scenario",
            type="primary",
            disabled=not suitable,
            help="Gives this hypothesis what was measured, and keeps its effect. It can be undone."
            if suitable
            else "This hypothesis has another kind of outcome. Choose another, or add a new one.",
            on_click=pilot.use_in_scenario,
        )
        st.selectbox(
            "Hypothesis to update",
            names,
            format_func=lambda name: f"for {name}",
            label_visibility="collapsed",
            width=220,
            **mirror(
                "pilot-hypothesis",
                workspace.hypothesis.name,
                lambda name: workspace.look(hypothesis=names.index(name)),
            ),
        )
        st.button(
            "Add as a new hypothesis",
            type="secondary" if suitable else "primary",
            help="Leaves your hypotheses as they are. It can be undone.",
            on_click=pilot.add_to_scenario,
        )
        st.space("stretch")
        st.checkbox(
            "Include this analysis in reports",
            help="Its sentences, tables and charts go in. No row of the data does.",
            **mirror("pilot-include", pilot.included, pilot.include),
        )
    if pilot.carried and pilot.carried[0] == workspace.hypothesis:
        text.notice("success", pilot.carried[1])
        st.page_link(PAGES / "power.py", label="**See what this does to power →**")


def _chart(key: str, found: Chart | None) -> None:
    if found:
        chart.show(key, found)


def _tables(tables: Iterable[Table]) -> None:
    for table in tables:
        text.table(table)


def _resampling_switch(pilot: Pilot) -> None:
    st.toggle(
        "Run the resampling tests",
        help="The simulated and bootstrap score tests refit the model 999 times each. The same "
        "file always gives the same p-values.",
        **mirror("pilot-resampling", pilot.resampling, lambda on: setattr(pilot, "resampling", on)),
    )


def _planning(analysis: PilotAnalysis) -> None:
    hypothesis, assumed = state.current().hypothesis, None
    if suits(analysis.measures, hypothesis):
        assumed = hypothesis.outcome_rate_cv if analysis.measures.rates else hypothesis.outcome_icc
    _chart("pilot-iccs", pilot_measures.clustering_chart(analysis, assumed))
    _tables(pilot_measures.planning_tables(analysis))


def _live_part(
    pilot: Pilot,
    sentence: Callable[[PilotAnalysis], str],
    figure: Callable[[PilotAnalysis], Chart | None],
    tables: Callable[[PilotAnalysis], list[Table]],
) -> Callable[[], None]:
    """Lay out a part that resampling fills in, and give the function that redraws it."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        words = st.container().empty()
        _resampling_switch(pilot)
    _chart(f"pilot-{figure.__name__}", figure(pilot.analyzed()))
    details = st.empty()

    def redraw() -> None:
        with words:
            text.paragraph(sentence(pilot.analyzed()))
        with details.container():
            _tables(tables(pilot.analyzed()))

    redraw()
    return redraw


def _model_sentence(analysis: PilotAnalysis) -> str:
    return f"{pilot_model.effect_sentence(analysis)} {pilot_model.trust_sentence(analysis)}"


def details(pilot: Pilot) -> None:
    """The tabs. Resampling runs only when something in view, or a report, waits for it."""
    effects = f"{pilot.analyzed().data.outcome_type.effect.capitalize()}s and tests"
    titles = ["Planning inputs", effects, "Goodness of fit", "The data"]
    planning, model, fit, data = st.tabs(titles, key="pilot-tab", on_change="rerun")
    redraw = None
    if model.open:
        with model:
            redraw = _live_part(
                pilot, _model_sentence, pilot_model.forest_chart, pilot_model.model_tables
            )
    elif fit.open:
        with fit:
            redraw = _live_part(
                pilot,
                pilot_model.fit_sentence,
                pilot_model.calibration_chart,
                pilot_model.fit_tables,
            )
    elif data.open:
        with data:
            text.table(view.preview_table(pilot.dataset))
    else:
        with planning:
            _planning(pilot.analyzed())
    if pilot.resampling and (redraw or pilot.included):
        with live.runner("Resampling") as runner:
            for analysis in resample(pilot.analyzed(), progress=runner.progress):
                pilot.keep(analysis)
                if redraw:
                    redraw()
