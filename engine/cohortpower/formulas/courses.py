"""What a study expects to see at each of its visits."""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.model import StudyModel, compile_study
from cohortpower.sampling import yearly_retention
from cohortpower.scenario import Design, Study
from cohortpower.scenario.schedules import Timing

_LOW_AND_HIGH = (-1.0, 1.0)  # SDs of a continuous exposure


def coming_to_visits(design: Design, timing: Timing) -> Floats:
    """(V,) how many of those who take part are still there at each visit."""
    return np.asarray(
        np.array(design.recruits_by_source) @ timing.remaining(yearly_retention(design))
    )


def remaining_by_visit(study: Study) -> Floats:
    """(V,) those of them whose exposure is measured."""
    assert study.timing is not None
    return coming_to_visits(study.design, study.timing) * study.design.subsample


def expected_events(model: StudyModel) -> Floats:
    """(H, V) the cases, or events, among those analyzed with each true pattern at each visit, at
    the model's first effect."""
    table, inclusion, shares = model.table, model.inclusion, model.table.truth.shares[..., None]
    if table.repeated is not None:
        coming = remaining_by_visit(model.study) * table.scheduled[table.covariates.level]
        return np.asarray((table.repeated.recorded(table.means[0]) * shares).sum(axis=0) * coming)
    censoring = np.array(model.mass) @ inclusion.staying.censoring
    cases = table.outcome.moments(table.means[0], censoring)[-1].y
    measured = inclusion.measuring.shares[1] / inclusion.measuring.best_chance
    return np.asarray((cases * shares).sum(axis=0) * model.structure.analyzed_size * measured)


def expected_courses(study: Study) -> tuple[Floats, Floats]:
    """Groups' values of the exposure, or their sequences (n,), and their true means (n, V).

    A continuous outcome is measured from its baseline. A continuous exposure is one SD down and up.
    """
    table = compile_study(study).table
    people = table.covariates
    shares = table.truth.shares[..., None]
    means = np.stack(
        [
            (shares * table.means[0])[:, rows].sum(axis=(0, 1)) / shares[:, rows].sum()
            for rows in people.by_level
        ]
    )
    if study.hypothesis.exposure != "continuous":
        return people.levels.values, means
    link = study.hypothesis.scale.link
    between = [np.interp(_LOW_AND_HIGH, people.levels.values, visit) for visit in link.of(means).T]
    return np.array(_LOW_AND_HIGH), link.inverse(np.transpose(between))
