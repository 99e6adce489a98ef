"""A card on the Start page: a picture, a title and a summary that act as one button."""

import base64
from collections.abc import Callable

import streamlit as st

from cohortpower_app.display import text

_DECORATION = 'class="cp-picture" alt=""'


def card(
    key: str,
    title: str,
    summary: str,
    *,
    picture: str | None = None,
    chosen: bool = False,
    on_click: Callable[[], None] | None = None,
) -> bool:
    """Draw a card, and say whether it was just clicked. `picture` names a file in the assets.

    The title is a real button, which `start.css` stretches over the whole card.
    """
    with st.container(key=f"card-{key}", gap=None):
        if picture:
            drawing = base64.b64encode(text.asset(f"pictures/{picture}.svg").encode()).decode()
            # Streamlit cannot mark a button as pressed, so the picture tells a screen reader.
            marks = 'class="cp-picture cp-chosen" alt="Chosen:"' if chosen else _DECORATION
            st.html(f'<img {marks} src="data:image/svg+xml;base64,{drawing}">')
        clicked = st.button(title, key=f"start-{key}", type="tertiary", on_click=on_click)
        if summary:
            text.caption(summary)
    return clicked
