"""What says where the visitor is: the product, the page and the study."""

import streamlit as st

from cohortpower_app import state
from cohortpower_app.display import text
from cohortpower_app.locations import PAGES


def product() -> None:
    """The name beside the logo."""
    st.html('<span class="cp-product">cohortpower</span>')


def skip_links() -> None:
    """The first stops of the Tab key."""
    st.html(f"<script>{text.asset('skip.js')}</script>", unsafe_allow_javascript=True)


def mark_page(section: int, title: str) -> None:
    """Underline this section of the top menu, counted from 1, and name the page in it."""
    entry = f'.rc-overflow-item:nth-child({section}) [data-testid="stTopNavSection"]'
    st.html(
        f"<style>{entry} {{ box-shadow: inset 0 -2px #3884b8; border-radius: 0; }}"
        f'{entry} p::after {{ content: ": {title}"; font-weight: 600; }}</style>'
    )


def study() -> None:
    workspace = state.current()
    name, line = (
        text.escape(workspace.scenario.name),
        text.escape(workspace.design.summary(workspace.hypothesis)),
    )
    with st.container(key="masthead", horizontal=True, vertical_alignment="center", wrap=False):
        st.html(f'<p class="cp-study" title="{name}. {line}."><b><bdi>{name}</bdi></b> {line}</p>')
        st.page_link(PAGES / "start.py", label="Start your own study →")
