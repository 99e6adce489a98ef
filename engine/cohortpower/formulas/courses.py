"""What a study with several visits expects to see at each."""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.formulas.analytic import analytic_power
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


def expected_courses(study: Study) -> tuple[Floats, Floats]:
    """Groups' values of the exposure, or their sequences (n,), and their true means (n, V).

    A continuous outcome is measured from its baseline. A continuous exposure is one SD down and up.
    """
    course = analytic_power(study).course
    assert course is not None
    people = course.people.covariates
    means = np.stack([people.chance[rows] @ course.means[0, rows] for rows in people.by_level])
    if study.hypothesis.exposure != "continuous":
        return people.levels.values, means
    link = study.hypothesis.scale.link
    between = [np.interp(_LOW_AND_HIGH, people.levels.values, visit) for visit in link.of(means).T]
    return np.array(_LOW_AND_HIGH), link.inverse(np.transpose(between))
