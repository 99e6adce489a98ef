"""A normal cluster effect on the logit scale (D-32 to D-35)."""

import numpy as np
from scipy.special import expit

from cohortpower.arrays import Floats, roots
from cohortpower.outcomes.mixture import Mixture, along_curve, solve_shift

_Z = np.linspace(-8, 8, 321)
_WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
LARGEST_SD = 80.0


def fit_mean(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The intercept that gives this marginal risk (D-33), and the ICC that results (D-35)."""
    effects = sd[:, None] * _Z
    intercept = solve_shift(effects, _WEIGHTS, mean, limit=8 * LARGEST_SD)
    variance = (expit(effects + intercept[:, None]) - mean[:, None]) ** 2 @ _WEIGHTS
    return intercept, variance / (mean * (1 - mean))


def effect_sd(mean: Floats, icc: Floats | float) -> Floats:
    """σ (G,) that gives this ICC on the proportion scale."""

    def gap(log_sd: Floats) -> Floats:
        return np.log(fit_mean(mean, np.exp(log_sd))[1] / icc)

    # The ICC never exceeds σ²/4, which gives the lower end.
    low, high = (np.full(len(mean), end) for end in (np.log(icc) / 2, np.log(LARGEST_SD)))
    return np.exp(roots(gap, low, high))


def calibrate(unexposed: Floats, _exposed: Floats, icc: Floats) -> Mixture:
    return with_sd(unexposed, effect_sd(unexposed, icc))


def with_sd(unexposed: Floats, sd: Floats) -> Mixture:
    """Build the logistic-normal mixture that has these mean risks and this σ (G,)."""
    intercept, _ = fit_mean(unexposed, sd)

    def draw(
        first: np.random.Generator, _rest: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        effect = along_curve(sd, shape) * first.standard_normal(shape)
        risks = expit(along_curve(intercept, shape) + effect)
        return risks, risks

    logits = intercept[:, None] + sd[:, None] * _Z
    return Mixture(np.broadcast_to(_WEIGHTS, logits.shape), logits, logits, draw)
