import os
import sqlite3
from dataclasses import dataclass

import numpy as np
import pytest
from distributed import LocalCluster

import cohortpower
from cohortpower import Runner
from cohortpower.errors import ExecutionError
from cohortpower.execution import Checkpoint
from cohortpower.execution.cluster import dask_executor
from cohortpower.files import write_atomically
from cohortpower_app.cli import main
from tests.browser.driver import free_port

NCS = cohortpower.ncs_scenario().with_simulation(replicates=1500, design_draws=30)
SCENARIO = NCS.updated(hypotheses=NCS.hypotheses[:1])


class Stop(Exception):
    pass


def stop_after(blocks):
    def progress(done, _total):
        if done == blocks:
            raise Stop

    return progress


@dataclass(frozen=True)
class Numbered:
    number: int

    def __call__(self):
        return np.array([float(self.number)])


def test_results_come_in_order_and_only_a_few_tasks_wait_at_once():
    made = []

    def tasks():
        for number in range(500):
            made.append(number)
            yield Numbered(number)

    for position, result in enumerate(Runner(3).map(tasks(), 500)):
        assert result[0] == position
        assert len(made) <= position + 12
    assert position == 499


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupted_run_resumes_from_its_finished_blocks(tmp_path, workers):
    path = tmp_path / "blocks.sqlite"
    with pytest.raises(Stop), Checkpoint(path) as checkpoint:
        cohortpower.run(SCENARIO, runner=Runner(workers, None, checkpoint, stop_after(7)))
    with Checkpoint(path) as checkpoint:
        resumed = cohortpower.run(SCENARIO, runner=Runner(workers, None, checkpoint))
    assert checkpoint.resumed == 7
    assert resumed.equals(cohortpower.run(SCENARIO))
    assert not path.exists()


def test_blocks_of_another_scenario_are_never_reused(tmp_path):
    path, trial = tmp_path / "blocks.sqlite", cohortpower.trial_scenario()
    with pytest.raises(Stop), Checkpoint(path) as checkpoint:
        cohortpower.run(trial, runner=Runner(1, None, checkpoint, stop_after(3)))
    changed = trial.updated(hypotheses=[trial.hypotheses[0].updated(outcome_icc=0.041)])
    with Checkpoint(path) as checkpoint:
        cohortpower.run(changed, runner=Runner(1, None, checkpoint))
    assert checkpoint.resumed == 0


def test_someone_elses_file_is_never_taken_for_a_checkpoint(tmp_path):
    notes, database = tmp_path / "notes.txt", tmp_path / "mine.db"
    notes.write_text("my notes, which are not a database")
    sqlite3.connect(database).execute("CREATE TABLE mine (x)").connection.close()
    for path in (notes, database):
        before = path.read_bytes()
        with pytest.raises(ExecutionError, match="cannot serve as a checkpoint"):
            Checkpoint(path)
        assert path.read_bytes() == before


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "result.json"
    path.write_text("old")

    def half(self, content):
        with self.open("wb") as file:
            file.write(content[:2])
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr(type(path), "write_bytes", half)
    with pytest.raises(ExecutionError, match="Cannot write"):
        write_atomically(path, b"new content")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]


def test_dask_gives_the_threaded_results_even_when_a_worker_is_killed(tmp_path, capsys):
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(
        host="127.0.0.1", scheduler_kwargs={"dashboard": False}, **options
    ) as cluster:
        killed = []

        def kill_one(done, total):
            if done == total // 3:
                process = next(iter(cluster.workers.values())).process.process
                killed.append(process.pid)
                cluster.sync(process.kill)

        with dask_executor(cluster.scheduler_address) as (executor, threads):
            survived = cohortpower.run(SCENARIO, runner=Runner(threads, executor, None, kill_one))
        assert killed
        assert survived.equals(cohortpower.run(SCENARIO))

        cohortpower.save_scenario(SCENARIO, path := tmp_path / "scenario.toml")
        for command in (
            ["run", str(path), "--curves"],
            ["reproduce", "westgate-2", "--replicates", "200"],
        ):
            assert main([*command, "--json", "--scheduler", cluster.scheduler_address]) == 0
            distributed = capsys.readouterr().out
            assert main([*command, "--json"]) == 0
            assert distributed == capsys.readouterr().out


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "nonsense://127.0.0.1:{port}"])
def test_an_unreachable_scheduler_gets_a_clear_error(address, monkeypatch):
    monkeypatch.setattr("cohortpower.execution.cluster.CONNECT_SECONDS", 0.5)
    with (
        pytest.raises(ExecutionError, match="No Dask scheduler answered"),
        dask_executor(address.format(port=free_port())),
    ):
        pass
