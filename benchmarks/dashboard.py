"""The dashboard in Chromium, against a bare Streamlit page with one chart."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import numpy as np
from playwright.sync_api import Browser, Page

from benchmarks.measure import Ratio, compile_bytecode, scenario_file
from benchmarks.models import LARGEST
from cohortpower import Hypothesis, ncs_scenario
from tests.browser import driver

POSITIONS = [share for share in np.linspace(0.05, 0.95, 26) if abs(share - 0.5) > 0.03]
"""Along the slider, which starts at its middle."""
STARTS = 3
BARE = "a bare Streamlit page with one chart"
_SLIDER = ".st-key-slider-design-cohort_size"

# From the next mouse release, time the first frame that shows a new formula curve and the first
# that shows new simulated points, and count the frames that show no curve, or show it out of place.
_WATCH = """() => { window.timing = new Promise((resolve, fail) => {
    const shown = name => {
        const plot = document.querySelector('.js-plotly-plot');
        const drawn = plot?.querySelector('.scatterlayer .trace');
        const trace = drawn && plot._fullData?.find(t => t.name.startsWith(name));
        return trace && trace.x[0] !== null ? JSON.stringify([trace.x, trace.y]) : null;
    };
    const before = {formula: shown('Formula'), simulated: shown('Simulated')};
    const top = () => document.querySelector('.js-plotly-plot')?.getBoundingClientRect().top;
    const found = {blank: 0}, place = top();
    addEventListener('pointerup', released => {
        const frame = () => {
            const now = {formula: shown('Formula'), simulated: shown('Simulated')};
            found.blank += !now.formula || top() !== place;
            for (const key in now) {
                const changed = now[key] && now[key] !== before[key];
                if (changed) found[key] ??= performance.now() - released.timeStamp;
            }
            if (found.formula && (found.simulated || !before.simulated)) resolve(found);
            else if (performance.now() - released.timeStamp > 60000) fail('No new curve came');
            else requestAnimationFrame(frame);
        };
        requestAnimationFrame(frame);
    }, {once: true, capture: true});
}); }"""


def bare_command(port: int) -> list[str]:
    flags = ["--server.address=127.0.0.1", f"--server.port={port}", "--server.headless=true"]
    flags += ["--browser.gatherUsageStats=false", "--logger.level=error"]
    script = str(Path(__file__).with_name("bare_page.py"))
    return [sys.executable, "-m", "streamlit", "run", script, *flags]


def idle(page: Page) -> None:
    page.wait_for_selector('[data-test-script-state="notRunning"]')
    page.wait_for_timeout(400)


def first_chart_seconds(browser: Browser, command: Callable[[int], list[str]]) -> float:
    port, page = driver.free_port(), browser.new_context().new_page()
    start = time.perf_counter()
    with driver.serve(command(port), port) as (address, _):
        page.goto(address)
        page.wait_for_selector(".js-plotly-plot .scatterlayer .trace", state="attached")
        taken = time.perf_counter() - start
    page.context.close()
    return taken


def drag(page: Page, position: float, settle: Callable[[Page], None] = idle) -> dict[str, float]:
    """Drag the cohort slider to a share of its length that it has not been at before."""
    track = page.locator(_SLIDER).bounding_box()
    thumb = driver.thumb(page, "design-cohort_size")
    page.mouse.move(*thumb)
    page.mouse.down()
    page.mouse.move(track["x"] + position * track["width"], thumb[1])
    page.wait_for_timeout(60)
    page.evaluate(_WATCH)
    page.mouse.up()
    timing = page.evaluate("window.timing")
    settle(page)
    return timing


def stop(page: Page) -> None:
    page.wait_for_timeout(700)  # the sidebar follows the curve, and a stopped run would lack it
    page.get_by_role("button", name="Stop").click()
    idle(page)


def slider_timings(browser: Browser) -> list[list[dict[str, float]]]:
    """The preset's, the bare page's, the largest model's and 12 visits', in turns of two moves.

    The last two simulate for long. Their second move interrupts that, and is then stopped.
    """
    hypothesis = Hypothesis(name="H", follow_up_years=6, **LARGEST)
    simulating = (lambda page: page.wait_for_timeout(700), stop)
    with ExitStack() as stack:
        path = stack.enter_context(scenario_file(ncs_scenario().updated(hypotheses=[hypothesis])))
        twelve = (
            ncs_scenario()
            .hypotheses[0]
            .updated(visits=tuple(range(12)), person_autocorrelation=0.5)
        )
        repeated = stack.enter_context(scenario_file(ncs_scenario().updated(hypotheses=[twelve])))
        servers = (
            (driver.dashboard_command, (idle, idle)),
            (bare_command, (idle, idle)),
            (lambda port: driver.dashboard_command(port, path), simulating),
            (lambda port: driver.dashboard_command(port, repeated), simulating),
        )
        visits = []
        for command, waits in servers:
            port = driver.free_port()
            address, _ = stack.enter_context(driver.serve(command(port), port))
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            stack.callback(page.context.close)
            page.goto(address)
            page.wait_for_selector(_SLIDER)
            page.wait_for_timeout(5000)  # a first run pauses, and goes on
            waits[-1](page)
            visits.append((page, waits, []))
        for pair in zip(POSITIONS[::2], POSITIONS[1::2], strict=True):
            for page, waits, moves in visits:
                moves += [drag(page, at, wait) for at, wait in zip(pair, waits, strict=True)]
    return [moves for *_, moves in visits]


def latencies(browser: Browser) -> Iterator[Ratio]:
    ours, bare, large, repeated = slider_timings(browser)
    base = median(move["formula"] for move in bare)
    blank = sum(move["blank"] for move in ours)
    for key, shown, limit in (
        ("formula", "the formula's curve", None),
        ("simulated", "the first simulated points", 1.5),
    ):
        taken = median(move[key] for move in ours)
        detail = f"{taken:.0f} ms against {base:.0f} ms; {blank} flickering frames"
        yield Ratio(f"Slider release to {shown}", BARE, taken / base, at_most=limit, detail=detail)
    usual = median(move["formula"] for move in ours)
    for name, moves, limit in (("The largest model", large, 1), ("12 visits", repeated, 2)):
        taken = median(move["formula"] for move in moves)
        work, detail = f"{name}: slider release to the formula's curve", f"{taken:.0f} ms"
        yield Ratio(work, "a crude odds ratio", taken / usual, at_most=limit, detail=detail)
    commands = (driver.dashboard_command, bare_command)
    starts = [[first_chart_seconds(browser, c) for c in commands] for _ in range(STARTS)]
    taken, base = map(median, zip(*starts, strict=True))
    detail = f"{taken:.1f} s against {base:.1f} s"
    yield Ratio("Server start to the first chart", BARE, taken / base, at_most=1.4, detail=detail)


def measure() -> Iterator[Ratio]:
    compile_bytecode()
    with driver.chromium() as browser:
        yield from latencies(browser)
