"""Goodness of fit against R's survey package, against literal definitions, and at its edges."""

import json
import tracemalloc
from dataclasses import asdict, astuple
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit

from cohortpower.errors import DataError
from cohortpower.inference import Resampling, deciles
from cohortpower.inference.goodness_of_fit import FIT_TEST_LABELS, goodness_of_fit

R = json.loads((Path(__file__).parent / "reference" / "goodness_of_fit.json").read_text())
QUICK = Resampling(draws=39)


@pytest.fixture(scope="module")
def nhanes():
    data = pd.read_csv(files("cohortpower") / "pilot" / "data" / "nhanes2_extract.csv")
    data = data.dropna(subset=["highbp", "zinc", "diabetes", "race"])
    x = np.c_[np.ones(len(data)), data.zinc, data.diabetes, data.race == 2, data.race == 3]
    design = {"weights": data.finalwgt, "strata": data.stratid}
    return goodness_of_fit(data.highbp, x, data.psuid, **design, resampling=None)


def survey(rows=1200, clusters=30, intercept=-0.5, slope=1.0, seed=0):
    """Keyword arguments for a correct model, with tied covariates and unequal weights."""
    rng = np.random.default_rng(seed)
    x = np.c_[np.ones(rows), rng.normal(size=rows).round(1), rng.integers(2, size=rows)]
    cluster = rng.integers(clusters, size=rows)
    return {
        "outcome": 1.0 * (rng.random(rows) < expit(x @ [intercept, slope, 0.37])),
        "covariates": x,
        "cluster": cluster,
        "weights": rng.choice([1.0, 2.0, 5.0], rows),
        "strata": cluster // 3,
    }


def numbers(result):
    tests = [(t.statistic, t.p_value) for t in result.tests if t.reason is None]
    return np.r_[np.ravel(tests), np.ravel([astuple(decile) for decile in result.deciles])]


@pytest.mark.parametrize("method", R["tests"])
def test_statistic_matches_r(nhanes, method):
    ours = nhanes.test(method)
    assert {"statistic": ours.statistic, "p_value": ours.p_value} == pytest.approx(
        R["tests"][method], rel=1e-6
    )


def test_table_matches_r(nhanes):
    assert [d.people for d in nhanes.deciles] == R["people"]
    assert [d.observed for d in nhanes.deciles] == pytest.approx(R["observed"], rel=1e-8)
    assert [d.predicted for d in nhanes.deciles] == pytest.approx(R["predicted"], rel=1e-8)
    # R refits in full where we take one Newton step; the gap is of order 1/clusters.
    assert [d.standard_error for d in nhanes.deciles] == pytest.approx(R["jackknife"], rel=1 / 62)


def fitted_groups(data):
    """The fit by statsmodels, and weighted deciles straight from their definition."""
    y, x, w = data["outcome"], data["covariates"], data["weights"]
    beta = sm.GLM(y, x, sm.families.Binomial(), freq_weights=w).fit(tol=1e-13).params
    risk = expit(x @ beta)
    cuts = np.quantile(risk.round(10), np.arange(1, 10) / 10, weights=w, method="inverted_cdf")
    return beta, risk, np.searchsorted(np.unique(cuts), risk.round(10))


def literal_f(scores, total, data):
    """The F-adjusted form of `total`, with the stratified covariance of row-level `scores`."""
    by_cluster = pd.DataFrame(scores).groupby([data["strata"], data["cluster"]]).sum()
    covariance = sum(len(s) * np.cov(s.T) for _, s in by_cluster.groupby(level=0))
    d, q = len(by_cluster) - len(np.unique(data["strata"])), len(total)
    return (d - q + 1) / (d * q) * total @ np.linalg.solve(covariance, total)


def test_simulated_test_uses_the_efficient_score_of_the_dummies():
    data = survey()
    _, risk, group = fitted_groups(data)
    x, w, dummies = data["covariates"], data["weights"], np.eye(10)[group][:, 1:]
    root = np.sqrt(w * risk * (1 - risk))[:, None]
    left = dummies - x @ np.linalg.lstsq(root * x, root * dummies)[0]
    scores = left * (w * (data["outcome"] - risk))[:, None]
    ours = goodness_of_fit(**data, resampling=QUICK).test()
    assert ours.method == "score_simulated"
    assert ours.statistic == pytest.approx(literal_f(scores, scores.sum(axis=0), data), rel=1e-6)


def test_tsiatis_leaves_out_groups_without_cases():
    data = survey(intercept=-3.5, slope=1.5)
    _, _, group = fitted_groups(data)
    y, w = data["outcome"], data["weights"]
    varied = np.flatnonzero(np.bincount(group, y) > 0)
    assert len(varied) < 10
    kept = np.isin(group, varied)
    x = np.c_[data["covariates"], group[:, None] == varied[1:]]
    fit = sm.GLM(y[kept], x[kept], sm.families.Binomial(), freq_weights=w[kept]).fit(tol=1e-13)
    influence = (x * (kept * w * (y - expit(x @ fit.params)))[:, None]) @ fit.cov_params()
    ours = goodness_of_fit(**data, resampling=None).test("tsiatis")
    assert ours.statistic == pytest.approx(literal_f(influence[:, 3:], fit.params[3:], data), 1e-6)
    assert ours.reference == f"F({len(varied) - 1}, {22 - len(varied)})"


@pytest.mark.parametrize("lone_psu", ["certainty", "center"])
def test_jackknife_equals_literal_reweighting(monkeypatch, lone_psu):
    monkeypatch.setattr(deciles, "_CLUSTERS_AT_ONCE", 7)  # chunks then split strata
    data = survey(clusters=31)  # cluster 30 is alone in its stratum
    y, x, cluster, w, strata = data.values()
    _, risk, group = fitted_groups(data)

    def differences(weights):
        curvature = x.T * (weights * risk * (1 - risk)) @ x
        step = np.linalg.solve(curvature, x.T @ (weights * (y - risk)))
        moved = risk + risk * (1 - risk) * (x @ step)
        return np.bincount(group, weights * (y - moved)) / np.bincount(group, weights)

    variance = 0
    for k in range(30):
        factor = np.where(cluster == k, 0, np.where(strata == k // 3, 3 / 2, 1))
        variance += 2 / 3 * (differences(w * factor) - differences(w)) ** 2
    if lone_psu == "center":
        variance += (differences(w * (1 + 1 / 31 - (cluster == 30))) - differences(w)) ** 2
    result = goodness_of_fit(**data, lone_psu=lone_psu, resampling=None)
    assert [d.standard_error for d in result.deciles] == pytest.approx(np.sqrt(variance), rel=1e-6)


def test_row_order_and_weight_scale_change_nothing():
    data = survey()
    order = np.random.default_rng(1).permutation(1200)
    shuffled = {name: values[order] for name, values in data.items()}
    shuffled["weights"] = shuffled["weights"] * 1000
    first, second = (goodness_of_fit(**d, resampling=Resampling(199)) for d in (data, shuffled))
    assert numbers(first) == pytest.approx(numbers(second), rel=1e-7)


def test_events_out_of_trials_equal_one_row_per_person():
    data = survey()
    people = pd.DataFrame(np.c_[data["covariates"], data["cluster"], data["weights"]])
    rows = people.assign(y=data["outcome"]).groupby([0, 1, 2, 3, 4]).y.agg(["sum", "size"])
    rows = rows.reset_index()
    assert len(rows) < 1200
    design = {"weights": rows[4], "strata": rows[3] // 3, "trials": rows["size"]}
    grouped = goodness_of_fit(rows["sum"], rows[[0, 1, 2]], rows[3], **design, resampling=None)
    assert numbers(grouped) == pytest.approx(numbers(goodness_of_fit(**data, resampling=None)))


def test_tied_risks_reduce_the_groups_and_degrees_of_freedom():
    data = survey()
    data["covariates"][:, 1] = data["covariates"][:, 1] > 0
    result = goodness_of_fit(**data, resampling=QUICK)
    assert len(result.deciles) == 4
    assert result.test("mean_residual_f").reference == "F(3, 18)"
    assert result.test("hosmer_lemeshow").reference == "χ²(2)"
    # Only the interaction is left for the dummies to explain.
    assert result.test("tsiatis").reference == "F(1, 20)"


@pytest.mark.parametrize("columns", [[0], [0, 2]])
def test_a_saturated_model_has_a_table_and_no_tests(columns):
    data = survey()
    result = goodness_of_fit(**data | {"covariates": data["covariates"][:, columns]})
    assert [d.difference for d in result.deciles] == pytest.approx([0] * len(columns), abs=1e-9)
    assert all("nothing to test" in t.reason and t.p_value is None for t in result.tests)


def test_a_failed_fit_gives_its_reason():
    data = survey()
    result = goodness_of_fit(**data | {"outcome": data["outcome"] * data["covariates"][:, 2]})
    assert result.deciles == ()
    assert [t.method for t in result.tests] == list(FIT_TEST_LABELS)
    assert all("separates" in t.reason for t in result.tests)


@pytest.mark.parametrize("clusters", [1, 2, 6])
def test_too_few_clusters_is_a_reason_and_never_nan(clusters):
    result = goodness_of_fit(**survey(clusters=clusters) | {"strata": None}, resampling=QUICK)
    for method in ("score_simulated", "f_adjusted_mean", "tsiatis", "total_residual"):
        assert "too few clusters" in result.test(method).reason
    assert 0 < result.test("hosmer_lemeshow").p_value < 1
    assert (result.deciles[0].standard_error is None) == (clusters == 1)
    json.dumps(asdict(result), allow_nan=False)


def test_the_simulation_reports_progress_and_can_be_skipped():
    shares = []
    goodness_of_fit(**survey(), resampling=Resampling(250, progress=shares.append))
    assert shares == pytest.approx([0.4, 0.8, 1.0])
    assert "skipped" in goodness_of_fit(**survey(), resampling=None).test().reason


def test_only_sparse_groups_and_few_clusters_draw_warnings():
    assert goodness_of_fit(**survey(4000, 150), resampling=None).warnings == ()
    (sparse,) = goodness_of_fit(**survey(4000, 150, intercept=-4), resampling=None).warnings
    assert "fewer than 10 cases" in sparse
    (few,) = goodness_of_fit(**survey(4000, 30), resampling=None).warnings
    assert "only 20 degrees of freedom" in few


def test_with_sparse_groups_only_the_simulated_test_keeps_its_level():
    studies, settings = 60, Resampling(draws=19)
    results = [
        goodness_of_fit(**survey(intercept=-3, seed=seed), resampling=settings)
        for seed in range(studies)
    ]
    simulated, archer = (
        sum(result.test(method).p_value <= 0.05 for result in results)
        for method in ("score_simulated", "mean_residual_f")
    )
    assert simulated <= stats.binom.ppf(0.999, studies, 0.05) < archer


def test_memory_is_linear_even_when_every_row_is_a_cluster():
    def peak(rows):
        data = survey(rows) | {"cluster": np.arange(rows), "strata": None}
        tracemalloc.start()
        goodness_of_fit(**data, resampling=None)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(40_000) < min(4.4 * peak(10_000), 2_000 * 40_000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"groups": 2}, "groups is 2"),
        ({"strata": np.arange(1200)}, "single cluster"),
        ({"outcome": np.zeros((2, 1200))}, "one data set"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(DataError, match=message):
        goodness_of_fit(**survey() | change)


def test_a_long_data_set_fits_like_its_collapsed_form():
    """Past some thousands of rows the information matrix is summed in parts."""
    data = survey()
    long = {name: np.repeat(values, 9, axis=0) for name, values in data.items()}
    short = data | {"outcome": 9 * data["outcome"], "trials": np.full(1200, 9)}
    first, second = (goodness_of_fit(**d, resampling=None) for d in (long, short))
    assert numbers(first) == pytest.approx(numbers(second))
