"""Bringing in hypotheses that are pasted from a spreadsheet or uploaded, and matching columns."""

from collections.abc import Callable, Sequence

import streamlit as st

from cohortpower import CohortPowerError, ScenarioError
from cohortpower.reading.opening import FORMATS
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.hypothesis_columns import RESULT_HEADINGS, Match, heading_of
from cohortpower.scenario.hypothesis_table import HypothesisTable, TableRow, defaults_note
from cohortpower.scenario.naming import free_name
from cohortpower.scenario.typed_values import form_of
from cohortpower.wording import counted, without_keys
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.inputs.literal import literal
from cohortpower_app.panels.plan.hypothesis_sheet import Check
from cohortpower_app.views.plan.hypothesis_rows import in_labels, in_order

_MOST_MEGABYTES = 10
_MOST_NAMED = 8
_PER_ROW = 4
_EXAMPLE = "Name\tOutcome prevalence\tExposure prevalence\tOdds ratio\nAsthma\t5%\t20%\t1.2"


def draw(check: Check, close: Callable[[], None]) -> None:
    """Draw the boxes and, once there is a table, how it is read. `close` follows its adoption."""
    pasting, uploading = st.columns((3, 2))
    pasted = pasting.text_area(
        "Paste rows from a spreadsheet, with their headings, and click outside the box",
        placeholder=_EXAMPLE,
        height=120,
        key="hypotheses-pasted",
    )
    file = uploading.file_uploader(
        "Or upload a table", help=f"{FORMATS}.", max_upload_size=_MOST_MEGABYTES
    )
    if not (file or pasted.strip()):
        return
    source = (file.getvalue(), file.name) if file else (pasted.encode(), "the pasted text")
    workspace = state.current()
    try:
        table = workspace.remember("pasted-table", source, lambda: HypothesisTable.read(*source))
        matches = _matching(table)
        rows = workspace.remember(
            "pasted-rows",
            (source, matches, workspace.scenario),
            lambda: [_checked(row, check) for row in table.rows(matches)],
        )
    except CohortPowerError as error:
        text.notice("error", without_keys(str(error)))
        return
    bad = [in_labels(row.complaint) for row in rows if row.problem]
    more = [f"{len(bad) - _MOST_NAMED} more cannot be read."] if len(bad) > _MOST_NAMED else []
    text.notices([("error", each) for each in (*bad[:_MOST_NAMED], *more)])
    notes = [*table.reading_notes(rows), defaults_note(rows, workspace.scenario)]
    text.caption(without_keys(" ".join(notes)))
    if found := [row.hypothesis for row in rows if row.hypothesis]:
        _buttons(found, len(bad), close)


def _checked(row: TableRow, check: Check) -> TableRow:
    try:
        if row.hypothesis:
            check(row.hypothesis)
    except ScenarioError as error:
        return TableRow(row.number, row.name, None, problem=str(error))
    return row


def _label(match: Match | None) -> str:
    if match is None:
        return "Leave it out"
    return heading_of(match.key) + (", %" if match.percent else "")


def _matching(table: HypothesisTable) -> dict[str, Match | None]:
    """Offer each column every input, and a share both as a fraction and in percent."""
    guessed = {h: each for h, each in table.matches().items() if h not in RESULT_HEADINGS}
    options: list[Match | None] = [None]
    for key in in_order(Hypothesis.model_fields):
        shares = [Match(key, percent=True)] if form_of(Hypothesis, key).takes_percent else []
        options += [Match(key), *shares]
    options = list(dict.fromkeys((*options, *guessed.values())))
    text.paragraph("Check what each column holds.")
    chosen = {}
    for place, (heading, guess) in enumerate(guessed.items()):
        if place % _PER_ROW == 0:
            columns = st.columns(_PER_ROW)
        chosen[heading] = columns[place % _PER_ROW].selectbox(
            literal(heading[:60]),
            options,
            options.index(guess),
            format_func=_label,
            key=f"match-{place}-{hash((heading, guess))}",
        )
    return chosen


def _buttons(found: Sequence[Hypothesis], left_out: int, close: Callable[[], None]) -> None:
    workspace, these = state.current(), counted(len(found), "hypothesis", "hypotheses")
    lacking = f" {counted(left_out, 'row')} could not be read." if left_out else ""

    def adopt(kept: Sequence[Hypothesis], said: str) -> None:
        listed = list(kept)
        for each in found:
            listed.append(each.updated(name=free_name(each.name, (e.name for e in listed))))
        if workspace.set_hypotheses(listed):
            workspace.tell("warning" if left_out else "success", said + lacking)
            close()

    with st.container(horizontal=True, gap="xsmall"):
        st.button(
            f"Use {'these' if len(found) > 1 else 'this'} {these} in place of mine",
            type="primary",
            on_click=adopt,
            args=((), f"The table's {these} replaced yours. Undo brings yours back."),
        )
        st.button(
            "Add to mine",
            on_click=adopt,
            args=(workspace.scenario.hypotheses, f"The table added {these}."),
        )
