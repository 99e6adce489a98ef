import os
from urllib.parse import urlsplit

import pytest

from tests.browser import driver


@pytest.fixture(scope="session")
def browser():
    if driver.find_chromium() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(driver.NO_CHROMIUM)
    with driver.chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def address(browser):
    port = driver.free_port()
    with driver.serve(driver.dashboard_command(port), port) as (url, _):
        yield url


@pytest.fixture
def visitor(browser):
    """Opens fresh contexts. An outside request, script error or traceback fails the test."""
    contexts, faults = [], []

    def watch(url):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https", "ws", "wss") and parts.hostname != "127.0.0.1":
            faults.append(f"a request left the machine: {url}")

    def new_page(width=1366, height=768, **options):
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        context.set_default_timeout(driver.PATIENCE_MS / 2)
        context.on("request", lambda request: watch(request.url))
        context.add_init_script(driver.WATCH_ANSWERS)
        contexts.append(context)
        opened = context.new_page()
        opened.on("websocket", lambda socket: watch(socket.url))
        opened.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        return opened

    yield new_page
    for context in contexts:
        for opened in context.pages:
            faults += opened.get_by_test_id("stException").all_inner_texts()
        context.close()
    assert faults == []


@pytest.fixture
def page(visitor):
    return visitor()
