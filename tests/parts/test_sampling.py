"""Who is recruited from a population with parts, against calculations by hand."""

import numpy as np
import pytest
from scipy import stats

from cohortpower import parts, run
from cohortpower.arrays import sum_by
from cohortpower.formulas.parts import figures_of
from cohortpower.sampling import draw_samples
from cohortpower.sampling.selection import largest_remainders
from tests.parts.scenarios import scenario_of, study_of
from tests.studies import assert_mean

SHARES = {"England": 0.84, "Wales": 0.16, "Black": 0.0436, "Asian": 0.1, "Poor": 0.25}
PREVALENCE = {"outcome_prevalence": 0.2, "margin_of_error": 0.02}


@pytest.mark.parametrize(
    ("sizes", "count", "expected"),
    [([47, 32, 21], 10, [5, 3, 2]), ([90, 7, 3], 20, [16, 2, 2]), ([1, 1, 1], 7, [3, 2, 2])],
)
def test_clusters_go_by_largest_remainder_with_two_at_least(sizes, count, expected):
    assert largest_remainders(np.array(sizes, dtype=float), count, 2).tolist() == expected


def test_the_groups_rates_count_in_a_stratums_size():
    england, wales = 0.84 * (1 + 3 * 0.05), 3 * 0.16 * (1 + 3 * 0.01)
    clusters = round(100 * wales / (england + wales))
    table = parts(scenario_of()).set_index("part")
    assert table.clusters[["England", "Wales"]].tolist() == [100 - clusters, clusters]
    black = (100 - clusters) * 0.2 / 1.15 + clusters * 0.04 / 1.03
    assert table.recruits["Black"] == pytest.approx(30 * black)


@pytest.mark.parametrize("kind", ["clusters", "people"])
@pytest.mark.parametrize("part", SHARES)
def test_the_weights_give_back_the_population(kind, part):
    study = study_of(kind)
    samples = draw_samples(study)
    people = samples.cells.size * samples.belongs(part)
    assert_mean(samples.totals(people * samples.cells.weight) / 3000, SHARES[part])
    expected = figures_of(study, part).recruits
    assert samples.totals(people).mean() == pytest.approx(expected, abs=4 * np.sqrt(expected / 50))


def test_a_group_has_its_icc():
    samples = draw_samples(study_of(design={"oversample": None}))
    cluster = samples.draw * 100 + samples.cells.cluster
    poor = sum_by(cluster, samples.cells.size * samples.belongs("Poor"))
    assert_mean((poor - 30 * 0.25) ** 2, 30 * 0.25 * 0.75 * (1 + 29 * 0.1))


def test_a_stratified_margin_is_cochrans():
    """Each stratum has its own sampling fraction, here 10% and 40%."""
    strata = [{"name": "North", "people": 8000}, {"name": "South", "people": 1000}]
    scenario = scenario_of(
        "people",
        {"people": 1200, "oversample": {"South": 4}},
        PREVALENCE,
        {"strata": strata, "groups": []},
    )
    z, people, sizes = stats.norm.ppf(0.975), np.array([8000, 1000]), np.array([800, 400])
    variances = 0.16 / sizes * (people - sizes) / (people - 1)
    assert parts(scenario).prevalence_margin.tolist() == pytest.approx(z * np.sqrt(variances))
    whole = z * np.sqrt((people / 9000) ** 2 @ variances)
    assert run(scenario).prevalence_margin[0] == pytest.approx(whole, rel=1e-3)


def test_strata_of_people_leave_as_many_degrees_of_freedom_as_no_strata():
    """Satterthwaite's degrees of freedom, from each stratum's groups and its part of Σw²."""
    study = study_of("people", {"people": 30_000}, analysis={"stratified": True})
    cells = draw_samples(study)[0]
    groups = np.bincount(cells.stratum[np.unique(cells.cluster, return_index=True)[1]])
    variances = sum_by(cells.stratum, cells.size * cells.weight**2)
    assert groups.sum() == pytest.approx(500, abs=1)
    assert variances.sum() ** 2 / (variances**2 / (groups - 1)).sum() > 490
    wales = draw_samples(study.with_hypothesis(within="Wales"))[0]
    assert len(np.unique(wales.cluster[wales.stratum == 1])) == 500


@pytest.mark.parametrize("kind", ["clusters", "people"])
def test_strata_take_their_differences_out_of_the_variance(kind):
    """Wales lies one SD above England, which adds 0.16 × 0.84 to the variance of 1."""
    mean = {"outcome": "continuous", "outcome_sd": 1, "margin_of_error": 0.1, "outcome_icc": 0}

    def variance(**analysis):
        keys = {"differences": {"Wales": {"risk": 1}}, "analysis": analysis}
        row = run(scenario_of(kind, {"oversample": None}, mean, **keys)).iloc[0]
        return 3000 * (row.prevalence_margin / stats.t.ppf(0.975, (row.clusters or 3000) - 1)) ** 2

    assert variance(stratified=True) == pytest.approx(1, rel=0.01)
    together = 30 if kind == "clusters" else 1
    assert variance() == pytest.approx(1 + together * 0.16 * 0.84, rel=0.01)


def test_a_parts_row_is_the_study_within_it():
    row = run(scenario_of(within="Black", question="effect"), replicates=0).iloc[0]
    part = parts(scenario_of(odds_ratio=row.detectable_effect)).set_index("part").loc["Black"]
    for key in ("clusters", "analyzed_size", "prevalence_margin", "detectable_effect"):
        assert part[key] == pytest.approx(row[key], rel=1e-3)
    assert part.effective_size == pytest.approx(row.analyzed_size / row.deff_mean, rel=1e-3)


def test_a_part_that_is_too_small_or_is_the_exposure_has_no_figure():
    rare = {"groups": [{"name": "Roma", "share": 1e-4}, {"name": "Black", "share": 0.1}]}
    table = parts(scenario_of(population=rare, exposure_group="Black")).set_index("part")
    assert table.recruits["Roma"] == pytest.approx(0.3)
    assert table.prevalence_margin.isna().tolist() == [False, False, True, False]
    assert table.detectable_effect.isna().tolist() == [False, False, True, True]
