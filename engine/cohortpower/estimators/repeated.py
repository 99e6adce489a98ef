"""The three working correlations for an outcome that is measured at several visits."""

from dataclasses import replace

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.estimators.base import Estimator, ExpectedStudy, LargeSample, TotalsTerm
from cohortpower.estimators.expected_visits import ExpectedVisits, Stratum, strata_of
from cohortpower.estimators.visit_variance import VisitEquations
from cohortpower.inference import Cells
from cohortpower.inference.cells import Counts
from cohortpower.inference.pattern_term import PatternTerm, WorkingModel
from cohortpower.inference.repeated_term import RepeatedTerm
from cohortpower.inference.visit_rows import VisitCovariance, VisitRows, fit_components
from cohortpower.nesting import Level

_ENLARGEMENTS = (10.0, 1e4)  # times the people; see `exchangeable`
_LEAST_OWN = 1e-3  # of a visit's variance, which the working covariance leaves to each person


class RepeatedIndependence(Estimator):
    label = "an independence GEE"

    def covariance(self, visits: ExpectedVisits, strata: list[Stratum]) -> VisitCovariance | None:
        """The working one; None for independence."""
        return None

    def large_sample(self, expected: ExpectedStudy) -> LargeSample:
        visits, strata = strata_of(expected, by_size=not self.takes_weights)
        covariance = self.covariance(visits, strata)
        equations = VisitEquations.solved(visits, strata, covariance)
        variance = equations.variance(strata)

        def floor() -> Floats:
            larger = ([each.enlarged(factor) for each in strata] for factor in _ENLARGEMENTS)
            return np.asarray(np.min([variance, *map(equations.variance, larger)], axis=0))

        rows = self._rows(expected, covariance)
        return LargeSample(
            equations.limit,
            variance,
            variance,
            floor,
            rows=rows,
            covariance=covariance,
            contrasts=equations.contrasts(strata, rows),
        )

    def _rows(self, expected: ExpectedStudy, covariance: VisitCovariance | None) -> VisitRows:
        """Under independence it does not matter which other visits someone has."""
        course = expected.course
        assert course is not None
        attends = course.attendance(np.array(expected.classes.inclusion.retention))[0]
        blocks = attends.any(axis=0, keepdims=True) if covariance is None else attends
        attended = course.timing.observed[course.sequence][:, None] & blocks
        return VisitRows(course.matrix, attended, course.outcome.times)

    def random_sample(self, expected: ExpectedStudy) -> tuple[Floats, Floats]:
        visits, strata = strata_of(expected, by_size=False)
        (whole,) = strata
        pairs = {level: 0 * each for level, each in whole.pairs.items()}
        alone = [replace(whole, own=whole.mass, pairs=pairs | {Level.PERSON: np.diag(whole.mass)})]
        used = RepeatedWithinPeople().covariance(visits, alone) if self.correlated else None
        equations = VisitEquations.solved(visits, alone, used)
        return equations.limit, equations.variance(alone)

    @property
    def correlated(self) -> bool:
        return False

    def fit(self, model: WorkingModel, cells: Cells, sizes: Counts, events: Floats) -> TotalsTerm:
        plain = PatternTerm(model, cells, sizes, events)
        return plain if model.covariance is None else RepeatedTerm(plain)


class RepeatedWithinPeople(RepeatedIndependence):
    label = "a GEE correlated within people"

    @property
    def correlated(self) -> bool:
        return True

    def covariance(self, visits: ExpectedVisits, strata: list[Stratum]) -> VisitCovariance:
        return VisitCovariance(_positive(visits.own_products(), visits))


class RepeatedMixed(RepeatedWithinPeople):
    label = "a mixed model"
    takes_weights = False
    adds_up = False

    def covariance(self, visits: ExpectedVisits, strata: list[Stratum]) -> VisitCovariance:
        """A cluster has a lasting level and, unless it never drifts, one for each visit."""
        course = visits.course
        lasting = (
            course.cluster_correlation
            if course.outcome.decaying
            else np.ones_like(course.cluster_correlation)
        )
        renewed = course.people.has_subclusters and not course.timing.same_people
        drifts = course.cluster_correlation.min() < 1 or renewed
        components = np.stack([lasting, np.eye(course.visits)] if drifts else [lasting])
        products = visits.pair_products(strata)
        cluster = fit_components(products, np.ones_like(products), components)
        return VisitCovariance(
            _positive(visits.own_products() - cluster, visits), cluster, components
        )


def _positive(covariance: Floats, visits: ExpectedVisits) -> Floats:
    """As a working covariance. New people have one visit each, and so only variances."""
    if not visits.course.timing.same_people:
        covariance = covariance * np.eye(visits.course.visits)
    sizes, directions = np.linalg.eigh(covariance)
    least = _LEAST_OWN * np.einsum("gvv->gv", visits.own_products()).min(axis=1, keepdims=True)
    return np.asarray((directions * np.maximum(sizes, least)[:, None]) @ directions.mT)
