"""Rerun the papers' tables, and set each value beside the printed one."""

import difflib
import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from itertools import islice

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.errors import ExecutionError
from cohortpower.evidence import agreement
from cohortpower.evidence.agreement import Comparison
from cohortpower.evidence.experiment import (
    Experiment,
    ExperimentBlock,
    Printed,
    PublishedTable,
    Quantity,
)
from cohortpower.evidence.findings import finding
from cohortpower.evidence.tables import TABLES
from cohortpower.execution import Runner
from cohortpower.version import __version__

MAX_REPLICATES = 1_000_000
_DECIMALS = 6


@dataclass(frozen=True)
class Cell:
    """A printed value and ours, in the paper's units.

    `mc_se` is our Monte Carlo standard error and `printed_se` the paper's. `replicates` counts
    those that entered `ours`. With too few of them to say, a field is None.
    """

    table: str
    row: str
    column: str
    printed: float
    ours: float | None
    mc_se: float | None
    printed_se: float | None
    replicates: int
    agrees: bool | None
    note: str | None


@dataclass(frozen=True)
class Reproduction:
    """The cells of a run, and what it takes to repeat it."""

    command: str
    version: str
    numpy_version: str
    seed: int
    cells: tuple[Cell, ...]

    @property
    def agreeing(self) -> int:
        return sum(cell.agrees is True for cell in self.cells)

    @property
    def disagreements(self) -> tuple[Cell, ...]:
        return tuple(cell for cell in self.cells if cell.agrees is False)

    @property
    def expected_by_chance(self) -> float:
        """At most this many cells would disagree, on average, were every method identical."""
        return agreement.CHANCE * len(self.cells)

    def of_table(self, name: str) -> "Reproduction":
        return replace(self, cells=tuple(cell for cell in self.cells if cell.table == name))


@cache
def stored_run() -> Reproduction:
    """The run of every table that ships with the package."""
    content = json.loads((files("cohortpower.evidence") / "stored_run.json").read_text("utf-8"))
    content.pop("versions", None)  # which every command adds to its JSON
    return Reproduction(**content | {"cells": tuple(Cell(**cell) for cell in content["cells"])})


def reproduce(
    tables: Sequence[str] = (),
    replicates: int | None = None,
    seed: int = 0,
    runner: Runner | None = None,
) -> Reproduction:
    """Rerun the named tables, or all of them.

    `replicates` applies to every simulated setting. Without it, each has the number it had in the
    stored run. A cell depends neither on the runner nor on the other tables named.

    >>> run = reproduce(["westgate-2"], replicates=2000)
    >>> len(run.cells), run.cells[0].printed, run.cells[0].agrees
    (50, 0.0506, True)
    """
    chosen = _tables(tables)
    if replicates is not None and not 1 <= replicates <= MAX_REPLICATES:
        raise ExecutionError(f"replicates is {replicates}. Use 1 to {MAX_REPLICATES:,}.")
    if seed < 0:
        raise ExecutionError(f"seed is {seed}. Use 0 or a positive whole number.")
    plan = [
        (table, experiment, range(0, replicates or experiment.replicates, experiment.block))
        for table in chosen
        for experiment in table.experiments
    ]
    tasks = (
        ExperimentBlock(
            table.name, experiment, seed, number, min(experiment.block, starts.stop - start)
        )
        for table, experiment, starts in plan
        for number, start in enumerate(starts)
    )
    found = {}
    with closing((runner or Runner()).map(tasks, sum(len(s) for *_, s in plan))) as results:
        for table, experiment, starts in plan:
            for cell in cells_of(table, experiment, list(islice(results, len(starts)))):
                found[cell.table, cell.row, cell.column] = cell
    words = ["cohortpower reproduce", *([table.name for table in chosen] if tables else [])]
    flags = {"--replicates": replicates, "--seed": seed}
    words += [f"{flag} {value}" for flag, value in flags.items() if value]
    cells = tuple(found[table.name, *key] for table in chosen for key in table.printed)
    return Reproduction(" ".join([*words, "--json"]), __version__, np.__version__, seed, cells)


def _tables(names: Sequence[str]) -> list[PublishedTable]:
    wanted = dict.fromkeys(name.lower() for name in ([names] if isinstance(names, str) else names))
    for name in wanted:
        if name not in TABLES:
            close = difflib.get_close_matches(name, TABLES, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise ExecutionError(
                f"There is no table {name!r}.{hint} The tables are: {', '.join(TABLES)}."
            )
    return [TABLES[name] for name in wanted or TABLES]


def cells_of(table: PublishedTable, experiment: Experiment, blocks: list[Floats]) -> Iterator[Cell]:
    """Summarize a study's finished blocks."""
    icc = agreement.population_icc(blocks) if table.finite_population else 0.0
    for quantity, column in zip(experiment.quantities, np.concatenate(blocks).T, strict=True):
        values = column[~np.isnan(column)]
        printed = table.printed[quantity.row, quantity.column]
        result = _compare(table, quantity, values, printed, experiment.block, icc)
        ours, mc_se, printed_se = (
            None if value is None else round(value * table.scale, _DECIMALS)
            for value in (result.ours, result.mc_se, result.printed_se)
        )
        note = None
        if result.agrees is None:
            note = "Too few replicates to judge."
        elif not result.agrees:
            note = finding(table.name, quantity.row, quantity.column)
        place = table.name, quantity.row, quantity.column
        yield Cell(*place, printed.value, ours, mc_se, printed_se, len(values), result.agrees, note)


def _compare(
    table: PublishedTable,
    quantity: Quantity,
    values: Floats,
    printed: Printed,
    block: int,
    icc: float,
) -> Comparison:
    size, printed_size = len(values), table.printed_replicates
    printed = Printed(printed.value / table.scale, printed.rounding / table.scale)
    if not size:
        return Comparison()
    if quantity.kind == "mean":
        return agreement.compare_mean(values, printed, printed_size)
    if quantity.kind == "quantile":
        return agreement.compare_quantile(values, quantity.probability, printed, printed_size)
    # Replicates that share a population count for less: ours by the block, the paper's all.
    effective = size / (1 + (min(block, size) - 1) * icc)
    printed_effective = printed_size / (1 + (printed_size - 1) * icc)
    return agreement.compare_share(float(values.mean()), effective, printed, printed_effective)
