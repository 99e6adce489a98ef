"""How many people, or how many clusters, under a test that holds its level at the answer."""

from collections.abc import Sequence
from dataclasses import replace

from cohortpower.assessment.answer import Answer
from cohortpower.assessment.findings import finding
from cohortpower.assessment.replacement import needs_replacing, replacement_job
from cohortpower.assessment.results import checked_job
from cohortpower.assessment.verdict import Assessment
from cohortpower.execution.jobs import Job
from cohortpower.scenario import Size
from cohortpower.solving.solution import Solution
from cohortpower.solving.study_size import StudySizeSearch, near_the_target

_MOST_TESTS_TRIED = 5
_LAST_RESORT = "score"
"""This test is tried last. It holds alpha even with so few clusters that it has no power, and then
asks for more."""


def answer_job(present: Assessment, size: Size, test: str, start: int | None = None) -> Job[Answer]:
    """Find the size for this test, and check its rate of false findings at that size.

    The search tries `start` first, if that is given.
    """
    study = present.study
    if present.sizes and not present.attainable:
        return Answer(test, None, power_ceiling=study.analysis.alpha)
    if size not in present.sizes:
        cause = "no_such_size" if present.sizes else "no_effect"
        obstacle = finding("no_size", study, size=size, cause=cause)
        return Answer(test, None, power_ceiling=present.progress, findings=[obstacle])
    answer = yield from StudySizeSearch(present, size, test).answer(start)
    return replace(answer, there=answer.there and (yield from checked_job(answer.there)))


def size_job(present: Assessment, size: Size, tests: Sequence[str]) -> Job[Solution]:
    """Find the size under the assessment's test. If that test fails at its answer, solve again with
    another, starting from there."""
    answers: list[Answer] = []
    test: str | None = present.test
    while test and len(answers) < _MOST_TESTS_TRIED:
        start = int(answers[-1].value) if answers and answers[-1].value else None
        answers.append(answer := (yield from answer_job(present, size, test, start)))
        there, test = answer.there, None
        settled = there is present.quoted and present.sound
        if there and needs_replacing(there) and not (answer.biased or settled):
            untried = [name for name in tests if all(name != each.test for each in answers)]
            if other := (yield from replacement_job(there, untried, near_the_target(present))):
                test = other.study.analysis.test
            elif there.test_fails and _LAST_RESORT in untried:
                test = _LAST_RESORT
    solution = Solution(present, size, answers)
    now, first = present.study.design.sizes.get(size, 0), answers[0]
    if present.status == "reached" and (first.value or now) < now <= (solution.value or now):
        # No test holds at a smaller size, and the present one is known to do.
        kept = Answer(present.test, now, now, now, first.analytic, present.quoted)
        return Solution(present, size, [*answers, kept])
    return solution
