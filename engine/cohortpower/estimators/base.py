"""An estimator chooses a working covariance, given how a study's residuals truly go together."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.inference.visit_rows import VisitCovariance
from cohortpower.nesting import Level

_NO_VARIANCE, _LEAST_OWN = 1e-6, 1e-3  # of a visit's variance
_ROUNDING = 1e-12  # of the largest variance, which a steep slope can make vast


@dataclass(frozen=True, eq=False)
class ResidualProducts:
    """The mean products of Pearson's residuals at V visits, for each of G effects."""

    own: Floats
    """(G, V, V) the products of one person's residuals."""
    same_people: bool
    """Whether a person comes to more than one visit."""
    pairs: Floats | None = None
    """(G, V, V) the products for two people of one cluster. They are worked out only for an
    estimator that allows for clusters."""
    cluster_shapes: Floats | None = None
    """(1 or 2, V, V) the correlations of a cluster's lasting level and, if anything drifts, of a
    level that is new at each visit."""
    uneven: Floats | float = 1.0
    """(G, 1, 1) the mean square of a person's time at risk, over the square of its mean."""

    def usable(self, covariance: Floats) -> Floats:
        """Make a person's covariance (G, V, V) fit to invert, by leaving her some variance in
        every direction. New people have one visit each, and so keep only the variances."""
        if not self.same_people:
            covariance = covariance * np.eye(covariance.shape[-1])
        sizes, directions = np.linalg.eigh(covariance)
        unit = np.einsum("gvv->gv", self.own).min(axis=1, keepdims=True)
        sizes = np.where(sizes > _NO_VARIANCE * unit, sizes, _LEAST_OWN * unit)
        sizes = np.maximum(sizes, _ROUNDING * sizes.max(axis=1, keepdims=True))
        return np.asarray((directions * sizes[:, None]) @ directions.mT)


class Estimator(ABC):
    choice: ClassVar[str]
    """Its name in a list of choices."""
    label: ClassVar[str]
    """The words that complete "analyzed by ..."."""
    levels: ClassVar[frozenset[Level]]
    """The levels within which it takes outcomes to be correlated: one person's visits, and
    perhaps the people of a cluster."""

    @property
    def takes_weights(self) -> bool:
        """Whether it can use sampling weights. Allowing for clusters gives them other weights."""
        return Level.CLUSTER not in self.levels

    @property
    def adds_up(self) -> bool:
        """Whether its score is a sum of one term for each person, whoever else is in the study."""
        return Level.CLUSTER not in self.levels

    @abstractmethod
    def covariance(self, products: ResidualProducts) -> VisitCovariance | None:
        """Choose the working covariance, or return None for independence."""
