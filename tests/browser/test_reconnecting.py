"""A laptop that sleeps for longer than the server remembers its visitor."""

from urllib.parse import urlsplit

import pytest

from cohortpower.scenario import Area, CustomFrame, scenario_to_toml
from tests.browser.driver import dashboard_command, free_port, serve, settle, type_value, visit
from tests.browser.scenarios import TRIAL, in_address, link, typed, upload

EXPIRY_SECONDS = 1
KEEP_SOCKET = """window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        window.socket = this;
        this.addEventListener('message', event => {
            if (this.messagesLeft-- <= 0) event.stopImmediatePropagation();
        });
    }
};"""
HEALTH = "**/_stcore/health"  # Streamlit reconnects once this answers
CONNECTED = '[data-test-connection-state="CONNECTED"]'


@pytest.fixture(scope="module")
def forgetful(browser):
    opening = link("https://team.example", TRIAL)
    port, expiry = free_port(), {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": str(EXPIRY_SECONDS)}
    with serve(dashboard_command(port, opening), port, **expiry) as (url, _):
        yield url


def sleep_and_wake(page):
    page.route(HEALTH, lambda route: route.abort())
    page.evaluate("window.socket.close()")
    page.wait_for_selector(CONNECTED, state="detached")
    page.wait_for_timeout(2000 * EXPIRY_SECONDS)
    page.unroute(HEALTH)
    page.wait_for_selector(CONNECTED)
    settle(page)


def session(page):
    return page.evaluate("window.cohortpowerAddress.session")


def sizes_in_address(page):
    design = in_address(page).designs[0]
    return design.clusters, design.cluster_size


@pytest.mark.slow
def test_edits_from_before_and_after_a_sleep_are_all_kept(page, forgetful):
    page.add_init_script(KEEP_SOCKET)
    visit(page, forgetful)
    assert in_address(page) == TRIAL  # the server was started with a link
    page.reload()
    settle(page)
    type_value(page, "design-clusters", 48)
    before = session(page)
    sleep_and_wake(page)
    type_value(page, "design-cluster_size", 77)
    assert (typed(page, "design-clusters"), typed(page, "design-cluster_size")) == ("48", "77")
    assert sizes_in_address(page) == (48, 77)
    assert session(page) != before

    # Asleep in the middle of a run, Streamlit starts the new session before we can speak.
    before = session(page)
    page.evaluate("window.socket.messagesLeft = 3")
    type_value(page, "design-clusters", 50, wait=False)
    page.wait_for_selector('[data-test-script-state="running"]')
    sleep_and_wake(page)
    assert session(page) != before
    # The last edit is kept if its address was among the messages that got through.
    assert (
        sizes_in_address(page) == (int(typed(page, "design-clusters")), 77) in ((48, 77), (50, 77))
    )

    areas = [Area(id=f"{n:05}", stratum="all", size=1000 + n * n % 9973) for n in range(3000)]
    too_large_for_a_link = TRIAL.updated(
        designs=[TRIAL.designs[0].updated(clusters=36)], frame=CustomFrame(areas=areas)
    )
    upload(page, "large.toml", scenario_to_toml(too_large_for_a_link).encode())
    before = session(page)
    sleep_and_wake(page)
    assert session(page) != before
    assert (typed(page, "design-clusters"), urlsplit(page.url).query) == ("36", "s=tab")
