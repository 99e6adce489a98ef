"""The one way in which a test that fails is replaced."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cohortpower.assessment.alpha_check import AlphaCheck, alpha_checks_job
from cohortpower.assessment.results import StudyResult, checked_job, result_job
from cohortpower.assessment.validity import EQUAL_POWER, MOST_REPLICATES, by_power
from cohortpower.execution.jobs import Job
from cohortpower.inference import TESTS
from cohortpower.scenario import Study
from cohortpower.simulation.applicability import obstacle
from cohortpower.simulation.blocks import Sweep
from cohortpower.simulation.power import ANY_POWER, Powers, count
from cohortpower.simulation.summaries import rejections_and_errors
from cohortpower.simulation.tally import Tally
from cohortpower.simulation.task import PlannedTest

MANY_CLUSTERS = 60
"""Beyond this many clusters, the tests differ little in power, and ranking them all is slow."""
_STRICTER = {"fay_graubard": "mancl_derouen"}
"""The test to try in place of a design's usual one. With many clusters, Fay and Graubard's is too
like the Wald test to hold where that fails, and it can lose most of a steep slope's power."""
_MANY_FAILURES = 0.05
_FEWEST_TO_RANK = 2000  # simulated studies


def needs_replacing(result: StudyResult) -> bool:
    """Whether the test gives too many false findings, or often cannot be computed."""
    return result.test_fails or _failures(result) >= _MANY_FAILURES


def replacement_job(
    result: StudyResult, tests: Sequence[str], of_interest: Powers = ANY_POWER
) -> Job[StudyResult | None]:
    """The result under the most powerful of `tests` that holds its level; None if none will do.

    A test that holds its level gives way only to one that has clearly more power. With many
    clusters, two tests that usually hold are tried before the rest are ranked. In place of a test
    that fails, a power outside those `of_interest` may be left rough.
    """
    study = result.study
    left = [
        name
        for name in tests
        if name != study.analysis.test and TESTS[name].kind != "naive" and not obstacle(study, name)
    ]
    many = result.analytic.structure.clusters > MANY_CLUSTERS
    usual = [_STRICTER.get(study.usual_test, study.usual_test), "score_f"] if many else []
    floor = 0.0 if result.test_fails else result.power + EQUAL_POWER
    exact = of_interest if result.test_fails else ANY_POWER

    def first_that_does(checks: Mapping[str, AlphaCheck | None]) -> Job[StudyResult | None]:
        for name, check in checks.items():
            other = yield from result_job(study.with_analysis(test=name), exact)
            fitted = result.test_fails or _failures(other) <= _failures(result) / 2
            if other.power > floor and fitted:
                other = yield from checked_job(replace(other, alpha_check=check))
                if other.alpha_check and other.alpha_check.passes:
                    return other
        return None

    if found := (yield from first_that_does({name: None for name in usual if name in left})):
        return found
    rest = [name for name in left if name not in usual]
    return (yield from first_that_does((yield from _ranking_job(study, rest, floor))))


def _ranking_job(study: Study, tests: Sequence[str], floor: float) -> Job[dict[str, AlphaCheck]]:
    """Give the tests that have more power than `floor` and hold their level, the best first.

    Those that can be computed come first, since any other would have to be replaced in turn.
    """
    if not tests:
        return {}
    replicates = min(max(study.simulation.replicates, _FEWEST_TO_RANK), MOST_REPLICATES)
    plain = study.with_analysis(test="wald").with_simulation(replicates=replicates, precision=None)
    sweep = Sweep(plain, (study.hypothesis.effect.value,)).apart_from_curves()
    tallies = {replace(PlannedTest.own(sweep), test=name): Tally(sweep) for name in tests}
    yield from count(sweep, tallies, rejections_and_errors)
    found = {planned.test: tally.results()[0] for planned, tally in tallies.items()}
    # The plain counts are compared, since the tests then share all their luck.
    powers = {name: each.power.plain for name, each in found.items() if each.power.value > floor}
    checks = yield from alpha_checks_job(study, list(powers))
    holding = {name: power for name, power in powers.items() if checks[name].passes}
    ranked = by_power(holding, study.analysis.test)
    ranked.sort(key=lambda name: found[name].not_estimable >= _MANY_FAILURES)
    return {name: checks[name] for name in ranked}


def _failures(result: StudyResult) -> float:
    return result.simulated.not_estimable if result.simulated else 0.0
