"""What subclusters and a working correlation cost, beside the same study without them."""

import tracemalloc
from collections.abc import Iterator

from benchmarks.measure import Ratio, compare, half_national
from benchmarks.models import curve
from cohortpower import Runner
from cohortpower.assessment.results import evaluate_curves


def measure() -> Iterator[Ratio]:
    plain = half_national().with_analysis(weighted=False).with_simulation(replicates=1000)
    nested = plain.with_hypothesis(subcluster_icc=0.01)
    studies = {
        "Subclusters of 2": nested.with_design(subcluster_size=2),
        "Subclusters of 100": nested.with_design(subcluster_size=100),
        "Whole subclusters of 2 exposed": nested.with_design(subcluster_size=2).with_hypothesis(
            exposure_level="subcluster"
        ),
        "A mixed model": plain.with_analysis(working_correlation="cluster"),
    }
    usual, *times = compare(curve(plain), *map(curve, studies.values()), repeats=3)
    for name, taken in zip(studies, times, strict=True):
        yield Ratio(f"{name}: time for a curve", "the plain study", taken / usual, at_most=5)
    both = studies["Subclusters of 2"].with_analysis(working_correlation="cluster")
    tracemalloc.start()
    evaluate_curves([both], Runner(2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Ratio(
        "Both together: peak memory on two threads",
        "500 MB",
        peak / 5e8,
        at_most=1,
        detail=f"{peak / 1e6:.0f} MB",
    )
