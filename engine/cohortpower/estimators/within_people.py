"""The GEE that allows for one person's visits being alike, whose covariance it takes as known."""

from cohortpower.estimators.base import Estimator, ResidualProducts
from cohortpower.inference.visit_rows import VisitCovariance
from cohortpower.nesting import Level


class WithinPeople(Estimator):
    choice = "GEE, correlated within people"
    label = "a GEE correlated within people"
    levels = frozenset({Level.PERSON})

    def covariance(self, products: ResidualProducts) -> VisitCovariance:
        return VisitCovariance(products.usable(products.own))
