"""The Tables page's grid: its figures as they settle, its Word table, and the kept grids."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cohortpower import ScenarioError
from cohortpower.comparing.grid import FilledGrid, GridPlan
from cohortpower.scenario.grids import GridSettings
from cohortpower_app import state
from cohortpower_app.display import shaded, text
from cohortpower_app.inputs.fields import action
from cohortpower_app.panels.plan import settling
from cohortpower_app.panels.plan.grid_choices import GridChoices
from cohortpower_app.reports.content.grids import compose_grid
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.tables import file_stem
from cohortpower_app.views.plan import grid_inputs
from cohortpower_app.views.plan.grid_table import GridView


def draw(headline: text.LiveElement, buttons: DeltaGenerator) -> None:
    workspace = state.current()
    choices = GridChoices(workspace)
    choices.draw()
    table, assumptions = text.LiveElement(), text.LiveElement()
    _kept_grids(choices)
    try:
        asked = choices.plan()
        plan = workspace.remember("grid-plan", asked, lambda: asked)  # with its cells' studies
        questions = plan.questions
    except ScenarioError as error:
        headline.show(text.headline, "This table cannot be made yet.")
        table.show(text.notice, "error", workspace.worded(error))
        assumptions.show(text.caption, "")
        return
    with buttons:
        _keep_button(plan)
        download = st.empty()
    for turn, (cells, waiting) in enumerate(settling.entries(questions)):
        view = GridView(FilledGrid(plan, cells))
        settling.show_headline(headline, view.headline, waiting)
        table.show(shaded.show, shaded.grid_html(view, waiting))
        assumptions.show(shaded.show, shaded.notes_html(view.assumptions))
        if not (turn and waiting):
            with download:
                _word_button(view, ready=not waiting)


def _word_button(view: GridView, *, ready: bool) -> None:
    """Draw the download button. It waits for the simulation, so that the file never holds a figure
    that the page revises."""
    word = FORMATS[".docx"]
    st.download_button(
        "Download as a Word table",
        (lambda: word.write(compose_grid(view.filled))) if ready else b"",
        file_name=f"{file_stem(view.measure.noun)}.docx",
        mime=word.mime,
        type="primary",
        icon=":material/download:",
        on_click="ignore",
        disabled=not ready,
        key="grid-word" if ready else "grid-word-awaited",
    )


def _keep_button(plan: GridPlan) -> None:
    workspace = state.current()
    kept = plan.grid in (workspace.scenario.grids or ())
    st.button(
        "Kept for reports" if kept else "Keep for reports",
        help="The table is saved with the scenario, and goes into its reports.",
        disabled=kept,
        on_click=action(workspace.attempt, lambda: workspace.scenario.keeping(plan.grid)),
        key="grid-keep",
    )


def _kept_grids(choices: GridChoices) -> None:
    workspace = state.current()
    if not (grids := workspace.scenario.grids):
        return

    def remove(grid: GridSettings) -> None:
        others = [each for each in workspace.scenario.grids or () if each != grid]
        workspace.attempt(lambda: workspace.scenario.updated(grids=others or None))

    text.heading("Kept for reports")
    for place, grid in enumerate(grids):
        try:
            plan = GridPlan.of(workspace.scenario, grid)
            said, shown = grid_inputs.description(plan), plan.grid
        except ScenarioError as error:
            said, shown = f"This table can no longer be made. {workspace.worded(error)}", None
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            text.paragraph(said)
            if shown:
                st.button(
                    "Show",
                    key=f"grid-show-{place}",
                    on_click=choices.bring_into_view,
                    args=(shown,),
                )
            st.button("Remove", key=f"grid-remove-{place}", on_click=remove, args=(grid,))
