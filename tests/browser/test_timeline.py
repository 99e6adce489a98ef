"""From waves and a poorer group to slides with the timeline."""

import pytest
from pptx import Presentation

from tests.attrition.scenarios import scenario_of
from tests.browser import driver
from tests.browser.scenarios import in_address, link


@pytest.mark.slow
def test_waves_and_a_poorer_group_reach_the_slides(page, address, tmp_path):
    yearly = {"retained": None, "relative_dropout": None, "retention": 0.95}
    given = scenario_of(design=yearly, differences=None).with_simulation(replicates=0)
    given = given.updated(population=None, report={"sections": ["timeline"]})
    driver.visit(page, link(address, given, "timeline"))
    driver.open_group(page, "Follow-up and dropout")
    driver.click(page, "Give retention by wave")
    driver.type_value(page, "wave-0-share", 85)
    driver.click(page, "Add a group that leaves sooner")
    page.get_by_label("Name of the group").fill("Poor")
    page.get_by_label("Its share of the population").fill("25")
    driver.click(page, "Add the group")
    driver.type_value(page, "relative_dropout-0", 3)
    driver.type_value(page, "calendar-start_year", 2030)
    driver.type_value(page, "calendar-recruitment_years", 3)
    driver.open_group(page, "Currency, inflation and waves")
    driver.type_value(page, "costs-wave-0-0", 7)
    driver.type_value(page, "costs-wave-0-1", 900)
    entered = in_address(page)
    assert entered.analysis.nonresponse_weights
    assert entered.costs.waves == ((7, 900),)
    sentence = driver.headline(page)
    assert "203" in sentence
    left = driver.traces(page, 1)
    assert left["Poor"][1][-1] < left["Everyone"][1][-1]

    driver.go_to(page, "Share", "Report")
    page.get_by_role("radio", name="Full report").click()
    driver.settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="PowerPoint").click()
    download.value.save_as(path := tmp_path / "study.pptx")
    slides = {
        slide.shapes.title.text: any(shape.has_chart for shape in slide.shapes)
        for slide in Presentation(path).slides
        if slide.shapes.title
    }
    for words in (sentence.rstrip("."), "“Poor” keeps", "over 10 years"):
        assert any(words in title and has_chart for title, has_chart in slides.items()), slides
