"""The run as a whole: its cells, its independence of where it runs, and the stored copy."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pytest
from packaging.version import Version

from cohortpower import __version__
from cohortpower.errors import ExecutionError
from cohortpower.evidence import TABLES, reproduce, stored_run
from cohortpower.evidence.experiment import ExperimentBlock
from cohortpower.evidence.findings import UNEXPLAINED, finding
from cohortpower.evidence.reproduction import cells_of
from cohortpower.execution import Checkpoint, Runner


@pytest.mark.parametrize("name", TABLES)
def test_the_studies_fill_each_printed_cell_once(name):
    table = TABLES[name]
    places = [(q.row, q.column) for experiment in table.experiments for q in experiment.quantities]
    assert sorted(places) == sorted(table.printed)


@pytest.mark.slow
def test_one_replicate_is_honoured_in_every_table():
    run = reproduce(replicates=1, runner=Runner(1))
    assert {cell.table for cell in run.cells} == set(TABLES)
    assert {cell.replicates for cell in run.cells} <= {0, 1}  # a study with no events is left out
    assert {cell.note for cell in run.cells if cell.agrees is None} == {
        "Too few replicates to judge."
    }
    json.dumps(asdict(run), allow_nan=False)


class Pickling(ThreadPoolExecutor):
    """Sends each task the way that a cluster does."""

    def submit(self, function, *arguments):
        return super().submit(function, *pickle.loads(pickle.dumps(arguments)))


def test_workers_other_tables_and_pickling_change_nothing():
    alone = reproduce(["guo-4"], 130, runner=Runner(1))
    with Pickling(3) as executor:
        together = reproduce(["westgate-2", "GUO-4"], 130, runner=Runner(3, executor))
    assert together.of_table("guo-4").cells == alone.cells
    assert {cell.replicates for cell in together.cells} == {130}
    assert reproduce(["guo-4"], 130, seed=1).cells != alone.cells


def test_an_interrupted_run_resumes_to_the_same_cells(tmp_path):
    def stop(done, _total):
        if done == 3:
            raise KeyboardInterrupt

    path = tmp_path / "blocks.sqlite"
    with pytest.raises(KeyboardInterrupt), Checkpoint(path) as first:
        reproduce(["westgate-2"], 300, runner=Runner(1, checkpoint=first, progress=stop))
    with Checkpoint(path) as second:
        resumed = reproduce(["westgate-2"], 300, runner=Runner(1, checkpoint=second))
    assert second.resumed == 3
    assert resumed == reproduce(["westgate-2"], 300)


def test_printed_values_play_no_part_in_ours():
    table = TABLES["westgate-2"]
    experiment = table.experiments[0]
    blocks = [experiment.simulate(np.random.default_rng(0), 5000)]
    altered = replace(table)
    altered.printed.update(
        {key: replace(p, value=p.value + 0.05) for key, p in table.printed.items()}
    )
    before, after = (list(cells_of(t, experiment, blocks)) for t in (table, altered))
    assert [cell.ours for cell in before] == [cell.ours for cell in after]
    assert {(cell.agrees, cell.note) for cell in after} == {(False, UNEXPLAINED)}


def test_variation_between_populations_widens_both_errors():
    table = TABLES["archer-6"]
    experiment = table.experiments[0]
    shape = (experiment.block, len(experiment.quantities))
    blocks = [
        1.0 * (np.arange(experiment.block) < hits)[:, None] * np.ones(shape) for hits in (20, 60)
    ]
    counted, ignored = (
        next(cells_of(t, experiment, blocks))
        for t in (table, replace(table, finite_population=False))
    )
    assert counted.ours == ignored.ours == 50
    assert counted.mc_se > 3 * ignored.mc_se
    assert counted.printed_se > 3 * ignored.printed_se


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["westgate-3"],), "no table 'westgate-3'.*westgate-1, westgate-2"),
        ((["guo-1"], 0), "replicates is 0"),
        ((["guo-1"], 10, -1), "seed is -1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ExecutionError, match=message):
        reproduce(*arguments)


def test_the_stored_run_is_whole_and_current():
    run = stored_run()
    assert run.command == "cohortpower reproduce --json"
    assert Version(run.version) <= Version(__version__)
    assert [(cell.table, cell.row, cell.column, cell.printed) for cell in run.cells] == [
        (name, *place, printed.value)
        for name, table in TABLES.items()
        for place, printed in table.printed.items()
    ]
    assert all(
        cell.note == finding(cell.table, cell.row, cell.column) for cell in run.disagreements
    )
    unexplained = sum(cell.note == UNEXPLAINED for cell in run.cells)
    assert unexplained <= run.expected_by_chance + 3 * np.sqrt(run.expected_by_chance)


@pytest.mark.parametrize("name", ["ncs-d2", "ncs-d5", "westgate-2", "guo-4"])
def test_the_stored_run_is_what_the_code_gives(name):
    stored = stored_run().of_table(name)
    if stored.numpy_version != np.__version__:
        pytest.skip("NumPy's random streams may change between its versions")
    table = TABLES[name]
    experiment = table.experiments[0]
    numbers = range(experiment.replicates // experiment.block)
    blocks = [
        ExperimentBlock(name, experiment, stored.seed, number, experiment.block)()
        for number in numbers
    ]
    cells = set(cells_of(table, experiment, blocks))
    assert len(cells & set(stored.cells)) == len(experiment.quantities)
