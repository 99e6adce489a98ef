"""A design year by year: what each hypothesis can show, when it is first answered, and the cost.

Every year has its figure by formula. The last year is the study's own assessment. Only the years
that decide a first answer are simulated, and the others are moved by the gap between formula and
simulation in the nearest year that was.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.assessment.probit import anchored, probit
from cohortpower.assessment.results import Row, StudyResult, result_job
from cohortpower.assessment.verdict import (
    Assessment,
    DetectionAssessment,
    assess,
    assessment_job,
    replacement_tests,
)
from cohortpower.comparing.interim import as_of, last_year
from cohortpower.execution import Runner
from cohortpower.execution.jobs import Job, run_jobs, together
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.means import mean_precision
from cohortpower.optimizing.cost import yearly_costs
from cohortpower.scenario import Design, Scenario, Study

_IN_DOUBT = 0.3  # on the probit scale: about 71% to 87% around a target of 80%
_TELLING = (0.15, 0.97)  # the powers at which a simulation shows how far off the formula is


@dataclass(frozen=True)
class Year:
    """What one analysis at the end of a calendar year would have."""

    analyzed_size: float
    power: float | None
    """It is 0 while no analysis can be made, and None where the goal is a margin of error."""
    margin_of_error: float | None
    """It is None while there is no estimate, and where the goal is a test."""


@dataclass(frozen=True)
class Course:
    """One study through its calendar years, which are counted from 1."""

    final: Assessment
    formulas: Mapping[int, Assessment]
    """The verdict by formula alone, for each year that has an answer."""
    checked: Mapping[int, Assessment] = field(default_factory=dict)
    """The full verdict, for the earlier years that have been simulated."""

    @classmethod
    def of(cls, final: Assessment) -> "Course":
        """Start from the whole study's assessment, with no earlier year simulated."""
        studies = {year: as_of(final.study, year) for year in range(1, last_year(final.study) + 1)}
        return cls(final, {year: _by_formula(each) for year, each in studies.items() if each})

    @cached_property
    def last(self) -> int:
        return last_year(self.final.study)

    @cached_property
    def _assessed(self) -> dict[int, Assessment]:
        return {self.last: self.final, **self.checked}

    @cached_property
    def _probits(self) -> dict[int, float]:
        return {year: float(probit(each.bias.fair_power)) for year, each in self.formulas.items()}

    def _nearest(self, year: int) -> int:
        """Find the assessed year whose power by formula is nearest to this year's."""
        if year in self._assessed or not self.checked:
            return year if year in self._assessed else self.last
        return min(self._assessed, key=lambda at: abs(self._probits[at] - self._probits[year]))

    def _progress(self, year: int) -> float:
        near = self._nearest(year)
        formula, reference = self.formulas[year].progress, self.formulas[near].progress
        return float(anchored(formula, reference, self._assessed[near].progress))

    def _meets_goal(self, year: int) -> bool:
        if year in self._assessed:
            return self._assessed[year].status == "reached"
        formula = self.formulas[year]
        return formula.sound and formula.attainable and self._progress(year) >= self.final.target

    def at(self, year: int) -> Year:
        """Return a year's figures. After the study's last year they stay as they are."""
        year, is_test = min(year, self.last), isinstance(self.final, DetectionAssessment)
        if year not in self.formulas:
            return Year(0.0, 0.0 if is_test else None, None)
        formula, near = self.formulas[year], self._assessed[self._nearest(year)]
        size = float(formula.analytic.analyzed_size[0])
        if not isinstance(near, DetectionAssessment):
            return Year(size, None, mean_precision(formula.study).margin)
        power = near.power if year in self._assessed else near.figure_under(formula.study)
        return Year(size, power, None)

    @cached_property
    def first_year(self) -> int | None:
        """The first year that meets the goal, or None if none does or the study cannot be trusted.

        The smallest detectable effect is the whole study's, so it is answered in the last year.
        """
        if not self.final.sound:
            return None
        if self.final.meets_goal is None:
            return self.last if self.final.status == "reached" else None
        return next(filter(self._meets_goal, self.formulas), None)

    def year_in_doubt(self) -> int | None:
        """Choose the year to simulate next, or None once the first year is settled.

        It is the nearest to the target, of those up to the first year that meets it. One that is
        clear of the target is still simulated if no assessed year shows the formula's error.
        """
        final = self.final
        if final.simulated is None or final.meets_goal is None or not final.sound:
            return None
        until = self.first_year or self.last
        open_years = {
            year: self._progress(year)
            for year in self.formulas
            if year <= until and year not in self._assessed
        }
        gaps = {
            year: abs(float(probit(p) - probit(final.target))) for year, p in open_years.items()
        }
        if (year := min(gaps, key=gaps.__getitem__, default=None)) is None:
            return None
        is_anchored = any(_is_telling(each.progress) for each in self._assessed.values())
        needed = gaps[year] < _IN_DOUBT or (_is_telling(open_years[year]) and not is_anchored)
        return year if needed else None


def _by_formula(study: Study) -> Assessment:
    return Assessment.draft(StudyResult(study, analytic_power(study)))


def _is_telling(power: float) -> bool:
    return _TELLING[0] < power < _TELLING[1]


def settling_job(course: Course, tests: Sequence[str]) -> Job[Course]:
    """Give the course with every year assessed that could change its first year."""
    while (year := course.year_in_doubt()) is not None:
        result = yield from result_job(course.formulas[year].study)
        found = yield from assessment_job(result, tests)
        course = replace(course, checked={**course.checked, year: found})
    return course


@dataclass(frozen=True)
class Timeline:
    """One design of a scenario, with a course for each hypothesis."""

    scenario: Scenario
    courses: Sequence[Course]

    @classmethod
    def of(cls, scenario: Scenario, assessments: Sequence[Assessment]) -> "Timeline":
        """Make a draft from one design's assessments, with no earlier year simulated."""
        return cls(scenario, [Course.of(each) for each in assessments])

    def settled_job(self, tests: Sequence[str]) -> Job["Timeline"]:
        courses = yield from together(settling_job(course, tests) for course in self.courses)
        return replace(self, courses=courses)

    @property
    def design(self) -> Design:
        return self.courses[0].final.study.design

    @property
    def assessments(self) -> list[Assessment]:
        return [course.final for course in self.courses]

    @cached_property
    def costs(self) -> dict[str, Floats]:
        """Each item's cost in each year. They last until the last wave, or the last outcome."""
        items, last = yearly_costs(self.scenario, self.design), max(c.last for c in self.courses)
        return {item: np.pad(each, (0, max(last - len(each), 0))) for item, each in items.items()}

    @property
    def total_costs(self) -> list[float]:
        return list(map(float, np.sum(list(self.costs.values()), axis=0)))

    @property
    def years(self) -> range:
        """Its calendar years, counted from 1."""
        return range(1, len(self.total_costs) + 1)


def timelines(scenario: Scenario, runner: Runner | None = None) -> list[Timeline]:
    """Assess every study, and give each design's settled timeline."""
    runner, tests, count = runner or Runner(), replacement_tests(scenario), len(scenario.hypotheses)
    found = assess(scenario.studies(), runner.span(0, 0.5), tests)
    drafts = [Timeline.of(scenario, found[at : at + count]) for at in range(0, len(found), count)]
    return run_jobs((each.settled_job(tests) for each in drafts), runner.span(0.5, 1))


def timeline_rows(every: Sequence[Timeline]) -> dict[str, list[Row]]:
    """Give the `results`, `answers` and `costs` that the API returns and the command prints."""
    rows: dict[str, list[Row]] = {"results": [], "answers": [], "costs": []}
    for timeline in every:
        design, date = {"design": timeline.design.name}, timeline.scenario.calendar.year
        for course in timeline.courses:
            names, first = (
                design | {"hypothesis": course.final.study.hypothesis.name},
                course.first_year,
            )
            rows["results"] += [
                {**names, "year": date(year), **vars(course.at(year))} for year in timeline.years
            ]
            rows["answers"].append({**names, "first_year": first and date(first)})
        by_year = zip(timeline.years, timeline.total_costs, strict=True)
        rows["costs"] += [{**design, "year": date(year), "cost": cost} for year, cost in by_year]
    return rows


def has_calendar(scenario: Scenario, design: Design) -> bool:
    """Say whether the planner has given any of the inputs that are only about the years."""
    given = scenario.calendar.start_year or scenario.costs.waves or scenario.costs.inflation
    return bool(given or design.departures().keys() & {"recruitment_years", "retained"})
