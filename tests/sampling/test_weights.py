"""Calibration, trimming and the stratified variance."""

import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cohortpower import HybridDesign, apply_test, fit_gee
from cohortpower.design_effects.structure import structure
from cohortpower.sampling import Sample, analyzed_sample, draw_samples, locate
from cohortpower.sampling.weights import trimmed
from cohortpower.scenario import Places
from cohortpower.simulation.power import sweep_to
from cohortpower.simulation.task import _reweighted
from tests.studies import hybrid, plain, scenario

REFERENCE = Path(__file__).parent / "reference"
R = json.loads((REFERENCE / "weights.json").read_text())["ways"]
WAYS = {
    "design": {},
    "trimmed": {"weight_cap": 1.5},
    "calibrated": {"calibrated": True},
    "both": {"weight_cap": 1.5, "calibrated": True},
}
ELIGIBLE = locate(Places())[0].households.sum() / 12


def analyzed(study, draw=0):
    return analyzed_sample(study, draw_samples(study)[draw], np.random.default_rng(draw))


@pytest.mark.parametrize("way", WAYS)
def test_weights_estimate_and_errors_equal_those_of_r_survey(way):
    rows = np.genfromtxt(REFERENCE / "cells.csv", delimiter=",", names=True, dtype=None)
    names = [field.name for field in fields(Sample)]
    cells = Sample(*(rows[name if name in rows.dtype.names else "draw"] for name in names))
    each = np.arange(len(rows))  # R has a weight for every cell, so none may be merged
    study, cells = hybrid(analysis=WAYS[way]), replace(cells, origin=each)
    sample = analyzed_sample(study, cells, np.random.default_rng(0), [each])
    assert_allclose(sample.weight, R[way]["weights"], rtol=1e-9)
    x = np.column_stack([np.ones(len(rows)), rows["x"]])
    for strata, error in ((None, "error"), (sample.stratum, "stratified_error")):
        fit = fit_gee(
            rows["cases"],
            x,
            sample.cluster,
            weights=sample.weight,
            strata=strata,
            trials=sample.size,
        )
        ours = apply_test("wald", fit.term([1]))
        assert_allclose(
            [ours.estimate[0], ours.standard_error[0]],
            [R[way]["estimate"], R[way][error]],
            rtol=1e-6,
        )
    assert sample.cluster.max() - sample.stratum.max() == R[way]["stratified_df"]


@pytest.mark.parametrize("cap", [1, 1.2, 3, 1000])
def test_trimming_keeps_each_draws_total_and_holds_the_cap(cap):
    rng = np.random.default_rng(0)
    draw, people = np.repeat(np.arange(20), 15), rng.integers(0, 9, 300).astype(float)
    weight = rng.lognormal(draw, 1.5)
    result, total = trimmed(people, weight, draw, cap), np.bincount(draw, people * weight)
    limit = (cap * total / np.bincount(draw, people))[draw]
    assert_allclose(np.bincount(draw, people * result), total)
    assert (result <= limit * (1 + 1e-9)).all()
    assert np.array_equal(result, weight) == (weight <= limit).all()


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"weighting": "by_source"},
        {"p2": 0},
        {"center_selection": "pps"},
        {"national_frame": "outside_centers", "center_selection": "pps"},
    ],
)
def test_calibrated_weights_give_the_population_by_metro_and_patient(design):
    study = hybrid(design | {"subsample": 0.5}, {"calibrated": True}, {"design_draws": 1})
    sample = analyzed(study)
    found = np.bincount(sample.groups, sample.size * sample.weight, 4)
    assert_allclose(found, ELIGIBLE * draw_samples(study).groups.shares, atol=1e-3)


def test_without_a_national_sample_calibration_reaches_only_the_centers_areas():
    study = hybrid({"p1": 0, "subsample": 0.1}, {"calibrated": True})
    sample = analyzed(study)
    assert sample.size @ sample.weight == pytest.approx(ELIGIBLE * draw_samples(study).coverage)


def test_an_empty_domain_is_left_out_and_the_others_keep_their_sizes():
    study = hybrid(analysis={"calibrated": True})
    drawn = draw_samples(study)[0]
    nobody = replace(drawn, size=drawn.size * ~draw_samples(study).belongs("patients", drawn))
    sample = analyzed_sample(study, nobody, np.random.default_rng(0))
    others = 1 - draw_samples(study).groups.share_of("patients")
    assert sample.size @ sample.weight == pytest.approx(ELIGIBLE * others)


def test_calibration_changes_nothing_in_a_plain_design_or_without_weights():
    for study in (plain({"weight_cv": 0.8}), hybrid(analysis={"weighted": False})):
        before, after = structure(study), structure(study.with_analysis(calibrated=True))
        assert after == before
        for key in ("weighted_cluster_size", "weighted_subcluster_size", "pair_shares", "coverage"):
            assert getattr(after, key) == pytest.approx(getattr(before, key))
        assert after.areas == before.areas


@pytest.mark.parametrize("way", WAYS)
def test_the_formulas_sums_are_those_of_the_samples_analyzed(way):
    design = {"retention": {"national": 0.9}, "weighting": "by_source"}
    study = hybrid(design, WAYS[way], {"design_draws": 10}, follow_up_years=5)
    own, pair = [], []
    for sample in (analyzed(study, draw) for draw in range(10)):
        weight = sample.weight / (sample.size @ sample.weight)
        own.append(sample.size @ weight**2)
        pair.append((np.bincount(sample.cluster, sample.size * weight) ** 2).sum() - own[-1])
    # Attrition moves a sum over 29,500 national recruits by 0.4%, and the mean of ten by 0.12%.
    expected = structure(study)
    assert [np.mean(own), np.mean(pair)] == pytest.approx(
        [expected.own_share, expected.pair_share], rel=0.005
    )


@pytest.mark.parametrize("groups", [[], [{"name": "Poor", "share": 0.2}]])
def test_studies_that_are_calibrated_afterwards_keep_their_domains_apart(groups):
    """Under this rule a Center's cells have one weight, whatever their domain."""
    design = HybridDesign(name="D", weighting="by_source", retention=1.0)
    study = scenario(design).updated(population={"groups": groups}).study()
    drawn = replace(sweep_to(study), to_reweight=True)
    way = sweep_to(study.with_analysis(calibrated=True))
    found = _reweighted(next(drawn.blocks()).simulate()[0], drawn, way).sample
    cells = drawn.samples[0]
    expected = np.zeros(len(cells.size))
    for domain in set(cells.domain):
        inside = cells.domain == domain
        mass = (cells.size * cells.weight)[inside]
        expected[inside] = cells.domain_size[inside] * mass / mass.sum()
    assert_allclose(
        np.bincount(found.cluster, found.size * found.weight), np.bincount(cells.cluster, expected)
    )
