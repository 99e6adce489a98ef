import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np
import pytest

import cohortpower
from cohortpower import Runner
from cohortpower.errors import ExecutionError
from cohortpower.execution import Checkpoint
from cohortpower.execution.jobs import as_finished, run_job, run_jobs, together
from cohortpower.heartbeat import beat

NCS = cohortpower.ncs_scenario().with_simulation(replicates=1500, design_draws=30)
SCENARIO = NCS.updated(hypotheses=NCS.hypotheses[:1])


class Stop(Exception):
    pass


def stop_after(blocks):
    finished = count(1)

    def progress(_done, _total):
        if next(finished) == blocks:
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


def test_a_lazy_list_may_end_early():
    assert [r[0] for r in Runner(2).map(map(Numbered, range(3)), 100)] == [0, 1, 2]


@dataclass
class Endless:
    """Gets halfway, and stays there until it is stopped."""

    stopped: threading.Event = field(default_factory=threading.Event)

    def __call__(self):
        try:
            for _ in range(3000):
                beat(0.5)
                time.sleep(0.01)
        except BaseException:
            self.stopped.set()
            raise
        pytest.fail("it was never stopped")


@pytest.mark.parametrize("workers", [1, 2])
def test_progress_comes_from_within_a_task_and_raising_there_stops_it(workers):
    def progress(done, total):
        if done / total == 0.5 * workers / 20:
            raise Stop

    tasks = [Endless() for _ in range(20)]
    with pytest.raises(Stop):
        list(Runner(workers, progress=progress, tick=0.01).map(tasks, 20))
    assert all(task.stopped.wait(20) for task in tasks[:workers])
    assert not any(task.stopped.is_set() for task in tasks[workers:])


def test_closing_frees_a_shared_executor_and_counts_whole_tasks_without_a_tick():
    told, slow = [], Endless()
    with ThreadPoolExecutor(2) as executor:
        runner = Runner(2, executor, progress=lambda *counts: told.append(counts))
        results = runner.map([Numbered(1), slow], 2)
        next(results)
        executor.submit(int).result()  # by now the slow one has a thread
        results.close()
        assert slow.stopped.wait(20)
    assert told == [(1, 2)]


def test_spans_add_up_to_one_progress():
    shares = []
    runner = Runner(1, progress=lambda done, total: shares.append(done / total))
    for start, stop in ((0, 0.25), (0.25, 1)):
        list(runner.span(start, stop).map(map(Numbered, range(2)), 2))
    assert shares == [0.125, 0.25, 0.625, 1]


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


def interrupted(path, job, blocks=300):
    with pytest.raises(KeyboardInterrupt), Checkpoint(path, job=job) as checkpoint:  # noqa: PT012
        for number in range(blocks):
            checkpoint.put(str(number), np.full(number % 7 * 200 + 1, number + 1.0))
        raise KeyboardInterrupt


def test_a_finished_job_leaves_the_unfinished_work_of_another(tmp_path):
    path = tmp_path / "blocks.sqlite"
    interrupted(path, "first", 5)
    interrupted(path, "second", 3)
    for job, blocks in (("third", 0), ("second", 3), ("first", 5)):
        assert path.exists()
        with Checkpoint(path, job=job) as checkpoint:
            assert sum(checkpoint.get(str(number)) is not None for number in range(9)) == blocks
    assert not path.exists()


def test_two_jobs_may_share_a_file_at_the_same_time(tmp_path):
    path = tmp_path / "blocks.sqlite"
    slow = Checkpoint(path, 0, job="slow")
    with Checkpoint(path, 0, job="quick") as quick:
        quick.put("a", np.ones(1))
    slow.put("a", np.zeros(1))
    assert Checkpoint(path, job="slow").get("a") == 0


def test_damage_anywhere_costs_blocks_but_never_changes_one(tmp_path):
    interrupted(path := tmp_path / "blocks.sqlite", "job", 60)
    whole, page = path.read_bytes(), 4096
    copies = [whole[:at] + bytes(page) + whole[at + page :] for at in range(page, len(whole), page)]
    copies += [whole[: len(whole) // 2], whole[:-3000] + bytes(100) + whole[-2900:]]
    kept = []
    for damaged in copies[:4] + copies[4:-2:5] + copies[-2:]:
        path.write_bytes(damaged)
        with Checkpoint(path, 0, job="job") as checkpoint:
            found = {number: checkpoint.get(str(number)) for number in range(60)}
            checkpoint.put("new", np.ones(1))
            assert checkpoint.get("new") == 1
        assert all(block is None or (block == n + 1).all() for n, block in found.items())
        assert not path.exists()
        kept.append(checkpoint.resumed)
    assert min(kept) < 60
    assert np.median(kept) > 50


def test_a_cached_checkpoint_that_is_past_repair_is_replaced(tmp_path):
    (path := tmp_path / "blocks.sqlite").write_bytes(bytes(8192))
    warnings = []
    Checkpoint(path, 0, required=False, warn=warnings.append).put("a", np.ones(1))
    assert Checkpoint(path).get("a") == 1
    assert "was damaged" in warnings[0]


def test_blocks_from_another_numpy_are_not_reused(tmp_path, monkeypatch):
    interrupted(path := tmp_path / "blocks.sqlite", "job", 1)
    monkeypatch.setattr(np, "__version__", "2.0.0")
    assert Checkpoint(path, job="job").get("0") is None


def test_jobs_of_different_lengths_each_get_their_own_results():
    def doubling(start, turns):
        for _ in range(turns):
            start = sum((yield [partial(np.array, start)] * 2))
        return start

    seen = []
    runner = Runner(2, progress=lambda done, total: seen.append(done / total))
    assert run_job(together([doubling(1, 3), doubling(5, 0), doubling(3, 1)]), runner) == [8, 5, 6]
    assert len(seen) == 8
    assert seen == sorted(seen)


def counting(passes, width, log):
    """Ask for `width` tasks in each pass, and return all their results."""
    found = []
    for step in range(passes):
        log.append(passes)
        results = yield [Numbered(100 * passes + 10 * step + n) for n in range(width)]
        found += [int(each.item()) for each in results]
    return found


@pytest.mark.parametrize("workers", [1, 2])
def test_jobs_that_overlap_give_what_each_gives_alone(workers):
    shapes, seen = [(3, 2), (0, 1), (1, 9), (4, 0), (2, 1), (5, 7)], []
    runner = Runner(workers, progress=lambda done, total: seen.append(done / total))
    alone = [run_job(counting(*shape, []), Runner(1)) for shape in shapes]
    assert run_jobs((counting(*shape, []) for shape in shapes), runner) == alone
    assert seen == sorted(seen)
    assert seen[-1] > 0.9
    assert run_jobs([], runner) == []


def test_the_first_job_is_done_before_the_last_is_begun():
    log = []
    finished = as_finished(
        [*(counting(2, 4, log) for _ in range(20)), counting(1, 4, log)], Runner(2)
    )
    assert next(finished)[0] == 0
    assert 1 not in log
    assert len(list(finished)) == 20
