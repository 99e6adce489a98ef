"""Simulation behind a page: shown as it fills in, and dropped at the next slider move.

Finished blocks stay in a bounded cache, so nothing that a slider left alone is computed twice.
The cache holds simulated counts, keyed by a digest of the inputs; no visitor can list it.
"""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import streamlit as st
from cachetools import LRUCache

from cohortpower import Runner
from cohortpower.arrays import Floats
from cohortpower.assessment.results import Curve, StudyResult
from cohortpower.assessment.verdict import Assessment, assess, assess_results
from cohortpower.execution import memory
from cohortpower.execution.runner import default_workers
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.power import is_stored, power_task, stream, sweep_to
from cohortpower.simulation.tally import Tally
from cohortpower_app import first_run, state
from cohortpower_app.display import text
from cohortpower_app.turns import Turns, VisitorThreads

CACHE_BYTES = 64_000_000
_ENTRY_BYTES = 500  # a key and an array's header
_QUIET_SECONDS = 1.5  # a shorter run shows no progress bar
_REDRAW_SECONDS = (0.5, 1.0, 2.0, 4.0, 8.0)
_TICK_SECONDS = 0.1  # how soon a run notices, within a slow block, that a slider has moved
_HEAD_START_SECONDS = 0.12  # widgets that arrive before the chart is painted would delay it
_FIRST_STUDIES, _FIRST_DRAWN = 60, 24  # counting recombined studies, and not
_FIRST_DRAWS, _FIRST_COPIES = 6, 4  # in the small block that a page shows first
_QUICK_WORK = 300_000  # takes about as long as a browser does to redraw a chart
_SHORT_WORK = 5 * _QUICK_WORK


class _Blocks:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cache: LRUCache[str, Floats] = LRUCache(
            CACHE_BYTES, getsizeof=lambda result: result.nbytes + _ENTRY_BYTES
        )

    def get(self, task: str) -> Floats | None:
        with self._lock:
            return self._cache.get(task)

    def put(self, task: str, result: Floats) -> None:
        with self._lock:
            self._cache[task] = result


class _Pace:
    """Says when to redraw: ever less often, since a redraw takes a core from the simulation.

    Every pace keeps to the beats of one clock, so that chart and progress bar move together.
    """

    def __init__(self, delay: float = 0.0) -> None:
        self._start = time.monotonic()
        self._next = self._start + delay

    def due(self) -> bool:
        now = time.monotonic()
        if now < self._next:
            return False
        wanted = (now - self._start) / 3
        gap = next((gap for gap in _REDRAW_SECONDS if gap >= wanted), _REDRAW_SECONDS[-1])
        self._next = gap * round(now / gap + 1)
        return True


_BLOCKS = _Blocks()
_TURNS = Turns(default_workers())
QUIET = Runner(_TURNS.cores, VisitorThreads(_TURNS), _BLOCKS)
"""For work that is already cached, or that happens outside a page."""
_HERE = Runner(1, checkpoint=_BLOCKS)


@contextmanager
def runner(label: str = "Simulating") -> Iterator[Runner]:
    """A runner that shows its progress on the page."""
    threads = st.session_state.setdefault("live-threads", VisitorThreads(_TURNS))
    slot = st.container(key=f"unseen-progress-{label}").empty()
    pace = _Pace(_QUIET_SECONDS)

    def progress(done: int, total: int) -> None:
        _TURNS.let_pages_draw()
        first_run.give_way()
        if pace.due():
            slot.html(text.progress_html(label, done / total))

    go_first()
    try:
        yield replace(QUIET, executor=threads, progress=progress, tick=_TICK_SECONDS)
    except Exception:
        slot.empty()
        raise
    finally:
        _TURNS.waive_right_of_way()
    slot.empty()


def go_first() -> None:
    """Pause other visitors' simulations until this page has made its first drawing."""
    _TURNS.claim_right_of_way()


def let_browser_draw() -> None:
    """Pause so that what has been sent goes out, and is drawn, ahead of the rest of the page."""
    _TURNS.waive_right_of_way()
    time.sleep(_HEAD_START_SECONDS)


def ready(sweeps: Sequence[Sweep]) -> bool:
    """Whether these simulations are in the cache, so that a page can draw them at once."""
    return all(is_stored(sweep, _BLOCKS) for sweep in sweeps)


def starts_soon(sweep: Sweep) -> bool:
    """Whether its first points are worth showing within a fraction of a second."""
    first = _first_block(sweep)
    return first is not None and first.work <= _SHORT_WORK


def tallies(sweeps: Sequence[Sweep], using: Runner, abreast: int = 1) -> Iterator[dict[int, Tally]]:
    """Snapshots by position, a few a second.

    The first is empty, unless all is cached, or sweeps go `abreast` and the last of those has a
    first block so quick that a page does better to wait for it than to draw twice.
    """
    found: dict[int, Tally] = {}
    pace, leading = _Pace(), min(abreast, len(sweeps)) - 1
    if ready(sweeps):
        pace = _Pace(math.inf)
    else:
        first = _first_block(sweeps[leading]) if abreast > 1 else None
        quick = first is not None and first.work <= _QUICK_WORK
        if not quick:
            yield {}
        if first and pace.due():
            # Nothing more is queued yet, so that a core is free to draw it.
            found[leading] = _tally_of(first, _HERE if quick else using.span(0, 0))
            yield found
    with closing(stream(sweeps, using, abreast)) as blocks:
        for index, tally in blocks:
            if _worth_showing(tally.replicates, tally.sweep) or tally.finished:
                found[index] = tally
            if leading in found and pace.due():
                yield found
    yield found


def _worth_showing(drawn: int, sweep: Sweep) -> bool:
    """With fewer studies, a curve's band is too wide to say anything."""
    return drawn >= _FIRST_DRAWN and drawn * sweep.copies >= _FIRST_STUDIES


def _first_block(sweep: Sweep) -> Block | None:
    """For a first look, at every other effect. None if it holds too few studies to show."""
    if (block := next(sweep.blocks(), None)) is None:
        return None
    sparse = replace(sweep, effects=sweep.effects[::2], most_copies=_FIRST_COPIES)
    draws = block.draws[:_FIRST_DRAWS]
    block = replace(block, sweep=sparse, draws=draws, stack=draws)
    return block if _worth_showing(block.studies, sparse) else None


def _tally_of(block: Block, using: Runner) -> Tally:
    block.sweep.check()
    with memory.BLOCKS.without_waiting():  # a quick block runs here, and the curve waits for it
        tally, (sums,) = Tally(block.sweep), using.map([power_task(block)], 1)
    tally.add(block, sums[0])
    return tally


def results(studies: Sequence[Study], using: Runner) -> Iterator[list[StudyResult]]:
    """The studies by formula first, then with each simulation as it finishes."""
    found = [StudyResult(study, analytic_power(study)) for study in studies]
    for snapshot in tallies([sweep_to(study) for study in studies], using):
        for index, tally in snapshot.items():
            if tally.finished and found[index].simulated is None:
                found[index] = replace(found[index], simulated=tally.results()[-1])
        yield found


def assessment(study: Study, using: Runner) -> Assessment:
    """Of a study in the visitor's scenario. Its blocks are cached, so every page gets the same."""
    return assess([study], using, state.current().replacement_tests)[0]


def assessments(studies: Sequence[Study], using: Runner) -> Iterator[tuple[list[Assessment], bool]]:
    """Drafts from `results`, and last the final assessments, which alone come with True."""
    for found in results(studies, using.span(0, 0.5)):
        yield list(map(Assessment.draft, found)), False
    yield assess_results(found, using.span(0.5, 1), state.current().replacement_tests), True


def curves(sweeps: Sequence[Sweep], using: Runner) -> Iterator[list[Curve]]:
    """The curves by formula first, then with each simulation as it finishes."""
    found = [Curve(sweep.study, analytic_power(sweep.study, sweep.effects)) for sweep in sweeps]
    for snapshot in tallies(sweeps, using):
        for index, tally in snapshot.items():
            if tally.finished and not found[index].simulated:
                found[index] = replace(found[index], simulated=tally.results())
        yield found
