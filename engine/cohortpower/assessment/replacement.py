"""The one way in which a test that fails is replaced."""

from collections.abc import Sequence

from cohortpower.assessment.results import StudyResult, checked_job, result_job
from cohortpower.assessment.validity import EQUAL_POWER, validity_job
from cohortpower.execution.jobs import Job
from cohortpower.inference import TESTS
from cohortpower.simulation.applicability import obstacle

MANY_CLUSTERS = 60
"""Beyond this many clusters, the tests differ little in power, and ranking them all is slow."""
_MANY_FAILURES = 0.05


def needs_replacing(result: StudyResult) -> bool:
    """Whether the test gives too many false findings, or often cannot be computed."""
    return result.test_fails or _failures(result) >= _MANY_FAILURES


def replacement_job(result: StudyResult, tests: Sequence[str]) -> Job[StudyResult | None]:
    """The result under the most powerful of `tests` that holds its level; None if none will do.

    A test that holds its level gives way only to one that has clearly more power. With many
    clusters, two tests that usually hold are tried before the rest are ranked.
    """
    study = result.study
    left = [
        name
        for name in tests
        if name != study.analysis.test and TESTS[name].kind != "naive" and not obstacle(study, name)
    ]
    many = result.analytic.structure.clusters > MANY_CLUSTERS
    usual = [study.usual_test, "score_f"] if many else []
    floor = 0.0 if result.test_fails else result.power + EQUAL_POWER

    def first_that_does(names: Sequence[str]) -> Job[StudyResult | None]:
        for name in names:
            other = yield from result_job(study.with_analysis(test=name))
            fitted = result.test_fails or _failures(other) <= _failures(result) / 2
            if other.power > floor and fitted:
                other = yield from checked_job(other)
                if other.alpha_check and other.alpha_check.passes:
                    return other
        return None

    if found := (yield from first_that_does([name for name in usual if name in left])):
        return found
    if not (rest := [name for name in left if name not in usual]):
        return None
    ranked = (yield from validity_job(study, rest)).ranked()
    # Tests that can be computed come first, since any other would have to be replaced in turn.
    ranked.sort(key=lambda each: each.not_estimable >= _MANY_FAILURES)
    return (yield from first_that_does([each.test for each in ranked if each.power.value > floor]))


def _failures(result: StudyResult) -> float:
    return result.simulated.not_estimable if result.simulated else 0.0
