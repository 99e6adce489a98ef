"""What says where the visitor is: the product, the page and the study."""

from functools import cache

import streamlit as st

from cohortpower import ncs_scenario
from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.locations import PAGES


def product() -> None:
    """Write the product's name beside the logo."""
    st.html('<span class="cp-product">cohortpower</span>')


def skip_links() -> None:
    """Add the first stops of the Tab key."""
    text.script("skip.js")


def mark_page(section: int, title: str) -> None:
    """Underline this section of the top menu, counted from 1, and name the page in it."""
    entry = f'.rc-overflow-item:nth-child({section}) [data-testid="stTopNavSection"]'
    st.html(
        f"<style>{entry} {{ box-shadow: inset 0 -2px #3884b8; border-radius: 0; }}"
        f'{entry} p::after {{ content: ": {title}"; font-weight: 600; }}</style>'
    )


@cache
def _opening_name() -> str:
    return ncs_scenario().name


def study() -> None:
    """Name the study, beside an invitation to start her own until she has."""
    workspace = state.current()
    name, line = (
        text.escape(workspace.scenario.name),
        text.escape(workspace.design.summary(workspace.hypothesis)),
    )
    with st.container(key="masthead", horizontal=True, vertical_alignment="center", wrap=False):
        st.html(f'<p class="cp-study" title="{name}. {line}."><b><bdi>{name}</bdi></b> {line}</p>')
        if workspace.scenario.name == _opening_name():
            with st.container(key="invitation", width="content"):
                st.page_link(PAGES / "start.py", label="Start your own study →")
