"""What do our own data say the inputs should be?"""

import streamlit as st

from cohortpower import DataError
from cohortpower.reading.questions import AmbiguityError, without_flags
from cohortpower_app.display import text
from cohortpower_app.panels.pilot import column_choices, open_questions, parts, session, visit_table
from cohortpower_app.views.pilot import overview as view


def draw() -> None:
    """A function, since Streamlit keeps the last script's globals, and they would hold the rows."""
    pilot = session.current()
    if pilot is None:
        with st.sidebar:
            text.caption("Once a file is open, you choose its columns here.")
        parts.welcome()
        return

    with st.sidebar:
        text.heading(f"Columns of {pilot.dataset.name}")
        column_choices.sidebar(pilot)
        parts.data_menu()

    try:
        analysis = pilot.analyzed()
    except DataError as error:
        if isinstance(error, AmbiguityError):
            text.headline("These data can be read in more than one way. Which is right?")
            open_questions.ask(pilot, error)
        else:
            text.headline("Check the columns in the sidebar to analyze these data.")
            text.notice("warning", str(error))
        text.table(view.preview_table(pilot.dataset))
        return

    text.headline(view.headline(analysis))
    with st.container():
        visit_table.show(pilot)
    text.figures(view.key_figures(analysis))
    with st.container():
        text.caption(
            " ".join([view.reading_sentence(analysis), *map(without_flags, analysis.notes)])
        )
        if pilot.guessed:
            text.notice(
                "info", "The columns were guessed from their names: check them in the sidebar."
            )
        parts.warnings(pilot)
    with st.container():
        parts.actions(pilot)
    parts.details(pilot)


draw()
