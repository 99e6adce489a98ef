"""How often a recommended size falls short, over random scenarios of every kind (law 3)."""

from collections.abc import Iterator
from itertools import count, cycle, islice

from benchmarks.measure import Ratio
from cohortpower import Runner
from cohortpower.solving.decision import Decision, decide
from tests.laws import safety
from tests.laws.table import MORE_KEYS, random_scenario

_SIZES = 60
_STUDIES = 100_000
_FALSE_ALARM = 0.01
_MOST_CLUSTERS = 150  # the true power of a larger study would take minutes


def _decisions(runner: Runner) -> Iterator[Decision]:
    """Decide each random scenario that has a size, with a seed of its own."""
    for seed, more in zip(count(1000), cycle((None, None, *MORE_KEYS))):
        study = random_scenario(seed, more).study()
        by_formula = decide(study.with_simulation(replicates=0), runner)
        if by_formula.needed and by_formula.applied.design.clusters <= _MOST_CLUSTERS:
            decision = decide(study, runner)
            if decision.needed:
                yield decision


def measure() -> Iterator[Ratio]:
    runner, spare = Runner(2), []
    for decision in islice(_decisions(runner), _SIZES):
        study = decision.applied
        spare.append(safety.true_power(study, runner, _STUDIES) - study.analysis.target_power)
    short = sum(each < -safety.ALLOWED_SHORTFALL for each in spare)
    yield Ratio(
        f"Sizes that fall short by half a point, in {_SIZES} random scenarios",
        "1 in 20",
        short / _SIZES / safety.ALLOWED_RATE,
        at_most=safety.most_short(_SIZES, _FALSE_ALARM) / _SIZES / safety.ALLOWED_RATE,
        detail=f"{short} short; the least power is {100 * min(spare):+.1f} points from its target; "
        f"a true rate of 30% would fail with chance "
        f"{safety.chance_to_catch(0.3, _SIZES, _FALSE_ALARM):.3f}",
    )
