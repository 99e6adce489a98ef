"""The totals of simulated studies, in two forms. Each can be turned into the other.

Totals *by row* have a place for every row of the model in every cell. With visits most of those
places are empty, since a cell holds only a few of the patterns and of the times of leaving. Totals
*by party* list only what is there. A party is the people of one cell, in one study, who share an
observed pattern and a block of visits. In shapes, G counts the effects and R the studies.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.inference.cells import Cells, Counts
from cohortpower.inference.visit_rows import VisitRows


@dataclass(frozen=True, eq=False)
class RowTotals:
    """Its arrays are (rows, G, R, cells). Sizes that all effects share have just one along G."""

    rows: VisitRows
    sizes: Counts
    """The people, or their time at risk."""
    events: Floats
    """The sum of their outcomes."""
    expected: Floats | None = None
    """The expectation of `events`, given who is in each cell, if a control variate needs it."""

    @property
    def by_row(self) -> "RowTotals":
        return self

    @cached_property
    def by_party(self) -> "PartyTotals":
        def by_visit(values: Counts) -> Floats:
            found = np.zeros((*self.rows.attended.shape, *values.shape[1:]))
            found[self.rows.places] = values
            return found

        pattern, block, replicate, cell = np.nonzero(by_visit(self.sizes).any(axis=(2, 3)))

        def of_parties(values: Counts) -> Floats:
            return np.moveaxis(by_visit(values)[pattern, block, :, :, replicate, cell], -1, 0)

        *_, replicates, cells = self.events.shape
        parties = Parties(pattern, block, replicate, cell, replicates, cells)
        return PartyTotals(self.rows, parties, *_converted(self, of_parties))

    def of_cells(self, start: int, stop: int) -> "RowTotals":
        return RowTotals(self.rows, *_converted(self, lambda values: values[..., start:stop]))


class Parties(NamedTuple):
    """This says who the n parties are, with an array (n,) of each of their numbers."""

    pattern: Ints
    block: Ints
    replicate: Ints
    cell: Ints
    replicates: int
    cells: int


@dataclass(frozen=True, eq=False)
class PartyTotals:
    """Its arrays are those of `RowTotals`, shaped (G, n, V), with 0 at a visit that is missed."""

    rows: VisitRows
    parties: Parties
    sizes: Floats
    events: Floats
    expected: Floats | None = None

    @property
    def by_party(self) -> "PartyTotals":
        return self

    @cached_property
    def by_row(self) -> RowTotals:
        _, _, replicate, cell, replicates, cells = self.parties
        shape = (len(self.rows.matrix), cells, replicates)
        row = self.of_rows(np.arange(shape[0]))
        places = (row * (cells * replicates) + (cell * replicates + replicate)[:, None]).ravel()

        def of_rows(values: Floats) -> Floats:
            found = np.zeros((len(values), np.prod(shape)))
            for total, parts in zip(found, values, strict=True):
                np.add.at(total, places, parts.ravel())
            return found.reshape(-1, *shape).swapaxes(0, 1).mT

        return RowTotals(self.rows, *_converted(self, of_rows))

    @cached_property
    def _kind(self) -> Ints:
        """(n,) each party's place among the patterns × blocks."""
        return np.asarray(self.parties.pattern * self.rows.attended.shape[1] + self.parties.block)

    def of_rows(self, values: Counts) -> Counts:
        """Give each party (..., n, V) the `values` (..., rows) of its own rows."""
        patterns, blocks, visits = self.rows.attended.shape
        found = np.zeros((*values.shape[:-1], patterns * blocks, visits), values.dtype)
        found[..., self.rows.attended.reshape(-1, visits)] = values
        return np.asarray(found.take(self._kind, axis=-2))

    def chosen(self, which: Ints) -> "PartyTotals":
        """Return the totals of just these parties, in this order."""
        pattern, block, replicate, cell = (each.take(which) for each in self.parties[:4])
        parties = Parties(pattern, block, replicate, cell, *self.parties[4:])
        return PartyTotals(self.rows, parties, *_converted(self, lambda v: v.take(which, axis=1)))

    def of_cells(self, start: int, stop: int) -> "PartyTotals":
        cell = self.parties.cell
        if stop - start == self.parties.cells:
            return self
        part = self.chosen(np.flatnonzero((start <= cell) & (cell < stop)))
        parties = part.parties._replace(cell=part.parties.cell - start, cells=stop - start)
        return replace(part, parties=parties)

    def of_replicates(self, which: Ints) -> "PartyTotals":
        """Return the totals of just these studies, which are numbered anew."""
        number = np.full(self.parties.replicates, -1)
        number[which] = np.arange(len(which))
        part = self.chosen(np.flatnonzero(number[self.parties.replicate] >= 0))
        parties = part.parties._replace(
            replicate=number[part.parties.replicate], replicates=len(which)
        )
        return replace(part, parties=parties)

    def weighted(self, weights: Floats) -> "PartyTotals":
        """Multiply the totals by their cells' `weights` (cells, V or 1)."""
        own = weights.take(self.parties.cell, axis=0)
        return PartyTotals(self.rows, self.parties, *_converted(self, lambda v: v * own))

    def by_cluster(self, cells: Cells) -> "PartyTotals":
        """Weight the totals, and make each cluster one cell. As in `Cells.totals`, the studies of
        one sample then follow those of another."""
        _, _, replicate, cell, replicates, _ = self.parties
        parties = self.parties._replace(
            replicate=cells.sample[cell] * replicates + replicate,
            cell=cells.cluster[cell],
            replicates=cells.samples * replicates,
            cells=cells.layout.clusters,
        )
        weighted = self if cells.equal_weights else self.weighted(cells.weight[:, None])
        return replace(weighted, parties=parties)

    def pooled(self) -> "PartyTotals":
        """Add up each study's cells, and so its parties of one pattern and block. The last block
        comes first, as it does when they are drawn."""
        pattern, block, replicate, _, replicates, _ = self.parties
        patterns, blocks, _ = self.rows.attended.shape
        kind = ((blocks - 1 - block) * patterns + pattern) * replicates + replicate
        held = np.bincount(kind, minlength=blocks * patterns * replicates) > 0
        shorter, pattern, replicate = np.nonzero(held.reshape(blocks, patterns, replicates))
        parties = Parties(pattern, blocks - 1 - shorter, replicate, 0 * pattern, replicates, 1)
        adding = Adding((np.cumsum(held) - 1)[kind], len(pattern))
        return PartyTotals(self.rows, parties, *_converted(self, adding))

    def over_studies(self, values: Floats) -> Floats:
        """Add up the parties' `values` (G, n, V) over all cells and studies, as (G, rows)."""
        patterns, blocks, visits = self.rows.attended.shape
        found = Adding(self._kind, patterns * blocks)(values)
        return found[:, self.rows.attended.reshape(-1, visits)]

    def without_blocks(self) -> "PartyTotals":
        """Take no notice of which other visits someone came to."""
        parties = self.parties._replace(block=np.zeros_like(self.parties.block))
        return replace(self, rows=self.rows.without_blocks, parties=parties)

    def by_cell(self, values: Floats) -> Floats:
        """Add up the parties' `values` (G, n) as (G, R, cells)."""
        _, _, replicate, cell, replicates, cells = self.parties
        place = cell * replicates + replicate
        found = np.stack([sum_by(place, each, cells * replicates) for each in values])
        return found.reshape(-1, cells, replicates).mT


CellTotals = RowTotals | PartyTotals


class Adding:
    """This adds up parties' values (G, n, V) as (G, groups, V), given each party's `group`."""

    def __init__(self, group: Ints, groups: int) -> None:
        entries = (np.ones(len(group)), group, np.arange(len(group) + 1))
        self._members = csc_array(entries, shape=(groups, len(group)))

    def __call__(self, values: Floats) -> Floats:
        found = [self._members @ each for each in values]
        return np.asarray(found[0][None] if len(found) == 1 else found)


def _converted(
    totals: CellTotals, convert: Callable[..., Floats]
) -> tuple[Floats, Floats, Floats | None]:
    """Do the same to the sizes, the events and any expected events."""
    expected = None if totals.expected is None else convert(totals.expected)
    return convert(totals.sizes), convert(totals.events), expected
