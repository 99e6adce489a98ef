"""The meeting file's sliders move on a phone with the network off."""

import cohortpower
from cohortpower_app.inputs.meeting import gather_meeting
from cohortpower_app.reports.writers.formats import meeting_page
from cohortpower_app.workspace import Workspace


def test_the_sliders_move_offline(visitor, tmp_path):
    trial = cohortpower.trial_scenario().with_simulation(replicates=0)
    workspace = Workspace(trial.updated(name="<b>Ours</b>"))
    workspace.pin()
    meeting = gather_meeting(workspace.scenario, workspace.view, ["clusters", "cluster_size"])
    (path := tmp_path / "meeting.html").write_bytes(meeting_page(meeting))
    page, requests = visitor(390, 800, offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    first = page.locator("h1").inner_text()
    page.get_by_role("slider").nth(0).press("End")
    page.get_by_role("slider").nth(1).press("Home")
    assert first != page.locator("h1").inner_text() == meeting.scenes[4, 0].headline
    assert page.locator("#chart").evaluate("p => p.data.some(t => t.name?.startsWith('Pin A'))")
    assert page.locator(".subject").inner_text().startswith("<b>Ours</b>")
    assert page.locator(".subject").inner_text().endswith("36 clinics")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert requests == [path.as_uri()]
