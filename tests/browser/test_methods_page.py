"""The Methods page."""

import pytest

from cohortpower.evidence import reproduce, stored_run
from tests.browser import driver


@pytest.mark.slow
def test_the_stored_run_is_shown_and_a_table_can_be_rerun(page, address):
    driver.visit(page, f"{address}/methods")
    run = stored_run()
    assert "1,146 of 1,161 published error rates" in driver.headline(page)
    page.get_by_text(f"{run.agreeing:,} of the {len(run.cells):,} values agree").wait_for()
    page.get_by_text("Power by formula", exact=True).click()
    driver.settle(page)
    assert page.locator(".katex-display").count() == 2
    assert page.locator(".katex-error").count() == 0
    page.get_by_text("A number such as D-13 names an equation").wait_for()
    driver.click(page, "See also: Categories")
    assert page.get_by_role("radio", name="Categories", exact=True).is_checked()

    tables = page.locator(".st-key-methods-table").get_by_role("combobox")
    tables.click()
    tables.fill("Westgate and Braun (2011), Table II")
    page.get_by_role("option").first.click()
    driver.settle(page)
    driver.click(page, "Rerun this table")
    assert driver.headline(page).startswith("Your rerun reproduces")
    expected = reproduce(["westgate-2"], 5000, seed=1)
    assert driver.traces(page)["Agrees"][1] == [cell.ours for cell in expected.cells if cell.agrees]
