"""The slowest commands and decisions, each timed once. Their own groups give medians."""

from collections.abc import Iterator

from benchmarks import decisions, earlier, reports, simulation, slowest
from benchmarks.measure import Ratio


def measure() -> Iterator[Ratio]:
    yield from slowest.slow_cases(repeats=0)
    yield decisions.largest(repeats=0)
    yield from simulation.comparison(repeats=0)
    yield from reports.commands(repeats=0)
    yield from earlier.measure()
