"""Who is left in each group, at each year since recruitment. All text is plain."""

import math
from collections.abc import Sequence

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.comparing.timeline import Timeline
from cohortpower.sampling import cohort_of
from cohortpower.wording import count, in_years, percent, significant
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, LineChart, Series
from cohortpower_app.tables import Column, Table, Value

_EVERYONE = "Everyone"
_SOURCES = ("National sample", "Center areas", "Center patients")
_MOST_CHARTED, _MOST_YEARS = 7, 7


def _waves(timeline: Timeline) -> list[float]:
    """List the years of any waves, and the last at which anyone is seen."""
    scenario = timeline.scenario
    years = {year for year, _ in scenario.costs.waves or ()}
    years.add(max(hypothesis.follow_up_years for hypothesis in scenario.hypotheses))
    years |= {year for year, _ in timeline.design.retained or () if year < max(years)}
    return sorted(years - {0})


def applies(timeline: Timeline) -> bool:
    """Say whether anyone is followed after recruitment."""
    return timeline.design.same_people and bool(_waves(timeline))


def _people(timeline: Timeline, years: Sequence[float]) -> dict[str, Floats]:
    """Count those who remain at these years: everyone, and then each part and each source."""
    study = timeline.assessments[0].study
    cohort, population = cohort_of(study), study.population
    names = [part.name for part in population.groups]
    names += [part.name for part in population.strata if part.name in study.design.dropout_by_part]
    found = {_EVERYONE: cohort.remaining(years)}
    found |= {name: cohort.remaining(years, name) for name in names}
    if study.design.has_frame:
        by_kind = cohort.recruits()[:, None] * cohort.retention.at(years)
        sources = {
            name: by_kind[cohort.source == at].sum(axis=0) for at, name in enumerate(_SOURCES)
        }
        if sum(bool(people[0]) for people in sources.values()) > 1:
            found = found | sources
    return {name: people for name, people in found.items() if people[0]}


def sentence(timeline: Timeline) -> str:
    last, people = _waves(timeline)[-1], timeline.design.nouns.people
    every = _people(timeline, [0, last])
    shares = {name: left / recruited for name, (recruited, left) in every.items()}
    if not timeline.design.loses_people:
        return (
            f"All {count(every[_EVERYONE][0])} {people} are assumed to stay for {in_years(last)}."
        )
    said = (
        f"After {in_years(last)}, {count(every[_EVERYONE][1])} {people} remain, which is "
        f"{percent(shares[_EVERYONE])}"
    )
    fewest = min(shares, key=shares.__getitem__)
    if percent(shares[fewest]) == percent(shares[_EVERYONE]):
        return f"{said}."
    return f"{said}; “{fewest}” keeps {percent(shares[fewest])}."


def note(timeline: Timeline) -> str:
    differences = (each.differences for each in timeline.scenario.hypotheses)
    if any(each and each.dropout for each in differences):
        return "Loss that depends on a hypothesis's exposure or outcome is not counted here."
    return ""


def chart(timeline: Timeline) -> LineChart:
    waves = _waves(timeline)
    years = sorted({*np.linspace(0, waves[-1], 4 * math.ceil(waves[-1]) + 1).tolist(), *waves})
    shares = {name: people / people[0] for name, people in _people(timeline, years).items()}
    whole = shares.pop(_EVERYONE)
    apart = [name for name in shares if np.abs(shares[name] - whole).max() > 0.002]
    series = [Series(_EVERYONE, years, whole.tolist(), "bold", spec.INK)]
    for place, name in enumerate(sorted(apart, key=lambda n: shares[n][-1])[:_MOST_CHARTED]):
        series.append(Series(name, years, shares[name].tolist(), "line", place))
    y = Axis("Still taking part", "percent", range=(0, 1.02))
    return LineChart("Who is left", Axis("Years since recruitment"), y, series)


def table(timeline: Timeline) -> Table:
    """Count each group at each wave, or at a few evenly chosen ones if there are many."""
    waves = _waves(timeline)
    places = np.linspace(0, len(waves) - 1, _MOST_YEARS).round().astype(int)
    years = [0.0, *(waves[place] for place in np.unique(places))]
    labels = ["Recruited", *(f"Year {significant(year)}" for year in years[1:])]
    rows: list[list[Value]] = [
        [name, *people.tolist()] for name, people in _people(timeline, years).items()
    ]
    columns = [Column("Group"), *(Column(label, "count") for label in labels)]
    return Table("Who is left at each wave", columns, rows)
