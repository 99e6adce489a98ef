"""The Sample page's regions and groups: a table to type into, and what its boosts buy and cost."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import streamlit as st

from cohortpower import ScenarioError
from cohortpower.assessment.boosts import boost_trades
from cohortpower.sampling.allocation import ALLOCATIONS, Allocation, allocated_rates
from cohortpower.scenario import Study
from cohortpower.scenario.part_rows import GROUP, REGION, PartRow, part_rows, spread, with_part_rows
from cohortpower.scenario.population import NO_PARTS, PopulationGroup
from cohortpower.sentences.parts import trade_sentence
from cohortpower_app import state
from cohortpower_app.display import chart, text
from cohortpower_app.inputs import folds
from cohortpower_app.inputs.literal import literal
from cohortpower_app.tables import Table
from cohortpower_app.views.plan.parts_table import (
    even_spread_note,
    overlap_note,
    parts_table,
    shares_chart,
)
from cohortpower_app.workspace import Workspace, check

_UNFINISHED = "sample-parts"
_MOUNTED = "sample-parts-editor"
_LONGEST_CELL = 200
_MOST_TRADES = 6
_BOOST = "3 samples it at three times the usual rate."
_ALREADY_TYPED = 3  # the table's name and its two shares


@dataclass(frozen=True)
class _Editor:
    """The editor reports edits against the rows that it was given, so those are kept with it."""

    version: int
    given: list[PartRow]
    showing: list[PartRow]
    study: Study

    @property
    def key(self) -> str:
        return f"parts-{self.version}"


def fold() -> None:
    """Draw the folded group. It opens once it is in use, or if the page has nothing else."""
    workspace = state.current()
    study = workspace.study
    alone = not (study.design.is_clustered or study.timing)
    in_use = bool(study.population.names or unfinished(workspace) or alone)
    expander = folds.fold("Regions and groups", "parts", in_use=in_use)
    if expander.open:
        with expander:
            _section(workspace)


def _section(workspace: Workspace) -> None:
    study = workspace.study
    if study.places.population is None:  # a frame's regions are shown before anything names them
        study = replace(study, places=replace(study.places, population=NO_PARTS))
    _table(workspace, study)
    if not study.population.names:
        return
    _allocations(workspace, study)
    trades = boost_trades(study)
    if 0 < len(trades) <= _MOST_TRADES:
        for trade in trades:
            text.paragraph(trade_sentence(trade))
    elif trades:
        with st.expander(f"What each of the {len(trades)} boosts buys and costs"):
            for trade in trades:
                text.paragraph(trade_sentence(trade))
    shares = shares_chart(study)
    text.heading(shares.title)
    chart.show("part-shares", shares, f"{130 + 30 * len(study.population.names)}px")


def unfinished(workspace: Workspace) -> list[PartRow]:
    """Return the rows that she has typed and that do not yet make a population."""
    cells, width = workspace.page_input(_UNFINISHED, tuple[Any, ...]()), len(PartRow._fields)
    return [PartRow(*map(str, cells[at : at + width])) for at in range(0, len(cells), width)]


def _refusal(workspace: Workspace, rows: list[PartRow]) -> str | None:
    try:
        check(with_part_rows(workspace.scenario, workspace.design, rows), workspace.scenario)
    except ScenarioError as error:
        return workspace.worded(error)
    return None


def take(workspace: Workspace, rows: list[PartRow]) -> None:
    """Adopt these rows, or keep them as they were typed until they make a population."""
    with workspace.as_one_step():
        if _refusal(workspace, rows):
            cells = tuple(cell[:_LONGEST_CELL] for cell in chain.from_iterable(rows))
            workspace.set_page_input(_UNFINISHED, cells)
        else:
            workspace.set_page_input(_UNFINISHED, None)
            workspace.attempt(lambda: with_part_rows(workspace.scenario, workspace.design, rows))


def _edited(workspace: Workspace, editor: _Editor) -> None:
    edits = st.session_state[editor.key]

    def changed(row: PartRow, cells: dict[str, Any]) -> PartRow:
        return row._replace(**{key: str(cells[key] or "") for key in cells.keys() & row._fields})

    rows = [
        changed(row, edits["edited_rows"].get(place, {}))
        for place, row in enumerate(editor.given)
        if place not in edits["deleted_rows"]
    ]
    rows += [changed(PartRow(), cells) for cells in edits["added_rows"]]
    rows = [row for row in rows if any(row)]
    st.session_state[_MOUNTED] = replace(editor, showing=rows)
    take(workspace, [each for row in rows for each in spread(row)])


def _editor(workspace: Workspace, study: Study) -> _Editor:
    """Keep the editor that she is typing in for as long as it shows the truth."""
    rows = unfinished(workspace) or part_rows(workspace.scenario, workspace.design)
    last: _Editor | None = st.session_state.get(_MOUNTED)
    if last and last.key in st.session_state and (last.study, last.showing) == (study, rows):
        return last
    editor = _Editor(last.version + 1 if last else 0, rows, rows, study)
    st.session_state[_MOUNTED] = editor
    return editor


def births_table() -> None:
    """Draw the table as the Start page asks for it, with only the first three columns."""
    workspace, column = state.current(), st.column_config
    typed = {
        "name": column.TextColumn("Region"),
        "share": column.TextColumn(
            "Births during recruitment",
            help="All who could be recruited, over the whole period. A percentage will do too.",
        ),
        "boost": column.TextColumn("Boost (optional)", help=_BOOST),
    }
    _sheet(workspace, _editor(workspace, workspace.study), typed, None)
    text.caption(
        "Type or paste a row for each, or leave it empty. Minorities go on the Sample page."
    )


def _table(workspace: Workspace, study: Study) -> None:
    editor, column = _editor(workspace, study), st.column_config
    typed = {
        "name": column.TextColumn("Name"),
        "share": column.TextColumn(
            "Share",
            help="Its percentage of the population. Regions may give their numbers of people "
            "instead. A group may have one share for each region, such as 5%; 1%; 2%.",
        ),
        "boost": column.TextColumn("Boost", help=_BOOST),
        "kind": column.SelectboxColumn(
            "Kind",
            options=[REGION, GROUP],
            help="A region holds whole clusters. A group is of people within them.",
        ),
    }
    if any(row.kind != REGION for row in editor.given):
        for key, label in (("trait", "Trait"), ("icc", "ICC")):
            typed[key] = column.TextColumn(label, help=PopulationGroup.setting(key).help)
    figures = parts_table(study) if study.population.names else None
    _sheet(workspace, editor, typed, figures)
    how = "Type or paste a row for each region and group: its name, its share and any boost."
    if study.design.has_frame:
        how = "Type a boost, or add a row for a group. What is marked (frame) cannot be changed."
    notes = [overlap_note(study), even_spread_note(study)] if figures else []
    text.caption(" ".join(filter(None, [how, *notes])))
    if figures:
        text.caption(figures.note)


def _sheet(
    workspace: Workspace, editor: _Editor, typed: dict[str, Any], figures: Table | None
) -> None:
    """Draw the columns that are `typed` into, and beside them any `figures` of each part."""
    import pandas as pd  # a page that does not show the table should not wait for it

    shown = pd.DataFrame(editor.given, columns=PartRow._fields, dtype="string")[list(typed)]
    if figures:
        written = {cells[0]: cells for cells in figures.written()[1:]}
        for place, each in list(enumerate(figures.columns))[_ALREADY_TYPED:]:
            # The effect's name would push the last column out of a laptop's screen.
            shown["Detectable" if each.label.startswith("Detectable") else each.label] = [
                written[r.was][place] if r.was in written else "" for r in editor.given
            ]
    st.data_editor(
        shown,
        column_config=typed,
        disabled=list(shown.columns[len(typed) :]),
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        key=editor.key,
        on_change=partial(_edited, workspace, editor),
    )
    if (rows := unfinished(workspace)) and (why := _refusal(workspace, rows)):
        text.notice("warning", f"The table is not in use yet. {why}")
    elif rows:
        st.button("Use this table", on_click=take, args=(workspace, rows))


def _allocations(workspace: Workspace, study: Study) -> None:
    """Offer the usual rules for the regions, or for the groups of the first trait."""
    population = study.population
    among = "the regions" if population.strata else population.traits[0].name

    def allocate(rule: Allocation) -> None:
        workspace.edit("design", oversample=allocated_rates(study, rule) or None)

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(literal(f"Set the boosts of {among}:"), width="content")
        for rule, label in ALLOCATIONS.items():
            st.button(label, key=f"allocate-{rule}", on_click=allocate, args=(rule,))
