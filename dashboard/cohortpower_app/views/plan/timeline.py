"""The timeline's answers, in a sentence, charts and tables. All text is plain."""

from collections.abc import Sequence

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.verdict import DetectionAssessment
from cohortpower.comparing.timeline import Course, Timeline
from cohortpower.formulas.means import mean_precision
from cohortpower.sentences import Words
from cohortpower.sentences.answers import figure, figure_phrase
from cohortpower.sentences.words import joined
from cohortpower.wording import capitalized, count, in_years, listing, power_against
from cohortpower_app.charts.spec import MARKERS, Axis, LineChart, Reference, Series
from cohortpower_app.tables import MISSING, Column, Table, Value
from cohortpower_app.views.context import hypothesis_label
from cohortpower_app.views.decide import standings
from cohortpower_app.views.plan.power_charts import POWER_AXIS, target_line

ONE_YEAR = (
    "The whole study falls in one year. For a timeline, give the years of recruitment above, or "
    "the years of follow-up in the sidebar, under “Follow-up and dropout”."
)
ONE_LOOK = (
    "Each year's figure is for one analysis made at the end of that year. Looking every year "
    "would need a correction for repeated tests, which lowers power."
)
_MOST_NAMED, _MOST_CHARTED, _COLORS = 2, 12, 8


def _name(course: Course) -> str:
    """Give the hypothesis's name, in quotes if it would otherwise read as a list."""
    name = course.final.study.hypothesis.name
    return f"“{name}”" if "," in name or " and " in name else name


def _answered_in(courses: Sequence[Course], year: int) -> str:
    names = [_name(course) for course in courses if course.first_year == year]
    return listing(names) if len(names) <= _MOST_NAMED else f"{len(names)} hypotheses"


def _goal(courses: Sequence[Course]) -> str:
    finals = [course.final for course in courses]
    if any(aims_at_chance(each.study) for each in finals):
        return "the goal"
    return standings.common_goal(finals)


def headline(timeline: Timeline) -> str:
    """Say when the first and the last answers come, and how many never do."""
    courses, date = timeline.courses, timeline.scenario.calendar.name
    years = sorted({course.first_year for course in courses if course.first_year})
    unsound = sum(not course.final.sound for course in courses)
    short = [course for course in courses if course.final.sound and not course.first_year]
    if len(courses) == 1 and not years:
        return _never_answered(courses[0], date(courses[0].last))
    said = []
    if len(years) == 1:
        said.append(f"{_answered_in(courses, years[0])} can be answered in {date(years[0])}")
    elif years:
        first, last = (_answered_in(courses, year) for year in (years[0], years[-1]))
        order = ("", "") if len(years) == 2 else (" first,", " last,")
        said.append(
            f"{first} can be answered{order[0]} in {date(years[0])}, and {last}{order[1]} in "
            f"{date(years[-1])}"
        )
    if short:
        verb = "reaches" if len(short) == 1 else "reach"
        noun = "" if years else " hypotheses"
        said.append(f"{len(short)} of {len(courses)}{noun} never {verb} {_goal(short)}")
    if unsound:
        said.append(f"{unsound} of {len(courses)} would give too many false findings")
    return f"{'; '.join(said)}."


def _never_answered(course: Course, last: str) -> str:
    if not course.final.sound:
        return joined(f"{_name(course)} cannot be answered.", standings.caveat([course.final]))
    return (
        f"{_name(course)} never reaches {_goal([course])}: the study ends in {last} with "
        f"{figure_phrase(course.final)}."
    )


def context(timeline: Timeline) -> str:
    calendar, design = timeline.scenario.calendar, timeline.design
    span = design.recruitment_years
    recruiting = f"Recruitment takes {in_years(span)}" if span else "Everyone is recruited at once"
    if calendar.start_year:
        recruiting += f", {'from' if span else 'in'} January {calendar.start_year}"
    parts = [design.name, recruiting, "The dates are illustrative" * calendar.illustrative]
    parts.append("By formula" * any(each.lacks_simulation for each in timeline.assessments))
    return " · ".join(filter(None, parts))


def year_axis(timeline: Timeline) -> Axis:
    calendar = timeline.scenario.calendar
    return Axis("End of the year" if calendar.start_year else "End of the study's year", "year")


def dates(timeline: Timeline) -> list[int]:
    return [timeline.scenario.calendar.year(year) for year in timeline.years]


def _series(timeline: Timeline, course: Course, place: int, y: Sequence[float | None]) -> Series:
    """Draw a course until it is complete, from the year before it has a first figure."""
    shown = slice(max(min(course.formulas) - 2, 0), course.last)
    label, marker = hypothesis_label(course.final.study.hypothesis), MARKERS[place % len(MARKERS)]
    return Series(
        label, dates(timeline)[shown], y[shown], "line+points", place % _COLORS, marker=marker
    )


def _charted(timeline: Timeline, *, tests: bool) -> list[Course]:
    """Choose the courses that test an effect, or the others. Primary hypotheses come first."""
    alike = [c for c in timeline.courses if isinstance(c.final, DetectionAssessment) == tests]
    return sorted(alike, key=lambda c: not c.final.study.hypothesis.primary)[:_MOST_CHARTED]


def charts(timeline: Timeline) -> list[LineChart]:
    """Chart the powers, and then any margins of error. Those have different units, so each is
    shown as a multiple of the margin that is asked for."""
    found = []
    if courses := _charted(timeline, tests=True):
        series = [
            _series(timeline, course, place, [course.at(year).power for year in timeline.years])
            for place, course in enumerate(courses)
        ]
        target = [target_line(courses[0].final.study)]
        found.append(LineChart("Power by year", year_axis(timeline), POWER_AXIS, series, target))
    if courses := _charted(timeline, tests=False):
        series = []
        for place, course in enumerate(courses):
            goal = mean_precision(course.final.study).goal or 1.0
            margins = [course.at(year).margin_of_error for year in timeline.years]
            series.append(_series(timeline, course, place, [m and m / goal for m in margins]))
        y, line = Axis("Margin, as a multiple of the goal"), [Reference("y", 1, "Goal")]
        found.append(LineChart("Margin of error by year", year_axis(timeline), y, series, line))
    return found


def note(timeline: Timeline) -> str:
    """Say what must be said with the charts."""
    finals, design = timeline.assessments, timeline.design
    tests = [each for each in finals if isinstance(each, DetectionAssessment)]
    left_off = len(finals) - sum(len(_charted(timeline, tests=kind)) for kind in (True, False))
    unanswered = any(each.meets_goal is None for each in finals)
    return joined(
        ONE_LOOK if tests else None,
        f"{left_off} more are in the table." if left_off else None,
        "Where you ask for the smallest detectable effect, the power is for the one that the whole "
        "study can detect." * unanswered,
        "While recruitment goes on, each visit counts only as many as the latest one has, so those "
        "years' powers are somewhat low."
        if design.recruitment_years and not design.same_people
        else None,
        standings.caveat(finals) if len(finals) > 1 else None,
    )


def _figure(course: Course, year: int) -> str:
    """Write a year's power or margin of error."""
    if year not in course.formulas and year < course.last:
        return MISSING
    if (power := course.at(year).power) is not None:
        return power_against(power, course.final.target)
    return figure(course.formulas[min(year, course.last)])


def answers_table(timeline: Timeline) -> Table:
    date = timeline.scenario.calendar.name
    rows: list[list[Value]] = []
    for course in timeline.courses:
        first, never = course.first_year, "Never" if course.final.sound else "Cannot be trusted"
        rows.append(
            [
                hypothesis_label(course.final.study.hypothesis),
                capitalized(date(first)) if first else never,
                _figure(course, first) if first else None,
                count(course.at(first).analyzed_size) if first else None,
                capitalized(date(course.last)),
                figure(course.final) + standings.flags(course.final),
            ]
        )
    what = "Power" if standings.all_power(timeline.assessments) else "Result"
    people = capitalized(Words(timeline.courses[0].final.study).nouns.people)
    labels = ("First answered", f"{what} then", f"{people} then", "Complete", f"{what} at the end")
    columns = [Column("Hypothesis"), *(Column(label, "number") for label in labels)]
    title = "When each hypothesis can be answered"
    return Table(title, columns, rows, standings.flags_note(timeline.assessments))


def yearly_table(timeline: Timeline) -> Table:
    """Give every year in which a hypothesis gains data."""
    rows: list[list[Value]] = [
        [
            _name(course),
            timeline.scenario.calendar.year(year),
            course.at(year).analyzed_size,
            _figure(course, year),
        ]
        for course in timeline.courses
        for year in course.formulas
    ]
    what = "Power" if standings.all_power(timeline.assessments) else "Power or margin"
    columns = [Column("Hypothesis"), Column("Year", "year"), Column("Analyzed", "count")]
    return Table("Each year's result", [*columns, Column(what, "number")], rows)
