"""What a study expects to see at each of its visits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats, sum_by
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.variance.expected_people import ExpectedPeople
from cohortpower.model import StudyModel, compile_study
from cohortpower.outcomes.exits import Censoring
from cohortpower.sampling import cohort_of, draw_samples, in_domain
from cohortpower.sampling.inclusion import Inclusion
from cohortpower.scenario import Study

_LOW_AND_HIGH = (-1.0, 1.0)  # SDs of a continuous exposure


def coming_to_visits(study: Study, linked: float = 0.0) -> Floats:
    """(V,) how many of those who take part are still there at each visit, or are among the share
    who are `linked`. New people are never lost."""
    timing, cohort = study.timing, cohort_of(study)
    assert timing is not None
    years = np.array(timing.years) * timing.same_people
    return np.asarray(cohort.recruits() @ Censoring(cohort.retention, linked).observed(years))


def remaining_by_visit(study: Study) -> Floats:
    """(V,) how many give an outcome at each visit, and have their exposure measured."""
    return _unless_selective(study) * _selection(compile_study(study)).people


def _unless_selective(study: Study) -> Floats:
    """(V,) `remaining_by_visit`, if leaving depended on neither the exposure nor the outcome."""
    return coming_to_visits(study, study.hypothesis.linked) * study.design.subsample


class _DropoutFactors(NamedTuple):
    """What `differences.dropout` multiplies the counts at each visit by."""

    people: Floats | float = 1.0
    """(V,) for everyone who comes."""
    events: Floats | float = 1.0
    """(H, V) for the events of each true pattern, among those whom the estimate is for."""


def _selection(model: StudyModel) -> _DropoutFactors:
    """Set those whom the formula follows against the same people without selective dropout."""
    staying, classes = model.inclusion.staying, model.classes
    if staying.dropout is None:
        return _DropoutFactors()
    samples, cohort = draw_samples(model.study), cohort_of(model.study)
    cells, label = samples.cells, classes.label_of(samples.cells)
    recruits = cells.size * cohort.taking_part[cohort.kind_of(cells)]
    inside = in_domain(model.study, samples)[cells.groups]
    everyone, members = (
        sum_by(label, n, len(classes.group)) for n in (recruits, recruits * inside)
    )

    def counted(inclusion: Inclusion) -> tuple[Floats, Floats]:
        people = ExpectedPeople(model.table, classes.group, inclusion, model.dealing, slice(1))
        coming, events = (
            people.over_blocks(values * people.attends)[0] * people.shares[..., None]
            for values in (np.ones_like(people.moments.y), people.moments.y)
        )
        by_pattern = np.add.reduceat(events, model.table.observed.source_starts, axis=1)
        return everyone @ coming.sum(axis=1), np.tensordot(members, by_pattern, 1)

    unselected = replace(model.inclusion, staying=replace(staying, dropout=None))
    pairs = zip(counted(model.inclusion), counted(unselected), strict=True)
    return _DropoutFactors(*(np.divide(a, b, out=np.ones_like(a), where=b != 0) for a, b in pairs))


def expected_events(model: StudyModel) -> Floats:
    """(H, V) the cases, or events, among those analyzed with each true pattern at each visit, at
    the model's first effect."""
    table, inclusion, shares = model.table, model.inclusion, model.sampled_shares[..., None]
    if table.repeated is not None:
        coming = _unless_selective(model.study) * table.scheduled[table.covariates.category]
        coming *= _selection(model).events
        samples = draw_samples(model.study)
        coming *= (
            samples.recruits_in(in_domain(model.study, samples)).sum() / samples.recruits.sum()
        )
        return np.asarray((table.repeated.recorded(table.means[0]) * shares).sum(axis=0) * coming)
    censoring = inclusion.staying.censoring
    censoring = replace(censoring, retention=censoring.retention.mixed(model.mass)[0])
    cases = table.outcome.moments(table.means[0], censoring)[-1].y
    measured = inclusion.measuring.shares[1] / inclusion.measuring.best_chance
    return np.asarray((cases * shares).sum(axis=0) * model.structure.analyzed_size * measured)


def power_if_alike_at_first(study: Study) -> float:
    """Return the planned analysis's power if the arms do not yet differ at the first visit.

    The estimate is a weighted mean of the visits' differences, so it loses that visit's part.
    """
    effect, formula = study.hypothesis.effect, analytic_power(study)
    both = analytic_power(study, [effect.scale.none, effect.value])
    model = both.model
    people = ExpectedPeople(model.table, model.classes.group, model.inclusion, model.dealing)
    caused = people.moments.y - people.moments.y[:1]
    moved = both.estimate.contrasts[:, None, model.table.observed.target] * caused
    by_visit = people.by_row(moved, np.array(model.mass))[1].reshape(-1, model.table.visits).sum(0)
    lost = formula.model.true_coefficient * by_visit[0] / by_visit.sum()
    return float(formula.power_of(formula.signal - lost)[0])


def expected_courses(study: Study) -> tuple[Floats, Floats]:
    """Groups' values of the exposure, or their sequences (n,), and their true means (n, V).

    A continuous outcome is measured from its baseline. A continuous exposure is one SD down and up.
    """
    model = compile_study(study)
    table, people, shares = model.table, model.table.covariates, model.true_shares[..., None]
    means = np.stack(
        [
            (shares * table.means[0])[:, rows].sum(axis=(0, 1)) / shares[:, rows].sum()
            for rows in people.by_category
        ]
    )
    if study.hypothesis.exposure != "continuous":
        return people.categories.values, means
    link = study.hypothesis.scale.link
    between = [
        np.interp(_LOW_AND_HIGH, people.categories.values, visit) for visit in link.of(means).T
    ]
    return np.array(_LOW_AND_HIGH), link.inverse(np.transpose(between))
