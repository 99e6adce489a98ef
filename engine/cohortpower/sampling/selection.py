"""Stratified selection with probability proportional to size, and the sharing out of recruits."""

import heapq

import numpy as np

from cohortpower.arrays import Floats, Ints


def inclusion_probabilities(sizes: Floats, count: int) -> Floats:
    """PPS probabilities that sum to `count`, taking out certainty units until none exceeds 1."""
    certain = np.zeros(len(sizes), dtype=bool)
    while not certain.all():
        rate = (count - certain.sum()) / sizes[~certain].sum()
        reached = ~certain & (rate * sizes >= 1 - 1e-12)
        if not reached.any():
            return np.where(certain, 1.0, rate * sizes)
        certain |= reached
    return np.ones(len(sizes))


def collapse_strata(stratum: Ints, sizes: Floats, most: int) -> Ints:
    """Merge the two smallest strata until at most `most` are left."""
    if stratum.max() < most:
        return stratum
    heap = [(total, [number]) for number, total in enumerate(np.bincount(stratum, sizes))]
    merged = np.arange(len(heap))
    heapq.heapify(heap)
    while len(heap) > most:
        (size1, members1), (size2, members2) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (size1 + size2, members1 + members2))
    for number, (_, members) in enumerate(heap):
        merged[members] = number
    return merged[stratum]


def allocate(stratum: Ints, sizes: Floats, count: int) -> Ints:
    """Units per stratum: in proportion to size (Webster's method), from one to all that it has."""
    ordered = np.sort(stratum)
    held = np.arange(len(ordered)) - np.searchsorted(ordered, ordered)
    claim = np.where(held == 0, np.inf, np.bincount(stratum, sizes)[ordered] / (held + 0.5))
    return np.bincount(ordered[np.argsort(-claim, kind="stable")[:count]])


def largest_remainders(sizes: Floats, count: int, least: int) -> Ints:
    """Share `count` out in proportion to `sizes`, by largest remainder.

    Whoever would get fewer than `least` gets that many, and the others share the rest.
    """
    small = np.zeros(len(sizes), dtype=bool)
    while True:
        quotas = np.where(small, least, (count - least * small.sum()) * sizes / sizes[~small].sum())
        if not (short := quotas < least - 1e-9).any():
            break
        small |= short
    whole = np.floor(quotas + 1e-9).astype(np.int64)
    whole[np.argsort((whole - quotas).round(9), kind="stable")[: count - whole.sum()]] += 1
    return whole


def stratified_pps(
    stratum: Ints, sizes: Floats, count: int, rng: np.random.Generator, draws: int
) -> tuple[Ints, Floats]:
    """The units chosen (draws, count), and every unit's inclusion probability.

    Selection is systematic in the order of the frame, which spreads each sample over the map.
    """
    stratum = collapse_strata(stratum, sizes, count)
    quotas = allocate(stratum, sizes, count)
    starts = rng.random((len(quotas), draws))
    probability, chosen = np.empty(len(sizes)), []
    groups = np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum))[:-1])
    for members, quota, start in zip(groups, quotas, starts, strict=True):
        probability[members] = inclusion_probabilities(sizes[members], quota)
        points = start[:, None] + np.arange(quota)
        hits = np.searchsorted(np.cumsum(probability[members])[:-1], points, side="right")
        chosen.append(members[hits])
    return np.concatenate(chosen, axis=1), probability


def share_out(total: float, capacity: Floats, claim: Floats) -> Floats:
    """Share `total` along each row (draws, units) in proportion to `claim`.

    What a unit cannot hold is passed on to the others, in the same proportions.
    """
    shares = total * claim / claim.sum(axis=1, keepdims=True)
    full = np.zeros(capacity.shape, dtype=bool)
    while (over := ~full & (shares > capacity)).any():
        full |= over
        left = total - (capacity * full).sum(axis=1, keepdims=True)
        claimed = (claim * ~full).sum(axis=1, keepdims=True)
        shares = left / np.where(claimed > 0, claimed, 1) * claim
    return np.where(full, capacity, shares)


def round_systematically(expected: Floats, start: Floats) -> Ints:
    """Whole numbers with these expectations, given a uniform `start` shared by a run of entries.

    Any run of neighbours keeps its total to within one, and exactly if that total is whole.
    """
    running = np.cumsum(expected)
    before = np.concatenate([[0], running[:-1]])
    return np.asarray(np.floor(running + start) - np.floor(before + start), dtype=np.int64)
