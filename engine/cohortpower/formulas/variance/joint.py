"""The covariance of several contrasts, from the variances of single ones."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cohortpower.arrays import Floats
from cohortpower.model import StudyModel

Figures = tuple[Floats, Floats]
"""(G,) the limit of one contrast's estimate, and its variance."""


class JointEstimate(NamedTuple):
    limits: Floats
    """(G, q) where the estimate of each contrast settles."""
    covariance: Floats
    """(G, q, q) the covariance of the q estimates."""


def jointly(
    model: StudyModel, first: Figures, figures: Callable[[StudyModel], Figures]
) -> JointEstimate:
    """Combine the `figures` of the model's contrasts, given those of the first.

    Twice the covariance of two is the sum of their variances, less that of their difference.
    """
    contrasts = model.estimand.contrasts
    found = [first, *(figures(model.estimating(each[None])) for each in contrasts[1:])]
    limits, variances = (np.column_stack(each) for each in zip(*found, strict=True))
    covariance = (variances[:, :, None] + variances[:, None]) / 2
    for one, other in combinations(range(len(contrasts)), 2):
        _, apart = figures(model.estimating(contrasts[[one]] - contrasts[[other]]))
        covariance[:, [one, other], [other, one]] -= apart[:, None] / 2
    return JointEstimate(limits, covariance)
