"""A file uploader whose files stay in memory."""

from collections.abc import Callable

import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit.runtime.uploaded_file_manager import UploadedFile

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
    # Streamlit's web server would pass any upload over 1 MB through a temporary file.
    MultiPartParser.spool_max_size = 2 * MAX_MEGABYTES * 10**6

    def changed() -> None:
        file = st.session_state[key]
        if not isinstance(file, UploadedFile):
            receive(None)
            return
        memory.end_session_after_tab()
        receive((file.name, file.getvalue()))
        if not keep:
            memory.drop_upload(file.file_id)

    st.file_uploader(label, key=key, help=help, on_change=changed, max_upload_size=MAX_MEGABYTES)
