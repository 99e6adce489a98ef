"""A working covariance over people's visits that is given, for statsmodels' GEE."""

import numpy as np
from statsmodels.genmod.cov_struct import CovStruct

from cohortpower.arrays import Floats, Ints
from cohortpower.errors import ScenarioError

_MOST_WORK = 2e10  # the sum of the cubes of the clusters' rows


class StatedCovariance(CovStruct):  # type: ignore[misc]
    """`own` (V, V) is that of one person's visits, and `shared` that of all rows of a cluster."""

    def __init__(
        self, own: Floats, shared: Floats, cluster: Ints, person: Ints, visit: Ints
    ) -> None:
        super().__init__()
        if (np.bincount(cluster).astype(float) ** 3).sum() > _MOST_WORK:
            raise ScenarioError(
                "statsmodels would invert a matrix with a line for each row of a cluster, and "
                "these are too large. Check the fit on smaller clusters, or under the "
                "independence GEE."
            )
        self._own, self._shared, self._person, self._visit = own, shared, person, visit

    def update(self, params: Floats) -> None:
        """Nothing is estimated."""

    def covariance_matrix(self, expval: Floats, index: int) -> tuple[Floats, bool]:
        rows = self.model.group_indices[self.model.group_labels[index]]
        person, visits = self._person[rows], np.ix_(self._visit[rows], self._visit[rows])
        return self._shared[visits] + (person[:, None] == person) * self._own[visits], True
