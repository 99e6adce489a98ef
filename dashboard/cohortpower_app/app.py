"""The dashboard's router: what surrounds every page."""

import streamlit as st

from cohortpower import CohortPowerError
from cohortpower_app import state
from cohortpower_app.controls import address, sidebar, text
from cohortpower_app.locations import ASSETS, PAGES

# A page's address is its file's name, with hyphens. Addresses are kept for good.
SECTIONS = {
    "Plan": {
        "power": "Power",
        "sample": "Sample",
        "design_effects": "Design effects",
        "simple_random_sample": "Simple random sample",
    },
    "Decide": {"compare": "Compare", "budget": "Budget"},
    "Check": {"test_validity": "Test validity", "pilot_data": "Pilot data", "methods": "Methods"},
    "Share": {"present": "Present", "report": "Report"},
}
WITHOUT_SLIDERS = ("Simple random sample", "Pilot data", "Methods")

logo = str(ASSETS / "logo.svg")
st.set_page_config(
    page_title="cohortpower", page_icon=logo, layout="wide", initial_sidebar_state=330
)
st.logo(logo)
text.style("styles.css")
page = st.navigation(
    {
        section: [
            st.Page(
                PAGES / f"{name}.py",
                title=title,
                url_path=name.replace("_", "-"),
                default=name == "power",
            )
            for name, title in pages.items()
        ]
        for section, pages in SECTIONS.items()
    },
    position="top",
)
with st.container(key="unseen-address"):
    address.restore()
    address.publish(page.url_path)
if page.title != "Present":
    with st.sidebar:
        sidebar.toolbar()
        if page.title not in WITHOUT_SLIDERS:
            sidebar.inputs()
with st.container(key="unseen-messages"):
    for tone, message in state.current().take_messages():
        text.flash(tone, message)
try:
    page.run()
except CohortPowerError as error:
    text.notice("error", str(error))
