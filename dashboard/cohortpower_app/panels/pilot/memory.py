"""Getting a visitor's rows out of the server's memory.

Streamlit keeps a disconnected session, with its uploads, in a cache that drops it only when
another visitor disconnects, and its send loop holds on to the last session even after that. The
state is full of reference cycles too, and this app has the collection after each run switched off.
"""

import gc
from asyncio import AbstractEventLoop

import streamlit as st
from streamlit import runtime
from streamlit.runtime.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFileManager

GRACE_SECONDS = 30
"""How long a lost connection may take to come back."""

_CHECKS = 10
_SETTLING_SECONDS = 2
_WATCHED = "pilot_watched"


def _server() -> tuple[Runtime, AbstractEventLoop, str] | None:
    """The server, its event loop and this session's id. None where a page runs without one."""
    context = get_script_run_ctx()
    if context is None or not runtime.exists():
        return None
    server = runtime.get_instance()
    loop = server.stopped.get_loop()  # type: ignore[attr-defined]
    return (server, loop, context.session_id) if isinstance(loop, AbstractEventLoop) else None


def end_session_after_tab() -> None:
    """End this session, and free what it holds, once its tab has been gone for a while."""
    found, context = _server(), get_script_run_ctx()
    if found is None or context is None or st.session_state.get(_WATCHED):
        return
    st.session_state[_WATCHED] = True
    server, loop, session = found
    state = context.session_state._state  # the public wrapper works only while a script runs
    # It must end before Streamlit's own expiry, after which it could not be reached to be ended.
    grace = min(GRACE_SECONDS, st.get_option("server.disconnectedSessionTTL") / 2)

    def check(absences: int) -> None:
        absences = 0 if server.is_active_session(session) else absences + 1
        if absences <= _CHECKS:
            loop.call_later(max(grace / _CHECKS, 0.05), check, absences)
            return
        server.close_session(session)
        loop.call_later(_SETTLING_SECONDS, empty)

    def empty() -> None:
        state.clear()
        state._new_widget_state.widget_metadata.clear()  # its callbacks refer to the data
        gc.collect()

    loop.call_soon_threadsafe(check, 0)


def collect_soon() -> None:
    """Free data that were closed, once the run that closed them has ended."""
    if found := _server():
        loop = found[1]
        loop.call_soon_threadsafe(lambda: loop.call_later(_SETTLING_SECONDS, gc.collect))


def drop_upload(file_id: str) -> None:
    """Streamlit would keep the file until the session ends, even after its uploader has gone."""
    if found := _server():
        files: UploadedFileManager = found[0].uploaded_file_mgr
        files.remove_file(found[2], file_id)  # type: ignore[attr-defined]
