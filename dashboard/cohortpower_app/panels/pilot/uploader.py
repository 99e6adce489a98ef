"""A file uploader whose files stay in memory."""

from collections.abc import Callable

import streamlit as st

from cohortpower.reading.limits import MAX_MEGABYTES
from cohortpower_app.panels.pilot import memory

Upload = tuple[str, bytes]
"""A file's name and content."""


def uploader(
    label: str,
    key: str,
    help: str,
    receive: Callable[[Upload | None], object],
    *,
    keep: bool = True,
) -> None:
    """`receive` gets each new file, and None when it is taken away.

    Unless it is to `keep` the file, the server lets go of its own copy at once.
    """
    memory.keep_uploads_off_disk()

    def changed() -> None:
        file = st.session_state[key]
        if not hasattr(file, "getvalue"):
            receive(None)
            return
        memory.end_session_after_tab()
        receive((file.name, file.getvalue()))
        if not keep:
            memory.drop_upload(file.file_id)

    st.file_uploader(label, key=key, help=help, on_change=changed, max_upload_size=MAX_MEGABYTES)
