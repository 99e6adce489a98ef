"""Start the dashboard on this machine and drive it in Chromium. Shared with the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 120_000
# Between a click and the server's first answer, the page still looks idle.
WATCH_ANSWERS = """window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        this.addEventListener('message', () => { window.unansweredSince = undefined; });
    }
    send(message) {
        window.unansweredSince = performance.now();
        super.send(message);
    }
};"""
NO_CHROMIUM = "Chromium is not on the PATH; install it, or set COHORTPOWER_CHROMIUM"


def find_chromium():
    """The headless shell comes first: with no interface of its own, it loads pages faster."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")
    return os.environ.get("COHORTPOWER_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    if find_chromium() is None:
        sys.exit(NO_CHROMIUM)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        yield browser
        browser.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def dashboard_command(port, *arguments):
    options = ["--port", str(port), "--no-browser"]
    return [sys.executable, "-m", "cohortpower_app", "dashboard", *arguments, *options]


@contextmanager
def serve(command, port, **environment):
    """Run a server from an empty folder until the block ends; give its address and process."""
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=subprocess.DEVNULL
        )
        try:
            deadline = time.monotonic() + PATIENCE_MS / 1000
            while True:
                try:
                    socket.create_connection(("127.0.0.1", port), timeout=1).close()
                    break
                except OSError:
                    if process.poll() is not None or time.monotonic() > deadline:
                        raise RuntimeError("the server did not start") from None
                    time.sleep(0.02)
            yield f"http://127.0.0.1:{port}", process
        finally:
            process.kill()
            process.wait()


def settle(page):
    """Wait until the script has been idle for a moment and every chart is drawn."""
    # Looks are counted, not timed: a browser that was held up has seen nothing in that time.
    page.evaluate("window.idleLooks = 0")
    page.wait_for_function(
        """() => {
            const app = document.querySelector('[data-testid="stApp"]');
            const idle = app?.dataset.testScriptState === 'notRunning'
                && document.querySelector('.cp-headline, .cp-error, [data-testid="stException"]')
                && !(performance.now() - window.unansweredSince < 10000)
                && !document.querySelector('[data-testid="stSkeleton"], .st-key-first-run')
                && [...document.querySelectorAll('[class*="st-key-chart-"]')].every(
                    chart => !chart.checkVisibility()
                        || chart.querySelector('.cp-plot[aria-busy="false"]'));
            window.idleLooks = idle ? (window.idleLooks ?? 0) + 1 : 0;
            return window.idleLooks > 8;
        }""",
        timeout=PATIENCE_MS,
        polling=50,
    )


def visit(page, address):
    page.goto(address)
    settle(page)


def go_to(page, section, title):
    """Switch pages through the menu, as a visitor does."""
    page.get_by_test_id("stTopNavSection").filter(has_text=section).filter(
        visible=True
    ).first.click()
    page.get_by_test_id("stTopNavDropdownLink").filter(has_text=title).first.click()
    settle(page)


def click(page, name):
    page.get_by_role("button", name=name).filter(visible=True).first.click()
    settle(page)


def open_group(page, title):
    """Unfold a group, unless it is open already."""
    summary = page.locator("summary").filter(has_text=title).first
    if not summary.evaluate("summary => summary.parentElement.open"):
        summary.click()
        settle(page)
        # While the group unfolds, what is in it moves, and a click can miss.
        page.wait_for_function(
            "summary => !summary.parentElement.getAnimations().length", arg=summary.element_handle()
        )


def type_value(page, key, value, *, wait=True):
    """Type into the box beside a slider; `key` is like "design-psus"."""
    box = page.locator(f".st-key-typed-{key} input")
    box.fill(str(value))
    box.press("Enter")
    if wait:
        settle(page)


def slider(page, key):
    return page.locator(f".st-key-slider-{key}").get_by_role("slider")


def thumb(page, key):
    """Where to grab a slider."""
    box = slider(page, key).evaluate("input => input.closest('[data-rac]').getBoundingClientRect()")
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def headline(page):
    return page.locator(".cp-headline").first.inner_text()


def traces(page, chart=0):
    """A chart's named series, as {name: [x, y]}."""
    return (
        page.locator(".cp-plot")
        .nth(chart)
        .evaluate(
            "p => Object.fromEntries(p.data.filter(t => t.name).map(t => [t.name, [t.x, t.y]]))"
        )
    )
