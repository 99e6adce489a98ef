"""The Bias page, from no differences to a way to weight that is adopted."""

import pytest

from cohortpower import Scenario
from tests.browser import driver
from tests.browser.scenarios import link
from tests.hypotheses import study_of


@pytest.mark.slow
def test_an_example_shows_the_bias_and_one_click_adopts_the_weights(page, address):
    study = study_of(design={"p1": 0.5, "cohort_size": 40_000, "psus": 40})
    scenario = Scenario(
        designs=[study.design],
        hypotheses=[study.hypothesis],
        analysis={"weighted": False},
        simulation={"replicates": 200, "design_draws": 5},
    )
    driver.visit(page, link(address, scenario, "bias"))
    assert "Weighting pays once the Centers' patients have" in driver.headline(page)
    assert page.locator(".cp-plot").count() == 2

    page.get_by_text("Strong example").click()
    driver.settle(page)
    assert driver.headline(page).startswith("Unweighted, this design reports an odds ratio of")
    assert "where there is none" in driver.headline(page)
    driver.click(page, "Adopt: design weights")
    assert page.get_by_role("cell", name="(recommended, yours)").count() == 1

    page.get_by_text("Edit the differences").click()
    driver.settle(page)
    driver.type_value(page, "hypothesis-differences-patients-exposure", 1)
    driver.type_value(page, "hypothesis-differences-metro-exposure", 1)
    assert "where there is none" not in driver.headline(page)
