"""Continuous and count outcomes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from cohortpower import DataError, analyze
from cohortpower.inference.between_clusters import rate_variation, residual_icc
from cohortpower_app.views.pilot import overview as view
from tests.pilot.samples import NHANES_DESIGN, analyzed, nhanes, pilot

R = json.loads((Path(__file__).parent / "reference" / "designs.json").read_text())

pytestmark = pytest.mark.usefixtures("without_score_intervals")


def assert_fit(result, expected):
    for key, values in expected.items():
        assert result.coefficients[key].tolist() == pytest.approx(values, rel=1e-6)


def test_a_continuous_outcome_matches_r():
    model = {"outcome": "zinc", "outcome_type": "continuous", "covariates": ["diabetes", "highbp"]}
    result, expected = analyze(nhanes(), **model, **NHANES_DESIGN), R["continuous"]
    assert_fit(result, expected["fit"])
    assert result.means.loc[0, list(expected["mean"])].to_dict() == pytest.approx(expected["mean"])
    found = result.to_dict()
    assert found["outcome_sd"] == pytest.approx(expected["residual_sd"])
    assert found["outcome_sd_total"] == pytest.approx(expected["total_sd"])
    assert (
        f"mean difference for diabetes = 1 against 0 is {expected['fit']['estimate'][1]:.1f} "
        in " ".join(view.summary(result).paragraphs)
    )


def test_a_count_with_person_time_matches_r():
    model = {"outcome": "visits", "person_time": "years", "covariates": "diabetes"}
    result, expected = analyze(nhanes(), **model, **NHANES_DESIGN), R["count"]
    assert_fit(result, expected["fit"])
    assert result.rates.loc[0, list(expected["rate"])].to_dict() == pytest.approx(expected["rate"])
    assert (
        f"rate ratio for diabetes = 1 against 0 is {np.exp(expected['fit']['estimate'][1]):.2f}"
        in " ".join(view.summary(result).paragraphs)
    )


def test_a_treatment_effect_enters_neither_the_sd_nor_the_icc():
    rng, site = np.random.default_rng(1), np.arange(240) // 20
    rows = pd.DataFrame({"site": site, "arm": site % 2})
    rows["y"] = 30 * rows.arm + rng.normal(0, 4, 12)[site] + rng.normal(0, 10, 240)
    model = {"outcome": "y", "outcome_type": "continuous", "covariates": "arm", "cluster": "site"}
    measures = analyze(rows, **model, resamples=0).measures
    means = rows.groupby("site").mean()
    between = 20 * ols("y ~ arm", means).fit().mse_resid
    within = anova_lm(ols("y ~ C(site)", rows).fit()).mean_sq["Residual"]
    assert measures.planning_icc.estimate == pytest.approx(
        (between - within) / (between + 19 * within)
    )
    assert measures.residual_sd**2 == pytest.approx(ols("y ~ arm", rows).fit().mse_resid)
    assert measures.iccs[0].estimate > 0.6 > measures.planning_icc.high


def test_rows_of_clusters_give_hayes_and_bennetts_k():
    events = np.array([12, 30, 21, 9, 44, 25, 17, 33])
    rows = pd.DataFrame({"village": range(8), "cases": events, "years": 400.0})
    found = analyze(rows, outcome="cases", person_time="years", cluster="village", resamples=0)
    rates = events / 400
    k = np.sqrt(rates.var(ddof=1) - rates.mean() / 400) / rates.mean()
    assert found.measures.rates.cv == pytest.approx(k)
    assert found.measures.rates.dispersion is None


def test_the_estimators_find_the_truth_and_their_intervals_cover_it():
    rng, studies = np.random.default_rng(2), 200
    cluster = np.repeat(np.arange(40), rng.integers(10, 90, 40))
    rows, arm = len(cluster), cluster % 2
    x, years, found = np.c_[np.ones(rows), arm], rng.uniform(0.2, 3, rows), []
    for _ in range(studies):
        frailty = rng.gamma(1 / 0.09, 0.09, 40)[cluster] * rng.gamma(2, 0.5, rows)
        events = rng.poisson(0.6 * 1.5**arm * years * frailty).astype(float)
        expected = years * (np.bincount(arm, events) / np.bincount(arm, years))[arm]
        k = rate_variation(events, expected, x, cluster)
        y = arm + rng.normal(0, 0.1**0.5, 40)[cluster] + rng.normal(0, 0.9**0.5, rows)
        icc = residual_icc(y - (np.bincount(arm, y) / np.bincount(arm))[arm], x, cluster)
        covered = k.low < 0.3 < k.high, icc.low < 0.1 < icc.high
        found.append([k.cv**2, k.dispersion, icc.estimate, *covered])
    found = np.array(found, dtype=float)
    error = found.std(axis=0) / np.sqrt(studies)
    assert np.all(np.abs(found.mean(axis=0) - [0.09, 0.5, 0.1, 0.95, 0.95]) < 3.5 * error)


@pytest.mark.parametrize("kind", ["continuous", "count"])
@pytest.mark.parametrize("cluster", ["clinic", None])
@pytest.mark.parametrize("values", [0, 3, pilot().smoker * 2, np.arange(240) % 7])
def test_any_outcome_is_described_without_a_crash(kind, cluster, values):
    result = analyzed(
        pilot().assign(asthma=values), outcome_type=kind, cluster=cluster, resamples=19
    )
    json.dumps(result.to_dict(), allow_nan=False)
    summary = view.summary(result)
    words = [summary.headline, *summary.paragraphs, *(f.value for f in view.key_figures(result))]
    words += [cell for table in summary.tables for row in table.written() for cell in row]
    assert not {"nan", "inf", "odds", "None"} & set(" ".join(words).split())
    assert "score_simulated" not in set(result.tests.method)


@pytest.mark.parametrize(
    ("columns", "changes", "message"),
    [
        ({}, {"outcome": "bmi", "covariates": "smoker"}, "--outcome-type continuous"),
        ({"asthma": 0.5}, {"outcome_type": "count"}, "whole number"),
        ({"t": -1}, {"person_time": "t"}, "cannot be negative"),
        ({"t": 1}, {"person_time": "t", "outcome_type": "continuous"}, "belongs to a count"),
        ({}, {"event": 1, "outcome_type": "count"}, "belong to a yes/no"),
    ],
)
def test_an_outcome_of_the_wrong_kind_names_its_cause(columns, changes, message):
    with pytest.raises(DataError, match=message):
        analyzed(pilot().assign(**columns), **changes)
