"""The ICCs of two nested levels, by the nested analysis of variance, without sampling weights."""

import numpy as np
from scipy.special import stdtrit

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.inference.between_clusters import constant_columns, leverage, with_left_out
from cohortpower.inference.icc import IccEstimate, Total, jackknife_limits


def nested_iccs(
    residuals: Floats,
    squares: Floats,
    people: Floats,
    covariates: Floats,
    subcluster: Ints,
    cluster: Ints,
    confidence: float = 0.95,
) -> tuple[IccEstimate, IccEstimate]:
    """The share of the variance between clusters, and the further share between subclusters.

    Each of n rows holds some `people`, with the sum of their least-squares `residuals` from
    `covariates` (n, p), and the sum of those residuals' `squares`. Both levels are numbered from 0
    over all the rows. The intervals are jackknives of whole clusters.
    """
    owner = np.empty(subcluster.max() + 1, np.int64)
    owner[subcluster] = cluster
    small, large = sum_by(subcluster, people), sum_by(cluster, people)
    count = np.bincount(owner).astype(float)
    columns = constant_columns(covariates, cluster)
    (clusters, fitted), by_subcluster = (
        columns.shape,
        constant_columns(covariates, subcluster).shape[1],
    )
    dfs = (clusters - fitted, len(small) - clusters - by_subcluster + fitted)
    within_df = large.sum() - len(small) - covariates.shape[1] + by_subcluster
    if dfs[0] < 2 or min(dfs[1], within_df) < 1 or not squares.any():
        reason = (
            "The two ICCs cannot be told apart: that needs three clusters, some with several "
            "subclusters, and pairs of people in those."
        )
        unknown = IccEstimate("anova", None, None, None, reason)
        return unknown, unknown
    of_small = sum_by(owner, sum_by(subcluster, residuals) ** 2 / small)
    of_large, typical = sum_by(cluster, residuals) ** 2 / large, sum_by(owner, small**2) / large
    within, free = sum_by(cluster, squares) - of_small, 1 - leverage(columns, large)
    # Each sum of squares is raised for the coefficients that were fitted at its level.
    within *= (large.sum() - len(small)) / within_df
    among = (of_small - of_large) * (len(small) - clusters) / dfs[1]

    def shares(total: Total) -> Floats:
        noise = total(within) / total(large - count)
        further = (total(among) - noise * total(count - 1)) / total(large - typical)
        chance = noise * total(free) + further * total(free * typical)
        between = (total(of_large) - chance) / total(free * large)
        return np.stack([between, further]) / (between + further + noise)

    between, without = with_left_out(lambda total: shares(total)[0])
    further, left_out = with_left_out(lambda total: shares(total)[1])
    half = 1.0
    if np.isfinite(left_out).all():
        half = float(
            stdtrit(dfs[0], (1 + confidence) / 2) * np.sqrt((clusters - 1) * left_out.var())
        )
    low, high = jackknife_limits(between, without, large, confidence, fitted)
    return (
        IccEstimate("anova", between, max(low, -1.0), high),
        IccEstimate("anova", further, max(further - half, -1.0), min(further + half, 1.0)),
    )
