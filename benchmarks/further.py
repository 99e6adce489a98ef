"""`decide` for more random studies than `slowest` has, to show how often one is slow."""

from collections.abc import Iterator

from benchmarks.measure import Ratio
from benchmarks.slowest import RANDOM_STUDIES, slowest_at_random


def measure() -> Iterator[Ratio]:
    yield slowest_at_random(range(RANDOM_STUDIES, 6 * RANDOM_STUDIES))
