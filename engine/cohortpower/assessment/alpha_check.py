"""Whether a test holds its level, by a sequential test on studies with no effect.

A level of up to 1.1 times alpha is to pass, and one of 1.3 times alpha is to fail: 5.5% and 6.5%
at 5%. Wald's sequential probability ratio test between the two counts the false findings beyond
1.2 times those promised, and stops when that excess is 21 from 0, which makes both errors about
2.5%. Null studies come in looks of a fixed size with their own seeds, so the verdict depends on
neither the workers nor the effect.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohortpower.assessment.bias import TOLERATED_INFLATION, assess_bias
from cohortpower.execution.jobs import Job, together
from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import Study
from cohortpower.simulation.blocks import Sweep
from cohortpower.simulation.power import count, sweep_to
from cohortpower.simulation.recombining import suits
from cohortpower.simulation.shares import Share, pooled
from cohortpower.simulation.summaries import rejections
from cohortpower.simulation.tally import Tally
from cohortpower.simulation.task import PlannedTest

SMALLEST_ALPHA = 0.005
"""A smaller alpha is checked at this level, unless the scenario's own replicates are enough."""

_DECISIVE_EXCESS = 21.0
# Counts of false findings expected at the nominal level:
_IN_A_LOOK = 50
_AT_MOST = 600
_ENOUGH_TO_LEAN = 300  # with these, a check that must stop goes by the side that it is on
_LARGEST_LOOK = 2500
_MOST_STUDIES = 60_000
_MOST_PER_REPLICATE = 75  # a rough run of a few dozen studies is meant to be quick
_PARTS_IN_A_LOOK = 10_000_000  # keeps the seeds of the looks apart
_RECOMBINED_WORTH, _CONTROLLED_WORTH = 5, 2  # plain studies, at a low guess
_WELL_CONTROLLED_WORTH, _WELL_CONTROLLED_FROM = 4, 100  # the same, from so many clusters on
_MOST_TOTALS = 50_000_000  # cells × patterns × fits in all, which bounds the time


@dataclass(frozen=True)
class AlphaCheck:
    """What the null studies say about `study.analysis.test`."""

    study: Study
    checked_at: float
    """Alpha, or the smallest level that can be checked."""
    false_findings: Share
    """The rate of false findings at `checked_at`. If `biased`, it counts only those that the test
    itself is to blame for."""
    passes: bool | None
    """Whether the test itself holds `checked_at`; None if too few studies could be simulated."""
    biased: bool = False
    """Whether bias in the estimate alone gives too many false findings, whatever the test."""

    @property
    def test_fails(self) -> bool:
        """Whether another test should be used."""
        return self.passes is False

    @property
    def holds(self) -> bool | None:
        """Whether the study's false findings stay at alpha; None if that cannot be told."""
        if self.biased:
            return False
        return self.passes if self.checked_at == self.study.analysis.alpha else None

    @property
    def type1_error(self) -> Share | None:
        """The study's, if that is what was counted."""
        counted = not self.biased and self.checked_at == self.study.analysis.alpha
        return self.false_findings if counted else None


Enough = Callable[[Mapping[str, AlphaCheck]], bool]
"""This says whether some finished checks, by test, make the others needless."""


def _never(_checks: Mapping[str, AlphaCheck]) -> bool:
    return False


def sequential_verdict(found: Share, alpha: float, *, last: bool = False) -> bool | None:
    """Whether the level holds, or None for another look. After the `last` there is none."""
    worth = found.trials * found.gain
    excess = (found.value - TOLERATED_INFLATION * alpha) * worth
    leans = worth * alpha >= (_ENOUGH_TO_LEAN if last else _AT_MOST) - 1e-6
    return bool(excess <= 0) if abs(excess) >= _DECISIVE_EXCESS or leans else None


def fails_at_first_look(study: Study, found: Share) -> bool:
    """Whether the first round's null studies alone show that the test does not hold its level."""
    verdict = sequential_verdict(found, study.analysis.alpha)
    return verdict is False and not assess_bias(study).misleads


def alpha_check_job(study: Study, known: Share | None = None) -> Job[AlphaCheck]:
    """Check the level of the study's own test.

    `known` is its simulated type I error, which saves the first look.

    It must be that of the first round. Beyond it, the number of studies depends on the effect.
    """
    test, alpha = study.analysis.test, study.analysis.alpha
    if known is not None and known.trials != _own_null(study).first_round:
        known = None
    if known and fails_at_first_look(study, known):
        return AlphaCheck(study, alpha, known, passes=False)
    return (yield from _check(study, [test], known))[test]


def alpha_checks_job(
    study: Study, tests: Sequence[str], enough: Enough = _never
) -> Job[dict[str, AlphaCheck]]:
    """Check each of these tests as if it were the study's own, on shared null studies.

    It may stop once the checks that are finished are `enough`, and then leaves the others out.
    """
    look = _null_sweep(study.with_analysis(test="wald"), _LARGEST_LOOK)
    recombined = [name for name in tests if look.copies > 1 and suits(name, look.formula)]
    groups = (recombined, [name for name in tests if name not in recombined])
    finished: dict[str, AlphaCheck] = {}

    def enough_in_all(checks: Mapping[str, AlphaCheck]) -> bool:
        finished.update(checks)
        return enough(finished)

    jobs = (_check(study, group, None, enough_in_all) for group in groups if group)
    found = yield from together(jobs)
    return {name: check for checks in found for name, check in checks.items()}


def _check(
    study: Study, tests: Sequence[str], known: Share | None, enough: Enough = _never
) -> Job[dict[str, AlphaCheck]]:
    """A test of equivalence must hold its level at both margins, so the worse check counts."""
    if not (mirrored := _at_other_margin(study)):
        return (yield from _at_null(study, tests, known, enough))
    checks = yield from _at_null(study, tests, known)
    if left := [name for name in tests if not checks[name].test_fails]:
        for name, other in (yield from _at_null(mirrored, left, None)).items():
            if _badness(other) > _badness(checks[name]):
                checks[name] = replace(other, study=checks[name].study)
    return checks


def _badness(check: AlphaCheck) -> tuple[bool, bool, float]:
    return check.test_fails, check.holds is not True, check.false_findings.value


def _at_other_margin(study: Study) -> Study | None:
    """Return None unless it tests equivalence, and some population has the other margin."""
    if study.analysis.alternative != "equivalence":
        return None
    other = study.with_hypothesis(null_effect=study.hypothesis.effect.other_margin)
    return other if sweep_to(other, []).formula.attainable.all() else None


def _at_null(
    study: Study, tests: Sequence[str], known: Share | None, enough: Enough = _never
) -> Job[dict[str, AlphaCheck]]:
    simulation, effect, alpha = study.simulation, study.hypothesis.effect, study.analysis.alpha
    fixed = simulation.replicates if simulation.precision is None else 0
    at = alpha if fixed * alpha >= _ENOUGH_TO_LEAN else max(alpha, SMALLEST_ALPHA)
    # Against the value at which a biased estimate settles, only the test's own faults show.
    bias = assess_bias(study).null_bias if assess_bias(study).misleads else 0.0
    null: float | tuple[float, ...] = float(effect.scale.coefficient(effect.null))
    if bias:
        null = tuple(analytic_power(study, [effect.null]).joint.limits[0].tolist())
    looks = _Looks(study.with_analysis(alpha=at, test=tests[0]), own=at == alpha)
    planned = {name: PlannedTest(name, null, at) for name in tests}
    if known is not None and at == alpha and not bias:
        start = {tests[0]: known}
    else:
        tallies = {each: Tally(looks.first) for each in planned.values()}
        yield from count(looks.first, tallies, rejections)
        start = {each.test: tally.shares()[0] for each, tally in tallies.items()}
    found, look, checks, tallies = start, 0, {}, {}
    while True:
        for name, share in found.items():
            if sequential_verdict(share, at) is not None or looks.is_last(share.trials):
                passes = sequential_verdict(share, at, last=True)
                tested = study.with_analysis(test=name)
                checks[name] = AlphaCheck(tested, at, share, passes, bias != 0)
        left = [each for each in planned.values() if each.test not in checks]
        if enough(checks) or not left:
            return checks
        tallies = {each: tallies.get(each) or Tally(looks.later) for each in left}
        look += 1
        yield from count(looks.later, tallies, rejections, look * _PARTS_IN_A_LOOK)
        found = {
            each.test: pooled([start[each.test], tally.shares()[0]])
            for each, tally in tallies.items()
        }


def _own_null(study: Study) -> Sweep:
    """Return the sweep that has the null studies of the study's own simulation."""
    return sweep_to(study, []).strands()[0]


def _null_sweep(study: Study, worth: int) -> Sweep:
    """`worth` null studies, or the fewer that are worth as much when they are recombined or have
    the running control."""
    recombined = sweep_to(study.with_simulation(replicates=worth), [])
    if recombined.copies == 1:
        many = recombined.model.structure.clusters >= _WELL_CONTROLLED_FROM
        each = _WELL_CONTROLLED_WORTH if many else _CONTROLLED_WORTH
        fewer = worth // each if recombined.has_conditional_control else worth
        return sweep_to(study.with_simulation(replicates=fewer, precision=None), [])
    rounds = math.ceil(worth / (_RECOMBINED_WORTH * recombined.round_size))
    fewer = min(rounds * recombined.round_size, worth)
    return sweep_to(recombined.study.with_simulation(replicates=fewer), [])


@dataclass(frozen=True)
class _Looks:
    """The null studies of one check. Most checks end at once, and never plan a later look."""

    study: Study
    own: bool
    """Whether the first look is the first round of the study's own simulation, if it has one."""

    @cached_property
    def first(self) -> Sweep:
        return _cut(_own_null(self.study), self._first_round) if self._first_round else self.later

    @cached_property
    def later(self) -> Sweep:
        """Each look after the first."""
        look, room = self._whole_look, self._most - self._first_round
        short = 0 < room < look.study.simulation.replicates
        return (_cut(look, room) if short else look).apart_from_curves()

    def is_last(self, studies: int) -> bool:
        """Say whether another look after so many studies would be more than is affordable."""
        return studies + self.later.study.simulation.replicates > self._most

    @cached_property
    def _first_round(self) -> int:
        return _own_null(self.study).first_round * self.own

    @cached_property
    def _whole_look(self) -> Sweep:
        worth = math.ceil(_IN_A_LOOK / self.study.analysis.alpha - 1e-6)
        return _null_sweep(self.study, min(worth, _LARGEST_LOOK))

    @cached_property
    def _most(self) -> int:
        replicates = self.study.simulation.replicates
        most = min(_affordable(self._whole_look), _MOST_PER_REPLICATE * replicates or _MOST_STUDIES)
        return max(most, replicates)


def _cut(sweep: Sweep, replicates: int) -> Sweep:
    return replace(sweep, study=sweep.study.with_simulation(replicates=replicates))


def _affordable(sweep: Sweep) -> int:
    """The most null studies that a check may ask for."""
    return int(np.clip(_MOST_TOTALS / sweep.totals_fitted, 1, _MOST_STUDIES // sweep.copies))
