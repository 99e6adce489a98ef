"""The same simulated studies, analyzed with several ways to weight."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.execution import Runner
from cohortpower.sampling.weights import analysis_weights
from cohortpower.scenario import Study
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.power import sweep_to
from cohortpower.simulation.studies import StudyBatch
from cohortpower.simulation.tally import SimulatedPower, Tally, batch_sums


@dataclass(frozen=True, repr=False)
class ReweightedBlock:
    """Gives the sums (ways, draws, effects, figures) of a block drawn with design weights."""

    block: Block
    ways: tuple[Sweep, ...]

    def __repr__(self) -> str:
        return f"Reweighted({self.block!r}, {[way.digest for way in self.ways]})"

    def __call__(self) -> Floats:
        batches = self.block.simulate(together=True).items()
        sums = [
            [
                batch_sums(replace(self.block, sweep=way), draw, self._reweighted(batch, way))
                for draw, batch in batches
            ]
            for way in self.ways
        ]
        return np.array([np.concatenate(parts) for parts in sums])

    def _reweighted(self, batch: StudyBatch, way: Sweep) -> StudyBatch:
        sample, analysis, drawn = batch.sample, way.study.analysis, self.block.sweep.formula.classes
        people = sample.size.astype(float)
        weight = analysis_weights(analysis, sample, people, sample.weight, batch.draw)
        batch = replace(
            batch, sample=replace(sample, weight=weight), stratified=analysis.stratified
        )
        # The totals already hold the part of a weight that restores selective dropout.
        ratio = way.formula.classes.inclusion.weights[0] / drawn.inclusion.weights[0]
        if np.all(ratio == 1):
            return batch
        ratio = ratio if drawn.label is None else ratio[drawn.label[sample.origin]]
        return replace(batch, sizes=batch.sizes * ratio, events=batch.events * ratio)


def simulate_ways(studies: Sequence[Study], runner: Runner | None = None) -> list[SimulatedPower]:
    """For studies that differ only in how they weight. It uses all of their replicates."""
    ways = tuple(sweep_to(study.with_simulation(precision=None)) for study in studies)
    plain = {"weighted": True, "weight_cap": None, "calibrated": False, "test": "wald"}
    stratified = any(study.analysis.stratified for study in studies)
    drawn = sweep_to(ways[0].study.with_analysis(**plain, stratified=stratified))
    for sweep in (drawn, *ways):
        sweep.check()
    tallies, blocks = [Tally(way) for way in ways], list(drawn.blocks())
    tasks = (ReweightedBlock(block, ways) for block in blocks)
    with closing((runner or Runner()).map(tasks, len(blocks))) as results:
        for block, by_way in zip(blocks, results, strict=True):
            for tally, sums in zip(tallies, by_way, strict=True):
                tally.add(block, sums)
    return [tally.results()[-1] for tally in tallies]
