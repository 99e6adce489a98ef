import csv
import io
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import cohortpower
from cohortpower.scenario import Area, CustomFrame, scenario_to_toml
from tests.browser.driver import (
    click,
    headline,
    settle,
    traces,
    type_value,
    visit,
)
from tests.browser.scenarios import TRIAL, link, typed, upload

SIMULATED = "Simulated, with 95&#37; band"


@pytest.mark.slow
def test_pin_undo_and_reset(page, address):
    visit(page, link(address, TRIAL))
    pinned = traces(page)[SIMULATED]
    click(page, "Pin this curve")
    type_value(page, "design-clusters", 48)
    assert traces(page)["Pin A: Number of clinics, in all arms 24"] == pinned
    expect(
        page.get_by_text("Since Pin A: Number of clinics, in all arms 24 → 48. Power")
    ).to_contain_text("(+")
    type_value(page, "design-clusters", 60)
    click(page, "Undo")
    assert typed(page, "design-clusters") == "48"
    click(page, "Scenario")
    click(page, "Reset")
    assert typed(page, "design-clusters") == "24"


def test_a_share_link_restores_everything_in_a_fresh_context(visitor, address):
    page = visitor()
    visit(page, link(address, TRIAL, "design-effects"))
    type_value(page, "design-cluster_size", 77)
    click(page, "Link")
    shared = page.get_by_test_id("stPopoverBody").locator("code").inner_text()
    assert urlsplit(shared).path == "/design-effects"
    colleague = visitor()
    visit(colleague, shared)
    assert (typed(colleague, "design-cluster_size"), headline(colleague)) == ("77", headline(page))
    visit(colleague, shared[:-20])
    expect(colleague.get_by_role("alert")).to_contain_text("This link is damaged")


@pytest.mark.slow
def test_a_scenario_too_large_for_a_link_offers_its_file_and_survives_a_reload(page, address):
    areas = [Area(id=f"{n:05}", stratum="all", size=1000 + n * n % 9973) for n in range(3000)]
    large = TRIAL.updated(name="Large", frame=CustomFrame(areas=areas))
    visit(page, link(address, TRIAL))
    upload(page, "large.toml", scenario_to_toml(large).encode())
    page.reload()
    settle(page)
    click(page, "Link")
    expect(page.get_by_text("too large for a link")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the scenario file").click()
    assert cohortpower.load_scenario(download.value.path()) == large


def test_a_chart_downloads_as_png_svg_and_csv(page, address):
    visit(page, link(address, TRIAL))
    page.get_by_role("button", name="Download the chart").first.click()
    files = {}
    for kind in ("PNG", "SVG", "CSV"):
        with page.expect_download() as download:
            page.get_by_role("button", name=kind).first.click()
        files[kind] = download.value.path().read_bytes()
    assert files["PNG"].startswith(b"\x89PNG")
    assert b"Power against odds ratio: 24 clinics" in files["SVG"]
    rows = csv.DictReader(io.StringIO(files["CSV"].decode("utf-8-sig")))
    powers = [float(row["Power"]) for row in rows if row["Series"].startswith("Simulated")]
    assert powers == cohortpower.curves(TRIAL).power_simulated.tolist()


@pytest.mark.slow
def test_the_presentation_fills_the_screen_without_scrolling(page, address):
    visit(
        page,
        link(
            address,
            TRIAL,
            "present",
            pins=(TRIAL,),
            sliders=("design.clusters", "hypothesis.outcome_icc"),
        ),
    )
    type_value(page, "design-clusters", 10)
    assert page.get_by_role("slider").count() == 2
    type_value(page, "hypothesis-outcome_icc", 0.01234)
    box = page.locator(".st-key-typed-hypothesis-outcome_icc input")
    main, plot = page.get_by_test_id("stMain"), page.locator(".cp-plot")
    for width, height in ((1366, 768), (1920, 1080)):
        page.set_viewport_size({"width": width, "height": height})
        settle(page)
        assert box.evaluate("input => input.scrollWidth <= input.clientWidth")  # no digit is cut
        assert main.evaluate("main => main.scrollHeight <= main.clientHeight")
        assert plot.bounding_box()["height"] > 0.4 * height
