"""Simulated power (D-7): draw a sample, exposures and outcomes; fit the GEE; test."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import NamedTuple

from cohortpower.errors import ScenarioError
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job
from cohortpower.execution.runner import Store
from cohortpower.execution.whole_jobs import WholeJob
from cohortpower.scenario import Study
from cohortpower.simulation.blocks import Block, Sweep
from cohortpower.simulation.shares import Share
from cohortpower.simulation.summaries import rejections, rejections_and_errors
from cohortpower.simulation.tally import SimulatedPower, Tally
from cohortpower.simulation.task import PlannedTest, SimulationTask, Summary


class Powers(NamedTuple):
    """A range of powers."""

    low: float
    high: float


ANY_POWER = Powers(0.0, 1.0)


def sweep_to(study: Study, effects: Iterable[float] | None = None) -> Sweep:
    """Make a sweep from the null through these effects, all on one side. The default is the
    hypothesis's own."""
    effect = study.hypothesis.effect
    given = [effect.value] if effects is None else map(float, effects)
    ordered = sorted({effect.null, *given}, key=lambda value: float(abs(effect.distance(value))))
    if min(ordered) < effect.null < max(ordered):
        raise ValueError("a sweep keeps to one side of the null")
    return Sweep(study, tuple(ordered))


def power_task(block: Block) -> SimulationTask:
    """The block under its study's own test."""
    return SimulationTask(block, [PlannedTest.own(block.sweep)], rejections_and_errors)


def count(
    sweep: Sweep, tallies: Mapping[PlannedTest, Tally], summary: Summary, first_part: int = 0
) -> Job[None]:
    """Add all of the sweep's studies, under each of these tests, to that test's tally."""
    sweep.check()
    blocks = list(sweep.blocks(first_part))
    results = yield [SimulationTask(block, list(tallies), summary) for block in blocks]
    for block, by_test in zip(blocks, results, strict=True):
        for tally, sums in zip(tallies.values(), by_test, strict=True):
            tally.add(block, sums)


def simulation_job(sweep: Sweep, of_interest: Powers = ANY_POWER) -> Job[list[SimulatedPower]]:
    """What `simulate` gives for one sweep, as a job.

    It stops short of its precision once the last effect's power is seen to lie outside the powers
    `of_interest`. A caller who names such powers may get the type I error of the first round alone.
    """
    sweep.check()
    tally = Tally(sweep, only_power=of_interest != ANY_POWER)
    while wanted := tally.next_blocks():
        results = yield [power_task(block) for block in wanted]
        for block, (sums,) in zip(wanted, results, strict=True):
            tally.add(block, sums)
        if (found := tally.shares()[-1]).high < of_interest.low or found.low > of_interest.high:
            break
    return tally.results() if tally.replicates else []


def rejections_job(study: Study, depth: int = 1) -> Job[Share]:
    """Count the rejections at the study's own effect, in all of its replicates, with no null
    studies."""
    sweep = Sweep(study, (study.hypothesis.effect.value,), depth).apart_from_curves()
    tally = Tally(sweep)
    yield from count(sweep, {PlannedTest.own(sweep): tally}, rejections)
    return tally.shares()[0]


@dataclass(frozen=True, repr=False)
class RejectionsTask(WholeJob[Share | None]):
    """This does `rejections_job`, and gives None if the design is impossible."""

    result_type = Share | None

    study: Study
    depth: int

    @property
    def recipe(self) -> str:
        simulation, recipe = self.study.simulation, sweep_to(self.study).recipe
        return f"{recipe} {simulation.replicates} {simulation.precision} {self.depth}"

    def steps(self) -> Job[Share | None]:
        with suppress(ScenarioError):
            return (yield from rejections_job(self.study, self.depth))
        return None


def stream(
    sweeps: Sequence[Sweep], runner: Runner | None = None, abreast: int | None = None
) -> Generator[tuple[int, Tally]]:
    """After each block, yield its sweep's place and tally.

    Sweeps go `abreast` at a time, and each such group is finished before the next begins. By
    default they go one after another, in as few passes as can be. A pass takes every sweep to its
    tally's goal, so nothing is simulated beyond the precision asked for.
    """
    for sweep in sweeps:
        sweep.check()
    tallies = [Tally(sweep) for sweep in sweeps]
    left, width = [sweep.block_count for sweep in sweeps], abreast or max(len(sweeps), 1)
    runner, total = runner or Runner(), sum(left)
    for start in range(0, len(sweeps), width):
        group = range(start, min(start + width, len(sweeps)))
        while queues := [
            [(index, block) for block in tallies[index].next_blocks()]
            for index in group
            if not tallies[index].finished
        ]:
            plan = list(filter(None, chain(*(zip_longest(*queues) if abreast else queues))))
            part = _counting_on(runner, total - sum(left), len(plan), total)
            with closing(part.map((power_task(block) for _, block in plan), len(plan))) as results:
                for (index, block), (sums,) in zip(plan, results, strict=True):
                    tallies[index].add(block, sums)
                    left[index] = 0 if tallies[index].finished else left[index] - 1
                    yield index, tallies[index]
    if runner.progress and any(sweep.study.simulation.precision for sweep in sweeps):
        runner.progress(total or 1, total or 1)


def _counting_on(runner: Runner, before: int, tasks: int, total: int) -> Runner:
    """A runner for the next `tasks` of `total`. Blocks that precision spares count as done."""
    if (overall := runner.progress) is None:
        return runner

    def progress(done: int, whole: int) -> None:
        parts = whole // tasks  # a runner with a `tick` counts parts of a task
        overall(before * parts + done, total * parts)

    return replace(runner, progress=progress)


def is_stored(sweep: Sweep, store: Store) -> bool:
    """Whether `store` holds all that this sweep needs."""
    tally = Tally(sweep)
    while wanted := tally.next_blocks():
        for block in wanted:
            if (sums := store.get(repr(power_task(block)))) is None:
                return False
            tally.add(block, sums[0])
    return True


def simulate(sweeps: Sequence[Sweep], runner: Runner | None = None) -> list[list[SimulatedPower]]:
    """Each sweep's results. A study with no replicates gives an empty list."""
    finished = {index: tally.results() for index, tally in stream(sweeps, runner) if tally.finished}
    return [finished.get(index, []) for index in range(len(sweeps))]


def simulated_power(study: Study, runner: Runner | None = None) -> SimulatedPower | None:
    """Simulate the power at the hypothesis's own effect, or return None if there are no
    replicates."""
    results = simulate([sweep_to(study)], runner)[0]
    return results[-1] if results else None
