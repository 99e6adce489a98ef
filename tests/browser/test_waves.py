"""From a yearly retention to waves, a poorer group, and the weights that restore it."""

import pytest

from cohortpower.sampling.overall_retention import overall_waves
from tests.attrition.scenarios import scenario_of
from tests.browser import driver
from tests.browser.scenarios import in_address, link


@pytest.mark.slow
def test_waves_and_a_poorer_group_turn_the_weights_on(page, address):
    yearly = {"retained": None, "relative_dropout": None, "retention": 0.95}
    driver.visit(page, link(address, scenario_of(design=yearly, differences=None), "bias"))
    driver.open_group(page, "Follow-up and dropout")
    driver.click(page, "Give retention by wave")
    driver.type_value(page, "wave-0-share", 85)
    driver.type_value(page, "relative_dropout-0", 3)
    assert page.get_by_text("“Use nonresponse weights” is now yes").count() == 1
    assert page.get_by_text("of those with no multiplier").count() == 1
    study = in_address(page).study()
    assert overall_waves(study)[0] == pytest.approx((7, 0.85))
    assert study.design.retained[0][1] > 0.85
    assert "power with nonresponse weights" in driver.headline(page)

    driver.open_group(page, "Edit the differences")
    driver.type_value(page, "hypothesis-differences-Poor-risk", 2.5)
    assert in_address(page).hypotheses[0].differences.parts["Poor"].risk == 2.5
    assert page.get_by_role("cell", name="Nonresponse weights (recommended, yours)").count() == 1
