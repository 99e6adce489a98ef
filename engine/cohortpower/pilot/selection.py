"""Which rows are analyzed: a subpopulation, and records that are spread over several rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools
from cohortpower.errors import DataError
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.terms import MAX_LEVELS
from cohortpower.reading import Dataset
from cohortpower.reading.columns import DataColumn, refuse
from cohortpower.reading.notation import fold_name
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list

_NUMBER = r"\s*(-?[0-9]+(?:\.[0-9]+)?)?\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}")
_RECORD = re.compile(r"((record|subject|participant|patient|person|child|study) ?)?id|seqn")


def describe_subset(subset: Mapping[str, Sequence[str]]) -> str:
    """'sex = female and age = 18..44 or 65..'."""
    return " and ".join(f"{name} = {' or '.join(values)}" for name, values in subset.items())


def in_subset(column: DataColumn, values: Sequence[str]) -> Bools:
    """The rows that hold any of these values, or lie in a range such as 18..44 or 65.. ."""
    inside: Bools = np.any([_matching(column, value) for value in values], axis=0)
    return inside


def _matching(column: DataColumn, value: str) -> Bools:
    span = _RANGE.fullmatch(value)
    if span and any(span.groups()):
        numbers = column.numbers()
        found = (numbers >= float(span[1] or "-inf")) & (numbers <= float(span[2] or "inf"))
    else:
        found = column.holds(value)
    if not found.any() and "," in value:
        return in_subset(column, value.split(","))
    if not found.any():
        known = "one of its values"
        if 0 < column.distinct <= MAX_LEVELS:
            known = quoted_list((level.name for level in column.categories.levels), "or", 20)
        raise DataError(
            f"No row has {quoted(value)} in {quoted(column.name)}. For the subset use {known}"
            f"{', or a range such as 18..44' if column.numeric else ''}."
        )
    return found


def _shared(column: DataColumn, record: DataColumn) -> tuple[DataColumn, Bools]:
    """The column filled within records, and the blank rows whose record has several values."""
    owner = pd.Series(record.identifiers.codes).mask(record.missing)
    levels = pd.Series(column.identifiers.codes).mask(column.missing).groupby(owner)
    torn = column.missing & (levels.transform("nunique") > 1).to_numpy()
    given = pd.Series(column.codes).mask(column.missing).groupby(owner).transform("last")
    codes = np.where(column.missing & ~torn, given.fillna(-1).astype(int), column.codes)
    return replace(column, codes=codes), torn


def joined(column: DataColumn, record: DataColumn, needed: Bools) -> DataColumn:
    """Each blank takes the value from its record's other rows, which must agree where `needed`."""
    filled, torn = _shared(column, record)
    remedy = (
        f"The other rows of its {quoted(record.name)} differ, so there is no one value to give "
        "it. Fill it in, or choose another column."
    )
    refuse(column, torn & needed, remedy)
    return filled


def record_warnings(
    dataset: Dataset, outcome: DataColumn, choices: Choices, complete: Bools
) -> list[str]:
    """Ask, or warn, if a record seems to be spread over rows, of which some (n,) are `complete`."""
    if choices.join:
        owners = dataset.column(choices.join).identifiers.codes[complete]
        repeated = int(np.count_nonzero(np.bincount(owners[owners >= 0]) > 1))
        if choices.visit or choices.later_visits or not repeated:
            return []
        return [
            f"Records ({quoted(choices.join)}) with an outcome in several rows: {repeated:,}. Each "
            "such row counts as a person; to use one visit, choose a subset."
        ]
    redcap = any(name.startswith(("redcap ", "event name")) for name in dataset.folded_names)
    name = next((n for n in dataset.names if redcap or _RECORD.fullmatch(fold_name(n))), "")
    count = np.count_nonzero(complete)
    if not name or 4 * np.count_nonzero(~outcome.missing) < 5 * count:
        return []
    # Outside the subset a record's other rows are blank by now, so they are read again.
    needed = (other for other in choices.needed if other not in choices.response_columns)
    record, others = dataset.column(name), [dataset.column(n, choices.decimal) for n in needed]
    lacking = ~outcome.missing & np.any([column.missing for column in others], axis=0)
    if not lacking.any() or record.distinct == len(dataset.rows):
        return []
    filled = np.all([~_shared(column, record)[0].missing for column in others], axis=0)
    gain = np.count_nonzero(lacking & filled)
    spread = f"Each {quoted(name)} seems to be spread over several rows, one for each visit or form"
    remedy = f'Join each record\'s rows (--join "{name}").'
    if gain and not count:
        raise AmbiguityError(f"{spread}, so no row is complete.", remedy, "join", [name], name)
    return [f"{spread}, which loses {gain:,} rows. {remedy}"] if 4 * gain > count else []
