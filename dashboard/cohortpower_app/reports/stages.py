"""Runners for the stages of a report, which share their simulated studies."""

from collections.abc import Mapping
from dataclasses import replace

from cohortpower import Runner
from cohortpower.arrays import Floats
from cohortpower.execution.runner import Store


def remembering(runner: Runner) -> Runner:
    """Give a runner that simulates no block twice."""
    return replace(runner, checkpoint=_Memory(runner.checkpoint))


class Stages:
    """Runners that remember each other's blocks, and whose progress adds up to one bar.

    `sizes` say about how long each stage takes, in any unit.
    """

    def __init__(self, sizes: Mapping[str, int], runner: Runner) -> None:
        self._sizes, self._reached = sizes, 0.0
        self._runner = remembering(runner)

    def begin(self, stage: str) -> Runner:
        start = self._reached
        self._reached += self._sizes[stage] / sum(self._sizes.values())
        return self._runner.span(start, self._reached)


class _Memory:
    """Blocks kept in memory, in front of whatever store the caller has."""

    def __init__(self, behind: Store | None) -> None:
        self._behind = behind
        self._blocks: dict[str, Floats] = {}

    def get(self, task: str) -> Floats | None:
        if task not in self._blocks and self._behind:
            return self._behind.get(task)
        return self._blocks.get(task)

    def put(self, task: str, result: Floats) -> None:
        self._blocks[task] = result
        if self._behind:
            self._behind.put(task, result)
