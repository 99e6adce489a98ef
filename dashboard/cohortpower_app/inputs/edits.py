"""How a widget mirrors a value, so that a late answer never overwrites a later edit.

Streamlit's browser sends every widget's value with each message, and the server takes any value
that differs from its own for an edit. While an answer is on its way, that makes an old value look
new. So `assets/edits.js` numbers the edits that the visitor really makes, and only those are
applied, once each and in order. Each run tells the browser the last number that it has heard, and
the browser ignores that run's value for any widget that she has edited since.
"""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import StopException

from cohortpower_app import live
from cohortpower_app.display import text

_INBOX = "edits-inbox"
_NUMBERED = "edits"


@dataclass
class _Inbox:
    """One visitor's widgets, by key, and the number of the last edit that was applied."""

    changes: dict[str, Callable[[Any], object]] = field(default_factory=dict)
    heard: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)
    """A new run starts while the last one may still be applying an edit."""

    def report(self, key: str) -> None:
        """Handle Streamlit's word that this widget's value differs from the server's."""
        live.go_first()
        values = st.session_state.to_dict()
        if _numbered(values) is None:  # `edits.js` has not loaded, or there is no browser
            self.changes[key](values[key])
        else:
            self.apply(values)

    def apply(self, values: Mapping[str, Any]) -> None:
        """Apply the edits that no earlier run has applied, in the order that they were made."""
        with self.lock:
            for number, key in sorted(_numbered(values) or ()):
                if number <= self.heard:
                    continue
                earlier, self.heard = self.heard, number
                try:
                    if key in self.changes and key in values:
                        self.changes[key](values[key])
                except StopException:  # a newer run has taken over, and will apply it
                    self.heard = earlier
                    raise


def _numbered(values: Mapping[str, Any]) -> list[tuple[int, str]] | None:
    """List the number and the widget's key of each edit that the browser has had no answer to."""
    made = (values.get(_NUMBERED) or {}).get("made")
    return None if made is None else [(number, key) for number, key in made]


def _inbox() -> _Inbox:
    inbox: _Inbox = st.session_state.setdefault(_INBOX, _Inbox())
    return inbox


def acknowledge() -> None:
    """Begin a run: apply any edit that is left, and tell the browser how far the server has got."""
    inbox = _inbox()
    inbox.apply(st.session_state.to_dict())
    script = text.asset("streamlit_app.js") + text.asset("edits.js")
    mount = st.components.v2.component("cohortpower_edits", js=script)
    mount(data={"heard": inbox.heard, "key": _NUMBERED}, key=_NUMBERED, on_made_change=lambda: None)


def mirror(key: str, value: Any, change: Callable[[Any], object]) -> dict[str, Any]:
    """Give the keyword arguments that make a widget show `value` and report to `change`."""
    inbox = _inbox()
    inbox.changes[key] = change
    # The value is sent on every run, since a widget that the browser mounts late would otherwise
    # show its default.
    st.session_state[key] = value
    return {"key": key, "on_change": partial(inbox.report, key)}
