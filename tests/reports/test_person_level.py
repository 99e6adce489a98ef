"""The simulated study that a statistician can refit."""

import io
import json
import runpy
from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest

from cohortpower import HybridDesign, ScenarioError, ncs_scenario, trial_scenario
from cohortpower.simulation.person_level import simulate_study
from cohortpower_app.reports.content import checking
from tests.reports import kinds
from tests.reports.reference import svyglm

STUDIES = kinds.studies()


@pytest.fixture(scope="module")
def study():
    design = HybridDesign(name="Small", cohort_size=4000, psus=12, center_size=500, retention=0.95)
    scenario = ncs_scenario().updated(designs=[design]).with_simulation(design_draws=2)
    return scenario.study(0, "Injury").with_hypothesis(odds_ratio=3.0)


def test_the_file_has_a_row_for_each_person_analyzed(study):
    drawn = simulate_study(study)
    rows = pd.read_csv(io.StringIO(drawn.csv()))
    assert len(rows) == drawn.rows == pytest.approx(4000 * 0.95**5, rel=0.05)
    assert rows.cluster.nunique() == drawn.clusters == 12 + 2 * 4
    table = pd.crosstab(rows.exposed, rows.outcome, rows.weight, aggfunc="sum").to_numpy()
    fit = drawn.own_fit()
    assert np.exp(fit.estimate) == pytest.approx(
        table[0, 0] * table[1, 1] / table[0, 1] / table[1, 0]
    )
    assert abs(fit.estimate - np.log(3)) < 4 * fit.design_error
    assert drawn.csv() == simulate_study(study).csv()
    assert drawn.csv() != simulate_study(study.with_simulation(seed=2)).csv()


@pytest.mark.parametrize("kind", STUDIES)
def test_statsmodels_and_the_python_lines_give_our_fit(kind, tmp_path, monkeypatch, capsys):
    drawn = simulate_study(STUDIES[kind])
    own, theirs = drawn.own_fit(), drawn.statsmodels_fit()
    assert astuple(theirs)[:2] == pytest.approx(astuple(own)[:2], rel=1e-6)
    assert theirs.design_error == (None if drawn.has_strata else pytest.approx(own.design_error))
    ours, statsmodels = (row[1:-1] for row in checking.fits_table(drawn, theirs).rows)
    assert list(map(float, ours)) == pytest.approx(list(map(float, statsmodels)), rel=2e-5)
    monkeypatch.chdir(tmp_path)
    (tmp_path / checking.FILE_NAME).write_text(drawn.csv())
    (tmp_path / "fit.py").write_text(checking.fitting_lines(drawn)["Python"])
    runpy.run_path("fit.py")
    printed = [float(word) for word in capsys.readouterr().out.split()]
    assert printed == pytest.approx(astuple(own)[:2], rel=1e-6)


@pytest.fixture(scope="module")
def stored():
    return dict(list(pd.read_csv(svyglm.ROWS).groupby("study")))


def with_rows(drawn, rows):
    """The study with these rows in place of its own, each row a cell."""
    rows = rows.dropna(axis=1).sort_values("cluster", kind="stable")
    assert set(rows) == {*drawn.columns(), "study"}
    matrix, ones = drawn.model.table.matrix.values[:, 1:], np.ones(len(rows))
    apart = np.abs(rows[drawn.terms].to_numpy()[:, None] - matrix).sum(axis=2)
    assert apart.min(axis=1).max() < 1e-9
    sample = replace(
        drawn.sample[np.zeros(len(rows), int)],
        cluster=rows.cluster.to_numpy() - 1,
        stratum=np.asarray(rows.get("stratum", ones), int) - 1,
        weight=ones,
    )
    return replace(
        drawn,
        sample=sample,
        cell=np.arange(len(rows)),
        pattern=apart.argmin(axis=1),
        outcome=rows.outcome.to_numpy(),
        time=np.asarray(rows.get("time", ones)),
        sampling_weight=rows.weight.to_numpy(),
    )


@pytest.mark.parametrize("kind", STUDIES)
def test_r_gives_our_fit_from_the_lines_shown(kind, stored):
    frozen = json.loads(svyglm.FIGURES.read_text())["fits"][kind]
    drawn = simulate_study(STUDIES[kind])
    assert checking.fitting_lines(drawn)["R"] == frozen["lines"]
    own = with_rows(drawn, stored[kind]).own_fit()
    expected = (frozen["estimate"], frozen["error"])
    assert (own.estimate, own.design_error) == pytest.approx(expected, rel=1e-6)


def test_a_cluster_with_nobody_analyzed_keeps_a_row_without_weight():
    drawn = simulate_study(STUDIES["empty clusters"])
    rows = pd.read_csv(io.StringIO(drawn.csv()))
    assert rows.cluster.nunique() == 100 > rows.query("weight > 0").cluster.nunique()
    assert (rows.weight > 0).sum() == drawn.rows
    description = checking.description(drawn, STUDIES["empty clusters"])
    assert "“Villages” and “Odds ratio”" in description
    assert "weight 0" in description


def test_the_stata_lines_have_the_family_the_time_and_the_strata():
    lines = checking.fitting_lines(simulate_study(STUDIES["strata"]))["Stata"].splitlines()
    assert lines[1:3] == [
        "svyset cluster [pweight = weight], strata(stratum)",
        "svy: poisson outcome exposed, exposure(time)",
    ]


def test_a_study_without_cases_says_why_it_cannot_be_fitted():
    drawn = simulate_study(trial_scenario().study().with_hypothesis(baseline_risk=0.00001))
    for fit in (drawn.own_fit, drawn.statsmodels_fit):
        with pytest.raises(ScenarioError, match="had no cases"):
            fit()


def test_a_study_beyond_the_row_limit_is_refused():
    with pytest.raises(ScenarioError, match=r"1,200,000 people.*up to 1,000,000"):
        simulate_study(trial_scenario().study().with_design(cluster_size=50_000))
