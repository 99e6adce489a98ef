import sys
import time
from pathlib import Path

import numpy as np
import pytest

from cohortpower.pilot.frames import template
from tests.browser import driver
from tests.browser.driver import click, go_to, headline, settle, traces, visit
from tests.pilot.samples import csv, pilot

ODD = "**x** <script> $5 to $10 Łódź"


def upload(page, key, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator(f"[class*='st-key-{key}'] input[type=file]").set_input_files(file)


def choose(page, key, option):
    page.locator(f".st-key-pilot-{key}").get_by_role("combobox").click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def test_an_upload_changes_the_power_curve(page, address):
    visit(page, address)
    before = headline(page), traces(page)
    go_to(page, "Check", "Pilot data")
    rows = pilot().assign(outcome=lambda rows: 2 - rows.pop("asthma"))
    upload(page, "pilot-upload", "pilot.csv", csv(rows.rename(columns={"smoker": ODD}), sep=";"))
    page.get_by_text("has the values “1” and “2”").wait_for()
    choose(page, "ask-event", "1")
    prevalence = f"{np.mean(rows.outcome == 1):.1%}"
    assert f"prevalence of {prevalence}" in headline(page)
    assert f"exposed means {ODD} = 1" in page.locator(".cp-caption").first.inner_text()

    click(page, "Use these in my scenario")
    assert f"outcome prevalence {prevalence}" in page.locator(".cp-success").inner_text()
    page.get_by_text("Include this analysis in reports").click()
    settle(page)
    go_to(page, "Plan", "Power")
    assert headline(page) != before[0]
    curves = [name for name in before[1] if not name.startswith("With ")]  # that names the size
    after = traces(page)
    assert any(name.startswith("What you are unsure of") for name in after)
    assert all(after[name.partition(",")[0]] != before[1][name] for name in curves)

    go_to(page, "Check", "Pilot data")
    included = page.get_by_role("checkbox", name="Include this analysis in reports")
    assert f"prevalence of {prevalence}" in headline(page)
    assert included.is_checked()
    choose(page, "strata", "region")
    assert not included.is_checked()


def test_rows_leave_the_servers_memory_soon_after_the_tab_closes(visitor, tmp_path):
    port, tally = driver.free_port(), tmp_path / "tally"
    watcher = str(Path(__file__).parents[1] / "pilot" / "watched_server.py")
    command = [sys.executable, watcher, str(tally), *driver.dashboard_command(port)[3:]]

    def wait_until_held(wanted):
        deadline = time.monotonic() + driver.PATIENCE_MS / 4000
        while not tally.exists() or (tally.read_text() or "?") not in wanted:
            assert time.monotonic() < deadline, tally.read_text()
            time.sleep(0.1)

    with driver.serve(command, port, STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL="4") as (url, _):
        page = visitor()
        visit(page, f"{url}/pilot-data")
        upload(page, "pilot-upload", "pilot.csv", csv(pilot()))
        page.get_by_text("has a prevalence of").wait_for()
        settle(page)
        wait_until_held(
            ["DataColumn Dataset ModelData", "DataColumn Dataset ModelData UploadedFile"]
        )
        page.close()
        wait_until_held(["nothing"])


@pytest.mark.slow
def test_a_custom_frame_survives_a_reload_and_can_be_left(page, address):
    visit(page, f"{address}/sample")
    upload(page, "frame-areas", "Testland.csv", template("areas"))
    page.get_by_role("radio", name="Households").click()
    page.get_by_text("To keep Centers in your designs").wait_for()
    upload(page, "frame-centers", "centers.csv", template("centers"))
    page.get_by_text("Cohort size from 100,000 to 12,000").wait_for()
    click(page, "Use this frame")
    page.reload()
    settle(page)
    assert "6,000 in 12 areas and 6,000 through 3 Centers" in headline(page)

    click(page, "Go back to the US")
    assert "12 counties" in headline(page)
