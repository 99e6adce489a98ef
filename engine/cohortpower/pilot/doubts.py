"""What in the chosen columns may not mean what it seems to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.nesting import combined
from cohortpower.pilot.terms import ModelTerm, is_coded_pair
from cohortpower.reading.columns import DataColumn
from cohortpower.reading.levels import accent_twins
from cohortpower.reading.notation import as_text, fold_value, looks_coded, looks_numeric
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list
from cohortpower.wording import counted, listing

ACCENTS = "differ only in their accents"

_FEW_CODES = 6
_SHOWN_ROUNDED = 1e11  # from here on a spreadsheet writes 1.23457E+11
_SECOND_STAGE = re.compile(r"\b(class(room)?|household|segment|family|ssu)")
_NO_LABEL = re.compile(r"none|nil|nat|undefined|\(?blank\)?|empty|<null>|\\n|--|(grand )?totals?")


def which_is_unexposed(column: DataColumn) -> AmbiguityError:
    first, second = (level.name for level in column.categories.levels)
    return AmbiguityError(
        f"The exposure {quoted(column.name)} has the values {quoted(first)} and {quoted(second)}, "
        "and nothing says which is exposed.",
        f'Name the unexposed value with --reference "{column.name}=VALUE".',
        "reference",
        (first, second),
        column.name,
    )


def _undeclared_pair(columns: Mapping[str, DataColumn], choices: Choices) -> DataColumn | None:
    """The exposure, if it has two codes and would be fitted as a quantity."""
    declared = choices.categories.union(choices.quantities)
    exposures = (columns[name] for name in choices.covariates[:1] if name not in declared)
    return next((column for column in exposures if column.numeric and is_coded_pair(column)), None)


def check_direction(columns: Mapping[str, DataColumn], choices: Choices) -> None:
    """Where the outcome's 1 is yes and 2 is no, an exposure's 1 and 2 would be fitted backwards."""
    exposure, outcome = _undeclared_pair(columns, choices), columns[choices.outcome]
    if exposure and choices.event and [v.number for v in exposure.categories.levels] == [1, 2]:
        others = outcome.without(choices.event)
        if outcome.holds(1).any() and others.holds(2).any() and not others.holds(1).any():
            raise which_is_unexposed(exposure)


def possible_codes(
    terms: Sequence[ModelTerm], columns: Mapping[str, DataColumn], choices: Choices
) -> list[str]:
    """A note on each covariate that is fitted as a quantity but looks like codes."""
    return [
        f"{quoted(term.name)} takes only the values "
        f"{quoted_list(level.name for level in column.categories.levels)}, and is fitted as a "
        "quantity. If they are codes, make it a category, or list those that mean missing."
        for term in terms
        if term.groups is None and (column := columns.get(term.name))
        if column.distinct <= _FEW_CODES and term.name not in choices.quantities
        if column is not _undeclared_pair(columns, choices)
    ]


def _id_warnings(column: DataColumn) -> Iterator[str]:
    """Warn of ids that a spreadsheet has rounded, or robbed of their zeros in some rows."""
    name = quoted(column.name)
    if any("e+" in str(cell).lower() for cell in column.cells[column.values >= _SHOWN_ROUNDED]):
        yield (
            f"The ids in {name} are long numbers that were saved rounded, so different ids may "
            "have become one. Export that column again, as text."
        )
    written = set(map(as_text, column.cells[pd.Series(column.values).duplicated(keep=False)]))
    if padded := sorted(t for t in written if t.isdigit() and t != t.lstrip("0") in written):
        yield (
            f"In {name}, {quoted(padded[0])} and {quoted(padded[0].lstrip('0'))} are taken as two "
            "ids. If they are one, write every id with the same number of digits."
        )


def label_warnings(columns: Mapping[str, DataColumn], choices: Choices) -> list[str]:
    found = []
    if exposure := _undeclared_pair(columns, choices):
        low, high = (quoted(level.name) for level in exposure.categories.levels)
        found.append(
            f"The exposure {quoted(exposure.name)} has only the values {low} and {high}, and is "
            f"fitted as a quantity that rises from {low} to {high}. If {low} means yes, the effect "
            f'is inverted: name the unexposed value (--reference "{exposure.name}=VALUE").'
        )
    if not choices.cluster_columns and not choices.trials:
        unit = "person" if choices.person else "row"
        found.append(
            f"There is no cluster column, so each {unit} is taken as sampled alone. If people came "
            "from shared clinics, schools or areas, name that column, or the intervals will be "
            "too narrow."
        )
    design = dict.fromkeys(choices.strata_columns, "stratum")
    design |= dict.fromkeys(choices.cluster_columns, "cluster")
    for name in filter(None, (*design, choices.subcluster, choices.person)):
        found += _id_warnings(columns[name])
    for name, column in columns.items():
        if column.numeric and not (name in design and column.labels):
            continue
        levels = (column.identifiers if name in design else column.categories).levels
        if twins := accent_twins(levels):
            more = f", as do {len(twins) - 1:,} more sets" if len(twins) > 1 else ""
            found.append(
                f"In {quoted(name)}, {quoted_list(levels[i].name for i in twins[0])} {ACCENTS}"
                f"{more}. They were kept apart; if they are the same, merge them "
                "(--merge-accents)."
            )
        named = levels if name in design else ()
        if odd := [v.name for v in named if v.unknown or _NO_LABEL.fullmatch(fold_value(v.name))]:
            found.append(
                f"In {quoted(name)}, {quoted(odd[0])} is taken as a {design[name]}. If it means "
                f'missing, list it as a missing code (--missing "{name}={odd[0][:60]}").'
            )
    return found


def _zero_stands_apart(values: Floats) -> bool:
    """Tell whether a minority of zeros lies far below a measure, as for a blood pressure.

    The gap must exceed the others' interquartile range, and three of their usual steps.
    """
    rest = values[values > 0]
    steps = np.diff(np.unique(rest))
    if len(steps) < _FEW_CODES or np.any(values < 0) or 2 * np.sum(values == 0) > len(rest):
        return False
    return bool(rest.min() > max(np.ptp(np.percentile(rest, [25, 75])), 3 * np.median(steps)))


def _stray_values(values: Floats) -> list[float]:
    """Find the values that lie beyond a wide gap from the rest, however few the rest may be.

    A number that looks like a code, such as 9, 888 or a negative among positives, needs a gap of
    half the range of the rest. Any other needs five times that range, and the rest must then be
    most of the rows. Zero has its own rule.
    """
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    negative = distinct[distinct < 0].tolist() if np.count_nonzero(distinct < 0) <= 3 else []
    among_amounts = len(distinct) > len(negative) + 2 and all(map(looks_coded, negative))
    stray = set(negative if among_amounts else ())
    for sign in (1, -1):
        kept = ~np.isin(distinct, list(stray))
        rising, share = sign * distinct[kept][::sign], counts[kept][::sign].cumsum() / len(values)
        gaps, spans = np.diff(rising), rising[:-1] - rising[:1]
        for last in np.flatnonzero((spans > 0) & (gaps >= spans / 2)).tolist():
            beyond = sign * rising[last + 1 :]
            far = last > 1 and gaps[last] > 5 * spans[last] and share[last] >= 0.8
            coded = all(map(looks_coded, beyond)) or beyond.max() < 0 < sign * rising[last]
            if far or (gaps[last] > 1 and coded):
                stray.update(beyond.tolist())
                break
    if 0 in distinct and _zero_stands_apart(values[~np.isin(values, list(stray))]):
        stray.add(0)
    return sorted(stray)


def is_code(column: DataColumn, typed: str) -> bool:
    """Tell whether a value cannot be one of the column's own: it is a word, or it stands apart."""
    values = column.row_values
    stray = np.isin(values[column.holds(typed)], _stray_values(values))
    return not looks_numeric(typed) or bool(stray.all())


def _two_stages(columns: Mapping[str, DataColumn], choices: Choices, rows: Ints) -> Iterator[str]:
    for outer, inner in permutations(choices.cluster_columns, 2):
        large, small = (columns[name].identifiers.codes[rows] for name in (outer, inner))
        units, pairs = len(np.unique(small)), int(combined([large, small], len(rows)).max()) + 1
        if pairs == units > len(np.unique(large)) or _SECOND_STAGE.search(fold_value(inner)):
            yield (
                f"{quoted(inner)} seems to lie within {quoted(outer)}, as two stages of sampling. "
                f"Combined, they make {pairs:,} clusters, and the intervals will be too narrow. "
                f'Name only the first as the cluster (--cluster "{outer}" --subcluster "{inner}").'
            )
            return


def _months_past_december(column: DataColumn) -> Iterator[str]:
    """Warn of visits such as 10, 11, 12 and 1, which run on evenly only as a calendar's months."""
    months = [level.number for level in column.categories.levels]
    if len(months) < 3 or not set(months) <= set(range(1, 13)):
        return
    rising = np.sort(np.array(months, dtype=int))
    order = np.roll(rising, -1 - np.diff(rising).argmax())
    if set(np.diff(order) % 12) in ({1}, {2}) and len(set(np.diff(rising))) > 1:
        yield (
            f"The visits in {quoted(column.name)} are read as plain numbers. If they are calendar "
            f"months that run past December, their order is {listing(list(map(str, order)))}: "
            "correct the order and the years in the table of visits (--visit-order)."
        )


def value_warnings(columns: Mapping[str, DataColumn], choices: Choices, kept: Bools) -> list[str]:
    """Warn of two stages, calendar months and stray values, in the rows (n,) that are `kept`."""
    found = list(_two_stages(columns, choices, np.flatnonzero(kept)))
    if choices.visit and not (choices.visit_order or columns[choices.visit].factor):
        found += _months_past_december(columns[choices.visit].only(kept))
    for name in dict.fromkeys(
        filter(None, (*choices.response_columns, *choices.covariates, choices.visit))
    ):
        column = columns[name]
        if column.named or name in choices.categories:
            continue
        values = column.only(kept).row_values
        stray = _stray_values(values[kept])
        if name == choices.visit:  # a last visit may well lie far from the others, as in 0, 3, 9
            stray = [value for value in stray if looks_coded(value) and abs(value) >= 99]
        for source, rows in column.sources().items() if stray else ():
            if listed := [as_text(value) for value in np.intersect1d(stray, values[rows])]:
                times = counted(np.isin(values[rows], stray).sum(), "row")
                found.append(
                    f"In {quoted(source)}, {quoted_list(listed)} "
                    f"{'stand' if listed[1:] else 'stands'} apart from every other value, and "
                    f"counted as a real value in {times}. If it means missing, or is a total, "
                    f'list it as a missing code (--missing "{source}={",".join(listed[:8])}").'
                )
    return found
