"""Subclusters and the exchangeable GEE: against R, a row for each person, and the formula."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ttest_ind

from cohortpower import apply_test, fit_gee
from cohortpower.assessment.results import evaluate
from cohortpower.design_effects.structure import structure
from cohortpower.inference import TESTS, Cells
from cohortpower.inference.exchangeable_term import ExchangeableTerm
from cohortpower.inference.model_matrix import ModelMatrix
from cohortpower.inference.pattern_term import PatternTerm, WorkingModel
from cohortpower.nesting import Level
from cohortpower.simulation.person_level import simulate_study
from cohortpower.simulation.power import simulated_power
from tests.hypotheses import OUTCOMES, study_of
from tests.studies import Z, assert_mean, assert_same_share

HERE = Path(__file__).parent / "reference"
FROZEN = json.loads((HERE / "mixed_models.json").read_text())
MIXED = {"working_correlation": "cluster"}
SEGMENTS = {"clusters": 150, "cluster_size": 30, "size_cv": 0.5, "subcluster_size": 4.5}


@pytest.mark.parametrize(
    "case", FROZEN["power"], ids=lambda c: f"{c['fit']} {c['outcome']} {c['clusters']}"
)
def test_power_is_that_of_lmer_and_geeglm(case):
    keys = {
        "continuous": {
            "mean_difference": case["effect"],
            "outcome_sd": 1,
            "outcome_icc": case["icc"],
        },
        "binary": {
            "odds_ratio": case["effect"],
            "outcome_prevalence": None,
            "baseline_risk": 0.2,
            "outcome_icc": case["icc"],
        },
        "count": {
            "rate_ratio": case["effect"],
            "baseline_rate": 0.5,
            "outcome_rate_cv": 0.5,
            "dispersion": 0,
        },
    }[case["outcome"]]
    keys |= (
        {"exposure_level": "randomized", "exposure_prevalence": 0.5}
        if case["trial"]
        else {"exposure_icc": 0.1}
    )
    study = study_of(
        case["outcome"],
        design={key: case[key] for key in ("clusters", "cluster_size", "size_cv")},
        analysis=MIXED | {"test": "model_wald" if case["fit"] == "lmer" else "wald_sandwich"},
        simulation={"replicates": 8000, "design_draws": 400},
        **keys,
    )
    assert_same_share(simulated_power(study).power.value, 8000, case["power"], case["replicates"])


def small_study(outcome):
    spread = {"outcome_rate_cv": 0.5} if outcome == "count" else {"outcome_icc": 0.15}
    confounder = {"name": "Z", "effect": 1.5, "prevalence": 0.4, "icc": 0.3}
    design = {"clusters": 16, "cluster_size": 18, "size_cv": 0.5, "subcluster_size": 4}
    keys = {"subcluster_icc": 0.1, "exposure_icc": 0.3, "confounders": [confounder]}
    return study_of(outcome, design=design, analysis=MIXED, **spread, **keys)


def read_back(outcome):
    """The frozen download, in place of the rows of one that is drawn now."""
    drawn, rows = (
        simulate_study(small_study(outcome)),
        pd.read_csv(HERE / "mixed_models" / f"{outcome}.csv"),
    )
    cluster, matrix = rows.cluster.to_numpy() - 1, drawn.model.table.matrix.values[:, 1:]
    everyone = replace(drawn.sample[np.zeros(len(rows), int)], cluster=cluster)
    return replace(
        drawn,
        sample=everyone,
        cell=np.arange(len(rows)),
        pattern=(rows[drawn.terms].to_numpy()[:, None] == matrix).all(axis=2).argmax(axis=1),
        outcome=rows.outcome.to_numpy(float),
        time=rows.get("time", rows.weight).to_numpy(float),
        sampling_weight=np.ones(len(rows)),
    )


@pytest.mark.parametrize("outcome", FROZEN["fits"])
def test_a_downloaded_study_has_the_estimate_of_geeglm(outcome):
    ours, theirs = read_back(outcome).own_fit(), FROZEN["fits"][outcome]
    # The fit stops once a step is under 0.003 standard errors, and takes that step.
    assert ours.estimate == pytest.approx(theirs["estimate"], abs=3e-4 * theirs["error"])
    assert ours.sandwich_error == pytest.approx(theirs["error"], rel=3e-4)


@pytest.mark.parametrize("test", [name for name, each in TESTS.items() if each.kind == "robust"])
def test_every_robust_test_from_totals_is_that_from_rows(test):
    drawn = read_back("binary")
    matrix, cluster = drawn.model.table.matrix, drawn.sample.cluster
    rows = fit_gee(drawn.outcome, matrix.values[drawn.pattern], cluster, working="exchangeable")
    theirs, ours = apply_test(test, rows.term([1])), apply_test(test, drawn._batch.fit())
    # A score test refits the variance within clusters too, which totals take as known.
    assert_allclose(
        ours.statistic.ravel(), theirs.statistic, rtol=0.01 if "score" in test else 1e-3
    )


def test_the_mixed_models_test_of_equal_clusters_is_the_t_test_of_their_means():
    means, arm = np.random.default_rng(0).normal(size=10), np.arange(10) % 2
    sizes = 20.0 * np.eye(2)[:, arm][:, None]
    model = WorkingModel(
        ModelMatrix.of({"arm": np.arange(2.0)}, "arm"), "gaussian", within=np.ones(1)
    )
    term = ExchangeableTerm(
        PatternTerm(model, Cells(np.arange(10), np.ones(10)), sizes, sizes * means)
    )
    found = apply_test("model_wald", term)
    assert_allclose(found.denominator_df, 8)
    assert_allclose(found.p_value, ttest_ind(means[1::2], means[::2]).pvalue, rtol=2e-3)


@pytest.mark.parametrize("working", ["independence", "cluster"])
@pytest.mark.parametrize("level", ["person", "subcluster", "cluster"])
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_the_formula_has_the_simulated_variance(outcome, level, working):
    study = study_of(
        outcome,
        design=SEGMENTS | {"retention": 0.9},
        analysis={"working_correlation": working},
        simulation={"replicates": 1500},
        subcluster_icc=0.15,
        exposure_level=level,
        exposure_icc=0.2,
        effect_sd=3 if outcome == "continuous" else 0.2,
    )
    (result,) = evaluate([study])
    found, sd = result.simulated.accuracy, np.sqrt(result.analytic.variance[0])
    assert np.sqrt(found.rmse**2 - found.bias**2) == pytest.approx(sd, rel=Z / np.sqrt(2 * 1500))
    assert found.bias == pytest.approx(result.analytic.bias[0], abs=Z * found.bias_error)


def test_pairs_in_subclusters_are_those_of_a_downloaded_study():
    study = study_of(design=SEGMENTS, simulation={"design_draws": 1}, subcluster_icc=0.1)
    rows = pd.DataFrame(simulate_study(study).columns())
    sizes = rows.groupby("subcluster").size()
    assert rows.groupby("subcluster").cluster.nunique().max() == 1
    assert sizes.max() == 5
    pairs = structure(study).pair_shares[Level.SUBCLUSTER] * len(rows) ** 2
    assert pairs == pytest.approx(sizes @ (sizes - 1))


@pytest.mark.parametrize("risk", [0.02, 0.5])
def test_two_people_in_a_subcluster_are_correlated_by_both_iccs(risk):
    design = {"clusters": 4000, "cluster_size": 20, "subcluster_size": 10}
    keys = {"odds_ratio": 1, "outcome_prevalence": risk, "outcome_icc": 0.05, "subcluster_icc": 0.2}
    rows = pd.DataFrame(simulate_study(study_of(design=design, **keys)).columns())
    r = (rows.outcome.to_numpy() - risk).reshape(-1, 2, 10) / np.sqrt(risk * (1 - risk))
    assert_mean((r.sum(axis=2) ** 2 - (r**2).sum(axis=2)).mean(axis=1) / 90, 0.25)
    assert_mean(r.mean(axis=2).prod(axis=1), 0.05)


@pytest.mark.parametrize("key", ["risk_ratio", "risk_difference", "hazard_ratio"])
def test_an_effect_varies_on_its_own_scale(key):
    effect, sd = (0.05, 0.04) if key == "risk_difference" else (1.4, 0.25)
    outcome = "time_to_event" if key == "hazard_ratio" else "binary"
    study = study_of(outcome, **{"odds_ratio": None, key: effect}, effect_sd=sd, outcome_icc=0)
    model, rng = (
        evaluate([study.with_simulation(replicates=0)])[0].analytic.model.table,
        np.random.default_rng(0),
    )
    units = np.arange(50_000)
    risks = model.spread.draw(rng, rng, (len(units), 1), units, 0 * units)[:, 0, :, 0]
    assert_mean(risks[1], model.truth.reference[0, 1])
    effects = np.diff(study.hypothesis.scale.link.of(risks), axis=0)[0]
    assert_mean((effects - effects.mean()) ** 2, sd**2)
