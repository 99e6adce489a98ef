from playwright.sync_api import expect

from cohortpower.inference import TESTS
from cohortpower.optimizing.optimize import optimize_design
from cohortpower.wording import money
from tests.browser.driver import click, headline, traces, type_value, visit
from tests.browser.scenarios import TRIAL, link, typed


def test_budget_asks_for_costs_and_then_adopts_the_best_design_with_its_test(page, address):
    # So large an effect needs few clinics, and there the Wald test is far too liberal.
    scenario = TRIAL.updated(
        analysis={"test": "wald"},
        hypotheses=[TRIAL.hypotheses[0].updated(odds_ratio=5)],
        costs={"per_cluster": 30_000},
    )
    visit(page, link(address, scenario, "budget"))
    assert headline(page).startswith("3 of the 4 unit costs are still placeholders")
    assert "Present design" in traces(page)

    type_value(page, "costs-per_cluster_recruit", 100)
    assert headline(page).startswith("2 of the 4")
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
