"""Pan and Wall's estimated degrees of freedom."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cohortpower import NotApplicableError, apply_test, fit_gee
from cohortpower.inference import pan_wall
from cohortpower.inference.result import Form, TestResult
from tests.inference import literal


def fitted(clusters, covariates, replicates=1, coding=None):
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(clusters), 15)
    x = rng.normal(size=(len(cluster), covariates))
    y = rng.random((replicates, len(cluster))) < 0.4
    x = np.column_stack([np.ones(len(x)), x if coding is None else x @ coding])
    return fit_gee(y, x, cluster).term(range(1, covariates + 1))


@pytest.mark.parametrize("q", [1, 3])
def test_normal_influences_give_the_degrees_of_freedom_of_a_wishart(q):
    clusters = 2_000
    influence = np.random.default_rng(1).normal(size=(30, clusters, q))
    ratio = pan_wall.degrees_of_freedom(influence) / clusters
    assert ratio.mean() == pytest.approx(1, abs=4 * ratio.std() / np.sqrt(len(ratio)))


@pytest.mark.parametrize(("clusters", "q"), [(9, 1), (20, 3), (14, 5)])
def test_each_study_of_a_batch_has_its_own_degrees_of_freedom(clusters, q):
    term = fitted(clusters, q, replicates=6)
    result = apply_test("pan_wall", term)
    expected = list(map(literal.pan_wall, term.estimate, term.influence("none").values))
    assert len(set(result.denominator_df)) == 6
    assert_allclose(result.p_value, expected, rtol=1e-7)
    assert result.rejects(np.median(expected)).sum() == 3
    assert result.reference == f"F({q}, {result.denominator_df[0]:.1f})"


def test_a_joint_test_does_not_depend_on_units_or_coding():
    coding = np.array([[1000, 1, 0], [0, 1, 0], [0, -1, 0.01]])
    plain, recoded = (apply_test("pan_wall", fitted(12, 3, coding=c)) for c in (None, coding))
    assert_allclose(recoded.p_value, plain.p_value, rtol=1e-6)


def test_too_large_a_joint_test_is_refused(monkeypatch):
    monkeypatch.setattr(pan_wall, "_MOST_PRODUCTS", 71)
    with pytest.raises(NotApplicableError, match="too slow"):
        apply_test("pan_wall", fitted(12, 3))


@pytest.mark.parametrize("alpha", [0.05, 0.001, 0.7])
@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_rejections_by_tabulated_quantiles_are_those_of_the_p_values(alpha, alternative):
    rng = np.random.default_rng(0)
    df, root = np.exp(rng.uniform(-0.5, 7, 20_000)), 2.5 * rng.standard_normal(20_000)
    form = Form(root**2, np.sign(root), 1, np.zeros(len(root), dtype=int))
    result = TestResult(form, alternative, df)
    assert np.array_equal(result.rejects(alpha), result.p_value <= alpha)
