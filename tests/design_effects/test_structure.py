"""The sums behind the design effects, and what an analysis stands for."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cohortpower.design_effects.level_sums import level_sums
from cohortpower.design_effects.means import mean_effects
from cohortpower.design_effects.structure import structure
from cohortpower.nesting import Level
from cohortpower.sampling import draw_samples
from cohortpower.scenario import Area, Center, CustomFrame, Places
from tests.studies import hybrid, plain

RETENTION = {"national": 0.97, "center_area": 0.98, "center_list": 0.99}


def test_class_sums_equal_sums_over_people_and_their_pairs():
    design = {"cohort_size": 300, "psus": 6, "center_size": 50}
    study = hybrid(design, simulation={"design_draws": 3})
    samples = draw_samples(study)
    classes = np.random.default_rng(0).integers(0, 3, len(samples.draw))
    mass, own, pair = [], [], []
    for sample in (samples[draw] for draw in range(3)):
        people = sample[np.repeat(np.arange(len(sample.size)), sample.size)]
        weight = np.eye(4)[classes[people.origin]] * people.weight[:, None] / people.weight.sum()
        together = (people.cluster == people.cluster[:, None]) & ~np.eye(300, dtype=bool)
        mass.append(weight.sum(axis=0))
        own.append((weight**2).sum(axis=0))
        pair.append(weight.T @ together @ weight)
    sums = level_sums(study, classes, 4)
    assert_allclose(sums.mass, mass)
    assert_allclose(sums.pairs[Level.PERSON], np.diag(np.mean(own, axis=0)))
    assert_allclose(sums.pairs[Level.CLUSTER], np.mean(pair, axis=0))


@pytest.mark.parametrize(
    "analysis", [{}, {"weighted": False}, {"weight_cap": 2, "calibrated": True}]
)
def test_class_sums_add_up_to_the_structure_after_attrition(analysis):
    study = hybrid({"retention": RETENTION, "subsample": 0.4}, analysis, follow_up_years=6)
    sums, whole = level_sums(study, draw_samples(study).cells.source, 3), structure(study)
    assert_allclose([each.sum() for each in sums.pairs.values()], [*whole.pair_shares.values()])


def test_a_means_design_effect_is_not_the_product_of_two():
    design = {"clusters": 50, "cluster_size": 200, "weight_cv": 1, "weights_vary": "within"}
    study = plain(design)
    # With independent weights it is 1 + CV² + ρ(m − 1), less ρCV² for a person's own weight.
    assert structure(study).deff_mean(0.05) == pytest.approx(2 + 0.05 * (200 - 2), abs=0.05)
    (row,) = mean_effects(study, [study.design])
    assert row.deff_mean(0.05) == pytest.approx(structure(study).deff_mean(0.05))
    assert structure(plain()).deff_mean(0.05) == pytest.approx(1 + 0.05 * 39)


def test_the_tables_rows_are_as_recruited_and_with_design_weights():
    study = hybrid(follow_up_years=6)
    other = study.with_analysis(weight_cap=1.2, calibrated=True, weighted=False)
    thinned = study.design.updated(retention=0.9, subsample=0.2, case_subsample=0.8)
    (row,) = mean_effects(other, [thinned])
    assert [replace(row, design=study.design)] == mean_effects(study, [study.design])


def town_and_country(analysis, **design):
    """1,000 women around a Center, 400 of them patients, and 9,000 in three other counties."""
    areas = [Area(id="town", stratum="town", size=12_000)]
    areas += [Area(id=f"{i}", stratum="country", size=36_000) for i in range(3)]
    places = Places(CustomFrame(areas=areas), (Center(name="C", area="town", births_per_year=100),))
    given = {"cohort_size": 1000, "psus": 2, "p2": 0.5, "national_frame": "outside_centers"}
    return structure(replace(hybrid(given | design, analysis), places=places)).coverage


def test_coverage_by_hand():
    assert town_and_country({}) == 1
    assert town_and_country({"calibrated": True}) == 1
    # The country holds 90% of the people and half of the sample.
    assert town_and_country({"weighted": False}) == pytest.approx(0.1 + 0.5)
    # Its weights of 18 are cut to 15, where the mean is 10.
    assert town_and_country({"weight_cap": 1.5}) == pytest.approx(0.1 + 0.75)
    # The patients are counted twice.
    assert town_and_country({}, weighting="by_source") == pytest.approx(0.04 + 9600 / 10_400)
    assert town_and_country({"calibrated": True}, weighting="by_source") == 1
    assert town_and_country({}, p1=0, cohort_size=500) == pytest.approx(0.1)


def test_a_small_national_share_stands_for_the_nation_only_with_weights():
    study = hybrid({"p1": 0.05})
    centers_areas = structure(study.with_design(p1=0, cohort_size=95_000)).coverage
    capped = [structure(study.with_analysis(weight_cap=cap)).coverage for cap in (1, 3, 10, 1000)]
    assert structure(study).coverage == capped[-1] == 1
    assert capped == sorted(set(capped))
    unweighted = structure(study.with_analysis(weighted=False)).coverage
    assert unweighted == pytest.approx(capped[0])
    assert unweighted < centers_areas + 0.05


@pytest.mark.parametrize("vary", ["between", "within"])
def test_ignoring_a_plain_designs_weights_loses_half_their_mean_deviation(vary):
    study = plain(
        {"weight_cv": 0.6, "weights_vary": vary}, {"weighted": False}, {"design_draws": 1}
    )
    sample = draw_samples(study)[0]
    relative = sample.weight / np.average(sample.weight, weights=sample.size)
    lost = np.average(abs(relative - 1), weights=sample.size) / 2
    assert structure(study).coverage == pytest.approx(1 - lost)
    assert structure(study.with_design(weight_cv=0)).coverage == 1
