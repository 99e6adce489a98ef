"""The address bar as the visitor's save file, and the share link made from it."""

import secrets
from typing import Any

import streamlit as st

from cohortpower import ScenarioError, __version__
from cohortpower.scenario import scenario_to_toml
from cohortpower.scenario.storage import MAX_FILE_BYTES
from cohortpower_app import links, state
from cohortpower_app.display import text
from cohortpower_app.tables import file_stem

_SESSION = "address-session"
_HEARD = "address-heard"
"""Whether the browser has told this session its present address. `address.js` says why."""


def _talk(key: str, **data: object) -> Any:
    """Send `data` to `address.js`, and give its answer if this run was started by one."""
    data |= {
        "session": st.session_state.setdefault(_SESSION, secrets.token_hex(8)),
        "heard": st.session_state.get(_HEARD, False),
        "parameter": links.PARAMETER,
        "inTab": links.IN_TAB,
    }
    mount = st.components.v2.component("cohortpower_address", js=text.asset("address.js"))
    return mount(data=data, key=key, on_present_change=lambda: None).get("present")


def restore() -> None:
    """Open the scenario in the address: on a first run, or in place of a session that expired."""
    token = None if state.started() else st.query_params.get(links.PARAMETER)
    present = _talk("address-read", wanted=token == links.IN_TAB)
    from_another = isinstance(present, dict) and present.get("writer") != st.session_state[_SESSION]
    if from_another and _HEARD not in st.session_state:
        st.session_state[_HEARD] = True
        if (token := present.get("token")) is not None:
            _open(str(token), MAX_FILE_BYTES)
    elif token == links.IN_TAB:
        st.stop()  # only the browser has it, and its answer starts another run
    elif token:
        _open(token, links.MAX_LINK)


def _open(token: str, limit: int) -> None:
    try:
        if not token:
            raise ScenarioError(links.TOO_LARGE)
        state.start(links.workspace_from(token, limit))
    except ScenarioError as error:
        state.current().tell("error", f"{error} The opening scenario is shown for now.")


def _token() -> str:
    workspace = state.current()
    return links.encode(workspace.scenario, workspace.view)


def publish(page: str) -> None:
    """Write the workspace into the address. Naming the page makes each page switch rewrite it."""
    workspace = state.current()
    seen = (workspace.draft, workspace.view)
    token = workspace.remember("address", seen, lambda: links.address_token(workspace))
    fits = len(token) <= links.MAX_LINK
    _talk(
        "address", page=page, token=token if fits else links.IN_TAB, store=None if fits else token
    )


def share(key: str) -> None:
    """Offer the link to this page, or the file if the scenario is too large for a link."""
    token = _token()
    if len(token) > links.MAX_LINK:
        text.notice("info", "This scenario is too large for a link. Share its file instead.")
        save_button(f"{key}-file")
        return
    text.caption(
        "This link holds the whole scenario; nothing is stored on the server. It works for anyone "
        "who can reach this address."
    )
    st.code(f"{st.context.url or ''}?{links.PARAMETER}={token}", language=None)


def save_button(key: str) -> None:
    scenario = state.current().scenario
    st.download_button(
        "Save the scenario file",
        lambda: f"# cohortpower {__version__}\n{scenario_to_toml(scenario)}",
        file_name=f"{file_stem(scenario.name)}.toml",
        mime="application/toml",
        icon=":material/download:",
        on_click="ignore",
        key=key,
    )
