"""A settled decision in a running process, against statsmodels fits."""

from collections.abc import Iterator
from itertools import count

from benchmarks.measure import Ratio, compare, person_rows, statsmodels_fit
from benchmarks.models import LARGEST, asking
from cohortpower import Runner, ncs_scenario
from cohortpower.assessment.chance import chance_of_success
from cohortpower.scenario import Study
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.starters import STARTERS
from cohortpower.solving.decision import decide

_FITS_IN_A_TURN = 4


def fits(study: Study, repeats: int) -> float:
    """Time a decision in units of one statsmodels fit.

    It runs on two threads, as in the dashboard. Each turn has a new seed, so nothing is cached.
    """
    seeds, rows = count(1), person_rows()
    ours, theirs = compare(
        lambda: decide(study.with_simulation(seed=next(seeds)), Runner(2)),
        lambda: [statsmodels_fit(rows) for _ in range(_FITS_IN_A_TURN)],
        repeats=repeats,
    )
    return ours / theirs * _FITS_IN_A_TURN


def chance_fits() -> float:
    """Each call has an ICC of its own, so that nothing is remembered."""
    ranges = {
        "outcome_icc": (0.005, 0.02),
        "odds_ratio": (1.08, 1.2),
        "exposure_prevalence": (0.1, 0.3),
    }
    study = ncs_scenario().study().with_hypothesis(uncertain=ranges)
    moves, rows = count(), person_rows()

    def work() -> None:
        step = 1e-6 * next(moves)
        moved = study.with_design(uncertain={"retention": (0.93 + step, 0.99)})
        chance_of_success(moved.with_hypothesis(outcome_icc=0.01 + step), 0.75)

    ours, fit = compare(work, lambda: statsmodels_fit(rows))
    return ours / fit


def largest() -> Ratio:
    study = asking(LARGEST).with_hypothesis(follow_up_years=6).with_simulation(precision=0.02)
    work = "The largest model's decision, at a precision of 0.02"
    return Ratio(work, "one statsmodels fit", fits(study, 3), at_most=150)


def measure() -> Iterator[Ratio]:
    against, presets = (
        "one statsmodels fit",
        [each.make() for each in (*EXAMPLES.values(), *STARTERS.values())],
    )
    found = {study.title: fits(study, 3) for scenario in presets for study in scenario.studies()}
    slowest = max(found, key=found.__getitem__)
    yield Ratio(
        "The opening study's settled decision", against, next(iter(found.values())), at_most=25
    )
    work = f"The slowest decision of the presets' {len(found)} studies"
    yield Ratio(work, against, found[slowest], at_most=25, detail=slowest)
    yield Ratio(
        "What the chance of success adds, with four ranges", against, chance_fits(), at_most=10
    )
    yield largest()
