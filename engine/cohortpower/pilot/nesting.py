"""Clusters within strata: those with no row to analyze, and strata that have only one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools, Ints
from cohortpower.errors import DataError
from cohortpower.inference import Layout
from cohortpower.inference.subpopulation import SubpopulationLayout
from cohortpower.inference.term import LonePsu
from cohortpower.pilot.choices import LoneRule
from cohortpower.reading.columns import DataColumn
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list

_DONE = {
    "certainty": "taken as a certainty unit that adds no variance",
    "center": "measured from the average of all clusters",
    "collapse": "merged with the neighboring stratum, in the order of their labels",
}


@dataclass(frozen=True, eq=False)
class Nesting:
    cluster: Ints
    """Of each row analyzed, in the order of (stratum, label): the rows' order plays no part."""
    layout: Layout
    empty_clusters: int
    notes: tuple[str, ...] = ()


def combined(parts: Sequence[Ints], rows: int) -> Ints:
    """Number each combination of codes that occurs, in sorted order."""
    codes = np.zeros(rows, np.int64)
    for part in parts:
        codes = pd.factorize(codes * (int(part.max()) + 1) + part, sort=True)[0]
    return codes


def nest(
    cluster: Sequence[DataColumn],
    strata: Sequence[DataColumn],
    analyzed: Bools,
    rule: LoneRule | None,
) -> Nesting:
    """The design is that of the whole file, whichever rows (n,) are `analyzed`.

    Several columns combine. Without a cluster column, each row is a cluster.
    """
    placed = np.ones(len(analyzed), bool)
    for column in (*cluster, *strata):
        placed &= ~column.missing
    rows = np.flatnonzero(placed)
    row_stratum = combined([column.identifiers.codes[rows] for column in strata], len(rows))
    labels = [column.identifiers.codes[rows] for column in cluster] or [rows]
    codes = combined(([row_stratum] if strata else []) + labels, len(rows))
    stratum = np.empty(int(codes.max()) + 1, np.int64)
    stratum[codes] = row_stratum
    codes = codes[analyzed[rows]]
    held = np.bincount(codes, minlength=len(stratum)) > 0
    if held.sum() < 2:
        raise DataError(
            "All the rows analyzed lie in one cluster. Choose a cluster column with several."
        )
    sizes, notes = np.bincount(stratum), []
    lone = np.flatnonzero((sizes == 1) & (np.bincount(stratum, held) > 0))
    if len(lone):
        first_rows = rows[np.unique(row_stratum, return_index=True)[1]]
        notes.append(_settled(strata, first_rows[lone], rule))
    treatment: LonePsu | None = None
    if len(lone) and rule:
        treatment = "certainty" if rule == "collapse" else rule
        stratum = _collapsed(sizes)[stratum] if rule == "collapse" else stratum
    # A stratum with no row to analyze adds nothing to any variance.
    kept, own = np.unique(stratum[held], return_inverse=True)
    empty = np.bincount(stratum, ~held).astype(np.int64)[kept]
    shape = (len(own), own if strata else None, treatment)
    layout = SubpopulationLayout(*shape, empty=empty) if empty.any() else Layout(*shape)
    if layout.design_df < 1:
        raise DataError(
            "No stratum has rows to analyze in more than one cluster, which leaves no degrees of "
            "freedom. Collapse the strata, or use none."
        )
    return Nesting((np.cumsum(held) - 1)[codes], layout, int(np.sum(~held)), tuple(notes))


def _settled(strata: Sequence[DataColumn], rows: Ints, rule: LoneRule | None) -> str:
    """What is done with the lone strata, which hold these `rows`; or the question."""
    found = [column.identifiers for column in strata]
    lone = [" / ".join(part.levels[part.codes[row]].name for part in found) for row in rows]
    named = (
        f"stratum {quoted(lone[0])} has" if len(lone) == 1 else f"strata {quoted_list(lone)} have"
    )
    stated = f"In {quoted_list(column.name for column in strata)}, {named} only one cluster (PSU)"
    if rule is None:
        raise AmbiguityError(
            f"{stated}, and one cluster gives no variance.",
            "Choose --lone-psu certainty, --lone-psu center or --lone-psu collapse.",
            "lone_psu",
            get_args(LoneRule),
        )
    return f"{stated}: {_DONE[rule]}."


def _collapsed(sizes: Ints) -> Ints:
    """A lone stratum joins the next one; the last joins the one before."""
    merged, number, held = np.empty(len(sizes), np.int64), 0, 0
    for index, size in enumerate(sizes):
        merged[index], held = number, held + size
        if held > 1:
            number, held = number + 1, 0
    return np.minimum(merged, max(number - 1, 0))
