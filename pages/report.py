"""Files and a link to take away."""

import streamlit as st

from cohortpower import Scenario
from cohortpower.scenario import scenario_to_toml
from cohortpower_app import links, live, state
from cohortpower_app.display import text
from cohortpower_app.inputs import opening
from cohortpower_app.panels.share import reporting
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.content.reservations import reservations
from cohortpower_app.reports.gather import chosen_sections, gather
from cohortpower_app.reports.model import Report
from cohortpower_app.shell import address
from cohortpower_app.views.pilot.summary import SESSION_KEY

workspace = state.current()
scenario, design = workspace.scenario, workspace.view.design
hypothesis, pins = workspace.view.hypothesis, workspace.view.pins
pilot = st.session_state.get(SESSION_KEY)

headline, context, cautions = st.empty(), st.empty(), st.empty()
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    style = reporting.style()
    buttons = st.empty()
# A new title or note changes no figure.
figures = scenario.model_copy(update={"name": "", "report": None})
key = (figures, chosen_sections(scenario) if style == "full" else None, design, hypothesis, pins)
text.caption(
    (
        "A brief is two pages, or up to eight slides: the decision, the curve, the assumptions and "
        f"the paragraph below, for “{workspace.design.name}”."
        if style == "brief"
        else f"The full report describes “{workspace.design.name}” in detail."
    )
    + (" Choose another design in the sidebar." if len(scenario.designs) > 1 else "")
    + (" Its first chart has your pinned curves." if pins else "")
    + (" It includes your pilot analysis." if pilot and style == "full" else "")
)
contents, sharing = st.columns((3, 2), gap="large")
with contents:
    text.heading("What goes in")
    reporting.settings(style)
with sharing:
    text.heading("Share or reopen the scenario")
    address.share("share-report")
    if (
        len(links.encode(scenario, workspace.view)) <= links.MAX_LINK
    ):  # else `share` offers the file
        address.save_button("save-report")
    opening.uploader("open-report")
text.heading("A paragraph for a grant or protocol")
paragraph = st.empty()
text.heading("Check our figures")
script = st.empty()
if workspace.hypothesis.aim.uses("replicates"):
    reporting.simulated_study(workspace.study)

slot = f"report-{style}"


def composed(latest: Scenario) -> Report:
    """Compose the report for a download. One asked for before the page has its results shares their
    blocks."""
    found = workspace.recall(slot, key) or gather(
        scenario, design, live.QUIET, style, hypothesis, pins
    )
    return compose(latest, found, pilot)


# A brief is quick enough to be asked for at once. A full report waits for its progress bar.
waiting = workspace.recall(slot, key) is None
held_back = waiting and style == "full"
with buttons:
    reporting.downloads(None if held_back else composed, style)
if waiting:
    with headline:
        text.headline("Gathering the results for your report…")
    for place in (context, cautions, paragraph, script):  # the last figures must not linger
        with place:
            text.caption("Waiting for the results…" if place in (paragraph, script) else "")
with live.runner("Gathering results") as runner:
    results = workspace.remember(
        slot, key, lambda: gather(scenario, design, runner, style, hypothesis, pins)
    )
report = compose(scenario, results, pilot)
assert report.summary is not None
with headline:
    text.headline(report.summary.headline)
with context:
    text.caption(report.summary.subject)
if held_back:
    with buttons:
        reporting.downloads(composed, style)
with paragraph:
    reporting.paragraph(grant_paragraph(scenario, results))
with script.container():
    reporting.script(report)
with cautions.container():
    if caution := reservations(results.own):
        text.notice("warning", caution)
    if not (written := scenario_to_toml(scenario)).isascii():
        from cohortpower_app.reports.writers.typesetting import (
            missing_characters,  # loads matplotlib
        )

        if problem := missing_characters(written):
            text.notice("warning", problem)
