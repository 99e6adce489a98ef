"""Whether a test holds its level, by a sequential test on studies with no effect.

A level of up to 1.1 times alpha is to pass, and one of 1.3 times alpha is to fail: 5.5% and 6.5%
at 5%. Wald's sequential probability ratio test between the two counts the false findings beyond
1.2 times those promised, and stops when that excess is 21 from 0, which makes both errors about
2.5%. Null studies come in looks of a fixed size with their own seeds, so the verdict depends on
neither the workers nor the effect.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.assessment.bias import TOLERATED_LEVEL, causes
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_job, together
from cohortpower.formulas.analytic import analytic_power
from cohortpower.inference import TESTS
from cohortpower.scenario import Study
from cohortpower.simulation.blocks import Sweep
from cohortpower.simulation.power import count, sweep_to
from cohortpower.simulation.recombining import suits
from cohortpower.simulation.shares import Share, estimate_share
from cohortpower.simulation.summaries import rejections
from cohortpower.simulation.tally import Tally
from cohortpower.simulation.task import PlannedTest
from cohortpower.wording import level, listing, rate

SMALLEST_LEVEL = 0.005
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
_RECOMBINED_WORTH = 5  # plain studies, at a low guess
_MOST_TOTALS = 50_000_000  # cells × patterns × fits in all, which bounds the time


@dataclass(frozen=True)
class LevelCheck:
    """What the null studies say about `study.analysis.test`."""

    study: Study
    checked_at: float
    """Alpha, or the smallest level that can be checked."""
    false_findings: Share
    """At `checked_at`. If `biased`, only those that the test itself is to blame for."""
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

    @property
    def warning(self) -> str | None:
        """None only if the level is known to hold."""
        return self.bias_warning or self.test_warning

    @property
    def bias_warning(self) -> str | None:
        if not self.biased:
            return None
        study = self.study
        found = float(analytic_power(study, [study.hypothesis.effect.null]).power[0])
        return (
            f"Bias from {listing(causes(study)) or 'the model'} gives a false finding in about "
            f"{level(found)} of studies, not {rate(study.analysis.alpha)}. No test mends that."
        )

    @property
    def test_warning(self) -> str | None:
        analysis, found = self.study.analysis, level(self.false_findings.value)
        test, promised = f"the {TESTS[analysis.test].label} test", rate(self.checked_at)
        finds = f"finds an effect in {found} of studies where there is none"
        if self.study.hypothesis.effect.has_margin:
            finds = f"rules out the margin in {found} of studies where the effect is at the margin"
        if self.checked_at != analysis.alpha:
            start = f"A level of {rate(analysis.alpha)} is too small to check by simulation."
            if self.test_fails:
                return (
                    f"{start} At a level of {promised}, {test} {finds}. Such an excess usually "
                    "grows as the level shrinks, and it flatters the power."
                )
            if self.passes:
                return f"{start} At {promised} {test} holds its level, but further out it may not."
            return start
        if self.test_fails:
            return (
                f"{'Even without the bias, ' + test if self.biased else 'T' + test[1:]} {finds}, "
                f"not the {promised} it promises. That flatters its power."
            )
        if self.passes is None:
            return (
                f"{self.false_findings.trials:,} simulated studies cannot tell whether {test} "
                f"holds its {promised} level: it {finds}. Raise Simulated studies [replicates]."
            )
        return None


def sequential_verdict(found: Share, alpha: float, *, last: bool = False) -> bool | None:
    """Whether the level holds, or None for another look. After the `last` there is none."""
    worth = found.trials * found.gain
    excess = (found.value - TOLERATED_LEVEL * alpha) * worth
    leans = worth * alpha >= (_ENOUGH_TO_LEAN if last else _AT_MOST) - 1e-6
    return bool(excess <= 0) if abs(excess) >= _DECISIVE_EXCESS or leans else None


def level_so_far(study: Study, known: Share) -> LevelCheck:
    """What a result's own type I error shows, with nothing more simulated."""
    biased, alpha = _bias(study) != 0, study.analysis.alpha
    return LevelCheck(
        study, alpha, known, None if biased else sequential_verdict(known, alpha), biased
    )


def check_level(
    study: Study, runner: Runner | None = None, known: Share | None = None
) -> LevelCheck:
    """Of the study's own test; see `level_job`."""
    return run_job(level_job(study, known), runner)


def level_job(study: Study, known: Share | None = None) -> Job[LevelCheck]:
    """`known` is a simulated type I error of this same study, which saves the first look.

    It must be that of the opening round. Beyond it, the number of studies depends on the effect.
    """
    test = study.analysis.test
    if known is not None and known.trials != sweep_to(study, []).first_round:
        known = None
    if known is not None and (so_far := level_so_far(study, known)).test_fails:
        return so_far
    return (yield from _check(study, [test], known))[test]


def check_tests(
    study: Study, tests: Sequence[str], runner: Runner | None = None
) -> dict[str, LevelCheck]:
    """Each as `check_level` would find it if it were the study's own, on shared studies."""
    look = _null_sweep(study.with_analysis(test="wald"), _LARGEST_LOOK)
    recombined = [name for name in tests if look.copies > 1 and suits(name, look.formula.model)]
    groups = (recombined, [name for name in tests if name not in recombined])
    found = run_job(together(_check(study, group, None) for group in groups if group), runner)
    return {name: check for checks in found for name, check in checks.items()}


def _bias(study: Study) -> float:
    """The estimate's under the null, if it alone gives too many false findings; else 0."""
    null = analytic_power(study, [study.hypothesis.effect.null])
    return float(null.bias[0]) if null.power[0] > TOLERATED_LEVEL * study.analysis.alpha else 0.0


def _check(study: Study, tests: Sequence[str], known: Share | None) -> Job[dict[str, LevelCheck]]:
    simulation, effect, alpha = study.simulation, study.hypothesis.effect, study.analysis.alpha
    fixed = simulation.replicates if simulation.precision is None else 0
    at = alpha if fixed * alpha >= _ENOUGH_TO_LEAN else max(alpha, SMALLEST_LEVEL)
    # Against the value at which a biased estimate settles, only the test's own faults show.
    bias = _bias(study)
    null = float(effect.scale.coefficient(effect.null)) + bias
    first, later, most = _plan(study.with_analysis(alpha=at, test=tests[0]), own=at == alpha)
    planned = {name: PlannedTest(name, null, at) for name in tests}
    if known is not None and at == alpha and not bias:
        start = {tests[0]: known}
    else:
        tallies = {each: Tally(first) for each in planned.values()}
        yield from count(first, tallies, rejections)
        start = {each.test: tally.shares()[0] for each, tally in tallies.items()}
    found, look, checks = start, 0, {}
    tallies = {each: Tally(later) for each in planned.values()}
    while True:
        for name, share in found.items():
            last = share.trials + later.study.simulation.replicates > most
            if (passes := sequential_verdict(share, at, last=last)) is not None or last:
                tested = study.with_analysis(test=name)
                checks[name] = LevelCheck(tested, at, share, passes, bias != 0)
        tallies = {each: tally for each, tally in tallies.items() if each.test not in checks}
        if not tallies:
            return checks
        look += 1
        yield from count(later, tallies, rejections, look * _PARTS_IN_A_LOOK)
        found = {
            each.test: _pooled(start[each.test], tally.shares()[0])
            for each, tally in tallies.items()
        }


def _null_sweep(study: Study, worth: int) -> Sweep:
    """`worth` null studies, or the fewer that are worth as much when they are recombined."""
    recombined = sweep_to(study.with_simulation(replicates=worth), [])
    if recombined.copies == 1:
        return sweep_to(recombined.study.with_simulation(precision=None), [])
    rounds = math.ceil(worth / (_RECOMBINED_WORTH * recombined.round_size))
    fewer = min(rounds * recombined.round_size, worth)
    return sweep_to(recombined.study.with_simulation(replicates=fewer), [])


def _plan(study: Study, *, own: bool) -> tuple[Sweep, Sweep, int]:
    """The first look, each later one, and the most studies in all.

    With `own`, the first look is the opening round of the study's own simulation, if it has one.
    """

    def cut(sweep: Sweep, replicates: int) -> Sweep:
        return sweep_to(sweep.study.with_simulation(replicates=replicates), [])

    replicates, whole = study.simulation.replicates, sweep_to(study, [])
    worth = min(math.ceil(_IN_A_LOOK / study.analysis.alpha - 1e-6), _LARGEST_LOOK)
    later, opening = _null_sweep(study, worth), whole.first_round * own
    most = min(_affordable(later), _MOST_PER_REPLICATE * replicates or _MOST_STUDIES)
    most = max(most, replicates)
    if 0 < most - opening < later.study.simulation.replicates:
        later = cut(later, most - opening)
    return cut(whole, opening) if opening else later, later, most


def _affordable(sweep: Sweep) -> int:
    """The most null studies that a check may ask for."""
    study, samples = sweep.study, sweep.samples
    totals = len(sweep.formula.model.observed.matrix) * len(samples.draw) / samples.draws
    slow = TESTS[study.analysis.test].kind == "resampling"
    fits = study.simulation.resamples if slow else 1
    return int(np.clip(_MOST_TOTALS / (totals * fits), 1, _MOST_STUDIES // sweep.copies))


def _pooled(*shares: Share) -> Share:
    """Independent counts as one, each weighted by the plain studies that it is worth."""
    worth = np.array([share.trials * share.gain for share in shares])
    hits, trials = worth * [share.value for share in shares], sum(s.trials for s in shares)
    pooled = estimate_share(hits, worth, shared_draws=False)
    plain = sum(share.plain * share.trials for share in shares) / trials
    return replace(pooled, trials=trials, counted=plain, gain=float(worth.sum()) / trials)
