"""Binomial counts per cell. No row per person is ever made."""

import numpy as np

from cohortpower.arrays import Floats, Ints
from cohortpower.outcomes.beta_binomial import shapes
from cohortpower.outcomes.cluster_risks import NEGLIGIBLE_ICC

_TINY = 1e-300  # keeps a risk of exactly 0 or 1 from dividing by zero


def exposure_rates(
    rng: np.random.Generator, share: float, icc: float, shape: tuple[int, int]
) -> Floats:
    """Each cluster's exposure rate: beta, and at an ICC of 1 all or nothing."""
    if icc < NEGLIGIBLE_ICC:
        return np.full(shape, share)
    if icc > 1 - NEGLIGIBLE_ICC:
        return (rng.random(shape) < share).astype(float)
    return rng.beta(*shapes(np.array(share), icc), shape)


def randomized_rates(rng: np.random.Generator, exposed: int, shape: tuple[int, int]) -> Floats:
    """(clusters, replicates) with exactly `exposed` ones in each replicate."""
    assignment = np.zeros(shape)
    assignment[:exposed] = 1
    return rng.permuted(assignment, axis=0)


def draw_events(
    first: np.random.Generator, rest: np.random.Generator, sizes: Ints, risks: Floats, cluster: Ints
) -> Floats:
    """Events (cells, G, replicates) among `sizes` (cells, replicates), at risks (G, K, replicates).

    Point 0 is a plain binomial draw. Each later point redraws only the people whose outcome the
    change in risk can flip: when it rises from p to p′ a non-case becomes a case with probability
    (p′ − p)/(1 − p), and when it falls a case recovers with probability (p − p′)/p. Every point is
    exactly binomial, the small draws are cheap, and the curve comes out smooth.
    """
    events = np.empty((len(sizes), len(risks), sizes.shape[1]))
    current = first.binomial(sizes, risks[0].take(cluster, axis=0))
    events[:, 0] = current
    for point in range(1, len(risks)):
        before, after = risks[point - 1], risks[point]
        chance = 1 - after / (before + _TINY)
        if chance.min() < 0:
            rises = (after - before) / (1 - before + _TINY)
            # Where the risk rises the people who can flip are the non-cases, n − y = |n − y|;
            # where it falls they are the cases, y = |0 − y|. The same turn leads back.
            pivot = sizes * (chance < 0).take(cluster, axis=0)
            movable = np.abs(pivot - current)
            movable -= rest.binomial(movable, np.maximum(chance, rises).take(cluster, axis=0))
            current = np.abs(pivot - movable)
        elif chance.any():
            current -= rest.binomial(current, chance.take(cluster, axis=0))
        events[:, point] = current
    return events
