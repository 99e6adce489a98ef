"""From a file's cells to the arrays of a model, with an account of every row left out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cohortpower.arrays import Bools, Floats
from cohortpower.errors import DataError
from cohortpower.pilot import doubts, selection, visit_columns
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.model_data import ModelData
from cohortpower.pilot.nesting import combined, nest
from cohortpower.pilot.outcome_types import OUTCOME_TYPES
from cohortpower.pilot.terms import MAX_LEVELS, build_terms, drop_aliased
from cohortpower.pilot.two_frames import TwoFrames, read_frames
from cohortpower.pilot.wide import lengthened
from cohortpower.reading import Dataset
from cohortpower.reading.columns import BELOW_LIMIT, DataColumn, refuse
from cohortpower.reading.questions import quoted, quoted_list
from cohortpower.wording import counted

OUTSIDE = "they are outside the subset"

_MOST_LEVERAGES = 60_000_000  # the small-sample corrections hold a p × p matrix for each cluster


def prepare(dataset: Dataset, choices: Choices) -> ModelData:
    """Raises DataError, or AmbiguityError for what the file's owner must settle."""
    choices.check()
    columns, reasons = _columns(dataset, choices)
    complete = _kept_rows(reasons)[0][: len(dataset.rows)]  # of a wide file, at the first visit
    warnings = selection.record_warnings(dataset, columns[choices.outcome], choices, complete)
    warnings += _substitute(columns, choices)
    if choices.later_visits:
        columns, choices, doubt = lengthened(columns, choices)
        warnings += doubt
    outcome_type = OUTCOME_TYPES[choices.outcome_type]
    response = outcome_type.read(columns, choices)
    doubts.check_direction(columns, choices)
    weights, frames, notes = _weights(columns, choices, reasons)
    kept, dropped = _kept_rows(reasons | dict(response.unusable))
    if not kept.any():
        commonest = max(dropped, key=lambda reason: (reason != OUTSIDE, dropped[reason]))
        raise DataError(f"No row is complete, mostly because {commonest}. Choose other columns.")
    cluster, strata = (
        [columns[name] for name in names]
        for names in (choices.cluster_columns, choices.strata_columns)
    )
    units = cluster or [columns[name] for name in filter(None, [choices.person])]
    nesting = nest(units, strata, kept, choices.lone_psu)
    narrow = np.min_scalar_type(nesting.layout.clusters)  # NumPy sorts these in linear time
    order = np.argsort(nesting.cluster.astype(narrow), kind="stable")
    rows = np.flatnonzero(kept)[order]
    terms, aliased = drop_aliased(build_terms(columns, rows, choices), len(rows))
    _check_work(nesting.layout.clusters, 1 + sum(len(term.labels) for term in terms))
    if aliased:
        notes.append(f"Left out as empty, or fixed by the other terms: {quoted_list(aliased)}.")
    notes += doubts.possible_codes(terms, columns, choices)
    trials = np.ones(len(rows)) if response.trials is None else response.trials[rows]
    relative = weights[rows] / weights[rows].max()
    subcluster = None
    if choices.subcluster:
        labels = columns[choices.subcluster].identifiers.codes[rows]
        subcluster = combined([nesting.cluster[order], labels], len(rows))
    visits = visit_columns.read_visits(columns, choices, rows, nesting.cluster[order])
    if visits and visits.times.assumed and not visits.warnings:
        notes.append(visits.times.source)
    ranges, categories = _contents(columns, choices, kept)
    return ModelData(
        outcome_type=outcome_type,
        events=response.values[rows],
        trials=trials,
        person_time=None if response.person_time is None else response.person_time[rows],
        weights=relative / np.average(relative, weights=trials),
        cluster=nesting.cluster[order],
        layout=nesting.layout,
        clustered=bool(cluster or choices.trials),
        empty_clusters=nesting.empty_clusters,
        frames=frames and frames.among(rows),
        terms=tuple(terms),
        event=response.description,
        dropped=dropped,
        notes=(*response.notes, *notes, *nesting.notes),
        warnings=(
            *warnings,
            *(visits.warnings if visits else ()),
            *response.warnings,
            *doubts.label_warnings(columns, choices),
            *doubts.value_warnings(columns, choices, kept),
        ),
        subcluster=subcluster,
        visits=visits,
        ranges=ranges,
        categories=categories,
    )


def _columns(dataset: Dataset, choices: Choices) -> tuple[dict[str, DataColumn], dict[str, Bools]]:
    """The columns in use, and the rows that lack one, by reason.

    Outside the subset only the design is kept, so that no value there can stop the analysis.
    The reasons run through the file's rows once for each of the outcome's columns.
    """
    outcomes, quantities = choices.outcome_columns, set(choices.quantities)
    if quantities.intersection(outcomes):
        quantities.update(outcomes)
    names = filter(None, [*choices.used, choices.join if choices.later_visits else None])
    read = {name: dataset.column(name, choices.decimal) for name in names}
    for name, column in read.items():
        if name in quantities:
            column = replace(column.without(choices.missing.get(name, ())), labels={}, factor=False)
        read[name] = replace(column, merge_accents=True) if choices.merge_accents else column
    if choices.join:
        record = dataset.column(choices.join)
        needed = ~np.all([read[name].missing for name in outcomes], axis=0)
        for name in read.keys() - choices.response_columns:
            read[name] = selection.joined(read[name], record, needed)
    columns = {name: read[name].without(choices.missing.get(name, ())) for name in read}
    for name in choices.later_visits:
        # A code that was given for the outcome holds later too, unless it could be a value there.
        codes = choices.missing.get(choices.outcome, ())
        columns[name] = columns[name].without(c for c in codes if doubts.is_code(columns[name], c))
    inside = np.ones(len(dataset.rows), bool)
    for name, values in choices.subset.items():
        if not values:
            raise DataError(f"The subset gives no value of {quoted(name)}. Name those to keep.")
        inside &= selection.in_subset(columns[name], values)
    if not inside.any():
        raise DataError(
            f"No row has {selection.describe_subset(choices.subset)}. Widen the subset."
        )
    reasons = {OUTSIDE: np.tile(~inside, len(outcomes))}
    for name in columns.keys() - {*choices.cluster_columns, *choices.strata_columns}:
        columns[name] = columns[name].only(inside)
    for name in (name for name in columns if name in (*choices.needed, choices.join)):
        if name in choices.later_visits:
            continue
        each = outcomes if name == choices.outcome else [name] * len(outcomes)
        called = quoted(name) if len(set(each)) == 1 else "the visit's outcome"
        blank, coded = (np.concatenate([of[n].missing for n in each]) for of in (read, columns))
        if coded.all():
            where = " in the subset" if choices.subset else ""
            raise DataError(f"{quoted(name)} has no values{where}. Choose another column.")
        reasons |= {f"{called} is missing": blank, f"{called} holds a code for missing": coded}
    return columns, reasons


def _substitute(columns: dict[str, DataColumn], choices: Choices) -> list[str]:
    """Give values such as <0.5 their numbers, if a rule was chosen. A warning for each column."""
    if (rule := choices.below_limit) is None:
        return []
    found = []
    for name in (*choices.outcome_columns, *choices.covariates):
        if name not in choices.categories:
            columns[name], rows = columns[name].within_limits(rule)
            if rows:
                found.append(
                    f"In {quoted(name)}, values beyond a limit were given a number in "
                    f"{counted(rows, 'row')}: {BELOW_LIMIT[rule]:.2g} times the limit if below it, "
                    "and the limit if above. The more there are, the less the SD can be trusted."
                )
    return found


def _contents(
    columns: Mapping[str, DataColumn], choices: Choices, kept: Bools
) -> tuple[dict[str, tuple[float, float]], dict[str, list[str]]]:
    """Give the range of each analyzed column of numbers, and the values of each other one."""
    ranges, categories = {}, {}
    weights = (choices.weights, choices.inclusion_a, choices.inclusion_b)
    for name in filter(None, (*choices.response_columns, *choices.covariates, *weights)):
        column = columns[name].only(kept)
        if not column.numeric or (column.named and column.distinct <= MAX_LEVELS):
            categories[name] = list(dict.fromkeys(v.name for v in column.categories.levels))
            continue
        for source, rows in column.sources().items():
            if len(values := column.values[column.codes[rows][~column.missing[rows]]]):
                ranges[source] = float(values.min()), float(values.max())
    return ranges, categories


def _weights(
    columns: Mapping[str, DataColumn], choices: Choices, reasons: dict[str, Bools]
) -> tuple[Floats, TwoFrames | None, list[str]]:
    """Every row's weight, the frames that gave it if there are two, and notes.

    Rows of no weight are added to `reasons`.
    """
    if choices.inclusion_a and choices.inclusion_b:
        source = columns[choices.sampled_from] if choices.sampled_from else None
        a, b = columns[choices.inclusion_a], columns[choices.inclusion_b]
        frames, notes = read_frames(a, b, source)
        reasons["they have no inclusion probability"] = frames.in_neither
        return frames.weights, frames, notes
    if not choices.weights:
        return np.ones(len(reasons[OUTSIDE])), None, []
    weights = columns[choices.weights].numbers()
    remedy = "A sampling weight cannot be negative. Correct it, or list it as a missing code."
    refuse(columns[choices.weights], weights < 0, remedy)
    reasons[f"the weight {quoted(choices.weights)} is 0"] = weights == 0
    return weights, None, []


def _check_work(clusters: int, coefficients: int) -> None:
    if clusters * coefficients**2 > _MOST_LEVERAGES:
        most = int((_MOST_LEVERAGES / clusters) ** 0.5)
        raise DataError(
            f"The model has {coefficients:,} coefficients; with {clusters:,} clusters the limit is "
            f"{most:,}. Use fewer covariates, or name a column of larger clusters."
        )


def _kept_rows(reasons: Mapping[str, Bools]) -> tuple[Bools, dict[str, int]]:
    gone, dropped = np.zeros_like(reasons[OUTSIDE]), {}
    for reason, holds in reasons.items():
        if count := int(np.count_nonzero(holds & ~gone)):
            dropped[reason] = count
            gone |= holds
    return ~gone, dropped
