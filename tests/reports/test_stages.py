"""A report's later stages go on in worker processes while an earlier one has the main process."""

import os
from dataclasses import dataclass

import numpy as np
import pytest

from cohortpower import Runner, ScenarioError, trial_scenario
from cohortpower.execution.jobs import run_job
from cohortpower.execution.processes import process_executor
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.stages import Stages


@dataclass(frozen=True)
class Doubling:
    number: float

    def __call__(self):
        if self.number < 0:
            raise ScenarioError("a negative number")
        return np.array([2 * self.number, os.getpid()])


def doubled(numbers, seen):
    """Double each number in a pass of its own, and note which process did."""
    total = 0
    for number in numbers:
        ((value, process),) = yield [Doubling(number)]
        seen.append(process)
        total += value
    return total


@pytest.fixture(scope="module")
def lone_worker():
    """Give a runner whose one process takes its tasks in order."""
    with process_executor(1) as executor:
        yield Runner(1, executor)


def work_in(stage, passes):
    """Tell of progress so many times, each time after the worker has done all that it had."""
    for done in range(passes):
        stage.executor.submit(int).result()
        stage.progress(done, passes)


@pytest.mark.parametrize("passes", [0, 2, 5])
def test_a_job_goes_on_before_its_turn_and_then_does_only_what_is_left(lone_worker, passes):
    with Stages({"first": 1, "later": 1}, lone_worker) as stages:
        rest = stages.ahead(doubled([1, 2, 3], seen := []))
        work_in(stages.begin("first"), passes)
        assert len(seen) == min(passes, 3)
        assert run_job(rest, stages.begin("later")) == 12
    assert len(seen) == 3
    assert os.getpid() not in seen


def test_without_processes_a_job_waits_for_its_turn():
    with Stages({"first": 1, "later": 1}, Runner(2)) as stages:
        rest = stages.ahead(doubled([1, 2], seen := []))
        stages.begin("first").progress(1, 1)
        assert not seen
        assert run_job(rest, stages.begin("later")) == 6


def test_an_error_is_raised_in_its_own_stage(lone_worker):
    with Stages({"first": 1, "later": 1}, lone_worker) as stages:
        rest = stages.ahead(doubled([1, -1], []))
        work_in(stages.begin("first"), 4)
        with pytest.raises(ScenarioError, match="negative"):
            run_job(rest, stages.begin("later"))


def test_a_report_is_the_same_on_processes(lone_worker):
    scenario = trial_scenario().with_simulation(replicates=200)
    here, there = (gather(scenario, runner=each) for each in (Runner(1), lone_worker))
    assert here.optimum
    assert here.validity
    assert repr(compose(scenario, here).sections) == repr(compose(scenario, there).sections)
