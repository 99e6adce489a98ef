"""The weighted independence GEE: everyone counts by her sampling weight, and by nothing else."""

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.estimators.base import Estimator, ExpectedStudy, LargeSample, TotalsTerm
from cohortpower.inference import Cells, CountTerm
from cohortpower.inference.cells import Counts
from cohortpower.inference.pattern_term import PatternTerm, WorkingModel
from cohortpower.nesting import Level


class Independence(Estimator):
    label = "an independence GEE"

    def large_sample(self, expected: ExpectedStudy) -> LargeSample:
        """The variance is a sum over levels; see `influence`.

        The analysis counts fixed differences between classes as chance, unless it uses strata.
        """
        moments, sums = expected.moments, expected.sums
        true = estimated = sum_over_levels(moments.products, sums.pairs)
        if expected.classes.label is not None:
            mean, everyone = moments.mean, sums.whole_clusters
            fixed = ((mean @ everyone) * mean).sum(axis=1)
            true = np.maximum(true - fixed + (mean @ sums.mass.T).var(axis=1), 1e-9 * true)
            estimated = true if expected.study.analysis.stratified else estimated
        floor = (moments.products[Level.CLUSTER] * sums.whole_clusters).sum(axis=(1, 2))
        return LargeSample(moments.limit, true, estimated, lambda: np.maximum(floor, 1e-12 * true))

    def fit(self, model: WorkingModel, cells: Cells, sizes: Counts, events: Floats) -> TotalsTerm:
        if model.two_by_two:
            return CountTerm(cells, (sizes[0], sizes[1]), (events[0], events[1]))
        return PatternTerm(model, cells, sizes, events)


def sum_over_levels(products: dict[Level, Floats], pairs: dict[Level, Floats]) -> Floats:
    """(G,) from the mean products of influences (G, J, J) and the sums of weights (J, J)."""
    parts = [(products[level] * pairs[level]).sum(axis=(1, 2)).clip(min=0) for level in products]
    return np.asarray(np.sum(parts, axis=0), dtype=float)
