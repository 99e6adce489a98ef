"""The ICCs of two nested levels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from cohortpower import DataError, analyze
from cohortpower.pilot.transfer import transfer
from cohortpower.simulation.person_level import simulate_study
from tests.hypotheses import study_of
from tests.studies import assert_mean

LEVELS = {"cluster": "cluster", "subcluster": "subcluster", "covariates": "exposed", "resamples": 0}


def rows(outcome, clusters=30, seed=1, **keys):
    design = {"clusters": clusters, "cluster_size": 24, "subcluster_size": 6}
    study = study_of(outcome, design=design, simulation={"seed": seed}, subcluster_icc=0.15, **keys)
    return pd.DataFrame(simulate_study(study).columns())


def test_equal_groups_have_the_components_of_statsmodels_reml():
    data = rows("continuous", outcome_icc=0.2, exposure_level="cluster")
    data["subcluster"] = (data.subcluster - 1) % 4  # labels that repeat in every cluster
    found = analyze(data, outcome="outcome", outcome_type="continuous", **LEVELS).to_dict()
    nested = {"groups": "cluster", "re_formula": "1", "vc_formula": {"inner": "0 + C(subcluster)"}}
    fit = smf.mixedlm("outcome ~ exposed", data, **nested).fit(method="powell", ftol=1e-12)
    parts = np.array([fit.cov_re.iloc[0, 0], fit.vcomp[0], fit.scale])
    assert [found["icc"], found["subcluster_icc"]] == pytest.approx(
        parts[:2] / parts.sum(), abs=1e-4
    )
    assert (found["subclusters"], found["subcluster_size"]) == (120, 6)


@pytest.mark.parametrize("outcome", ["binary", "count"])
def test_what_is_carried_over_is_what_the_data_were_drawn_with(outcome):
    count = outcome == "count"
    truth = {"outcome_rate_cv": 0.4, "dispersion": 0.5} if count else {"outcome_icc": 0.08}
    more = {"person_time": "time"} if count else {}
    none = {"rate_ratio" if count else "odds_ratio": 1}
    hypothesis, carried = study_of(outcome).hypothesis, []
    for seed in range(12):
        data = rows(outcome, 400, seed, exposure_level="subcluster", **truth, **none)
        found = transfer(analyze(data, outcome="outcome", **LEVELS, **more).measures, hypothesis)
        carried.append(found.changes)
    for key, value in (truth | {"subcluster_icc": 0.15}).items():
        assert_mean([each[key] for each in carried], value)
    assert carried[0]["exposure_level"] == "subcluster"
    design, remark = found.for_design(study_of().design)
    assert (design.subcluster_size, "subclusters of 6" in remark) == (6, True)


def test_a_second_level_that_cannot_be_told_apart_says_so():
    data = rows("binary").assign(subcluster=1)
    found = analyze(data, outcome="outcome", **LEVELS)
    assert found.to_dict()["subcluster_icc"] is None
    assert found.icc == analyze(data, outcome="outcome", cluster="cluster", resamples=0).icc
    assert any("cannot be told apart" in each for each in found.warnings)
    with pytest.raises(DataError, match="Name the cluster column"):
        analyze(data, outcome="outcome", subcluster="subcluster")
