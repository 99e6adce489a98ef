"""What surrounds every page: the address, the study's name, the sidebar and messages."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from cohortpower import CohortPowerError
from cohortpower_app import first_run, state
from cohortpower_app.display import text
from cohortpower_app.shell import address, masthead, sidebar, study_inputs

_PENDING = "page-frame-pending"
_DRAWN = "page-frame-drawn"
_SHOWN = "page-frame-messages"
_WITHOUT_SLIDERS = ("simple-random-sample", "pilot-data", "methods")
_WITHOUT_SIDEBAR = ("present", "start")
# Streamlit keeps the last page's sidebar, emptied, until the run ends. A phone has its menu there.
_HIDE_SIDEBAR = '.stSidebar:not(:has([data-testid="stSidebarNav"])) { display: none; }'


def prepare(page: str) -> None:
    """Reserve the places. `draw` fills them."""
    st.session_state[_PENDING] = (page, st.container(key="unseen-page-frame"))
    # Every page sends a style, so that the last page's is replaced at once.
    st.html(f"<style>/* The sidebar */{_HIDE_SIDEBAR if page in _WITHOUT_SIDEBAR else ''}</style>")
    if page not in _WITHOUT_SIDEBAR:
        masthead.study()


def just_opened() -> bool:
    """Say whether the browser holds nothing of this page from an earlier run. Call it before
    `draw`."""
    page, _ = st.session_state[_PENDING]
    return bool(st.session_state.get(_DRAWN) != page)


def draw() -> None:
    """Draw what stands around the page, once in a run. The Power page sends its first curve before
    it."""
    if _PENDING not in st.session_state:
        return
    page, place = st.session_state.pop(_PENDING)
    st.session_state[_DRAWN] = page
    with place:
        address.publish(page)
        st.session_state[_SHOWN] = state.current().take_messages()
        for tone, message in st.session_state[_SHOWN]:
            text.flash(tone, message)
    if page not in _WITHOUT_SIDEBAR:
        with st.sidebar:
            masthead.product()
            sidebar.toolbar()
            if page not in _WITHOUT_SLIDERS:
                study_inputs.draw()


@contextmanager
def deferred() -> Iterator[None]:
    """Around the work of a page that calls `draw` itself, in case it ends before it has.

    A widget's identity includes the script that drew it. Drawn by the router, the sidebar would be
    replaced in the next run, and a drag or a half-typed value lost.
    """
    try:
        yield
    except (CohortPowerError, first_run.Pause):
        draw()
        raise


def repeat_messages() -> None:
    """Show this run's messages in the next one too, when that is none of the visitor's doing."""
    for tone, message in st.session_state[_SHOWN]:
        state.current().tell(tone, message)
