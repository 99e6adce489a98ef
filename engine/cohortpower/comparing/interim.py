"""The study that could be analyzed at the end of a calendar year, or with fewer of its visits."""

from collections.abc import Sequence
from dataclasses import replace

from cohortpower.assessment.bias import assess_bias
from cohortpower.errors import ScenarioError
from cohortpower.scenario import Design, Hypothesis, Study
from cohortpower.scenario.calendar import Accrual, share_reaching, years_until
from cohortpower.scenario.key_sets import OF_VISITS


def last_year(study: Study) -> int:
    """Count the calendar years until everyone's outcome is in."""
    return years_until(study.hypothesis.follow_up_years, study.design.recruitment_years)


def as_of(study: Study, elapsed: int) -> Study | None:
    """Return the study as it stands after so many calendar years, or None if it has no answer yet.

    An outcome at a set age counts those who have reached it. A count or a time to event counts
    everyone's time so far, and visits those that have been held. A margin of error is that of the
    last visit, so it waits for that one.
    """
    if elapsed >= last_year(study):
        return study
    hypothesis, design = study.hypothesis, study.design
    if not hypothesis.visits:
        entry = 0.0 if hypothesis.outcome_type.censored else hypothesis.follow_up_years
        return _accrued(study, Accrual(elapsed, design.recruitment_years, entry))
    if not hypothesis.aim.uses("test"):
        return _accrued(study, Accrual(elapsed, design.recruitment_years, hypothesis.visits[-1]))
    held = int((share_reaching(hypothesis.visits, elapsed, design.recruitment_years) > 0).sum())
    if design.same_people:
        return _first_visits(study, held, elapsed)
    # The model gives every visit as many new people, so each counts with those of the latest one.
    # That leaves some people out, and it may be better to leave out a visit that has just begun.
    options = filter(None, (_first_visits(study, n + 1, elapsed) for n in range(held)))
    return max(options, key=lambda each: assess_bias(each).fair_power, default=None)


def _first_visits(study: Study, number: int, elapsed: int) -> Study | None:
    if (shorter := at_visits(study, range(number))) is None:
        return None
    design, years = study.design, study.hypothesis.visits or ()
    entry = years[0 if design.same_people else number - 1]
    return _accrued(shorter, Accrual(elapsed, design.recruitment_years, entry))


def _accrued(study: Study, accrual: Accrual) -> Study | None:
    return replace(study, accrual=accrual) if accrual.share else None


def at_visits(study: Study, kept: Sequence[int]) -> Study | None:
    """Return the study with only these of its visits, or None if they cannot show its effect."""
    hypothesis, timing = study.hypothesis, study.timing
    assert timing is not None
    years = [timing.years[place] for place in kept]
    if len(years) < 1 + hypothesis.follow_up.is_slope:
        return None
    design, rows = study.design, ["".join(row[v] for v in kept) for row in timing.sequences or ()]
    if rows:
        columns = [set(column) for column in zip(*rows, strict=True)]
        if not any({"0", "1"} <= column for column in columns):
            return None
        try:
            design, rows = _observed_sequences(design, rows)
        except ScenarioError:  # too few clusters have been seen to make a design
            return None
    if len(years) == 1:
        return _measured_once(replace(study, design=design), years[0], rows)
    design = design.updated(schedule=rows) if rows else design
    shorter = hypothesis.updated(visits=years, follow_up_years=0)
    return replace(study, design=design, hypothesis=shorter)


def _observed_sequences(design: Design, rows: list[str]) -> tuple[Design, list[str]]:
    """Leave out the sequences that are seen at none of these visits, with their clusters."""
    seen = [row for row in rows if row.strip(".")]
    if len(seen) < len(rows) and (size := design.randomizes):
        fewer = design.sizes[size] * len(seen) // len(rows)
        design = design.updated(**design.size_changes(size, fewer))
    return design, seen


def _measured_once(study: Study, year: float, treated: list[str]) -> Study:
    """Restate a study as its one visit at this year, where its sequences have these marks.

    Only those who come to that visit count, as its accrual says. New people are never lost.
    """
    changes = {key: Hypothesis.model_fields[key].default for key in OF_VISITS}
    changes |= {"visits": None, "follow_up_years": year}
    if treated:
        changes["exposure_prevalence"] = treated.count("1") / len(treated)
    design = study.design if study.design.same_people else study.design.without_losses()
    return replace(
        study,
        design=design.updated(schedule="parallel", same_people=True),
        hypothesis=study.hypothesis.updated(**changes),
        accrual=Accrual(elapsed=year, recruitment_years=0.0, entry=year),
    )
