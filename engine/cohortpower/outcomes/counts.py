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
    """Events (G, cells, replicates) among `sizes` (cells, replicates), at risks (G, K, replicates).

    Point 0 is a plain binomial draw. Each later point redraws only the people whose outcome the
    change in risk can flip: when it rises from p to p′ a non-case becomes a case with probability
    (p′ − p)/(1 − p), and when it falls a case recovers with probability (p − p′)/p. Every point is
    exactly binomial, the small draws are cheap, and the curve comes out smooth.
    """
    events = np.empty((len(risks), *sizes.shape))
    events[0] = current = first.binomial(sizes, risks[0].take(cluster, axis=0))
    for point in range(1, len(risks)):
        before = risks[point - 1]
        chance = risks[point] - before
        if chance.max() > 0:
            rising = chance > 0
            room = rising - before
            room -= _TINY
            chance /= room
            # Where the risk rises the people who can flip are the non-cases, n − y = |y − n|;
            # where it falls they are the cases, y = |y − 0|. The same turn leads back.
            pivot = sizes * rising.take(cluster, axis=0)
            _turn(current, pivot)
            current -= rest.binomial(current, chance.take(cluster, axis=0))
            _turn(current, pivot)
        elif chance.min() < 0:
            chance /= -_TINY - before
            current -= rest.binomial(current, chance.take(cluster, axis=0))
        events[point] = current
    return events


def _turn(counts: Ints, pivot: Ints) -> None:
    counts -= pivot
    np.abs(counts, out=counts)
