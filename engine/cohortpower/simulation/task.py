"""The one task that workers run: draw a block of studies, analyze them, and summarize."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.execution import memory
from cohortpower.inference import Alternative, apply_test
from cohortpower.inference.result import TestResult
from cohortpower.inference.term import TotalsTerm
from cohortpower.sampling.analyzed import weights_used
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.recombining import recombined_fits
from cohortpower.simulation.studies import StudyBatch


@dataclass(frozen=True)
class PlannedTest:
    """One analysis that every simulated study gets."""

    test: str
    null: float | tuple[float, ...]
    """The coefficient that is tested against: the log of a ratio, or a difference. A joint test
    may have one for each contrast."""
    alpha: float
    weighted_as: Sweep | None = None
    """The same studies under another way to weight, if not the way that they were drawn with."""
    alternative: Alternative | None = None
    """The direction of the test, if it is not the study's own."""

    @classmethod
    def own(cls, sweep: Sweep) -> "PlannedTest":
        """The test that the sweep's study asks for."""
        analysis, effect = sweep.study.analysis, sweep.study.hypothesis.effect
        return cls(analysis.test, float(effect.scale.coefficient(effect.null)), analysis.alpha)


@dataclass(frozen=True, eq=False)
class Estimates:
    """One test's results in some studies. Their arrays are (effects, draws × studies a draw)."""

    sweep: Sweep
    term: TotalsTerm
    result: TestResult
    alpha: float
    draws: int
    drawn: int
    """How many of each draw's studies, from the first, were drawn and not recombined."""
    controls: Floats | None
    """See `Linearization.controls`."""


Summary = Callable[[Estimates], Floats]
"""A summary gives figures (draws, effects, n) that add up over recombined copies; see
`summaries`."""


@dataclass(frozen=True, repr=False)
class SimulationTask:
    """This task draws one block, and returns the summary of each test: (tests, draws, effects,
    n)."""

    block: Block
    tests: Sequence[PlannedTest]
    summary: Summary

    def __repr__(self) -> str:
        return f"SimulationTask({self.block!r}, {list(self.tests)}, {self.summary.__name__})"

    def __call__(self) -> Floats:
        with memory.BLOCKS.taking(self.block.memory):
            return self._summarized()

    def _summarized(self) -> Floats:
        parts = []
        for draw, batch in self.block.simulate(together=True).items():
            found: dict[PlannedTest, list[Floats]] = {planned: [] for planned in self.tests}
            for planned, estimates in self._estimates(draw, batch):
                found[planned].append(self.summary(estimates))
            parts.append([np.sum(found[planned], axis=0) for planned in self.tests])
        return np.concatenate(parts, axis=1)

    def _estimates(self, draw: int, drawn: StudyBatch) -> Iterator[tuple[PlannedTest, Estimates]]:
        """Apply the tests to the block's studies.

        Control variates and recombining only add precision, and each is skipped for a model that
        does not admit it: the controls are then None, and `Sweep.copies` is 1.
        """
        block, distinct = self.block, dict.fromkeys(self.tests)
        for way, sharing in groupby(distinct, key=lambda planned: planned.weighted_as):
            # A term keeps only its last null fit, so the tests of one null go together.
            sweep, tests = way or block.sweep, sorted(sharing, key=lambda each: np.max(each.null))
            batch = _reweighted(drawn, block.sweep, way) if way else drawn
            fits = recombined_fits(sweep.formula, batch, sweep.copies, block.recombiner(draw))
            for number, (term, controls) in enumerate(fits):
                fresh = block.replicates if number == 0 else 0
                for planned in tests:
                    result = apply_test(
                        planned.test,
                        term,
                        null=planned.null,
                        alternative=planned.alternative or sweep.study.analysis.alternative,
                        resampling=block.resampling(draw, planned.alpha),
                    )
                    counts = (batch.cells.samples, fresh)
                    yield planned, Estimates(sweep, term, result, planned.alpha, *counts, controls)


def _reweighted(batch: StudyBatch, drawn: Sweep, way: Sweep) -> StudyBatch:
    """Give the weights of `way` to studies that were drawn with design weights."""
    sample, study = batch.sample, way.study
    recruited = replace(sample, weight=drawn.samples.cells.weight[sample.origin])
    weight = weights_used(study, recruited, sample.size.astype(float), batch.draw)
    batch = replace(batch, sample=replace(sample, weight=weight), model=way.model)
    batch = replace(batch, working=way.working, stratified=study.analysis.stratified)
    return batch.weighted_by_visit()
