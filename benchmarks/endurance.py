"""The server's memory over 1,000 changes, each to a design that it has not seen before."""

from collections.abc import Iterator

import psutil

from benchmarks.measure import Ratio, half_national, scenario_file
from cohortpower import ncs_scenario
from tests.browser import driver

_DRAWN = """size => document.querySelector('.cp-figures').innerText.includes(size)
    && document.querySelector('.cp-plot').data.some(trace => trace.fill)"""


def measure() -> Iterator[Ratio]:
    port, sizes = driver.free_port(), {}
    # With no attrition, the cohort's size shows on the page as the number analyzed.
    scenario = ncs_scenario().updated(hypotheses=[half_national().hypothesis])
    with (
        scenario_file(scenario) as path,
        driver.chromium() as browser,
        driver.serve(driver.dashboard_command(port, path), port) as (address, process),
    ):
        page = browser.new_page()
        driver.visit(page, address)
        box = page.locator(".st-key-typed-design-cohort_size input")
        for move in range(1, 1001):
            box.fill(str(50_000 + move))
            box.press("Enter")
            page.wait_for_function(_DRAWN, arg=f"{50_000 + move:,}")
            if move in (500, 1000):
                driver.settle(page)
                sizes[move] = psutil.Process(process.pid).memory_info().rss
    work, detail = "Server memory after 1,000 slider moves", f"{sizes[1000] / 1e6:.0f} MB"
    yield Ratio(work, "after 500", sizes[1000] / sizes[500], at_most=1.2, detail=detail)
