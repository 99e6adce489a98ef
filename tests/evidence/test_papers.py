"""Telling cells of each paper, rerun, and the explanations given for those that differ."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cohortpower.evidence import (
    TABLES,
    archer,
    guo,
    hunsberger,
    hunsberger_gamma,
    ncs,
    reproduce,
    stored_run,
    westgate,
)
from cohortpower.evidence.experiment import ExperimentBlock
from cohortpower.evidence.reproduction import cells_of
from cohortpower.inference import Resampling, apply_test, fit_gee, resampling
from cohortpower.inference.result import Question


def experiment_of(table, row, column):
    return next(
        experiment
        for experiment in TABLES[table].experiments
        if any((q.row, q.column) == (row, column) for q in experiment.quantities)
    )


def rerun(table, experiment, replicates):
    """One study's cells, by (row, column)."""
    size = min(experiment.block, replicates)
    blocks = [
        ExperimentBlock(table, experiment, 0, number, size)()
        for number in range(replicates // size)
    ]
    return {(cell.row, cell.column): cell for cell in cells_of(TABLES[table], experiment, blocks)}


def assert_agreement(cells):
    """A test with many cells may have a chance disagreement: it fails one time in 1,000."""
    for cell in cells:
        limit = stats.norm.isf(0.001 / len(cells) / 2) * np.hypot(cell.mc_se, cell.printed_se)
        assert cell.agrees or abs(cell.ours - cell.printed) < limit, cell


@pytest.mark.parametrize(
    ("table", "row", "column", "replicates"),
    [
        ("hunsberger-1", "2c", "Generalized Wald", 400),  # 36%, where the score test has 3%
        ("hunsberger-1", "2c", "Bootstrap score", 40),
        ("hunsberger-2", "5a", "Generalized score", 400),  # 39%
        ("hunsberger-2", "5a", "Simulated score", 40),  # 1% on the same design
        ("hunsberger-3", "8e, 1% risk", "Generalized score", 800),
        ("hunsberger-4", "6c", "Generalized score", 400),
        ("hunsberger-5", "13c", "Generalized score", 150),
        ("hunsberger-5", "13c", "Simulated score", 8),
        ("hunsberger-weighted", "3c", "Generalized score", 400),
        ("westgate-1", "Log-gamma, 10 per arm, risk 5%, ICC 0.05", "Wald", 20_000),
        ("westgate-2", "Beta, 10 per arm, risk 5%, ICC 0.05", "Pseudo-Wald, t", 20_000),
        ("guo-1", "10 clusters, 3 coefficients", "Robust score, exchangeable", 600),
        ("guo-2", "10 clusters, 3 coefficients", "Robust score, exchangeable", 600),
        ("guo-3", "30 clusters, Modified score", "Length", 100),
    ],
)
def test_the_study_behind_a_cell_is_reproduced(table, row, column, replicates):
    assert_agreement(rerun(table, experiment_of(table, row, column), replicates).values())


@pytest.mark.parametrize(
    ("table", "experiment"),
    [
        ("archer-3", archer.Survey(25, ("C1", "F3"), block=20)),
        ("archer-6", archer.Survey(75, ("G2", "H2"), ", k = 75", block=20)),
    ],
)
def test_archers_tests_are_reproduced(table, experiment):
    assert_agreement(rerun(table, experiment, 120).values())


def test_guos_fourth_table_is_reproduced_but_for_pan_and_walls_single_coefficient():
    stray = "10 clusters, 1 coefficient", "Pan–Wall Wald, independence"
    cells = rerun("guo-4", experiment_of("guo-4", *stray), 2_000)
    ours = cells.pop(stray)
    assert_agreement(cells.values())
    # Were the clusters' influences normal, the same test would reject this often.
    influence = np.random.default_rng(0).normal(size=(100_000, 10))
    terms = (influence - influence.mean(axis=1, keepdims=True)) ** 2
    df = 2 * terms.sum(axis=1) ** 2 / (10 * terms.var(axis=1, ddof=1))
    level = np.mean(stats.f.sf(influence.sum(axis=1) ** 2 / terms.sum(axis=1), 1, df) < 0.05)
    assert ours.ours == pytest.approx(level, abs=3.3 * ours.mc_se)


def test_the_unweighted_gamma_is_reproduced():
    experiment = experiment_of("hunsberger-a1", "2% risk, η = 2.59, unweighted", "Median")
    cells = rerun("hunsberger-a1", experiment, 500).values()
    assert_agreement([cell for cell in cells if cell.row.endswith("unweighted")])


def test_the_weighted_gamma_needs_other_weights_than_the_paper_states(monkeypatch):
    def with_inverse_squares(risk, outcome):
        j, k = np.triu_indices(risk.shape[1], 1)
        low, high = np.minimum(risk[:, j], risk[:, k]), np.maximum(risk[:, j], risk[:, k])
        f, h = low + high - 2 * low * high, 2 * low * (high - 1)
        excess = (outcome[:, j] != outcome[:, k]) - f
        return np.sqrt(np.clip(np.sum(h * excess / f**2) / np.sum((h / f) ** 2), 0, 1))

    tail = "2% risk, η = 3.5, weighted", "10th percentile"
    experiment = experiment_of("hunsberger-a1", *tail)
    assert not rerun("hunsberger-a1", experiment, 600)[tail].agrees
    monkeypatch.setattr(hunsberger_gamma, "weighted_gamma", with_inverse_squares)
    assert all(cell.agrees for cell in rerun("hunsberger-a1", experiment, 600).values())


def test_weighted_gamma_is_the_weighted_regression_over_pairs():
    rng = np.random.default_rng(0)
    risk = np.sort(rng.uniform(0.2, 0.6, (30, 4)))
    y = 1.0 * (np.where(rng.random((30, 4)) < 0.7, rng.random((30, 1)), rng.random((30, 4))) < risk)
    top = bottom = 0
    for p, outcome in zip(risk, y, strict=True):
        for j, k in zip(*np.triu_indices(4, 1), strict=True):
            f, h = p[j] * (1 - p[k]) + p[k] * (1 - p[j]), 2 * p[j] * (p[k] - 1)
            top += h * ((outcome[j] - outcome[k]) ** 2 - f) / (f * (1 - f))
            bottom += h * h / (f * (1 - f))
    assert hunsberger_gamma.weighted_gamma(risk[:, ::-1], y[:, ::-1]) == pytest.approx(
        np.sqrt(top / bottom)
    )


def test_the_log_gamma_mixture_has_the_risk_and_icc_asked_for():
    shape, scale = westgate.log_gamma_parameters(0.05, 0.1)
    mean, square = (
        stats.gamma(shape, scale=scale).expect(lambda g, k=k: np.exp(-k * g)) for k in (1, 2)
    )
    assert (mean, (square - mean**2) / (mean * (1 - mean))) == pytest.approx((0.05, 0.1))


def test_correlated_categories_match_as_often_as_the_paper_derives():
    setting = hunsberger.RareEventModel(0.01, clusters=((20_000, 2),))
    dummies = setting.draw(np.random.default_rng(0), 1).covariates[0, :, 2:]
    same = (dummies[::2] == dummies[1::2]).all(axis=1).mean()
    assert same == pytest.approx(2 / 5, abs=4 * np.sqrt(0.24 / 20_000))


def test_guos_intervals_for_ten_clusters_need_clusters_of_thirty():
    length = "10 clusters, Robust score", "Length"
    assert not rerun("guo-3", guo.Intervals(guo.RandomInterceptTrial(10)), 100)[length].agrees
    assert_agreement(
        rerun("guo-3", guo.Intervals(guo.RandomInterceptTrial(10, size=30)), 400).values()
    )


def test_hunsbergers_first_row_of_table_three_contradicts_table_two():
    cell = "Generalized score"
    second, third = (
        experiment_of("hunsberger-2", "3d", cell),
        experiment_of("hunsberger-3", "3d, 1% risk", cell),
    )
    assert second == replace(third, row="3d")
    printed = (
        TABLES["hunsberger-2"].printed["3d", cell],
        TABLES["hunsberger-3"].printed["3d, 1% risk", cell],
    )
    assert printed[1].value - printed[0].value > 10 * np.sqrt(2 * 0.02 / 50_000)


def test_the_likelihood_ratio_leaves_out_data_sets_with_an_eventless_category():
    column = "Classical likelihood ratio"
    cells = rerun("hunsberger-1", experiment_of("hunsberger-1", "3b", column), 300)
    assert 0.6 < cells["3b", column].replicates / cells["3b", "Classical score"].replicates < 0.9


def test_the_simulated_score_is_liberal_even_with_the_true_gamma_and_the_residual_one_is_not():
    """Row 9d at 1% risk, without Z, so that a cluster is one row."""
    setting, studies = hunsberger.TABLE_3["9d, 1% risk"], 200
    data = setting.draw(np.random.default_rng(0), studies)
    sizes = np.bincount(data.cluster)
    first = np.cumsum(sizes) - sizes
    events, covariates = np.add.reduceat(data.outcome, first, 1), data.covariates[:, first]
    fit = fit_gee(events, np.delete(covariates, 1, 2), np.arange(len(sizes)), trials=sizes)
    term, draws = fit.term([1, 2, 3]), Resampling(59)
    known = resampling.simulated(term, Question(resampling=draws), lambda *_: hunsberger.GAMMA)
    residual = apply_test("score_simulated_residual", term, resampling=draws)
    limit = stats.binom.isf(0.001, studies, 0.05)
    assert residual.rejects(0.05).sum() <= limit < known.rejects(0.05).sum()


def test_a_sixth_of_the_people_have_weight_five():
    setting = experiment_of("hunsberger-weighted", "3c", "Generalized score").setting
    data = setting.draw(np.random.default_rng(0), 1)
    assert [list(part) for part in np.unique_counts(data.weights)] == [[1, 5], [1666, 334]]
    weighted, plain = (setting.term(d) for d in (data, replace(data, weights=None)))
    assert not np.allclose(weighted.estimate, plain.estimate)


def test_archers_one_stray_power_agrees_with_one_digit_changed():
    place = "H3, k = 25", "F-adjusted total residual"
    [cell] = [c for c in stored_run().of_table("archer-6").cells if (c.row, c.column) == place]
    assert (cell.printed, cell.agrees) == (92.8, False)
    assert_agreement([replace(cell, printed=72.8)])


def test_table_d5_is_reproduced():
    assert_agreement(reproduce(["ncs-d5"], replicates=50).cells)


def test_table_d6_comes_close_on_another_frame():
    errors = []
    for cell in reproduce(["ncs-d6"], replicates=20).cells:
        if cell.column == "Weighted cluster size":
            assert cell.ours == pytest.approx(cell.printed, rel=0.02)
        elif cell.column == "Clusters":
            assert cell.printed - cell.ours == cell.row.startswith("50 PSUs")
        else:
            errors.append(abs(cell.ours / cell.printed - 1))
    assert np.median(errors) <= 0.1


def test_the_assumed_cap_is_the_first_thousand_that_allows_the_printed_yields():
    most = max(
        printed.value / int(row.split()[0])
        for name in ("ncs-d2", "ncs-d3")
        for (row, _), printed in TABLES[name].printed.items()
    )
    assert ncs.CENTER_CAP - 1_000 < most < ncs.CENTER_CAP


def test_yields_are_proportional_to_the_rate_until_the_cap_levels_them_off():
    free, capped = (
        ncs.Yield(40, "metro", 5, cap).simulate(np.random.default_rng(0), 5) for cap in (None, 500)
    )
    assert len(set(free[:, 0])) == 5
    assert free == pytest.approx(free[:, :1] * np.arange(1, 6))
    assert (capped < free).all()
    assert (capped <= 40 * 500).all()
