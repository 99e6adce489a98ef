"""Find the rows of a table that are the sums of other rows, whatever they are called."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.notation import Decimal
from cohortpower.reading.questions import quoted_list

Sums = dict[int, Ints]
"""The positions of the rows that each total, by its own position, adds up."""

_ROUNDING = 0.002  # how far a total may be from the sum of its rounded parts, as a share
_COINCIDENCE = 0.02
_MOST_SEARCHED = 20_000


def without_totals(
    dataset: Dataset,
    names: Iterable[str],
    decimal: Decimal | None,
    *,
    trials: str | None = None,
    fewest: int = 5,
) -> Dataset:
    """Leave out a first or last row that sums the others, over `fewest` cells of these columns.

    Where rows give `trials`, so is any row that adds up others both there and in the first column.
    """
    values = {name: np.nan_to_num(dataset.column(name, decimal).row_values) for name in names}
    added, count = Counter[int](), len(dataset.rows)
    for each in values.values():
        added.update({row: len(of) for row, of in _of_all(each, np.flatnonzero(each), 2).items()})
    found = {row for row in (0, count - 1) if added[row] >= fewest}
    if trials and count <= _MOST_SEARCHED and len(rows := np.flatnonzero(values[trials] > 0)):
        events = next(iter(values.values()))[rows]
        sums = find_totals(values[trials][rows], rows * 0, rows < 0).items()
        found |= {rows[row] for row, of in sums if len(of) > 1 and events[of].sum() == events[row]}
    if not found:
        return dataset
    listed = quoted_list(f"row {row:,}" for row in dataset.rows[sorted(found)])
    note = f"Left out as totals, since they add up other rows: {listed}."
    kept = np.delete(np.arange(count), list(found))
    return replace(dataset.at(kept), notes=(*dataset.notes, note))


def find_totals(sizes: Floats, strata: Ints, marked: Bools) -> Sums:
    """Find the totals among rows (n,) of positive size.

    A row can equal a sum by chance, so it is a total only if most rows have such a total, or chance
    is unlikely, or it is `marked` as no ordinary area.
    """
    rows, found = np.arange(len(sizes)), Sums()
    step = np.gcd.reduce(np.minimum(sizes, 1e15).astype(np.int64))  # round sizes coincide often

    def believed(sums: Sums) -> Sums:
        covered, in_several = _covered(sums)
        if min(1.5 * covered, 2 * in_several) >= len(rows) - len(sums):
            return sums
        chance = (strata.max() + 1) * step / sizes
        return {
            row: parts
            for row, parts in sums.items()
            if marked[row]
            or (
                len(parts) > 1
                and np.isclose(sizes[parts].sum(), sizes[row], rtol=1e-12)
                and chance[row] < _COINCIDENCE
            )
        }

    ways = product((rows, rows[::-1]), (2, 1))
    found |= max((believed(_of_runs(sizes, *way)) for way in ways), key=_covered)
    rows = np.setdiff1d(rows, list(found))
    found |= believed(_of_strata(sizes, strata, rows, marked))
    rows = np.setdiff1d(rows, list(found))
    return found | believed(_of_all(sizes, rows, 2))


def _covered(sums: Sums) -> tuple[int, int]:
    """Count the rows that are added up, and those of them that are added up with others."""
    several = [parts for parts in sums.values() if len(parts) > 1]
    every, some = (len(np.unique(np.concatenate([[], *each]))) for each in (sums.values(), several))
    return every, some


def _of_runs(sizes: Floats, rows: Ints, fewest: int) -> Sums:
    """Find the rows that add up `fewest` or more of those before them, back to another total."""
    found, areas, count, running = Sums(), rows.copy(), 1, float(sizes[rows[0]])
    starts, places = [0.0, running], [0, 1]  # the first row may be the total of all
    for row, size in zip(rows[1:].tolist(), sizes[rows[1:]].tolist(), strict=True):
        at = bisect_left(starts, running - size * (1 + _ROUNDING))
        near = at < len(starts) and starts[at] <= running - size * (1 - _ROUNDING)
        if near and count - places[at] >= fewest:
            found[row] = areas[places[at] : count]
            starts[at + 1 :], places[at + 1 :] = [running], [count]  # totals nest, and never cross
        else:
            areas[count], count, running = row, count + 1, running + size
    return found


def _of_all(sizes: Floats, rows: Ints, fewest: int) -> Sums:
    """Find whether the largest of these rows adds up the others, if there are `fewest` of them."""
    if len(rows) <= fewest:
        return {}
    largest = int(rows[len(rows) - 1 - np.abs(sizes[rows][::-1]).argmax()])
    others = rows[rows != largest]
    return {largest: others} if np.isclose(sizes[others].sum(), sizes[largest], _ROUNDING) else {}


def _of_strata(sizes: Floats, strata: Ints, rows: Ints, marked: Bools) -> Sums:
    """Find each stratum's total, within it or among rows that are listed apart."""
    groups = [rows[at] for at in pd.Series(rows).groupby(strata[rows]).indices.values()]
    by_sum = {round(sizes[group].sum(), 6): group for group in groups if len(group) > 1}
    found = Sums()
    for group in groups:
        apart = {r: by_sum[size] for r in group.tolist() if (size := round(sizes[r], 6)) in by_sum}
        rest = [row for row in group if row not in apart]
        if apart and len(rest) < 2 and (sizes[rest] > sizes[list(apart)].max()).all():
            found |= apart  # they fill a stratum of their own, but for any total of all
        else:
            found |= {row: apart[row] for row in apart if marked[row]} or _of_all(sizes, group, 1)
    return found
