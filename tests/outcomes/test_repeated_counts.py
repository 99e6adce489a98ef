"""Counts at several visits have the means and covariances that their model states."""

import numpy as np
import pytest
from scipy.special import ndtri

from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.repeated import Attenders, RepeatedCount

YEARS, TIMES = (1.0, 2.0, 4.0), np.array([1.0, 1.0, 2.0])
RATES = np.array([[0.8, 1.0, 1.2], [2.0, 1.5, 1.0]])  # of two kinds of people, at each visit
SIZES = np.array([[1, 0, 2], [0, 30, 1]])  # of each kind, who come to one, two and three visits
OWN, LEFT_OVER, STUDIES = 0.5, 0.3, 60_000
LIMIT = -ndtri(1e-6)  # in standard errors; 200 comparisons exceed it by chance once in 2,500 runs


def _counts(outcome, sizes, *, pooled):
    """Draw the totals (kinds, blocks, visits, studies). A visit that is missed has 0."""
    people = Attenders(
        np.broadcast_to(sizes[..., None, None], (*sizes.shape, 1, STUDIES)),
        np.tri(3, dtype=bool),
        np.broadcast_to(RATES[..., None, None], (*RATES.shape, 1, STUDIES)),
        LEFT_OVER,
        pooled=pooled,
    )
    found = np.zeros((2, 1 if pooled else 3, 3, STUDIES))
    for visit, totals in enumerate(outcome.draw(np.random.default_rng(0), people)):
        found[:, 0 if pooled else visit :, visit] = totals[:, :, 0]
    return found


def _assert_mean(values, expected):
    error = values.std(axis=-1) / np.sqrt(STUDIES)
    assert np.all(np.abs(values.mean(axis=-1) - expected) <= LIMIT * error)


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("decaying", [False, True])
def test_people_who_leave_keep_the_stated_covariances_until_then(decaying, pooled):
    person, subcluster = (Drift(YEARS, r, decaying) for r in (0.8, 0.3))
    apart = np.abs(np.subtract.outer(YEARS, YEARS))
    lags = apart if decaying else apart > 0
    shared = (1 + OWN * 0.8**lags) * (1 + LEFT_OVER * 0.3**lags) - 1
    each = (RATES * TIMES)[:, None] * np.tri(3)
    means = SIZES[..., None] * each
    covariances = means[..., None] * (shared * each[..., None, :] + np.eye(3))
    if pooled:
        means, covariances = (values.sum(axis=1, keepdims=True) for values in (means, covariances))

    counts = _counts(RepeatedCount(person, subcluster, OWN), SIZES, pooled=pooled)
    errors = counts - means[..., None]
    _assert_mean(counts, means)
    _assert_mean(errors[:, :, :, None] * errors[:, :, None], covariances)


def test_nobody_has_no_events():
    outcome = RepeatedCount(Drift(YEARS, 0.8, True), Drift(YEARS, 0.3, True), OWN)
    assert not _counts(outcome, 0 * SIZES, pooled=False).any()
