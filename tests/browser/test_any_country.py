"""From a cold start to a brief with the table of regions, for a country that has no frame."""

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.browser.driver import click, headline, settle, visit

REGIONS = "England\t560,000\t\nScotland\t46,000\t2\nWales\t28,000\t3\nNorthern Ireland\t20,000\t3"


def paste_into_the_table(page, rows):
    """A click on the empty line adds a row, from whose first cell the paste then spreads."""
    table = page.get_by_test_id("stDataFrame").first
    page.evaluate("rows => navigator.clipboard.writeText(rows)", rows)
    for _ in range(2):
        table.click(position={"x": 80, "y": 52})
        settle(page)
        page.keyboard.press("Escape")
    page.keyboard.press("Control+v")


@pytest.mark.slow
def test_four_pasted_nations_reach_the_brief(visitor, address, tmp_path):
    page = visitor(permissions=["clipboard-read", "clipboard-write"])
    visit(page, f"{address}/start")
    click(page, "A national cohort")
    page.get_by_role("radio", name="In another country").click()
    expect(page.get_by_role("spinbutton", name="Number of areas")).to_be_visible(timeout=60_000)
    settle(page)
    before = headline(page)
    paste_into_the_table(page, REGIONS)
    expect(page.locator(".cp-headline").first).not_to_have_text(before, timeout=60_000)
    settle(page)
    page.get_by_role("link", name="Make a brief").click()
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="PDF").click()
    download.value.save_as(path := tmp_path / "brief.pdf")
    pages = PdfReader(path).pages
    text = " ".join(" ".join(each.extract_text() for each in pages).split())
    assert len(pages) == 2
    # Wales has 28 of 654 thousand births, and 3 × 28 of the 796 that the boosts make of them.
    assert "Wales 4.3% 10.5% 2,100 21" in text
    assert "2,100 in Wales (21 areas)" in text
    assert not any(word in text for word in ("count", "P1", "Center", "white paper"))
