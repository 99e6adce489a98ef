"""The pages that are shown to others can be read and reached by everyone."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.browser.driver import go_to, visit
from tests.browser.scenarios import TRIAL, link


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.slow
def test_axe_finds_no_fault(visitor, address, theme):
    page, faults = visitor(color_scheme=theme, bypass_csp=True), []
    visit(page, f"{address}/start")
    for path in (None, ("Plan", "Power"), ("Decide", "Compare"), ("Share", "Present")):
        if path:
            go_to(page, *path)
        found = Axe().run(page).response["violations"]
        faults += [
            (path, each["id"], node["html"][:150]) for each in found for node in each["nodes"]
        ]
    assert faults == []


def test_the_menu_and_the_answer_are_a_tab_or_two_away(page, address):
    visit(page, address)
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert "power" in page.locator(".cp-headline:focus").inner_text()
    page.get_by_role("button", name="Skip to the menu").press("Enter")
    page.keyboard.press("Enter")
    page.get_by_test_id("stTopNavDropdownLink").filter(has_text="Design effects").wait_for()


def test_a_phone_shows_every_design_without_scrolling_sideways(visitor, address):
    designs = [TRIAL.designs[0].updated(name=f"Plan {n}", clusters=20 + 2 * n) for n in range(5)]
    page = visitor(390, 844)
    visit(
        page, link(address, TRIAL.updated(designs=designs, simulation={"replicates": 0}), "compare")
    )
    for design in designs:
        box = page.get_by_role("columnheader", name=design.name).bounding_box()
        assert box["x"] + box["width"] <= 390
