"""What in the chosen columns may not mean what it seems to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.nesting import combined
from cohortpower.pilot.outcome_types import USUAL_MISSING_CODES
from cohortpower.pilot.terms import ModelTerm, is_coded_pair
from cohortpower.reading.columns import DataColumn
from cohortpower.reading.levels import accent_twins
from cohortpower.reading.notation import fold_value
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list

ACCENTS = "differ only in their accents"

_FEW_CODES = 6
_SECOND_STAGE = re.compile(r"\b(class(room)?|household|segment|family|ssu)")
_NO_LABEL = {"none", "nil", "nat", "undefined", "blank", "(blank)", "empty", "<null>", "\\n", "--"}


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
    declared = (*choices.categorical, *choices.reference, *choices.quantities)
    exposures = (columns[name] for name in choices.covariates[:1] if name not in declared)
    return next((column for column in exposures if column.numeric and is_coded_pair(column)), None)


def check_direction(columns: Mapping[str, DataColumn], choices: Choices) -> None:
    """Where the outcome's 1 is yes and 2 is no, an exposure's 1 and 2 would be fitted backwards."""
    exposure = _undeclared_pair(columns, choices)
    if exposure and choices.event:
        levels = columns[choices.outcome].categories.levels
        is_event = {level.number: any(map(level.matches, choices.event)) for level in levels}
        codes = [level.number for level in exposure.categories.levels]
        if codes == [1, 2] and is_event.get(1) and is_event.get(2) is False:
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
        if odd := [v.name for v in named if v.unknown or fold_value(v.name) in _NO_LABEL]:
            found.append(
                f"In {quoted(name)}, {quoted(odd[0])} is taken as a {design[name]}. If it means "
                f'missing, list it as a missing code (--missing "{name}={odd[0][:60]}").'
            )
    return found


def _stray_codes(values: Floats) -> list[float]:
    """Values such as 999 or −99 that lie well outside all the others."""
    distinct = np.unique(values[np.isfinite(values)])
    usual = np.isin(
        distinct, [*USUAL_MISSING_CODES, -999, -9999, 99.9, 999.9, 8888, 9998, 9999, 99999]
    )
    if len(rest := distinct[~usual]) <= _FEW_CODES:
        return []
    room = (rest[-1] - rest[0]) / 2
    stray = (distinct < rest[0] - room) | (distinct > rest[-1] + room)
    if rest[0] > 0:  # any negative code stands apart from amounts
        stray |= distinct < -rest[0]
    found: list[float] = distinct[usual & stray].tolist()
    return found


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


def value_warnings(columns: Mapping[str, DataColumn], choices: Choices, rows: Ints) -> list[str]:
    """Of the `rows` analyzed."""
    found = list(_two_stages(columns, choices, rows))
    for name in (*choices.response_columns, *choices.covariates):
        column = columns[name]
        if column.numeric and (codes := _stray_codes(column.values[column.codes[rows]])):
            listed = [f"{code:g}" for code in codes]
            found.append(
                f"In {quoted(name)}, {quoted_list(listed)} {'stand' if codes[1:] else 'stands'} "
                "apart from every other value, and was analyzed as it is. If it means missing, "
                "list it as a "
                f'missing code (--missing "{name}={",".join(listed)}").'
            )
    return found
