"""The simulator against the random numbers that it draws, and where the rest of its time goes."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from unittest.mock import patch

import numpy as np

from benchmarks.measure import Ratio, compare
from cohortpower.assessment.results import curve_sweep
from cohortpower.outcomes import ClusterRisks
from cohortpower.outcomes.kinds import binary
from cohortpower.scenario import Study
from cohortpower.simulation import tally
from cohortpower.simulation.power import sweep_to
from cohortpower.simulation.studies import StudyBatch
from cohortpower.simulation.tally import PowerBlock

Work = Callable[..., object]
GENERATOR = "generator"
STAGES = {
    "coupling": (binary, "draw_events"),
    "tests": (tally, "apply_test"),
    "cluster risks": (ClusterRisks, "draw"),
    "cluster totals": (StudyBatch, "fit"),
    "the rest": (PowerBlock, "__call__"),
}


def watched_generators(wrap: Callable[[str, Work], Work]) -> AbstractContextManager[object]:
    """While it is open, each method of a new generator passes through `wrap`."""
    make = np.random.default_rng

    class Watched:
        def __init__(self, seed: object) -> None:
            self._rng = make(seed)

        def __getattr__(self, name: str) -> Work:
            return wrap(name, getattr(self._rng, name))

    return patch("numpy.random.default_rng", Watched)


def recorded_draws(block: PowerBlock) -> Callable[[], None]:
    """Run a block, noting its calls to NumPy's generator; give a function that repeats those."""
    calls = []

    def note(name: str, method: Work) -> Work:
        def call(*args: object, **options: object) -> object:
            kept = [np.copy(arg) if isinstance(arg, np.ndarray) else arg for arg in args]
            calls.append((name, kept, options))
            return method(*args, **options)

        return call

    with watched_generators(note):
        block()

    def replay() -> None:
        rng = np.random.default_rng(0)
        for name, args, options in calls:
            getattr(rng, name)(*args, **options)

    return replay


def profile(blocks: list[PowerBlock], repeats: int = 5) -> dict[str, float]:
    """The share of the time spent in the generator, and in each stage apart from it."""
    spent, inside = Counter[str](), [0.0]

    def timed(stage: str, work: Work) -> Work:
        def call(*args: object, **options: object) -> object:
            inside.append(0.0)
            start = time.perf_counter()
            result = work(*args, **options)
            taken = time.perf_counter() - start
            spent[stage] += taken - inside.pop()
            inside[-1] += taken
            return result

        return call

    with ExitStack() as stack:
        stack.enter_context(watched_generators(lambda _, method: timed(GENERATOR, method)))
        for stage, (owner, name) in STAGES.items():
            stack.enter_context(patch.object(owner, name, timed(stage, getattr(owner, name))))
        for block in blocks * repeats:
            block()
    return {stage: taken / spent.total() for stage, taken in spent.most_common()}


def ratios(study: Study) -> Iterator[Ratio]:
    sweep = curve_sweep(study)
    blocks = [PowerBlock(block) for block in sweep.blocks()]
    # A sweep of one point draws what a plain implementation draws at each point of the curve.
    single = [PowerBlock(block) for block in sweep_to(study, [1.0]).blocks()]
    ours, bare, point = np.sum(
        [
            compare(block, recorded_draws(block), recorded_draws(one), repeats=7)
            for block, one in zip(blocks, single, strict=True)
        ],
        axis=0,
    )
    work, shares = "Time for the same curve", profile(blocks)
    against = "NumPy drawing the same random numbers, and nothing else"
    yield Ratio(
        work, against, ours / bare, at_most=1.2, detail=f"{ours:.2f} s against {bare:.2f} s"
    )
    detail = ", ".join(f"{stage} {share:.0%}" for stage, share in shares.items())
    yield Ratio(work, "its own time in the generator", 1 / shares[GENERATOR], detail=detail)
    plain = point * len(sweep.effects)
    yield Ratio(work, "NumPy drawing every point afresh", ours / plain, detail=f"{plain:.2f} s")
