"""A folded group of inputs, whose content is drawn only while it is open."""

import streamlit as st
from streamlit.elements.lib.mutable_expander_container import ExpanderContainer

_IN_USE = "groups-in-use"


def fold(title: str, name: str, *, in_use: bool) -> ExpanderContainer:
    """Draw the group's line. It opens when it comes into use, and she may close it again."""
    key = f"fold-{name}"
    were_in_use: dict[str, bool] = st.session_state.setdefault(_IN_USE, {})
    if in_use and not (were_in_use.get(name) and key in st.session_state):
        st.session_state[key] = True
    expander = st.expander(title, key=key, on_change="rerun")
    were_in_use[name] = in_use
    return expander
