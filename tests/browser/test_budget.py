import pytest
from playwright.sync_api import expect

from cohortpower.inference import TESTS
from cohortpower.optimizing.cost import total_cost
from cohortpower.optimizing.optimize import optimize_design
from cohortpower.wording import money
from tests.browser.driver import click, go_to, headline, settle, traces, type_value, visit
from tests.browser.scenarios import TRIAL, link, typed


@pytest.mark.slow
def test_budget_asks_for_costs_and_then_adopts_the_best_design_with_its_test(page, address):
    # So large an effect needs few clinics, and there the Wald test is far too liberal.
    scenario = TRIAL.updated(
        analysis={"test": "wald"},
        hypotheses=[TRIAL.hypotheses[0].updated(odds_ratio=5)],
        costs={"per_cluster": 30_000},
    )
    visit(page, link(address, scenario, "budget"))
    assert headline(page).startswith("2 of the 3 unit costs are still placeholders")
    assert "Present design" in traces(page)

    type_value(page, "costs-per_cluster_recruit", 100)
    assert headline(page).startswith("1 of the 3")
    click(page, "Use these costs")
    found = optimize_design(scenario.updated(costs=scenario.costs.updated(per_cluster_recruit=100)))
    label = TESTS[found.test].label
    assert headline(page).startswith(f"With the {label} test and at illustrative prices")
    assert money(found.best.cost) in headline(page)

    click(page, "Add the best design and its test")
    expect(page.locator(".cp-flash")).to_contain_text(f"now uses the {label} test")
    assert typed(page, "design-clusters") == str(found.best.design.clusters)
    assert headline(page).startswith("At illustrative prices")
    assert found.best.design.name in headline(page)


@pytest.mark.slow
def test_a_cut_is_from_the_cost_that_its_box_names_in_her_units(page, address):
    scenario = TRIAL.updated(costs={"per_cluster": 9000, "per_cluster_recruit": 30})
    scenario = scenario.with_simulation(replicates=0)
    cost = total_cost(scenario, scenario.designs[0])
    visit(page, link(address, scenario, "budget"))
    type_value(page, "costs-per_measurement", 400)  # which is the default
    assert headline(page).startswith("The cheapest design")

    def cut(percent):
        widget = page.locator(".st-key-budget-share")
        expect(widget).to_contain_text(f"Cut or rise from {money(cost)}")
        box = widget.locator("input")
        box.fill(str(percent))
        box.press("Enter")
        settle(page)

    cut(-100)
    expect(page.get_by_text("A cut of 100% or more")).to_be_visible()
    cut(-25)
    click(page, "See what changes")
    go_to(page, "Decide", "Budget")
    cut(-30)
    assert page.locator(".st-key-budget input").input_value() == str(round(0.7 * cost))
