"""The Tables page's hypotheses: an editor, with each row's figures beside it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cohortpower import ScenarioError
from cohortpower.comparing.hypothesis_figures import HypothesisFigures, HypothesisQuestion
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.hypothesis_columns import heading_of
from cohortpower.scenario.hypothesis_keys import WORD_KEYS
from cohortpower.scenario.typed_values import form_of
from cohortpower_app import state
from cohortpower_app.display import shaded, text
from cohortpower_app.inputs.fields import mirror
from cohortpower_app.inputs.literal import literal
from cohortpower_app.panels.plan import hypotheses_import, settling
from cohortpower_app.panels.plan.hypothesis_sheet import Sheet, column_keys, fits_a_cell
from cohortpower_app.tables import file_stem
from cohortpower_app.views.plan import hypothesis_rows
from cohortpower_app.workspace import check

_SHEET, _IMPORTING = "hypothesis-sheet", "hypotheses-importing"
_FIGURES_PIXELS, _LETTER_PIXELS = 310, 7
_TEXT_PIXELS, _WIDEST_NAME_PIXELS = 170, 300
_ROW_PIXELS, _WRAPPING_ROW_PIXELS = 35, 66  # the editor wraps text only in rows above 64 pixels
_HOW_TO_EDIT = (
    "Scroll sideways for the other columns. Click the last line to add a row, or tick a row's "
    "left edge and press Delete to remove it."
)


def draw(headline: text.LiveElement, buttons: DeltaGenerator) -> None:
    workspace, importing = state.current(), st.session_state.get(_IMPORTING, False)
    with buttons:
        st.button(
            "Close" if importing else "Paste or upload a table",
            on_click=partial(_set_importing, not importing),
            key="hypotheses-import",
        )
        download = st.empty()
    with st.container(border=importing, key="importing" if importing else "unseen-importing"):
        if importing:
            hypotheses_import.draw(_check, partial(_set_importing, False))
    sheet = _sheet()
    with st.container(horizontal=True, gap="xsmall", wrap=False, key="sheet"):
        _editor(sheet)
        with st.container(width=_FIGURES_PIXELS):
            beside = text.LiveElement()
    text.notices([("error", each) for each in _complaints(sheet)])
    notes = text.LiveElement()
    _more_columns(sheet)
    scenario, tests = workspace.scenario, workspace.replacement_tests
    questions = [
        HypothesisQuestion(scenario.study(workspace.design, place), tests)
        for place in range(len(scenario.hypotheses))
    ]
    for turn, (figures, waiting) in enumerate(settling.entries(questions)):
        settling.show_headline(headline, hypothesis_rows.headline(figures), waiting)
        by_name = {each.study.hypothesis.name: each for each in figures}
        rows = [
            row.problem or by_name.get(row.held.name if row.held else "", "")
            for row in sheet.rows.values()
        ]
        beside.show(shaded.show, shaded.figures_html(rows, _row_pixels(sheet)))
        lines = [shaded.unsettled_note(waiting), _HOW_TO_EDIT, *hypothesis_rows.notes(figures)]
        notes.show(shaded.show, shaded.notes_html(lines))
        if not (turn and waiting):
            with download:
                _download(None if waiting else figures, bright=not importing)


def _set_importing(importing: bool) -> None:
    st.session_state[_IMPORTING] = importing


def _check(hypothesis: Hypothesis) -> None:
    """Raise ScenarioError if one of the designs rules this hypothesis out."""
    workspace = state.current()
    try:
        check(workspace.draft.edited(workspace.scenario.updated(hypotheses=[hypothesis])).scenario)
    except ScenarioError as error:
        raise ScenarioError(str(error).replace(f", hypothesis “{hypothesis.name}”", "")) from None


def _editor_key(sheet: Sheet) -> str:
    return f"hypotheses-editor-{sheet.version}"


def _chosen_columns() -> list[str]:
    chosen = state.current().page_input("more-columns", ())
    return [key for key in Hypothesis.model_fields if key in chosen]


def _sheet() -> Sheet:
    """Give the sheet to draw. It starts afresh if the hypotheses were changed somewhere else."""
    hypotheses = state.current().scenario.hypotheses
    keys = column_keys(hypotheses, _chosen_columns())
    sheet: Sheet | None = st.session_state.get(_SHEET)
    if sheet is None or sheet.hypotheses != hypotheses:
        sheet = Sheet.of(hypotheses, keys, sheet.version + 1 if sheet else 0)
    elif (
        _editor_key(sheet) not in st.session_state  # she has been to another page
        or not set(keys) <= set(sheet.keys)
        or any(row.is_stale for row in sheet.rows.values())
    ):
        sheet = sheet.redrawn(column_keys(hypotheses, [*keys, *sheet.keys]))
    st.session_state[_SHEET] = sheet
    return sheet


def _take_edits(key: str) -> None:
    workspace, sheet = state.current(), st.session_state[_SHEET]
    if key != _editor_key(sheet):
        return
    sheet = st.session_state[_SHEET] = sheet.edited(st.session_state[key], _check)
    if sheet.hypotheses != workspace.scenario.hypotheses:
        workspace.set_hypotheses(sheet.hypotheses)


def _name_pixels(sheet: Sheet) -> int:
    """Estimate the width of the longest name that the editor was drawn with."""
    return _LETTER_PIXELS * max(len(row.cells["name"]) for row in sheet.drawn)


def _row_pixels(sheet: Sheet) -> int:
    return _WRAPPING_ROW_PIXELS if _name_pixels(sheet) > _WIDEST_NAME_PIXELS else _ROW_PIXELS


def _column(key: str, sheet: Sheet) -> Any:
    form = form_of(Hypothesis, key)
    label = heading_of(key).removesuffix(" (proportion scale)") + ", %" * form.takes_percent
    about: dict[str, Any] = {"help": literal(form.about.help), "pinned": key == "name"}
    if bool in form.types:
        return st.column_config.SelectboxColumn(label, options=["yes", "no"], **about)
    if choices := form.about.display.choices:
        return st.column_config.SelectboxColumn(label, options=list(choices.values()), **about)
    if form.is_text:
        wanted = min(_name_pixels(sheet), _WIDEST_NAME_PIXELS) if key == "name" else 0
        return st.column_config.TextColumn(label, width=max(wanted, _TEXT_PIXELS), **about)
    return st.column_config.TextColumn(label, alignment="right", **about)


def _editor(sheet: Sheet) -> None:
    """Numbers are cells of text, so that “5%” and “5e-8” can be typed and pasted as they are."""
    frame = pd.DataFrame([row.cells for row in sheet.drawn], columns=list(sheet.keys), dtype=object)
    st.data_editor(
        frame,
        column_config={key: _column(key, sheet) for key in sheet.keys},
        num_rows="dynamic",
        hide_index=True,
        height="content",
        row_height=_row_pixels(sheet),
        placeholder="",
        key=_editor_key(sheet),
        on_change=partial(_take_edits, _editor_key(sheet)),
    )


def _complaints(sheet: Sheet) -> list[str]:
    return [
        f"Row {number}{f', “{name}”' if (name := row.cells['name']) else ''}: {row.problem}"
        + (" Until then, the other pages keep its earlier values." if row.held else "")
        for number, row in enumerate(sheet.rows.values(), 1)
        if row.problem
    ]


def _more_columns(sheet: Sheet) -> None:
    workspace, chosen = state.current(), _chosen_columns()
    stated = (*hypothesis_rows.stated_keys(workspace.scenario.hypotheses), *WORD_KEYS)
    others = [key for key in Hypothesis.model_fields if key not in stated and fits_a_cell(key)]

    def choose(keys: list[str]) -> None:
        workspace.set_page_input("more-columns", tuple(keys) or None)
        pending = [key for row in sheet.rows.values() if row.problem for key in row.edits]
        columns = column_keys(workspace.scenario.hypotheses, [*keys, *pending])
        st.session_state[_SHEET] = st.session_state[_SHEET].redrawn(columns)

    st.multiselect(
        "More columns",
        hypothesis_rows.in_order([*others, *chosen]),
        format_func=heading_of,
        placeholder="Such as its own significance level, or the tests in its family",
        select_all=False,
        width=560,
        **mirror("more-columns", chosen, choose),
    )


def _download(figures: Sequence[HypothesisFigures] | None, *, bright: bool) -> None:
    """Draw the download button. It waits for the simulation, so that the file never holds a figure
    that the page revises."""
    scenario = state.current().scenario
    table = hypothesis_rows.download_table(scenario.hypotheses, figures) if figures else None
    st.download_button(
        "Download the table",
        table.csv().encode("utf-8-sig") if table else b"",
        file_name=f"{file_stem(scenario.name)}-hypotheses.csv",
        mime="text/csv",
        help="A CSV file for any spreadsheet, with the figures. It can be uploaded here again.",
        type="primary" if bright else "secondary",
        icon=":material/download:",
        on_click="ignore",
        disabled=not figures,
        key="hypotheses-csv" if figures else "hypotheses-csv-awaited",
    )
