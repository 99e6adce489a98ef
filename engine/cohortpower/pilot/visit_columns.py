"""Whose row it is, and from which visit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from cohortpower.arrays import Bools, Floats, Ints
from cohortpower.errors import DataError
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.nesting import combined
from cohortpower.pilot.visit_times import VisitTimes, from_dates, from_labels, plain
from cohortpower.reading.columns import DataColumn
from cohortpower.reading.questions import AmbiguityError, quoted, quoted_list

MAX_VISITS_READ = 60
_REDCAP_ARM = re.compile(r"(?<=.)(_arm_\d+[a-z]?| \(arm \d+(:.*)?\))$", re.IGNORECASE)


@dataclass(frozen=True)
class Visit:
    label: str
    year: float
    people: int


@dataclass(frozen=True, eq=False)
class VisitIndex:
    """`person` and `visit` (n,) are numbered from 0, the visits in the order of time."""

    person: Ints
    visit: Ints
    labels: tuple[str, ...]
    times: VisitTimes

    @property
    def years(self) -> Floats:
        """(V,) since the first visit."""
        return np.asarray(self.times.years - self.times.years[0])

    @property
    def table(self) -> list[Visit]:
        years, people = self.times.years.round(6).tolist(), np.bincount(self.visit).tolist()
        return list(map(Visit, self.labels, years, people))

    @property
    def came(self) -> tuple[float, ...] | None:
        """(V,) the share of the first visit's people who came to each visit. It is None if none of
        them came again, as where each visit has new people."""
        from_the_start = np.isin(self.person, self.person[self.visit == 0])
        people = np.bincount(self.visit[from_the_start], minlength=len(self.labels))
        return tuple((people / people[0]).tolist()) if people[1:].any() else None

    @property
    def first_of_person(self) -> Bools:
        earliest = np.full(self.person.max() + 1, len(self.labels))
        np.minimum.at(earliest, self.person, self.visit)
        return np.asarray(self.visit == earliest[self.person])

    @property
    def warnings(self) -> list[str]:
        check = "Check the table of visits, since the correlation over time rests on it"
        if self.times.guessed:
            order = f"The order of the visits is a guess: {quoted_list(self.labels)}."
            return [f"{order} {self.times.source} {check} (--visit-order)."]
        if self.times.assumed and not np.allclose(np.diff(self.years), 1):
            return [f"{self.times.source} {check} (--visit-years)."]
        return []


def read_visits(
    columns: Mapping[str, DataColumn], choices: Choices, rows: Ints, cluster: Ints
) -> VisitIndex | None:
    """Read the visits of these `rows`, whose clusters (n,) are given."""
    if not choices.visit:
        return None
    column = columns[choices.visit]
    found = column.categories.among(rows)
    names = [_REDCAP_ARM.sub("", level.name) for level in found.levels]
    merged = pd.factorize(np.array(list(map(plain, names)), dtype=object))[0]
    first = np.unique(merged, return_index=True)[1]
    labels, visit = [names[i] for i in first], merged[found.codes]
    if len(labels) < 2:
        raise DataError(
            f"Every row analyzed is from the visit {quoted(labels[0])}, so there is no correlation "
            "over time to measure. Leave out the visits and the person."
        )
    if len(labels) > MAX_VISITS_READ:
        raise DataError(
            f"The visits ({quoted(column.name)}) have {len(labels):,} different values, and up to "
            f"{MAX_VISITS_READ} can be used. Choose the planned visit or wave, not the exact age "
            "or date."
        )
    person = np.arange(len(rows))
    if choices.person:
        person = combined([cluster, columns[choices.person].identifiers.codes[rows]], len(rows))
    if again := int(pd.Series(person * len(labels) + visit).duplicated().sum()):
        raise DataError(
            f"Rows that repeat the {quoted(choices.person)} and {quoted(column.name)} of another: "
            f"{again:,}. Remove them, or name the cluster within which people are numbered."
        )
    codes = np.array([found.levels[i].number for i in first], dtype=float)
    stated = first.astype(float) if column.factor else None if np.isnan(codes).any() else codes
    times = from_dates(labels) or from_labels(labels, column.name, stated)
    if choices.visit_order:
        times = _as_ordered(labels, times, choices)
    elif times is None:
        times = _as_listed(labels, visit, person if choices.person else cluster, rows)
    order = np.argsort(times.years)
    times = replace(times, years=times.years[order] - times.years.min())
    if choices.visit_years:
        listed = choices.visit_order or [labels[i] for i in order]
        years = np.array(choices.visit_years, dtype=float)
        if len(years) != len(listed) or not (np.isfinite(years).all() and all(np.diff(years) > 0)):
            raise DataError(
                f"These data have {len(listed)} visits: {quoted_list(listed)}. Give {len(listed)} "
                "rising years."
            )
        years = years[[list(map(plain, listed)).index(plain(labels[i])) for i in order]]
        times = VisitTimes(years, "The years are those that you gave.", times.guessed)
    return VisitIndex(person, np.argsort(order)[visit], tuple(labels[i] for i in order), times)


def _which_order(labels: list[str], problem: str) -> AmbiguityError:
    listed = " ".join(f'"{label}"' for label in labels)
    remedy = f"Put them in the order of time after --visit-order: {listed}."
    return AmbiguityError(problem, remedy, "visit_order", labels)


def _as_ordered(labels: list[str], read: VisitTimes | None, choices: Choices) -> VisitTimes:
    """Follow the order that was given. The years that were read stand if they agree with it."""
    listed = list(map(plain, choices.visit_order))
    if faulty := [label for label in labels if listed.count(plain(label)) != 1]:
        raise _which_order(labels, f"The order of the visits must name {quoted(faulty[0])} once.")
    places = np.array([listed.index(plain(label)) for label in labels], dtype=float)
    if read and np.array_equal(np.argsort(read.years), np.argsort(places)):
        return replace(read, guessed=False)
    source = "The visits are in the order that you gave, and are assumed to be a year apart."
    return VisitTimes(places, source, assumed=True)


def _as_listed(labels: list[str], visit: Ints, owner: Ints, rows: Ints) -> VisitTimes:
    """Guess the order in which every owner's rows list the visits, or ask if they differ."""
    in_file = np.lexsort((rows, owner))
    visit, owner, count = visit[in_file], owner[in_file], len(labels)
    steps = (visit[:-1] * count + visit[1:])[(np.diff(owner) == 0) & (np.diff(visit) != 0)]
    sorter = TopologicalSorter(dict.fromkeys(range(count), ()))
    for step in pd.unique(steps).tolist()[: 1 if count == 2 else None]:  # two have but one gap
        sorter.add(step % count, step // count)
    try:
        places = np.argsort(list(sorter.static_order())).astype(float)
    except CycleError:
        problem = f"Nothing in the file gives the order of the visits {quoted_list(labels)}"
        raise _which_order(labels, f"{problem}, and a guess could be far out.") from None
    source = "The visits are in the order of the file's rows, and are assumed to be a year apart."
    return VisitTimes(places, source, guessed=count > 2, assumed=True)
