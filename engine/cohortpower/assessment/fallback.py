"""The test that stands in where the chosen one is not defined for a study.

A test that is defined but gives too many false findings is another matter: see `replacement`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from cohortpower.scenario import Study
from cohortpower.simulation.applicability import obstacle


@dataclass(frozen=True)
class Fallback:
    """A test that applies to every study, and the reason that it is needed."""

    test: str
    reason: str
    """Why the chosen test does not apply. The words follow "because"."""


def fallback_test(test: str, studies: Iterable[Study]) -> Fallback | None:
    """Return the test to use in place of `test`, or None if it applies to all these studies."""
    for study in studies:
        if reason := obstacle(study, test):
            return Fallback(study.usual_test, reason)
    return None


def with_applicable_test(study: Study) -> Study:
    """Return the study, with the fallback in place of a test that is not defined for it."""
    fallback = fallback_test(study.analysis.test, [study])
    return study.with_analysis(test=fallback.test) if fallback else study
