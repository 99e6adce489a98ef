"""A study with other visits or another schedule, with the likely values of all that they bring."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cohortpower.errors import ScenarioError
from cohortpower.restating.choices import restated
from cohortpower.scenario import Design, Hypothesis, Study
from cohortpower.scenario.applicability import OF_HYPOTHESIS
from cohortpower.scenario.follow_up import MAX_VISITS
from cohortpower.scenario.likely import USUAL_AUTOCORRELATIONS
from cohortpower.scenario.schedules import SCHEDULES, Schedule, checked_schedule
from cohortpower.simulation.applicability import obstacle
from cohortpower.simulation.power import sweep_to

_USUAL_VISITS = {"parallel": 3, "baseline": 2, "crossover": 2, "stepped_wedge": 5}
_SCHEDULE_TEST = "mancl_derouen"


def evenly_spaced(study: Study, number: int) -> list[float]:
    """So many visits over the study's own years, or else a year apart. A count's first visit ends
    a period, so it is not at year 0."""
    hypothesis, counts = study.hypothesis, study.hypothesis.outcome == "count"
    first = hypothesis.visits[0] if hypothesis.visits and not counts else 0.0
    last = hypothesis.follow_up_years or float(number - 1)
    years: list[float] = np.linspace(first, last, number + counts)[int(counts) :].round(3).tolist()
    return years


def with_visits(study: Study, years: Sequence[float] | None) -> Study:
    """A study that gains visits gets the usual correlations, and one that loses them loses its
    schedule. Raises ScenarioError."""
    hypothesis = study.hypothesis.updated(visits=years or None)
    if years and not study.hypothesis.visits:
        repeated = replace(study, hypothesis=hypothesis)
        usual = {k: v for k, v in USUAL_AUTOCORRELATIONS.items() if repeated.uses(k)}
        hypothesis = hypothesis.updated(**usual)
    design = study.design.suited_to(hypothesis)
    design = design if years else design.updated(same_people=True)
    changed = replace(study, design=design, hypothesis=hypothesis)
    if obstacle(changed, study.analysis.test):
        return changed.with_analysis(test=design.usual_test)
    return changed


def may_repeat(hypothesis: Hypothesis) -> bool:
    return OF_HYPOTHESIS.against(hypothesis, "visits") is None


def may_schedule(hypothesis: Hypothesis) -> bool:
    return may_repeat(hypothesis) and hypothesis.is_trial and hypothesis.exposure_type.two_arms


def with_contrast(study: Study, over_time: str) -> Study:
    """An effect becomes the yearly change that adds up to it over the visits, and the reverse."""
    hypothesis = study.hypothesis
    if over_time == hypothesis.over_time or not (years := hypothesis.visits):
        return study
    if hypothesis.exposed_risk:
        hypothesis = restated(study, "effect_key", "odds_ratio")
    span, scale = years[-1] - years[0], hypothesis.scale
    factor = 1 / span if over_time == "slope" else span
    changes = {
        key: float(f"{scale.value(factor * scale.coefficient(value)):.4g}")
        for key in (hypothesis.effect_key, "null_effect")
        if (value := getattr(hypothesis, key)) is not None
    }
    return replace(study, hypothesis=hypothesis.updated(over_time=over_time, **changes))


def with_schedule(study: Study, schedule: Schedule) -> Study:
    """With enough visits, equal sequences, and an analysis that compares within clusters where the
    weights allow one. Raises ScenarioError."""
    try:
        schedule = checked_schedule(schedule)
    except ValueError as error:
        raise ScenarioError(str(error)) from None
    if schedule == "parallel":
        return study.with_design(schedule=schedule)
    visits = len(study.hypothesis.visits or ())
    wanted = _USUAL_VISITS[schedule] if isinstance(schedule, str) else len(schedule[0])
    least = 3 if schedule == "stepped_wedge" else 2
    if visits < least or (not isinstance(schedule, str) and visits != wanted):
        study = with_visits(study, evenly_spaced(study, wanted))
    study = with_contrast(study, "average").with_hypothesis(exposure_prevalence=0.5)
    if study.design.schedule == "parallel":
        weighted = study.analysis.weighted and study.design.has_unequal_weights
        study = study.with_analysis(
            working_correlation="person" if weighted else "cluster", test=_SCHEDULE_TEST
        )
    return study.with_design(schedule=schedule)


def each_schedule(study: Study) -> list[Design]:
    """The study's design under each named schedule that its visits allow."""
    names = [
        name
        for name in SCHEDULES
        if name != "stepped_wedge" or len(study.hypothesis.visits or ()) > 2
    ]
    return [study.design.updated(name=SCHEDULES[name], schedule=name) for name in names]


def by_number_of_visits(study: Study) -> dict[int, Study]:
    """The study with each possible number of evenly spaced visits, and with its own."""
    found = {len(study.hypothesis.visits or ()): study}
    for number in {*range(2, 7), 8, 10, MAX_VISITS} - found.keys():
        with suppress(ScenarioError):
            other = study.with_hypothesis(visits=evenly_spaced(study, number))
            sweep_to(other).check()
            found[number] = other
    return dict(sorted(found.items()))
