"""The one way in which a test that fails is replaced."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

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

    def if_it_does(name: str, check: AlphaCheck | None = None) -> Job[StudyResult | None]:
        other = yield from result_job(study.with_analysis(test=name), exact)
        fitted = result.test_fails or _failures(other) <= _failures(result) / 2
        if other.power <= floor or not fitted:
            return None
        other = yield from checked_job(replace(other, alpha_check=check))
        return other if other.alpha_check and other.alpha_check.passes else None

    for name in usual:
        if name in left and (found := (yield from if_it_does(name))):
            return found
    ranking = yield from _ranking_job(study, [name for name in left if name not in usual], floor)
    while best := (yield from ranking.next_best_job()):
        if found := (yield from if_it_does(best.study.analysis.test, best)):
            return found
    return None


@dataclass
class _Ranking:
    """Some tests that may replace a study's own, and what is known so far of their levels."""

    study: Study
    powers: dict[str, float]
    often_fail: set[str]
    """Those that often cannot be computed. They come last, since they would have to be replaced in
    turn."""
    checks: dict[str, AlphaCheck] = field(default_factory=dict)

    def next_best_job(self) -> Job[AlphaCheck | None]:
        """Take out the best test that holds its level, and give its check."""
        if not self._settles({}):
            unchecked = [name for name in self.powers if name not in self.checks]
            self.checks |= yield from alpha_checks_job(self.study, unchecked, self._settles)
        if not (best := self._best(name for name, check in self.checks.items() if check.passes)):
            return None
        del self.powers[best]
        return self.checks.pop(best)

    def _settles(self, more: Mapping[str, AlphaCheck]) -> bool:
        """Say whether, with these further checks, no test that is still in doubt could win."""
        checks = {**self.checks, **more}
        holding = [name for name, check in checks.items() if check.passes]
        in_doubt = (name for name in self.powers if name not in checks)
        best = self._best(holding)
        return all(self._best([*holding, name]) == best for name in in_doubt)

    def _best(self, tests: Iterable[str]) -> str | None:
        names = set(tests)
        powers = {name: self.powers[name] for name in names - self.often_fail or names}
        return next(iter(by_power(powers, self.study.analysis.test)), None)


def _ranking_job(study: Study, tests: Sequence[str], floor: float) -> Job[_Ranking]:
    """Apply the tests to the same studies, and keep those that have more power than `floor`."""
    if not tests:
        return _Ranking(study, {}, set())
    replicates = min(max(study.simulation.replicates, _FEWEST_TO_RANK), MOST_REPLICATES)
    plain = study.with_analysis(test="wald").with_simulation(replicates=replicates, precision=None)
    sweep = Sweep(plain, (study.hypothesis.effect.value,)).apart_from_curves()
    tallies = {replace(PlannedTest.own(sweep), test=name): Tally(sweep) for name in tests}
    yield from count(sweep, tallies, rejections_and_errors)
    found = {planned.test: tally.results()[0] for planned, tally in tallies.items()}
    # The plain counts are compared, since the tests then share all their luck.
    powers = {name: each.power.plain for name, each in found.items() if each.power.value > floor}
    often_fail = {name for name, each in found.items() if each.not_estimable >= _MANY_FAILURES}
    return _Ranking(study, powers, often_fail)


def _failures(result: StudyResult) -> float:
    return result.simulated.not_estimable if result.simulated else 0.0
