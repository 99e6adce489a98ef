"""Turn data with a column for each visit into data with a row for each visit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cohortpower.pilot.choices import Choices
from cohortpower.reading.columns import DataColumn, read_column
from cohortpower.reading.notation import fold_value
from cohortpower.reading.questions import quoted, quoted_list

_PERSON, _VISIT = "the file's row", "the outcome's column"


def lengthened(
    columns: Mapping[str, DataColumn], choices: Choices
) -> tuple[dict[str, DataColumn], Choices, list[str]]:
    """Give the columns and choices that a long file would have had, and any warning."""
    names, rows = choices.outcome_columns, columns[choices.outcome].rows
    parts, people = [columns[name] for name in names], np.tile(np.arange(len(rows)), len(names))
    long = {name: columns[name].at(people) for name in columns if name not in names}
    long[choices.outcome] = _stacked(parts)
    visits = pd.Series(np.repeat(range(len(names)), len(rows)), index=rows[people])
    long[_VISIT] = read_column(_VISIT, visits, dict(enumerate(names)))
    person = choices.join or _PERSON
    long.setdefault(person, read_column(_PERSON, pd.Series(people, index=rows[people])))
    labelled = [part.name for part in parts if part.named and part.labels]
    bare = [part.name for part in parts if not part.named]
    warning = (
        f"Some values of {quoted_list(bare)} have no label, so the labels of {quoted(name)} were "
        "used for them. Check that all these columns are coded alike."
        for name in labelled[:1]
        if bare
    )
    return long, replace(choices, person=person, visit=_VISIT, later_visits=()), list(warning)


def _stacked(parts: Sequence[DataColumn]) -> DataColumn:
    """Join the columns end to end. A label gets the value that it has where it first occurs."""
    labels: dict[float | str, str] = {}
    value_of: dict[str, float | str] = {}
    cells, codes, offset = [], [], 0
    for part in parts:
        own = part.values.copy()
        if not part.numeric or part.named:
            own = np.where(np.isnan(own), part.cells.to_numpy(object), own.astype(object))
        for value, label in part.labels.items():
            held, shared = part.codes[part.holds(value)], value
            if part.named:
                free = label if value in labels else value
                shared = own[held] = value_of.setdefault(fold_value(label), free)
            if part.named or len(held):
                labels.setdefault(shared, label)
        cells.append(own)
        codes.append(np.where(part.missing, -1, part.codes + offset))
        offset += len(own)
    position, distinct = pd.factorize(np.concatenate(cells))
    return replace(
        parts[0],
        rows=np.tile(parts[0].rows, len(parts)),
        codes=np.append(position, -1)[np.concatenate(codes)],
        cells=pd.Index(distinct),
        values=np.array([np.nan if isinstance(cell, str) else cell for cell in distinct.tolist()]),
        labels=labels,
        factor=all(part.factor for part in parts),
        doubtful=next((part.doubtful for part in parts if part.doubtful), None),
        parts=tuple(part.name for part in parts),
    )
