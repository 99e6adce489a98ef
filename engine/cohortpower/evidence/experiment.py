"""What a published table, and each simulation study behind it, must say about itself."""

import csv
import hashlib
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Literal, Protocol

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.inference import TestResult

ALPHA = 0.05  # of the tests in every paper


@dataclass(frozen=True)
class Quantity:
    """A cell of a table, and how it summarizes the replicates."""

    row: str
    column: str
    kind: Literal["share", "mean", "quantile"] = "share"
    probability: float = 0.5
    """This says which quantile the quantity is, if it is one."""


class Experiment(Protocol):
    """One simulated setting: a frozen dataclass of plain values, so that it can be a task."""

    @property
    def quantities(self) -> tuple[Quantity, ...]: ...

    @property
    def replicates(self) -> int:
        """How many to run when the caller names no number. No block depends on it."""

    @property
    def block(self) -> int:
        """Replicates in one task."""

    def simulate(self, rng: np.random.Generator, replicates: int) -> Floats:
        """(replicates, quantities). NaN marks a replicate that the paper leaves out."""


@dataclass(frozen=True)
class Printed:
    """A published value, and how far rounding may have moved it."""

    value: float
    rounding: float


@dataclass(frozen=True)
class PublishedTable:
    """A published table. Its values are in `printed/<name>.csv`, which no study reads."""

    name: str
    source: str
    title: str
    printed_replicates: int
    experiments: tuple[Experiment, ...]
    scale: int = 1
    """100 where the paper prints percentages."""
    finite_population: bool = False
    """The paper sampled from one simulated population, and each block here draws another."""

    @cached_property
    def shares(self) -> frozenset[tuple[str, str]]:
        """The (row, column) of each error rate, power or coverage."""
        quantities = (
            quantity for experiment in self.experiments for quantity in experiment.quantities
        )
        return frozenset((q.row, q.column) for q in quantities if q.kind == "share")

    @cached_property
    def printed(self) -> dict[tuple[str, str], Printed]:
        """The paper's values, keyed by (row, column), in its order."""
        text = (files("cohortpower.evidence") / "printed" / f"{self.name}.csv").read_text("utf-8")
        header, *rows = csv.reader(text.splitlines())
        return {
            (row, column): Printed(float(digits), 0.5 * 10.0 ** -len(digits.partition(".")[2]))
            for row, *values in rows
            for column, digits in zip(header[1:], values, strict=True)
        }


@dataclass(frozen=True)
class ExperimentBlock:
    """A task. Its stream depends on the cell it serves, and not on what else is in the run."""

    table: str
    experiment: Experiment
    seed: int
    number: int
    replicates: int

    def __call__(self) -> Floats:
        first = self.experiment.quantities[0]
        digest = hashlib.sha256(f"{self.table}/{first.row}/{first.column}".encode()).digest()
        key = (int.from_bytes(digest[:8], "big"), self.number)
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        return self.experiment.simulate(rng, self.replicates)


def rejections(*results: TestResult) -> Floats:
    """(replicates, tests) of 0 and 1. A test that cannot be computed does not reject."""
    return np.stack([result.rejects(ALPHA) for result in results], axis=-1).astype(float)
