"""Studies with no effect, counted under several tests, in looks that can be repeated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.execution.jobs import Job
from cohortpower.inference import apply_test
from cohortpower.scenario import Study
from cohortpower.simulation import controls
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.power import sweep_to
from cohortpower.simulation.shares import Share, estimate_share
from cohortpower.simulation.studies import StudyBatch

_PARTS_IN_A_LOOK = 10_000_000  # keeps the seeds of the looks apart
_RECOMBINED_WORTH = 5  # plain studies, at a low guess


def null_sweep(study: Study, worth: int) -> Sweep:
    """`worth` null studies, or the fewer that are worth as much when they are recombined."""
    recombined = sweep_to(study.with_simulation(replicates=worth), [])
    if recombined.copies == 1:
        return sweep_to(recombined.study.with_simulation(precision=None), [])
    rounds = math.ceil(worth / (_RECOMBINED_WORTH * recombined.round_size))
    fewer = min(rounds * recombined.round_size, worth)
    return sweep_to(recombined.study.with_simulation(replicates=fewer), [])


@dataclass(frozen=True)
class NullBlock:
    """Gives sums (tests, draws, 1 + controls): rejections of `null`, then the control variates'."""

    block: Block
    tests: tuple[str, ...]
    null: float
    """As a coefficient."""

    def __call__(self) -> Floats:
        batches = self.block.simulate(together=True)
        return np.concatenate([self._sums(*each) for each in batches.items()], axis=1)

    def _sums(self, draw: int, batch: StudyBatch) -> Floats:
        block, analysis = self.block, self.block.sweep.study.analysis
        sums = np.zeros((len(self.tests), batch.cells.samples, 1 + controls.SUMS))
        for term, variates in block.fits(draw, batch):
            for total, name in zip(sums, self.tests, strict=True):
                result = apply_test(
                    name,
                    term,
                    null=self.null,
                    alternative=analysis.alternative,
                    resampling=block.resampling(draw),
                )
                rejects = result.rejects(analysis.alpha).astype(float)
                total[:, 0] += rejects.reshape(len(total), -1).sum(axis=1)
                total[:, 1:] += controls.control_sums(variates, rejects, len(total))[0]
        return sums


class Looks:
    """Each test's running count over repeats of one null sweep. Look 0 is the sweep itself."""

    def __init__(self, sweep: Sweep, null: float) -> None:
        self._sweep, self._null = sweep, null
        self._trials = np.zeros(sweep.samples.draws)
        self._sums: dict[str, Floats] = {}

    def take(self, look: int, tests: Sequence[str]) -> Job[dict[str, Share]]:
        sweep, trials = self._sweep, self._trials
        sweep.check()
        blocks = list(sweep.blocks(look * _PARTS_IN_A_LOOK))
        results = yield [NullBlock(block, tuple(tests), self._null) for block in blocks]
        sums = [self._sums.setdefault(t, np.zeros((len(trials), 1 + controls.SUMS))) for t in tests]
        for block, result in zip(blocks, results, strict=True):
            trials[block.draws] += block.replicates
            for total, part in zip(sums, result, strict=True):
                total[block.draws] += part
        share = partial(estimate_share, shared_draws=sweep.shares_draws, copies=sweep.copies)
        return {
            name: share(total[:, 0], trials, controls=total[:, 1:])
            for name, total in zip(tests, sums, strict=True)
        }
