"""How sure a power near its target must be, and the further studies that make it so.

Whether a study reaches its target, and so what size it needs, must not turn on the seed. A power
that is within three standard errors of the target is therefore simulated again and again, each time
with new samples of the design, until it is clear of the target or known to about ±0.6 points.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.assessment.alpha_check import fails_at_first_look
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.results import StudyResult
from cohortpower.execution.jobs import Job, together
from cohortpower.scenario import Study
from cohortpower.simulation.power import RejectionsTask, sweep_to
from cohortpower.simulation.shares import Share

_HALF_WIDTH = 0.006  # at 80% power; nearer to 100%, what as many studies give
_CLEAR = 1.5  # half-widths from the target, which is three standard errors
_SHORTFALL = 0.005  # by which the true power at a size may miss the target, in one seed of 20
_ONE_SIDED = 1.645 / 1.96
_REPEAT_STREAM, _REPEAT_DRAWS = 2, 50
_DRAWN, _RECOMBINED = 2000, 400  # studies in a repeat
# A repeat recombines twice as deeply. Each of its studies is then worth about half as much again.
_DEPTH, _DEEP_WORTH = 2, 1.5
# A repeat is one task, unless there are so few and so large that workers would stand idle.
_TOTALS_IN_ONE_TASK = 1_000_000
_ENOUGH_DRAWS = 20  # with fewer, a result's interval leaves out how the design's samples vary
# These bound the time. A rough run of a few dozen studies is meant to be quick.
_MOST_STUDIES, _MOST_PER_REPLICATE, _MOST_TOTALS = 60_000, 75, 70_000_000


@dataclass(frozen=True)
class Window:
    """The powers at which a size is right: from `safe` to `ample`. A search tries for `aim`."""

    safe: float
    aim: float
    ample: float


def window(result: StudyResult) -> Window:
    """Return the powers at which a size is right. They lie higher for a model that is too large to
    simulate finely, and by formula they are the target alone."""
    target = result.study.analysis.target_power
    if result.simulated is None:
        return Window(target, target, target)
    studies = result.simulated.power.trials + _affordable(result.study)
    limit = 1.96 * math.sqrt(target * (1 - target) / (studies * result.simulated.power.gain))
    half = min(max(_wanted_half_width(target), limit), (1 - target) / 3)
    safe = target + max(_ONE_SIDED * half - _SHORTFALL, 0) * (limit > _HALF_WIDTH)
    return Window(safe, safe + half / 2, safe + 2 * half)


def _wanted_half_width(target: float) -> float:
    return _HALF_WIDTH * min(math.sqrt(target * (1 - target)) / 0.4, 1)


def _affordable(study: Study) -> int:
    """The most further studies that may be drawn."""
    slow = _MOST_TOTALS / sweep_to(study).totals_fitted
    return int(min(_MOST_STUDIES, _MOST_PER_REPLICATE * study.simulation.replicates, slow))


def _repeats(study: Study) -> tuple[int, int, int]:
    """Return the studies in a repeat, its `Sweep.depth`, and the most studies in all repeats."""
    sweep = sweep_to(study.with_simulation(precision=0.02, replicates=_RECOMBINED))
    size, depth, most = _DRAWN if sweep.copies == 1 else _RECOMBINED, 1, _affordable(study)
    if sweep.copies > 1 and most >= 4 * size * _DEEP_WORTH:
        depth, most = _DEPTH, math.ceil(most / _DEEP_WORTH)
    return min(size, max(most // 4, 1)), depth, most


def sharpened_job(result: StudyResult) -> Job[StudyResult]:
    """The result with as many further studies as its nearness to the target calls for.

    A test that plainly gives too many false findings gets none, since no plan may rest on it.
    """
    study, simulated = result.study, result.simulated
    if simulated is None or simulated.further:
        return result
    if (null := simulated.first_round_type1_error) and fails_at_first_look(study, null):
        return result
    target, bias = study.analysis.target_power, assess_bias(study)
    wanted, power = _wanted_half_width(target), simulated.power

    def in_doubt(share: Share) -> bool:
        near = abs(bias.removed_from(share.value) - target) <= _CLEAR * share.half_width
        return near and share.half_width > wanted

    if not in_doubt(power):
        return result
    size, depth, left = _repeats(study)
    shares = [power] if study.simulation.design_draws >= _ENOUGH_DRAWS else []
    sweep, made, further = sweep_to(study), 0, 0
    pairs = sweep.model.table.visits if sweep.model.estimator.levels else 1  # that a fit weighs
    totals = size * sweep.totals_fitted * pairs
    while left >= size and in_doubt(power):
        # Go at most halfway at a time, since a narrower interval may already be clear.
        gain = min((power.half_width / wanted) ** 2, 4) - 1
        number = min(math.ceil(gain * power.trials / size), left // size)
        tasks = [RejectionsTask(_repeat(study, made + n, size), depth) for n in range(number)]
        repeats = yield from _run(tasks, whole=totals <= number * _TOTALS_IN_ONE_TASK)
        made, left = made + number, left - number * size
        shares += [share for share in repeats if share]
        further += sum(share.trials for share in repeats if share)
        power = _mean(shares or [power])
    if not further:
        return result
    power = replace(power, counted=simulated.power.plain)
    return replace(result, simulated=replace(simulated, power=power, further=further))


def _run(repeats: list[RejectionsTask], *, whole: bool) -> Job[list[Share | None]]:
    """Give each worker `whole` repeats, or else share out the blocks of two repeats at a time.
    Every repeat under way holds its own samples, which for a large design take much memory."""
    if whole:
        return (yield from together(each.job() for each in repeats))
    found = []
    for first in range(0, len(repeats), 2):
        found += yield from together(each.steps() for each in repeats[first : first + 2])
    return found


def _repeat(study: Study, number: int, size: int) -> Study:
    """Make the study for one repeat, which has new samples. It has a precision only so that its
    studies are recombined."""
    stream = np.random.SeedSequence(study.simulation.seed, spawn_key=(_REPEAT_STREAM, number))
    seed = int(stream.generate_state(1)[0])
    return study.with_simulation(
        seed=seed, replicates=size, design_draws=_REPEAT_DRAWS, precision=0.02
    )


def _mean(shares: list[Share]) -> Share:
    """Average independent shares, weighted by their studies. Their intervals give the mean's."""
    trials = sum(share.trials for share in shares)
    weights = np.array([share.trials for share in shares]) / trials
    value = float(weights @ [share.value for share in shares])
    half = float(np.linalg.norm(weights * [share.half_width for share in shares]))
    gain = 1.96**2 * value * (1 - value) / (half**2 * trials)
    return Share(value, max(value - half, 0), min(value + half, 1), trials, gain=gain or 1.0)
