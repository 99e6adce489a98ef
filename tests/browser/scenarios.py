"""What the dashboard's tests start from."""

from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

import cohortpower
from cohortpower_app import links
from cohortpower_app.workspace import View
from tests.browser.driver import (
    PATIENCE_MS,
    click,
    settle,
)

TRIAL = cohortpower.trial_scenario().with_simulation(replicates=200, design_draws=5)

expect.set_options(timeout=PATIENCE_MS / 2)


def link(address, scenario, path="", **view):
    return f"{address}/{path}?s={links.encode(scenario, View(**view))}"


def in_address(page):
    """The scenario that a reload would open."""
    return links.decode(parse_qs(urlsplit(page.url).query)["s"][0])[0]


def typed(page, key):
    return page.locator(f".st-key-typed-{key} input").input_value()


def upload(page, name, content):
    click(page, "Scenario")
    page.locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )
    page.locator(".cp-flash").wait_for()
    settle(page)
