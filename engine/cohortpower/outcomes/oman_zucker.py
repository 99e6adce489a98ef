"""Oman and Zucker's model, in which a few clusters hold most of the cases.

Given the cluster's uniform number u, people of marginal risk π are independent with risk
γ·[u ≤ π] + (1 − γ)π, and the ICC is γ².
"""

import numpy as np
from scipy.special import logit

from cohortpower.arrays import Floats
from cohortpower.outcomes.mixture import Mixture, along_curve


def calibrate(unexposed: Floats, exposed: Floats, icc: Floats) -> Mixture:
    def risk(marginal: Floats, uniform: Floats) -> Floats:
        gamma = np.sqrt(icc).reshape(marginal.shape)
        return np.asarray(gamma * (uniform <= marginal) + (1 - gamma) * marginal)

    def draw(
        first: np.random.Generator, _rest: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        u = first.random(shape)
        return risk(along_curve(unexposed, shape), u), risk(along_curve(exposed, shape), u)

    ends = np.zeros_like(exposed), np.ones_like(exposed)
    edges = np.sort(np.stack([*ends, unexposed, exposed], axis=1), axis=1)
    middles = (edges[:, :-1] + edges[:, 1:]) / 2
    logits = (logit(risk(marginal[:, None], middles)) for marginal in (unexposed, exposed))
    return Mixture(np.diff(edges, axis=1), next(logits), next(logits), draw)
