"""Whose row it is, and from which visit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import DataError
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.nesting import combined
from cohortpower.reading.columns import DataColumn
from cohortpower.reading.questions import quoted
from cohortpower.scenario.follow_up import MAX_VISITS
from cohortpower.wording import listing


@dataclass(frozen=True, eq=False)
class VisitIndex:
    """`person` and `visit` (n,) are numbered from 0."""

    person: Ints
    visit: Ints
    years: Floats
    """(V,) since the first visit."""

    @property
    def first_of_person(self) -> Bools:
        first = np.zeros(len(self.person), bool)
        first[np.unique(self.person, return_index=True)[1]] = True
        return first

    @property
    def note(self) -> str:
        years = listing([f"{year:g}" for year in self.years])
        return f"The visits are taken to be at years {years}; if not, give their years."


def check_roles(choices: Choices) -> None:
    repeated = choices.visit or choices.later_visits
    if choices.later_visits and (choices.visit or choices.person):
        raise DataError(
            "Data have a column for each visit, or a row. Remove the outcome's later columns, or "
            "the person and the visit."
        )
    if (choices.person or choices.visit_years) and not repeated:
        raise DataError("Name the column that says which visit a row is from, too.")
    if choices.visit and not (choices.person or choices.cluster):
        raise DataError("Visits need the person's column, or the cluster's. Name one, or both.")
    if repeated and (choices.trials or choices.subcluster or choices.inclusion_a):
        raise DataError(
            "Correlations over time are not measured together with trials, subclusters or two "
            "frames. Remove those, or the visits."
        )


def read_visits(
    columns: Mapping[str, DataColumn], choices: Choices, rows: Ints, cluster: Ints
) -> VisitIndex | None:
    """Of these `rows`. Visits that are words come in the order of the file, a year apart."""
    if not choices.visit:
        return None
    column = columns[choices.visit]
    found = column.categories.among(rows)
    if not 2 <= (visits := len(found.levels)) <= MAX_VISITS:
        raise DataError(
            f"The visits ({quoted(column.name)}) have {visits:,} different values, and 2 to "
            f"{MAX_VISITS} can be used. Choose the planned visit or wave, not the exact age or "
            "date."
        )
    visit, years = found.codes, np.array([level.number for level in found.levels], dtype=float)
    if np.isnan(years).any() and columns[choices.outcome].parts:
        names = columns[choices.outcome].parts
        visit = np.array([names.index(level.text) for level in found.levels])[visit]
        years = np.array([float((re.findall(r"\d+", name) or [0])[-1]) for name in names])
        years = years if (np.diff(years) > 0).all() else np.arange(visits, dtype=float)
    elif np.isnan(years).any():
        appearing = pd.unique(visit[np.argsort(rows)])
        visit, years = np.argsort(appearing)[visit], np.arange(visits, dtype=float)
    if choices.visit_years:
        years = np.array(choices.visit_years)
        if len(years) != visits or not (np.isfinite(years).all() and (np.diff(years) > 0).all()):
            raise DataError(f"These data have {visits} visits. Give {visits} rising years.")
    person = np.arange(len(rows))
    if choices.person:
        person = combined([cluster, columns[choices.person].identifiers.codes[rows]], len(rows))
    if again := int(pd.Series(person * visits + visit).duplicated().sum()):
        raise DataError(
            f"Rows that repeat the {quoted(choices.person)} and {quoted(column.name)} of another: "
            f"{again:,}. Remove them, or name the cluster within which people are numbered."
        )
    return VisitIndex(person, visit, np.round(years - years[0], 6))
