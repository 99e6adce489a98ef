"""Ten visitors move sliders on one server while another runs Budget again and again.

One of the ten is timed in Chromium. The others speak to the server as a browser does but draw
nothing, since in real use their browsers do not take the server's cores.
"""

import asyncio
import json
import random
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from statistics import median

from playwright.sync_api import Page
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.dashboard import drag, idle
from benchmarks.measure import Ratio
from cohortpower import Scenario, ncs_scenario
from cohortpower_app import links
from cohortpower_app.workspace import View
from tests.browser import driver

VISITORS = 10
MOVES = 5
PAUSE_SECONDS = (2, 6)  # between one visitor's moves
PATIENCE_SECONDS = 120
_NAME = re.compile(rb"Visitor (\d+)")
_LIMIT_WAITS = """ms => Object.defineProperty(window, 'timing', {
    set(drawn) {
        const late = new Promise((_, fail) => setTimeout(fail, ms, 'no new curve was drawn'));
        this.limited = Promise.race([drawn, late]);
    },
    get() { return this.limited; },
}) && null"""


def scenario_of(number: int) -> Scenario:
    """A seed of one's own, so that no visitor is served from another's simulations."""
    preset = ncs_scenario().with_simulation(seed=1000 + number)
    return preset.updated(designs=[preset.designs[0].updated(name=f"Visitor {number}")])


@dataclass
class Log:
    waits: list[float] = field(default_factory=list)
    """Seconds from a slider's message to the answer that holds the formula's curve."""
    faults: list[str] = field(default_factory=list)
    budgets: int = 0
    present: int = 0


class Visitor:
    def __init__(self, socket: ClientConnection, number: int, log: Log) -> None:
        self._socket, self._number, self._log = socket, number, log
        self._scenario, self._page = scenario_of(number), ""
        self._slider = self._moved_to = self._sent_at = None
        self._current = False
        self.finished, self._drawn = asyncio.Event(), asyncio.Event()

    async def open(self, page: str) -> None:
        request = BackMsg()
        request.rerun_script.query_string = f"s={links.encode(self._scenario, View())}"
        request.rerun_script.page_name = page
        await self._socket.send(request.SerializeToString())

    async def move_sliders(self) -> None:
        """Like a person, a visitor waits for the curve but not for its simulation to end."""
        rng = random.Random(self._number)
        await asyncio.wait_for(self.finished.wait(), PATIENCE_SECONDS)
        self._log.present += 1
        while True:
            await asyncio.sleep(rng.uniform(*PAUSE_SECONDS))
            key, stops = self._slider
            request, goal = BackMsg(), rng.choice([s for s in stops if s != self._moved_to])
            request.rerun_script.page_script_hash = self._page
            request.rerun_script.widget_states.widgets.add(id=key).string_array_value.data.append(
                goal
            )
            self._drawn.clear()
            self._moved_to, self._sent_at, self._current = goal, time.perf_counter(), False
            await self._socket.send(request.SerializeToString())
            await asyncio.wait_for(self._drawn.wait(), PATIENCE_SECONDS)

    async def listen(self) -> None:
        async for raw in self._socket:
            if {int(number) for number in _NAME.findall(raw)} - {self._number}:
                self._log.faults.append(f"visitor {self._number} was sent another's design")
            message = ForwardMsg.FromString(raw)
            if message.HasField("new_session"):
                self._page, self._current = message.new_session.page_script_hash, True
            elif message.HasField("script_finished"):
                self.finished.set()
            elif self._current and message.delta.HasField("new_element"):
                self._see(message.delta.new_element)

    def _see(self, element) -> None:
        component = element.bidi_component
        if element.HasField("exception") or re.search('class="[^"]*cp-error', element.html.body):
            self._log.faults.append(f"visitor {self._number} was shown an error: {element}")
        elif element.slider.id.endswith("slider-design-cohort_size"):
            stops = list(element.slider.options)
            self._slider = element.slider.id, stops[len(stops) // 3 :]
        elif component.id.endswith("chart-power") and self._sent_at and not self._drawn.is_set():
            self._log.waits.append(time.perf_counter() - self._sent_at)
            self._drawn.set()
        elif component.id.endswith("-address"):
            design = self._scenario.designs[0]
            if self._moved_to:
                design = design.updated(cohort_size=int(self._moved_to.replace(",", "")))
            held = links.decode(json.loads(component.json)["token"])[0]
            if held != self._scenario.updated(designs=[design]):
                self._log.faults.append(f"visitor {self._number} holds a scenario not their own")


async def _attend(address: str, number: int, page: str, log: Log) -> None:
    stream = f"{address.replace('http', 'ws')}/_stcore/stream"
    options = {"subprotocols": ["streamlit"], "max_size": None, "proxy": None}
    async with connect(stream, **options) as socket, asyncio.TaskGroup() as tasks:
        visitor = Visitor(socket, number, log)
        listening = tasks.create_task(visitor.listen())
        await visitor.open(page)
        if page == "budget":
            await visitor.finished.wait()
            log.budgets += 1
            listening.cancel()
        else:
            await visitor.move_sliders()


async def _crowd(
    address: str, numbers: range, budget: bool, log: Log, over: threading.Event
) -> None:
    async def budgets() -> None:
        for number in count(100):
            await _attend(address, number, "budget", log)

    tasks = [asyncio.create_task(_attend(address, number, "", log)) for number in numbers]
    if budget:
        tasks.append(asyncio.create_task(budgets()))
    while not over.is_set():
        await asyncio.sleep(0.1)
    log.faults += [f"a visitor was cut off: {task.exception()!r}" for task in tasks if task.done()]


@contextmanager
def crowd(address: str, numbers: range, *, budget: bool) -> Iterator[Log]:
    """These visitors keep moving sliders until the block ends."""
    log, over = Log(), threading.Event()
    thread = threading.Thread(
        target=asyncio.run, args=[_crowd(address, numbers, budget, log, over)]
    )
    thread.start()
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while log.present < len(numbers) and time.monotonic() < deadline:
            time.sleep(0.1)
        yield log
    finally:
        over.set()
        thread.join()


def _waits(page: Page, first: float) -> list[float]:
    return [drag(page, first + 0.13 * step)["formula"] for step in range(MOVES)]


def measure() -> Iterator[Ratio]:
    port = driver.free_port()
    with (
        driver.chromium() as browser,
        driver.serve(driver.dashboard_command(port), port) as (address, _),
    ):
        with crowd(address, range(99, 100), budget=False) as lone:
            time.sleep(MOVES * max(PAUSE_SECONDS))
        page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        driver.visit(page, f"{address}/?s={links.encode(scenario_of(0), View())}")
        page.evaluate(_LIMIT_WAITS, 1000 * PATIENCE_SECONDS)
        idle(page)
        alone = median(_waits(page, 0.12))
        with crowd(address, range(1, VISITORS), budget=True) as log:
            crowded = _waits(page, 0.185)
        if "Visitor 0" not in page.content() or page.get_by_test_id("stException").count():
            log.faults.append("the browser shows an error, or not its own design")
    if faults := lone.faults + log.faults:
        raise RuntimeError("\n".join(faults))
    work, against = "The formula's curve, among ten visitors and Budget", "a lone visitor"
    yield Ratio(
        work,
        against,
        median(crowded) / alone,
        at_most=3,
        detail=f"{median(crowded):.0f} ms against {alone:.0f} ms, at worst {max(crowded):.0f} ms",
    )
    taken, base = median(log.waits), median(lone.waits)
    yield Ratio(
        "The server's part of that wait",
        against,
        taken / base,
        detail=f"{1000 * taken:.0f} ms against {1000 * base:.0f} ms; {len(log.waits)} moves and "
        f"{log.budgets} whole Budget runs, with no error and no mixing of scenarios",
    )
