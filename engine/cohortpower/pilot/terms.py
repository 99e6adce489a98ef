"""The model's columns, built from chosen columns of the file. No formula is ever evaluated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import DataError
from cohortpower.inference import aliased_columns
from cohortpower.pilot.choices import MAX_POWER, Choices
from cohortpower.reading.columns import DataColumn
from cohortpower.reading.levels import Category
from cohortpower.reading.questions import quoted, quoted_list

INTERCEPT = "(Intercept)"
MAX_LEVELS = 60
MAX_COEFFICIENTS = 100
MAX_MATRIX_CELLS = 40_000_000

_LARGEST = 1e30
_FEW_VALUES = 12
_BASELINES = ("ctrl", "placebo", "usual care", "untreated", "never", "none")


@dataclass(frozen=True, eq=False)
class TermGroups:
    """The groups that a term compares. `codes` (n,) index `names`; 0 is the reference."""

    codes: Ints
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ModelTerm:
    """Coefficients that are tested together, and their columns (n,)."""

    name: str
    labels: tuple[str, ...]
    columns: tuple[Floats, ...]
    groups: TermGroups | None = None


def build_terms(columns: Mapping[str, DataColumn], rows: Ints, choices: Choices) -> list[ModelTerm]:
    """Each covariate followed by its powers, and then the interactions."""
    paired = (name for pair in choices.interactions for name in pair)
    for name in (*choices.categorical, *choices.reference, *choices.powers, *paired):
        if name not in choices.covariates:
            raise DataError(f"{quoted(name)} is not among the covariates. Add it to them first.")
    main = {name: _main_effect(columns[name], rows, choices) for name in choices.covariates}
    terms = []
    for name, term in main.items():
        terms += [term, *_powers(term, choices.powers.get(name, 1))]
    for first, second in choices.interactions:
        _check_size(terms, len(main[first].labels) * len(main[second].labels), len(rows))
        terms.append(_interaction(main[first], main[second]))
    _check_size(terms, 0, len(rows))
    return terms


def _check_size(terms: Sequence[ModelTerm], more: int, rows: int) -> None:
    count = 1 + more + sum(len(term.labels) for term in terms)
    most = min(MAX_COEFFICIENTS, MAX_MATRIX_CELLS // rows)
    if count > most:
        raise DataError(
            f"The model has {count:,} coefficients; with {rows:,} rows the limit is {most:,}. "
            "Use fewer covariates, or merge categories."
        )


def _main_effect(column: DataColumn, rows: Ints, choices: Choices) -> ModelTerm:
    name = column.name
    declared = name in choices.categories
    free = not declared and name not in choices.quantities
    if free and is_yes_no(column):
        found = column.categories
        yes = np.array([level.truth for level in found.levels], dtype=np.int64)[found.codes[rows]]
        sides = {level.truth: f"{name} = {level.name}" for level in found.levels}
        names = (sides.get(False, f"no {name}"), sides.get(True, name))
        return ModelTerm(name, (name,), (yes.astype(float),), TermGroups(yes, names))
    if declared or (free and column.named):
        return _categorical(column, rows, choices.reference.get(name))
    return ModelTerm(name, (name,), (bounded(name, column.numbers()[rows]),))


def bounded(name: str, values: Floats) -> Floats:
    """The values, unless they are too large to square and sum."""
    if np.any(np.abs(values) > _LARGEST):
        raise DataError(
            f"{quoted(name)} holds values beyond {_LARGEST:g}. Correct or rescale them."
        )
    return values


def is_coded_pair(column: DataColumn) -> bool:
    """Whether a column holds two numbers, such as 1 and 2, that must stand for categories."""
    return column.distinct == 2 and not column.named and not is_yes_no(column)


def is_yes_no(column: DataColumn) -> bool:
    return column.distinct <= _FEW_VALUES and all(
        level.truth is not None for level in column.categories.levels
    )


def default_reference(levels: Sequence[Category]) -> Category:
    """The level that says no, or names a control group; else the first."""
    worded = (level for level in levels if level.label or level.number is None)
    plain = (v for v in worded if v.worded_truth is False or v.name.casefold() in _BASELINES)
    return next(plain, levels[0])


def _categorical(column: DataColumn, rows: Ints, reference: str | None) -> ModelTerm:
    name = column.name
    found = column.categories.among(rows)
    if len(found.levels) > MAX_LEVELS:
        raise DataError(
            f"{quoted(name)} has {len(found.levels):,} categories, such as "
            f"{quoted(found.levels[0].name)}; the limit is {MAX_LEVELS}. Merge some, or give it "
            "as plain numbers."
        )
    base = default_reference(found.levels)
    if reference is not None:
        if not len(matching := found.codes[column.holds(reference)[rows]]):
            known = quoted_list((level.name for level in found.levels), "or")
            raise DataError(
                f"No analyzed row has {quoted(reference)} in {quoted(name)}. For its reference "
                f"level use {known}."
            )
        base = found.levels[matching.min()]
    order = sorted(range(len(found.levels)), key=lambda i: found.levels[i] != base)
    codes = np.argsort(order)[found.codes]
    names = tuple(f"{name} = {found.levels[i].name}" for i in order)
    _check_size([], len(names) - 1, len(rows))
    dummies = tuple((codes == code).astype(float) for code in range(1, len(names)))
    return ModelTerm(name, names[1:], dummies, TermGroups(codes, names))


def _powers(term: ModelTerm, highest: int) -> list[ModelTerm]:
    if highest not in range(1, MAX_POWER + 1):
        raise DataError(f"The power of {quoted(term.name)} is {highest}. Use 1 to {MAX_POWER}.")
    if highest > 1 and term.groups:
        raise DataError(f"{quoted(term.name)} is a category, so it has no powers. Remove them.")
    return [
        ModelTerm(f"{term.name}^{k}", (f"{term.name}^{k}",), (term.columns[0] ** k,))
        for k in range(2, highest + 1)
    ]


def _interaction(first: ModelTerm, second: ModelTerm) -> ModelTerm:
    if first is second:
        raise DataError(f"{quoted(first.name)} cannot interact with itself. Use its square.")
    groups = None
    if first.groups and second.groups:
        groups = TermGroups(
            first.groups.codes * len(second.groups.names) + second.groups.codes,
            tuple(map(" and ".join, product(first.groups.names, second.groups.names))),
        )
    return ModelTerm(
        f"{first.name} × {second.name}",
        tuple(map(" × ".join, product(first.labels, second.labels))),
        tuple(a * b for a, b in product(first.columns, second.columns)),
        groups,
    )


def model_matrix(terms: Sequence[ModelTerm], rows: int) -> Floats:
    """(n, p), starting with the intercept."""
    return np.stack([np.ones(rows), *(column for term in terms for column in term.columns)]).T


def drop_aliased(terms: Sequence[ModelTerm], rows: int) -> tuple[list[ModelTerm], list[str]]:
    """The terms without the columns that add nothing, and the labels of those columns."""
    aliased, kept, dropped, start = aliased_columns(model_matrix(terms, rows)), [], [], 1
    for term in terms:
        own = [i for i in range(len(term.labels)) if start + i not in aliased]
        if not own:
            raise DataError(
                f"In the rows analyzed, {quoted(term.name)} is constant, or a combination of the "
                "covariates before it. Remove it; for a power of large numbers such as years, "
                "subtract a typical value first."
            )
        dropped += [label for i, label in enumerate(term.labels) if i not in own]
        labels, columns = (term.labels[i] for i in own), (term.columns[i] for i in own)
        kept.append(replace(term, labels=tuple(labels), columns=tuple(columns)))
        start += len(term.labels)
    return kept, dropped
