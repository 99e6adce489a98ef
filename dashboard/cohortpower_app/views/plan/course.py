"""Pictures of a study with several visits: each group's course, and a trial's schedule."""

from cohortpower.formulas.courses import expected_courses, remaining_by_visit
from cohortpower.scenario import Study
from cohortpower.wording import count
from cohortpower_app.charts.spec import MARKERS, Axis, Chart, HeatMap, LineChart, Reference, Series
from cohortpower_app.views.inputs.visit_words import years_listed

_MOST_NAMED = 6
_MARKS = {"1": (1.0, "Treated"), "0": (0.0, "Control"), ".": (None, "–")}


def headline(study: Study) -> str:
    first, *_, last = map(count, remaining_by_visit(study))
    people, start = study.design.nouns.people, "The outcome is measured at years"
    if not study.design.same_people:
        return f"{start} {years_listed(study)}, in {first} new {people} each time."
    falling = f" at first and {last} at the end" if last != first else ""
    return f"{start} {years_listed(study)}, in {first} {people}{falling}."


def pictures(study: Study) -> list[Chart]:
    """Chart the schedule and the expected course. An outcome that is measured once has neither."""
    if (timing := study.timing) is None:
        return []
    return [*([schedule_grid(study)] if timing.sequences else []), course_chart(study)]


def group_names(study: Study, groups: int) -> list[str]:
    hypothesis = study.hypothesis
    if study.design.schedule != "parallel":
        return [f"Sequence {number + 1}" for number in range(groups)]
    if hypothesis.contrasts:
        return list(hypothesis.contrasts.names)
    if hypothesis.exposure == "continuous":
        return ["One SD below", "One SD above"]
    if hypothesis.exposure_type.two_arms:
        return ["Control", "Intervention"] if hypothesis.is_trial else ["Unexposed", "Exposed"]
    return [f"{'Arm' if hypothesis.is_trial else 'Category'} {n + 1}" for n in range(groups)]


def _outcome_axis(study: Study, highest: float) -> Axis:
    if study.hypothesis.outcome_sd:
        return Axis("Mean, from its baseline")
    if study.hypothesis.outcome_type.has_cases:
        return Axis("Risk", "rate", range=(0, min(1.2 * highest, 1)))
    return Axis("Events per year", range=(0, 1.2 * highest))


def course_chart(study: Study) -> LineChart:
    assert study.timing is not None
    years, (_, means) = study.timing.years, expected_courses(study)
    names, seen = group_names(study, len(means)), study.timing.observed
    series = [
        Series(
            name,
            years,
            [
                float(mean) if at else None
                for mean, at in zip(row, seen[n % len(seen)], strict=True)
            ],
            "line+points",
            n,
            legend=len(names) <= _MOST_NAMED,
            marker=MARKERS[n % len(MARKERS)],
        )
        for n, (name, row) in enumerate(zip(names, means, strict=True))
    ]
    remaining = remaining_by_visit(study) * seen.mean(axis=0)
    lines = [Reference("x", year, count(n)) for year, n in zip(years, remaining, strict=True)]
    return LineChart(
        f"The expected course of each group, with the {study.design.nouns.people} at each visit",
        Axis("Years since recruitment"),
        _outcome_axis(study, float(means.max())),
        series,
        lines,
    )


def schedule_grid(study: Study) -> HeatMap:
    assert study.timing is not None
    rows = study.timing.sequences or ()
    return HeatMap(
        "The schedule",
        group_names(study, len(rows)),
        [f"{year:g}" for year in study.timing.years],
        [[_MARKS[mark][0] for mark in row] for row in rows],
        [[_MARKS[mark][1] for mark in row] for row in rows],
        Axis("Treated", range=(0, 1)),
        column_title="Year of the visit",
    )
