"""The GEE that also allows for clusters' own levels, which is as efficient as a mixed model.

With one visit it is the exchangeable GEE. With several, a cluster has a lasting level and, unless
nothing drifts, another for each visit.
"""

import numpy as np

from cohortpower.estimators.base import Estimator, ResidualProducts
from cohortpower.inference.visit_rows import VisitCovariance, fit_components
from cohortpower.nesting import Level


class Mixed(Estimator):
    choice = "Mixed model"
    label = "a mixed model"
    levels = frozenset({Level.PERSON, Level.CLUSTER})

    def covariance(self, products: ResidualProducts) -> VisitCovariance:
        pairs, shapes = products.pairs, products.cluster_shapes
        assert pairs is not None
        assert shapes is not None
        cluster = fit_components(pairs, np.ones_like(pairs), shapes)
        person = products.usable(products.own - cluster * products.uneven)
        return VisitCovariance(person, cluster, shapes)
