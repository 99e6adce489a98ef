"""The fit from totals by pattern gives what the general GEE gives on a row for each person."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from cohortpower import apply_test, fit_gee
from cohortpower.inference import TESTS, Cells, Failure, Resampling
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.inference.pattern_term import PatternTerm, WorkingModel

MATRIX = np.array([[1, x, z] for x in (0, 1, 2) for z in (-1.0, 0.5)])
CLUSTER = np.repeat(np.arange(9), 2)
CLOSED = [name for name, method in TESTS.items() if method.kind in ("robust", "naive")]


def named(values):
    return ModelMatrix.of({str(n): column for n, column in enumerate(values.T[1:])}, "0")


def study(family, seed=0, contrasts=((0, 1, 0),), recoded=MATRIX, columns=1):
    """The term from totals, and the same study's term from rows."""
    rng = np.random.default_rng(seed)
    sizes, weight = rng.integers(0, 7, (len(MATRIX), len(CLUSTER))), rng.gamma(4, size=len(CLUSTER))
    place = np.repeat(np.arange(sizes.size), sizes.ravel())
    pattern, cell = np.divmod(place, len(CLUSTER))
    predictor = MATRIX[pattern] @ [-0.8, 0.3, 0.4] + rng.normal(0, 0.4, 9)[CLUSTER[cell]]
    y = 1.0 * (rng.random(len(place)) < expit(predictor))
    time = rng.uniform(0.2, 2, len(y)) if family == "poisson" else np.ones(len(y))
    totals = (np.bincount(place, v, sizes.size).reshape(len(MATRIX), 1, -1) for v in (time, y))
    matrix = named(MATRIX).testing(np.array(contrasts, dtype=float))
    ours = PatternTerm(WorkingModel(matrix, family), Cells(CLUSTER, weight), *totals)
    extra = {"offset": np.log(time)} if family == "poisson" else {}
    rows = fit_gee(y, recoded[pattern], CLUSTER[cell], weights=weight[cell], family=family, **extra)
    return ours, rows.term(columns)


@pytest.mark.parametrize("family", ["binomial", "poisson", "gaussian"])
@pytest.mark.parametrize("null", [0.0, 0.2])
def test_every_closed_form_test_agrees_with_the_rows(family, null):
    ours, rows = study(family)
    assert_allclose(ours.estimate, rows.estimate, rtol=1e-8)
    for name in CLOSED:
        found, expected = (apply_test(name, term, null=null) for term in (ours, rows))
        assert not found.failure.any()
        assert_allclose(found.p_value, expected.p_value, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("family", ["binomial", "poisson", "gaussian"])
@pytest.mark.parametrize("contrasts", [[[0, 0, 1], [0, 1, 0]], [[0, 0.5, -2]]])
def test_contrasts_are_tested_as_the_coefficients_of_a_recoded_model(family, contrasts):
    coding = np.array([[1, 0, 0], *contrasts, [0, 1, 0]])[:3]
    recoded, columns = MATRIX @ np.linalg.inv(coding), [1, 2][: len(contrasts)]
    ours, rows = study(family, 0, contrasts, recoded, columns)
    assert_allclose(ours.estimate, rows.estimate, rtol=1e-7)
    # Fay and Graubard's correction depends on the coding, which only the second case changes.
    for name in (name for name in CLOSED if len(contrasts) > 1 or name != "fay_graubard"):
        found, expected = (apply_test(name, term, null=0.2) for term in (ours, rows))
        assert not found.failure.any()
        assert_allclose(found.p_value, expected.p_value, rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("correction", ["mancl_derouen", "kauermann_carroll"])
def test_a_saturated_models_leverages_give_the_general_correction(correction):
    rng, arms = np.random.default_rng(0), named(np.c_[np.ones(3), np.eye(3)[:, 1:]])
    sizes = rng.integers(0, 9, (3, 5, len(CLUSTER)))
    model, cells = (
        WorkingModel(arms.testing(np.eye(3)[1:]), "binomial"),
        Cells(CLUSTER, CLUSTER + 1.0),
    )
    term = PatternTerm(model, cells, sizes, 1.0 * rng.binomial(sizes, 0.4))
    general = term._sandwich.influence(correction, model.matrix.contrasts)
    assert term._has_own_leverages
    assert_allclose(term.influence(correction).values, general.values, atol=1e-10)


def test_the_bootstrap_agrees_with_the_rows():
    ours, rows = study("binomial")
    picks = ours.layout.resample(np.random.default_rng(1), 5)
    totals = [
        term.study((0,)).bootstrap(picks).scores / term.null_fit(np.zeros(1)).total
        for term in (ours, rows)
    ]
    assert_allclose(*totals, rtol=1e-5, atol=1e-9)


def test_the_simulated_score_test_agrees_with_the_rows_within_its_own_error():
    draws = 1999
    found, expected = (
        apply_test("score_simulated", term, resampling=Resampling(draws)).p_value.item()
        for term in study("binomial")
    )
    assert abs(found - expected) < 4 * np.sqrt(2 * expected * (1 - expected) / draws)


@pytest.mark.parametrize(
    ("sizes", "events", "failure"),
    [
        ([9, 9, 9, 9], [2, 3, 0, 0], Failure.NO_EXPOSED_EVENTS),
        ([9, 9, 0, 0], [2, 3, 0, 0], Failure.EMPTY_GROUP),
        ([9, 0, 0, 9], [2, 0, 0, 3], Failure.COLLINEARITY),
        ([9, 9, 9, 9], [2, 0, 4, 0], Failure.NONE),  # only the confounder's coefficient runs away
        ([9, 9, 9, 9], [2, 2, 2, 2], Failure.NONE),
    ],
)
def test_a_fit_fails_only_when_the_tested_coefficient_has_no_estimate(sizes, events, failure):
    matrix = np.array([[1.0, x, z] for x in (0, 1) for z in (0, 1)])
    totals = (np.tile(np.reshape(v, (4, 1, 1)), 3).astype(float) for v in (sizes, events))
    term = PatternTerm(
        WorkingModel(named(matrix), "binomial"), Cells(np.arange(3), np.ones(3)), *totals
    )
    assert term.failure.item() == failure
    if not failure:
        odds = [events[row] / (sizes[row] - events[row]) for row in (0, 2)]
        assert term.estimate.item() == pytest.approx(np.log(odds[1] / odds[0]), abs=1e-6)
