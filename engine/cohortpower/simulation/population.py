"""The people of some simulated studies, drawn level by level, and the totals of their outcomes."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.inference.totals import CellTotals
from cohortpower.model import StudyModel
from cohortpower.sampling import Sample
from cohortpower.simulation.dealing import divide, divide_in_arms
from cohortpower.simulation.units import Hosts, draw_units

Generators = tuple[np.random.Generator, np.random.Generator]
"""The random generators of a block. The first alone draws the curve's first point, which therefore
does not depend on what other points there are."""


class PersonRows(NamedTuple):
    """A study with a row for each person at each of her visits."""

    person: Ints
    cell: Ints
    row: Ints
    """Each row's place in `StudyModel.rows`."""
    outcome: Floats
    time: Floats
    weight: Floats
    """What multiplies the cell's weight, for being measured or staying."""


class Population(ABC):
    """R studies from each of some samples, whose cells follow each other.

    It draws what clusters share, how many people have each covariate pattern, and their true means.
    A subclass draws the outcomes, in the way that is quickest for one visit or for several.
    """

    def __init__(
        self,
        model: StudyModel,
        cells: Sample,
        place: Ints,
        hosts: Hosts | None,
        replicates: int,
        generators: Generators,
    ) -> None:
        self.model, self.table, self.cells = model, model.table, cells
        self.place = place
        """(cells,) which sample a cell belongs to, from 0."""
        self.label = model.classes.label_of(cells)
        """(cells,) the class of people that each cell holds."""
        group, rng = np.array(model.classes.group)[self.label], generators[0]
        self.units = units = draw_units(model, cells, group, place, hosts, replicates, rng)
        self.sizes = self._draw_sizes(rng)
        self.means = model.table.draw_means(
            generators, units.cluster, units.group, replicates, units.block
        )
        """(H × V, G, units, R) the true means in each unit's cluster."""

    def _divided(self, rng: np.random.Generator, shares: Floats, category: Ints) -> Ints:
        """Divide each cell's people (n, cells, R) among n kinds, which have these shares of each
        unit and these categories of the exposure."""
        size, unit, dealing = self.cells.size, self.units.of_cell, self.model.dealing
        if dealing and self.model.assignment.randomizes_within:
            return divide_in_arms(rng, size, shares, unit, category, dealing.kept)
        return divide(rng, size, shares, unit)

    @abstractmethod
    def _draw_sizes(self, rng: np.random.Generator) -> Ints:
        """Divide each cell's people (..., cells, R) among the kinds that are drawn together."""

    @abstractmethod
    def totals(self, generators: Generators, *, expected: bool = False) -> CellTotals:
        """Draw the outcomes, and add them up.

        With `expected`, the totals also have the expectation of their events given who is in each
        cell, unless inclusion depends on the outcome.
        """

    @abstractmethod
    def one_by_one(self, generators: Generators) -> PersonRows:
        """Draw the first study at the last effect person by person. It is the slow check on
        `totals`."""
