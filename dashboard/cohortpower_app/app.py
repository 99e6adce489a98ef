"""The dashboard's router."""

import streamlit as st

from cohortpower import CohortPowerError
from cohortpower_app import first_run, state
from cohortpower_app.display import text
from cohortpower_app.inputs import edits
from cohortpower_app.locations import ASSETS, PAGES
from cohortpower_app.panels.share import presenter
from cohortpower_app.shell import address, masthead, page_frame
from cohortpower_app.views import applicable

# A page's address is its file's name, with hyphens. Addresses are kept for good.
SECTIONS = {
    "": {"start": "Start"},
    "Plan": {
        "power": "Power",
        "tables": "Tables",
        "sample": "Sample",
        "timeline": "Timeline",
        "design_effects": "Design effects",
        "simple_random_sample": "Simple random sample",
    },
    "Decide": {"compare": "Compare", "bias": "Bias", "budget": "Budget"},
    "Check": {"test_validity": "Test validity", "pilot_data": "Pilot data", "methods": "Methods"},
    "Share": {"present": "Present", "report": "Report"},
}

logo = str(ASSETS / "logo.svg")
st.set_page_config(
    page_title="cohortpower", page_icon=logo, layout="wide", initial_sidebar_state=330
)
st.logo(logo)
text.style("styles.css")
# Before the address is read there is no study. A hidden page keeps its address.
hidden = applicable.pages_left_out(state.current().study) if state.started() else {}
page = st.navigation(
    {
        section: [
            st.Page(
                PAGES / f"{name}.py",
                title=title,
                url_path=name.replace("_", "-"),
                default=name == "power",
                visibility="hidden" if name in hidden else "visible",
            )
            for name, title in pages.items()
        ]
        for section, pages in SECTIONS.items()
    },
    position="top",
)
for place, pages in enumerate(SECTIONS.values(), 1):
    if page.title in pages.values():
        masthead.mark_page(place, page.title)
with st.container(key="unseen-address"):
    edits.acknowledge()
    masthead.skip_links()
    text.script("streamlit_app.js", "help.js")
    address.restore()
if page.title != "Present":
    presenter.end()
first_run.begin_run()
page_frame.prepare(page.url_path)
try:
    if page.title != "Power":
        page_frame.draw()
    if why := applicable.pages_left_out(state.current().study).get(page.url_path.replace("-", "_")):
        text.headline(f"This page does not apply, since {why}.")
        st.page_link(PAGES / "power.py", label="See the answer →")
    else:
        page.run()
except CohortPowerError as error:
    text.notice("error", state.current().worded(error))
except first_run.Pause:
    page_frame.repeat_messages()
    with st.container(key="unseen-first-run"):
        first_run.resume_when_loaded()
page_frame.draw()
