"""A matched 2 × 2 factorial, from a cold start to its brief."""

import pytest

from cohortpower.exposures.contrasts import FACTORIAL
from tests.browser import driver
from tests.browser.scenarios import in_address
from tests.reports import reading


@pytest.mark.slow
def test_a_matched_factorial_from_start_to_its_brief(page, address):
    driver.visit(page, f"{address}/start")
    driver.click(page, "A cluster trial")
    page.get_by_role("radio", name="2 × 2 factorial").click()
    driver.settle(page)
    for label, name in (("Arm 2", "nets"), ("Arm 3", "spraying")):
        page.get_by_role("textbox", name=label).fill(name)
        page.get_by_role("textbox", name=label).press("Enter")
    driver.type_value(page, "arm-2", 22)
    page.get_by_text("Match clusters before randomizing").click()
    driver.settle(page)
    driver.type_value(page, "hypothesis-block_correlation", 0.4)
    driver.type_value(page, "design-clusters", 22)
    assert page.get_by_text("rounded up to 24, to fill 6 whole blocks of 4").count() == 1
    study = in_address(page).study()
    assert (study.design.clusters, study.block_size) == (24, 4)
    assert study.hypothesis.category_names == ("neither", "nets", "spraying", "both")
    assert (study.hypothesis.contrast, study.hypothesis.exposed_risk[1]) == (FACTORIAL[0], 0.22)
    assert "for the main effect of nets" in driver.headline(page)

    page.get_by_role("link", name="See every input and figure").click()
    page.get_by_role("heading", name="Is matching worth it?").wait_for()
    deciding = page.get_by_role("row").filter(has_text="Decides the size")
    assert "The main effect of nets" in deciding.inner_text()
    assert page.get_by_role("cell", name="The interaction of nets and spraying").count() == 1

    driver.go_to(page, "Share", "Report")
    with page.expect_download() as started:
        page.get_by_role("button", name="PDF").click()
    brief = reading.text_of(".pdf", started.value.path().read_bytes())
    for words in ("22% in “spraying”", "2 × 2 factorial", "15 degrees of freedom", "breaks even"):
        assert reading.squeeze(words) in brief
