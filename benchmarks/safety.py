"""How often a recommended size falls short, over random scenarios of every kind (law 3)."""

from collections.abc import Iterator
from itertools import count, cycle, islice
from statistics import fmean

from benchmarks.measure import Ratio
from cohortpower import Runner
from cohortpower.scenario import Study
from cohortpower.simulation.power import sweep_to
from cohortpower.solving.decision import Decision, decide
from tests.laws import safety
from tests.laws.table import MORE_KEYS, random_scenario

_SIZES = 40
_STUDIES_IN_A_LOOK, _MOST_LOOKS, _CLEAR_ERRORS = 5000, 12, 2.5
_FALSE_ALARM = 0.01
_MOST_TOTALS = 2000  # in one study; the true power of a larger one would take minutes


def _totals(study: Study) -> int:
    return sweep_to(study).totals


def _spare_power(study: Study, runner: Runner) -> float:
    """Give the true power less the target, from new studies, until it is clear if that is short."""
    target, spare = study.analysis.target_power, []
    for look in range(1, _MOST_LOOKS + 1):
        spare.append(safety.true_power(study, runner, _STUDIES_IN_A_LOOK, look) - target)
        error = safety.error_of(look * _STUDIES_IN_A_LOOK, target)
        if abs(fmean(spare) + safety.ALLOWED_SHORTFALL) > _CLEAR_ERRORS * error:
            break
    return fmean(spare)


def _decisions(runner: Runner) -> Iterator[Decision]:
    """Decide each random scenario that has a size, with a seed of its own."""
    for seed, more in zip(count(1000), cycle((None, None, *MORE_KEYS))):
        study = random_scenario(seed, more).study()
        by_formula = decide(study.with_simulation(replicates=0), runner)
        if by_formula.needed and max(map(_totals, (study, by_formula.applied))) <= _MOST_TOTALS:
            decision = decide(study, runner)
            if decision.needed:
                yield decision


def measure() -> Iterator[Ratio]:
    runner = Runner(2)
    spare = [_spare_power(each.applied, runner) for each in islice(_decisions(runner), _SIZES)]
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
