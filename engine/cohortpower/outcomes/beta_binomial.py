"""The white paper's model: a cluster's unexposed risk is beta (D-45)."""

import numpy as np
from scipy.special import log_expit

from cohortpower.arrays import Floats
from cohortpower.outcomes.mixture import Mixture

_NODES = 201
_LOGIT_LIMIT = 45.0


def shapes(mean: Floats, icc: Floats | float) -> tuple[Floats, Floats]:
    """The beta parameters with this mean and ICC."""
    return mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1)


def calibrate(unexposed: Floats, _exposed: Floats, icc: Floats) -> Mixture:
    a, b = shapes(unexposed, icc)
    # Point 0, and then the points on one side of it, from the nearest outward.
    outward = 1 + np.argsort(np.abs(a[1:] - a[0]), kind="stable")
    falling, rising = (np.r_[0, outward[(a[outward] < a[0]) == lower]] for lower in (True, False))

    def draw(
        first: np.random.Generator, rest: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        start = first.beta(a[0], b[0], shape)
        if np.ptp(unexposed) < 1e-12 * unexposed[0]:
            risks = np.broadcast_to(start, (len(a), *shape))
            return risks, risks
        if np.ptp(icc):
            risks = _carried(start, a, b, rest)
            return risks, risks
        risks = np.empty((len(a), *shape))
        if len(falling) > 1:
            risks[falling] = _shrink(start, a[falling], rest)
        if len(rising) > 1:
            risks[rising] = 1 - _shrink(1 - start, b[rising], rest)
        risks[0] = start
        return risks, risks

    logits, weights = rule(a, b)
    return Mixture(weights, logits, logits, draw)


def _shrink(start: Floats, a: Floats, rng: np.random.Generator) -> Floats:
    """Carry Beta(a₀, s − a₀) variates to Beta(a_g, s − a_g), for falling a (G,).

    Splitting a beta variate by independent Dirichlet shares leaves every partial sum beta, so each
    point's distribution is exact while neighbours stay close.
    """
    shares = rng.dirichlet(np.maximum(np.diff(a[::-1], prepend=0), 0), start.shape)
    # Point g keeps the first G − g shares.
    kept = (np.tri(len(a))[::-1] @ shares.reshape(-1, len(a)).T).reshape(-1, *start.shape)
    kept[0] = 1
    kept.clip(0, 1, out=kept)
    kept *= start
    return kept


def _carried(start: Floats, a: Floats, b: Floats, rng: np.random.Generator) -> Floats:
    """Carry Beta(a₀, b₀) variates along a curve on which the ICC changes too.

    A beta variate is one gamma variate's share of its sum with another. Each of the two is thinned
    where its shape falls, and added to where it rises.
    """
    total = rng.standard_gamma(a[0] + b[0], start.shape).clip(min=1e-150)
    parts, risks = [start * total, (1 - start) * total], [start]
    for point in range(1, len(a)):
        for side, (before, now) in enumerate((a[point - 1 : point + 1], b[point - 1 : point + 1])):
            if now < before:
                parts[side] = parts[side] * rng.beta(now, before - now, start.shape)
            else:
                parts[side] = parts[side] + rng.standard_gamma(now - before, start.shape)
        risks.append(parts[0] / np.maximum(parts[0] + parts[1], 1e-300))
    return np.stack(risks)


def rule(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The trapezoid rule on the logit scale, where the beta density is smooth and unimodal.

    Gauss–Jacobi nodes miss the tiny risks that a large conditional odds ratio magnifies, which is
    the usual case for a rare outcome with a high ICC.
    """
    mode, spread = np.log(a / b), 8 * np.sqrt(1 / a + 1 / b)
    low = np.maximum(mode - spread - 30 / a, -_LOGIT_LIMIT)
    high = np.minimum(mode + spread + 30 / b, _LOGIT_LIMIT)
    logits = np.linspace(low, high, _NODES, axis=1)
    log_density = a[:, None] * log_expit(logits) + b[:, None] * log_expit(-logits)
    weights = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    # Past each end the density falls geometrically; the end node takes that whole tail.
    step = (high - low) / (_NODES - 1)
    weights[:, 0] /= -np.expm1(-a * step)
    weights[:, -1] /= -np.expm1(-b * step)
    return logits, weights / weights.sum(axis=1, keepdims=True)
