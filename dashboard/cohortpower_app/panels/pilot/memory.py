"""Getting a visitor's rows out of the server's memory.

Streamlit keeps a disconnected session, with its uploads, in a cache that drops it only when
another visitor disconnects, and its send loop holds on to the last session even after that. The
state is full of reference cycles too, and this app has the collection after each run switched off.

None of this can be done through its public interface. Where a version lacks what is needed, the
page works as before, and `promise` says less.
"""

import gc
from asyncio import AbstractEventLoop
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st
from starlette.formparsers import MultiPartParser

from cohortpower.reading.limits import MAX_MEGABYTES
from cohortpower.sentences.words import joined

GRACE_SECONDS = 30
"""How long a lost connection may take to come back."""

_CHECKS = 10
_SETTLING_SECONDS = 2
_WATCHED = "pilot_watched"


@dataclass(frozen=True)
class _Session:
    """What is needed of Streamlit's insides, for this visitor."""

    loop: AbstractEventLoop
    is_active: Callable[[], bool]
    close: Callable[[], None]
    remove_file: Callable[[str], None]
    clear_state: Callable[[], None]
    clear_callbacks: Callable[[], None]
    expiry_seconds: float


def _session() -> _Session | None:
    """None where a page runs without a server, or this Streamlit is built otherwise."""
    try:
        from streamlit import runtime
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        context: Any = get_script_run_ctx()
        server: Any = runtime.get_instance()
        state = context.session_state._state  # the public wrapper works only while a script runs
        found = _Session(
            server.stopped.get_loop(),
            partial(server.is_active_session, context.session_id),
            partial(server.close_session, context.session_id),
            partial(server.uploaded_file_mgr.remove_file, context.session_id),
            state.clear,
            state._new_widget_state.widget_metadata.clear,  # they refer to the data
            st.get_option("server.disconnectedSessionTTL"),
        )
    except (AttributeError, ImportError, RuntimeError):
        return None
    return found if isinstance(found.loop, AbstractEventLoop) else None


def keep_uploads_off_disk() -> bool:
    """The web server would pass any upload over 1 MB through a temporary file. False if it will."""
    if settable := hasattr(MultiPartParser, "spool_max_size"):
        MultiPartParser.spool_max_size = 2 * MAX_MEGABYTES * 10**6
    return settable


def promise() -> str:
    """What becomes of a visitor's rows."""
    return joined(
        "Your rows stay in memory, for this browser tab only, and never go into a link or a "
        "report.",
        "They are never written to disk."
        if keep_uploads_off_disk()
        else "With this version of Streamlit, a large file may pass through the server's disk.",
        "They are gone within a minute of closing or reloading the tab."
        if _session()
        else "With this version of Streamlit, we cannot promise that they leave the server's "
        "memory before it is restarted.",
    )


def end_session_after_tab() -> None:
    """End this session, and free what it holds, once its tab has been gone for a while."""
    session = _session()
    if session is None or st.session_state.get(_WATCHED):
        return
    st.session_state[_WATCHED] = True
    # It must end before Streamlit's own expiry, after which it could not be reached to be ended.
    grace = min(GRACE_SECONDS, session.expiry_seconds / 2)

    def check(absences: int) -> None:
        absences = 0 if session.is_active() else absences + 1
        if absences <= _CHECKS:
            session.loop.call_later(max(grace / _CHECKS, 0.05), check, absences)
            return
        session.close()
        session.loop.call_later(_SETTLING_SECONDS, empty)

    def empty() -> None:
        session.clear_state()
        session.clear_callbacks()
        gc.collect()

    session.loop.call_soon_threadsafe(check, 0)


def collect_soon() -> None:
    """Free data that were closed, once the run that closed them has ended."""
    if session := _session():
        session.loop.call_soon_threadsafe(
            partial(session.loop.call_later, _SETTLING_SECONDS, gc.collect)
        )


def drop_upload(file_id: str) -> None:
    """Streamlit would keep the file until the session ends, even after its uploader has gone."""
    if session := _session():
        session.remove_file(file_id)
