"""Outcomes at several visits have the means and covariances that their model states."""

import numpy as np
import pytest
from scipy.special import ndtri

from cohortpower.outcomes.drift import Drift
from cohortpower.outcomes.repeated import Attenders, RepeatedCount, RepeatedMeasurement

YEARS, TIMES = (1.0, 2.0, 4.0), np.array([1.0, 1.0, 2.0])
RATES = np.array([[0.8, 1.0, 1.2], [2.0, 1.5, 1.0]])  # of two kinds of people, at each visit
SIZES = np.array([[1, 0, 2], [0, 30, 1]])  # of each kind, who come to one, two and three visits
LEAVING, NEW_PEOPLE = np.tri(3, dtype=bool), np.eye(3, dtype=bool)
OWN, LEFT_OVER, STUDIES = 0.5, 0.3, 60_000
LIMIT = -ndtri(1e-6)  # in standard errors; 400 comparisons exceed it by chance once in 1,250 runs


def _totals(outcome, sizes, *, pooled=False, attends=LEAVING):
    """Draw the totals (kinds, blocks, visits, studies). A visit that is missed has 0."""
    people = Attenders(
        np.broadcast_to(sizes[..., None, None], (*sizes.shape, 1, STUDIES)),
        attends,
        np.broadcast_to(RATES[..., None, None], (*RATES.shape, 1, STUDIES)),
        LEFT_OVER,
        pooled=pooled,
    )
    found = np.zeros((2, 1 if pooled else 3, 3, STUDIES))
    for visit, totals in enumerate(outcome.draw(np.random.default_rng(0), people)):
        found[:, [0] if pooled else attends[:, visit], visit] = totals[:, :, 0]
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

    counts = _totals(RepeatedCount(person, subcluster, OWN), SIZES, pooled=pooled)
    errors = counts - means[..., None]
    _assert_mean(counts, means)
    _assert_mean(errors[:, :, :, None] * errors[:, :, None], covariances)


@pytest.mark.parametrize("attends", [LEAVING, NEW_PEOPLE])
@pytest.mark.parametrize("lasting", [0.3, 1.0])
def test_measurements_have_the_stated_covariances_at_the_visits_attended(attends, lasting):
    lags, slope_sd = np.abs(np.subtract.outer(YEARS, YEARS)), 0.2
    one = OWN * 0.8**lags + slope_sd**2 * np.outer(YEARS, YEARS) + LEFT_OVER * lasting**lags
    people = SIZES[..., None] * attends
    drifts = Drift(YEARS, 0.8, True), Drift(YEARS, lasting, True)

    totals = _totals(RepeatedMeasurement(*drifts, OWN, slope_sd), SIZES, attends=attends)
    errors = totals - (people * RATES[:, None])[..., None]
    _assert_mean(errors, 0)
    _assert_mean(
        errors[:, :, :, None] * errors[:, :, None], people[..., None] * attends[:, None] * one
    )


def test_nobody_has_no_events():
    outcome = RepeatedCount(Drift(YEARS, 0.8, True), Drift(YEARS, 0.3, True), OWN)
    assert not _totals(outcome, 0 * SIZES).any()
