"""The weighted independence GEE: everyone counts by her sampling weight, and by nothing else."""

from cohortpower.estimators.base import Estimator, ResidualProducts


class Independence(Estimator):
    choice = "Independence GEE"
    label = "an independence GEE"
    levels = frozenset()

    def covariance(self, products: ResidualProducts) -> None:
        return None
