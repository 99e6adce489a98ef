"""What a cell says about its people, as recruited and as analyzed."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cohortpower import ScenarioError
from cohortpower.design_effects.structure import structure
from cohortpower.sampling import Source, analyzed_sample, draw_samples, locate
from cohortpower.sampling.strata import without_lone_clusters
from cohortpower.scenario import Places
from cohortpower.scenario.nouns import singular
from tests.studies import hybrid, plain

FRAME, CENTERS = locate(Places())


def of_clusters(sample, column):
    """The column's value for each cluster, in which it must be constant."""
    values = column[np.unique(sample.cluster, return_index=True)[1]]
    assert_array_equal(values[sample.cluster], column)
    return values


def test_a_centers_metro_area_is_one_exposure_area():
    samples = draw_samples(hybrid({"center_selection": "pps"}))
    for draw in range(5):
        homes = CENTERS.area[samples.sites.centers[draw]]
        places = np.concatenate([samples.sites.psus[draw], homes, homes])
        served, seen, expected = set(FRAME.catchment[homes]), {}, []
        for cluster, metro in enumerate(FRAME.catchment[places]):
            expected.append(seen.setdefault(metro if metro in served else -1 - cluster, len(seen)))
        sample = samples[draw]
        assert of_clusters(sample, sample.area).tolist() == expected
        assert_array_equal(
            of_clusters(sample, samples.belongs("metro", sample)), FRAME.metro[places]
        )


def test_fifty_centers_lie_in_thirty_nine_areas():
    separate, by_metro = (hybrid({"p1": 0, "center_clusters": c}) for c in ("separate", "metro"))
    assert (structure(separate).clusters, structure(separate).areas) == (100, 39)
    assert (structure(by_metro).clusters, structure(by_metro).areas) == (39, 39)
    mixed = draw_samples(by_metro.with_design(p1=0.5)).cells
    assert_array_equal(mixed.cluster, mixed.area)


@pytest.mark.parametrize("p2", [0, 0.5, 1])
def test_patients_are_known_by_every_route(p2):
    samples = draw_samples(hybrid({"p2": p2}))
    cells = samples.cells
    assert set(cells.source[samples.belongs("patients")]) == set(cells.source)
    assert samples.belongs("patients")[cells.source == Source.CENTER_LIST].all()
    eligible = FRAME.households.sum() / 12
    metros, centers = np.unique(
        FRAME.catchment[CENTERS.area[samples.sites.centers[0]]], return_counts=True
    )
    women = np.bincount(FRAME.catchment, FRAME.households)[metros] / 12
    patients = np.minimum(centers * 4 * 3500, women).sum()
    assert samples.groups.share_of("patients") == pytest.approx(patients / eligible)
    metro = FRAME.households[FRAME.metro].sum() / 12 / eligible
    assert_allclose([samples.groups.share_of("metro"), samples.groups.shares.sum()], [metro, 1])


def test_certainty_psus_and_each_kind_of_center_sample_are_a_stratum():
    study = hybrid({"psus": 200}, {"stratified": True})
    samples = draw_samples(study)
    sample, sites = samples[0], samples.sites
    psus = np.where(sites.certain[0], 8, FRAME.stratum[sites.psus[0]])
    assert of_clusters(sample, sample.stratum).tolist() == [*psus, *[9] * 25, *[10] * 25]
    assert structure(study).df == 250 - 11
    assert structure(study.with_analysis(stratified=False)).df == 249


@pytest.mark.parametrize(
    ("held", "joined"),
    [
        ([1, 3, 2], [0, 0, 1]),
        ([2, 1, 1, 1, 1], [0, 1, 1, 2, 2]),
        ([1, 1, 1], [0, 0, 0]),
        ([2, 2, 1], [0, 1, 1]),
        ([1], [0]),
    ],
)
def test_a_lone_cluster_joins_its_neighbour(held, joined):
    stratum = np.repeat(3 * np.arange(len(held)), held)
    found = without_lone_clusters(np.repeat([0, 1], len(stratum)), np.tile(stratum, 2))
    assert found.tolist() == 2 * np.repeat(joined, held).tolist()


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("subsample", [0.03, 0.3, 1])
def test_numbering_has_no_gaps_and_no_lone_cluster_whoever_is_lost(subsample, weighted):
    design = {"cohort_size": 400, "psus": 20, "center_size": 15, "subsample": subsample}
    study = hybrid(design, {"weighted": weighted})
    samples, rng = draw_samples(study), np.random.default_rng(0)
    kept = [analyzed_sample(study, samples[draw], rng) for draw in range(25)]
    for sample in kept:
        assert np.bincount(sample.cluster).all()
        assert np.bincount(of_clusters(sample, sample.area)).all()
        assert np.bincount(of_clusters(sample, sample.stratum)).min() >= 2
        was = samples.cells.area[sample.origin]
        assert_array_equal(sample.area == sample.area[:, None], was == was[:, None])
    joined = analyzed_sample(study, samples.cells, np.random.default_rng(0), draw=samples.draw)
    first = joined[samples.draw[joined.origin] < 25]
    for name, column in vars(first).items():  # all draws at once are thinned as each is alone
        assert_array_equal(column, np.concatenate([getattr(sample, name) for sample in kept]))
    assert_array_equal(joined.groups, samples.cells.groups[joined.origin])
    assert set(samples.draw[joined.origin]) == set(range(samples.draws))


@pytest.mark.parametrize("weighting", ["by_source", "conditional", "unconditional"])
def test_a_cluster_keeps_one_cell_for_each_weight_and_all_its_people(weighting):
    study = hybrid({"weighting": weighting, "retention": 1.0})
    drawn = draw_samples(study)[3]
    expected = Counter()
    for cluster, weight, size in zip(drawn.cluster, drawn.weight, drawn.size, strict=True):
        expected[cluster, f"{weight:.6g}"] += size
    left = analyzed_sample(study, drawn, np.random.default_rng(0))
    cells = zip(left.cluster, left.weight, left.size, strict=True)
    assert [((k, f"{w:.6g}"), n) for k, w, n in cells] == list(expected.items())


def test_without_weights_cells_merge_unless_kept_apart():
    study = hybrid(analysis={"weighted": False})
    samples, rng = draw_samples(study), np.random.default_rng(0)
    drawn = samples[3]
    assert len(analyzed_sample(study, drawn, rng).size) == 150
    apart = analyzed_sample(study, drawn, rng, [samples.belongs("patients").astype(int)])
    assert len(apart.size) == len(
        set(zip(drawn.cluster, samples.belongs("patients", drawn), strict=True))
    )
    assert_array_equal(
        np.bincount(apart.cluster, apart.size * samples.belongs("patients", apart)),
        np.bincount(drawn.cluster, drawn.size * samples.belongs("patients", drawn)),
    )


def test_a_plain_design_has_one_stratum_and_an_area_for_each_cluster():
    samples = draw_samples(plain({"weight_cv": 0.5, "weights_vary": "within"}))
    assert_array_equal(samples.cells.area, samples.cells.cluster)
    assert not samples.cells.stratum.any()
    assert not samples.groups.names


@pytest.mark.parametrize("study", [hybrid(), plain()])
def test_nouns_and_measuring_do_not_draw_the_samples_again(study):
    named = study.with_design(cluster_noun="schools", person_noun="children", case_subsample=0.5)
    assert draw_samples(named) is draw_samples(study)
    assert list(vars(named.design.nouns).values())[:4] == ["schools", "school", "children", "child"]
    assert named.design.measured_shares == (1, 0.5)
    assert study.with_design(subsample=0.2).design.measured_shares == (0.2, 0.2)
    assert named.with_design(person_noun=" ").design.nouns.person == "person"
    with pytest.raises(ScenarioError, match=r"\[cluster_noun\] is too long"):
        study.with_design(cluster_noun="x" * 31)


def test_singulars():
    pairs = {
        "women": "woman",
        "People": "Person",
        "families": "family",
        "classes": "class",
        "general practices": "general practice",
        "churches": "church",
        "campuses": "campus",
        "houses": "house",
        "PSUs": "PSU",
        "schoolchildren": "schoolchild",
        "places of worship": "place of worship",
        "staff": "staff",
    }
    assert {plural: singular(plural) for plural in pairs} == pairs
