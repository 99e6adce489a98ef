import numpy as np
import pytest

from cohortpower.assessment.validity import cluster_variants, validity
from cohortpower.inference import TESTS
from cohortpower.simulation.power import simulated_power
from cohortpower_app.views.check.validity import recommendation
from tests.studies import SMALL_TRIAL, Z, assert_same_share, plain


def test_validity_finds_the_known_pattern_with_few_clusters():
    study = SMALL_TRIAL.with_simulation(replicates=4000, design_draws=50).with_hypothesis(
        odds_ratio=2
    )
    found = validity(study)
    record = {each.test: each for each in found.tests}
    assert {record[name].verdict for name in ("wald_sandwich", "naive_wald", "score_centered")} == {
        "inflated"
    }
    assert record["wald"].power.value == simulated_power(study).power.plain
    assert record["wald_sandwich"].size_adjusted_power < record["wald_sandwich"].power.low
    assert record["wald_sandwich"].size_adjusted_power == record["wald"].size_adjusted_power
    assert record["wald_sandwich"].coverage.high < 0.95
    best = found.recommended
    assert best.type1_error.value < 0.05 + Z * np.sqrt(0.05 * 0.95 / 4000)
    assert TESTS[best.test].label in recommendation(found)
    held = [t.power.value for t in found.tests if t.verdict in ("holds", "conservative")]
    assert best.power.value >= max(held) - 0.015


def test_coverage_at_an_odds_ratio_of_one_is_the_complement_of_the_level():
    for each in validity(plain(odds_ratio=1)).tests:
        assert each.coverage.value == pytest.approx(1 - each.power.value)
        assert_same_share(each.power.value, 2000, each.type1_error.value, 2000)


def test_validity_says_so_when_no_test_holds_and_why_some_do_not_apply():
    found = validity(plain({"clusters": 5}), ["wald_sandwich", "naive_wald", "pseudo_wald"])
    assert found.recommended is None
    assert recommendation(found).startswith("Every test with any power gives too many")
    assert "whole clusters" in found.inapplicable["pseudo_wald"]


def test_the_sandwich_level_falls_as_clusters_are_added():
    variants = cluster_variants(plain({"clusters": 40}))
    assert list(variants) == [4, 10, 20, 40, 80, 160]
    few, many = (validity(variants[k], ["wald_sandwich"]).tests[0].type1_error for k in (4, 160))
    assert few.low > many.high


def test_resampling_tests_see_the_same_studies_as_the_others():
    study = SMALL_TRIAL.with_simulation(replicates=60, design_draws=7).with_analysis(alpha=0.4)
    slow = validity(study, ["wald", "score_bootstrap"])
    assert slow.tests[0] == validity(study, ["wald"]).tests[0]
    adopted = study.with_analysis(test="score_bootstrap").with_simulation(
        replicates=slow.replicates
    )
    assert slow.tests[1].power.value == simulated_power(adopted).power.plain
