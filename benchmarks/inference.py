"""The cost of the small-sample tests, and of the general fit."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Ratio, compare, half_national, person_rows, statsmodels_fit
from cohortpower import Runner, fit_gee
from cohortpower.assessment.validity import CLOSED_FORM, validity


def general_fit() -> object:
    rows = person_rows()
    covariates = np.column_stack([np.ones(len(rows)), rows.exposed])
    return fit_gee(rows.outcome, covariates, rows.cluster, weights=rows.weight).sandwich_errors()


def measure() -> Iterator[Ratio]:
    study = half_national()
    every, alone = compare(
        lambda: validity(study, CLOSED_FORM, Runner(1)),
        lambda: validity(study, ["wald"], Runner(1)),
    )
    work = "Time for all closed-form tests, with coverage, on “Half national”"
    yield Ratio(work, "`wald` alone", every / alone, at_most=2, detail=f"{every:.2f} s")
    ours, theirs = compare(general_fit, lambda: statsmodels_fit(person_rows()), repeats=9)
    work = "Time for one general fit of 100,000 rows"
    yield Ratio(work, "statsmodels", ours / theirs, at_most=1, detail=f"{1e3 * ours:.0f} ms")
