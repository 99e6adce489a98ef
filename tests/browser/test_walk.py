"""Browsing every type and question ends with the study that it began with."""

import pytest
from playwright.sync_api import expect

from cohortpower_app.inputs.planner_needs import NEEDS, starter
from tests.browser.driver import click, headline, open_group, settle, type_value, visit
from tests.browser.scenarios import in_address, link, typed

ANSWERS = {
    "design-clusters": "30",
    "design-cluster_size": "60",
    "hypothesis-baseline_risk": "25",
    "hypothesis-exposed_risk": "18",
    "hypothesis-outcome_icc": "0.03",
}
TYPES = {"Type of outcome": 4, "Type of exposure": 3, "Who is exposed": 3}
"""Each choice, with the number of options that the walk must at least find."""


def try_every_option(page, label):
    """Choose each of the other options and then the first again, and count them."""
    box, options = page.get_by_role("combobox", name=label), page.get_by_role("option")
    first = box.input_value()
    box.click()
    options.first.wait_for()
    names = sorted(options.all_inner_texts(), key=first.__eq__)
    for name in names:
        page.get_by_role("option", name=name, exact=True).click()
        settle(page)
        assert box.input_value() == name  # a refused choice would have sprung back
        if name != first:
            box.click()
    return len(names)


@pytest.mark.slow
def test_a_trial_survives_every_question_a_reload_and_every_type(page, address):
    visit(page, link(address, starter("trial", "size").with_simulation(replicates=0), "start"))
    click(page, "A cluster trial")
    for key, value in ANSWERS.items():
        type_value(page, key, value, wait=False)
    settle(page)
    trial, answer = in_address(page), headline(page)

    for need in ("effect", "precision", "no_worse", "budget", "size"):
        page.get_by_role("radio", name=NEEDS[need]).click()
        settle(page)
        assert (in_address(page) == trial) == (need == "size")
    page.reload()
    settle(page)
    assert {key: typed(page, key) for key in ANSWERS} == ANSWERS
    assert headline(page) == answer

    page.get_by_role("link", name="See every input and figure").click()
    expect(page.locator(".st-key-line-types")).to_contain_text("Yes/no outcome, in a trial")
    settle(page)
    open_group(page, "Type")
    for label, count in TYPES.items():
        assert try_every_option(page, label) >= count
    assert in_address(page) == trial
    assert headline(page) == answer
