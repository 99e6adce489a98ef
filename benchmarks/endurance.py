"""The server's memory over 1,000 changes, each to a design that it has not seen before."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.measure import Ratio, half_national
from cohortpower import ncs_scenario, save_scenario
from tests.browser import driver

_DRAWN = """size => document.querySelector('.cp-figures').innerText.includes(size)
    && document.querySelector('.cp-plot').data.some(trace => trace.fill)"""


def _without_attrition(folder: str) -> str:
    """A scenario file in which the cohort's size shows on the page, as the number analyzed."""
    path = Path(folder, "scenario.toml")
    save_scenario(ncs_scenario().updated(hypotheses=[half_national().hypothesis]), path)
    return str(path)


def measure() -> Iterator[Ratio]:
    port, sizes = driver.free_port(), {}
    with ExitStack() as stack:
        browser = stack.enter_context(driver.chromium())
        path = _without_attrition(stack.enter_context(tempfile.TemporaryDirectory()))
        address, process = stack.enter_context(
            driver.serve(driver.dashboard_command(port, path), port)
        )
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
