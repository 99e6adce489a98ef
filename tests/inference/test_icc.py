from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from cohortpower import estimate_icc, fit_gee
from cohortpower.inference import ICC_LABELS
from tests.inference import literal
from tests.studies import Z

EVENTS, SIZES = np.array([1, 6, 9, 2, 0, 4]), np.array([10, 12, 15, 9, 7, 20])
GROUPS = [1.0 * (np.arange(n) < y) for y, n in zip(EVENTS, SIZES, strict=True)]
Y, CLUSTER = np.concatenate(GROUPS), np.repeat(np.arange(6), SIZES)


def test_each_estimator_equals_its_definition():
    f, typical = stats.f_oneway(*GROUPS).statistic, (SIZES.sum() - SIZES @ SIZES / SIZES.sum()) / 5
    residuals = [(group - Y.mean()) / Y.std() for group in GROUPS]
    between, within = np.var([g.mean() for g in GROUPS]), np.mean([g.var() for g in GROUPS])
    expected = {
        "anova": (f - 1) / (f + typical - 1),
        "moment": np.mean([a * b for group in residuals for a, b in permutations(group, 2)]),
        "variance_components": (between - within / (SIZES.mean() - 1)) / (between + within),
        "oman_zucker": literal.oman_zucker_gamma(Y, np.full(len(Y), Y.mean()), CLUSTER) ** 2,
    }
    assert {
        name: estimate_icc(EVENTS, SIZES, name).estimate for name in ICC_LABELS
    } == pytest.approx(expected)


def test_the_moment_estimate_is_the_gees_working_correlation_at_equal_sizes():
    gee = fit_gee(EVENTS, np.ones((6, 1)), np.arange(6), trials=[20] * 6, working="exchangeable")
    assert estimate_icc(EVENTS, [20] * 6, "moment").estimate == pytest.approx(gee.correlation[0])


@pytest.mark.parametrize("method", ICC_LABELS)
def test_intervals_cover(method):
    rng, runs, icc = np.random.default_rng(0), 600, 0.05
    events = rng.binomial(50, rng.beta(0.2 * (1 / icc - 1), 0.8 * (1 / icc - 1), (runs, 40)))
    found = [estimate_icc(row, [50] * 40, method) for row in events]
    covered = np.mean([each.low <= icc <= each.high for each in found])
    assert abs(covered - 0.95) < Z * np.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize("method", ICC_LABELS)
def test_two_events_in_one_cluster_give_a_wide_interval_and_a_warning(method):
    found = estimate_icc([2] + [0] * 19, [10] * 20, method)
    assert (found.low, found.high) == (0, 1)
    assert "2 people" in found.warning


@pytest.mark.parametrize(
    ("events", "sizes"), [([0, 0, 0], [5, 5, 5]), ([1, 2], [5, 5]), ([1, 0, 1], [1, 1, 1])]
)
def test_an_impossible_estimate_gives_its_reason(events, sizes):
    found = estimate_icc(events, sizes)
    assert found.estimate is None
    assert "No ICC can be estimated" in found.warning
