"""The dashboard's router."""

import streamlit as st

from cohortpower import CohortPowerError
from cohortpower_app.controls import address, arrival, surround, text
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
arrival.begin_run()
surround.prepare(page.url_path)
try:
    if page.title != "Power":
        surround.draw()
    page.run()
except CohortPowerError as error:
    text.notice("error", str(error))
except arrival.Pause:
    surround.draw()
    surround.repeat_messages()
    with st.container(key="unseen-arrival"):
        arrival.resume_when_loaded()
surround.draw()
