"""Allocation, weighting, the national frame, response and the choice of Centers."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cohortpower import ScenarioError
from cohortpower.design_effects.structure import structure
from cohortpower.sampling import Source, draw_samples, locate, us_centers
from cohortpower.scenario import Area, Center, CustomFrame, Places
from tests.studies import assert_mean, assert_same_share, hybrid

FRAME, CENTERS = locate(Places())
ELIGIBLE = FRAME.households.sum() / 12
RETENTION = {"national": 0.97, "center_area": 0.98, "center_list": 0.99}
EVEN = {"allocation": "proportional", "weighting": "unconditional"}
OUTSIDE = {"national_frame": "outside_centers"}


def assert_unbiased(design):
    """For the whole population, for the Centers' patients, and for metro areas.

    Rural patients alone are too seldom drawn for a mean's normal error to hold.
    """
    samples = draw_samples(hybrid(design, simulation={"design_draws": 400}))
    cells = samples.cells
    assert set(samples.totals(cells.size)) == {design.get("cohort_size", 100_000)}
    people, shares = cells.size * cells.weight, samples.groups.shares.reshape(2, 2)
    assert_mean(samples.totals(people), ELIGIBLE)
    assert_mean(samples.totals(people * samples.belongs("patients")), ELIGIBLE * shares[:, 1].sum())
    assert_mean(samples.totals(people * samples.belongs("metro")), ELIGIBLE * shares[1].sum())


@pytest.mark.parametrize("national_frame", ["everywhere", "outside_centers"])
@pytest.mark.parametrize("allocation", ["equal", "proportional"])
@pytest.mark.parametrize("weighting", ["conditional", "unconditional"])
def test_weights_sum_to_the_population(weighting, allocation, national_frame):
    assert_unbiased(
        {"weighting": weighting, "allocation": allocation, "national_frame": national_frame}
    )


@pytest.mark.parametrize(
    "design",
    [
        EVEN | {"p2": 0},
        EVEN | {"p2": 1, "center_clusters": "metro"},
        EVEN | {"response": 0.3, "psus": 30, "center_selection": "pps_households"},
        EVEN | {"psus": 3, "cohort_size": 2000, "center_size": 100},
        OUTSIDE | {"center_selection": "pps", "psus": 20, "p1": 0.25},
        {"response": {"national": 0.4, "center_area": 0.2}},
    ],
)
def test_weights_sum_to_the_population_in_the_corners(design):
    assert_unbiased(design)


def two_counties(design, sizes=(12_000, 36_000)):
    """1,000 and 3,000 women in one metro area, a tenth of them patients. One county is drawn."""
    areas = [Area(id=f"{i}", stratum="all", size=size, metro="M") for i, size in enumerate(sizes)]
    places = Places(CustomFrame(areas=areas), (Center(name="C", area="0", births_per_year=100),))
    given = {"cohort_size": 300, "p1": 1 / 3, "psus": 1, "p2": 0.75} | design
    return draw_samples(replace(hybrid(given), places=places))


def test_unconditional_weights_by_hand():
    samples = two_counties({"weighting": "unconditional"})
    patient = samples.belongs("patients")
    assert_allclose(1 / samples.cells.weight, 100 / 4000 + 150 / 4000 + patient * 50 / 400)


def test_weights_by_source_by_hand():
    samples = two_counties({"weighting": "by_source"})
    cells = samples.cells
    undrawn = np.where(samples.sites.psus[samples.draw, 0] == 0, 3000, 1000)
    assert_allclose(
        1 / cells.weight, np.choose(cells.source, [100 / 4000, 150 / undrawn, 50 / 400])
    )
    # Where the area sample cannot avoid the county drawn, those two routes add.
    cells = two_counties({"weighting": "by_source"}, sizes=(48_000,)).cells
    listed = cells.source == Source.CENTER_LIST
    assert_allclose(1 / cells.weight, np.where(listed, 50 / 400, 250 / 4000))


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ({"p1": 1, "psus": 200}, 1.19),
        ({"p1": 1, "psus": 500}, 1.90),
        ({"p1": 1, "psus": 100, "allocation": "proportional"}, 1.07),
        ({"p1": 1, "psus": 200, "allocation": "proportional"}, 1.01),
        ({"p1": 1, "psus": 500, "allocation": "proportional"}, 1.00),
        ({}, 1.83),
        (EVEN, 1.78),
        (EVEN | OUTSIDE, 1.51),
        ({"p2": 0.05}, 2.89),
        (EVEN | {"p2": 0.05}, 2.02),
    ],
)
def test_weighting_effects_agree_with_an_independent_prototype(design, expected):
    study = hybrid(design | {"retention": RETENTION}, follow_up_years=6)
    samples = draw_samples(study)
    size, weight = samples.cells.size, samples.cells.weight
    by_draw = 100_000 * samples.totals(size * weight**2) / samples.totals(size * weight) ** 2
    # Both figures are means of about 50 draws, and theirs is rounded.
    allowed = 0.005 + 4 * by_draw.std() * np.sqrt(2 / 50)
    assert structure(study).deff_weighting == pytest.approx(expected, abs=allowed)


def test_outside_the_centers_no_county_is_drawn_in_their_areas():
    sites = draw_samples(hybrid(OUTSIDE | {"center_selection": "pps"})).sites
    for psus, centers in zip(sites.psus, sites.centers, strict=True):
        assert not set(FRAME.catchment[psus]) & set(FRAME.catchment[CENTERS.area[centers]])
    assert len({tuple(row) for row in sites.centers}) > 1


def test_response_raises_the_screening_and_lowers_a_countys_capacity():
    study = hybrid({"response": {"national": 0.25, "center_area": 0.5, "center_list": 0.9}})
    assert study.design.households == 12 * (50_000 / 0.25 + 25_000 / 0.5)
    assert hybrid({"response": 0.5}).design.households == 2 * hybrid().design.households
    sites = draw_samples(study).sites
    assert (sites.psu_recruits / (FRAME.households[sites.psus] / 12)).max() == pytest.approx(
        0.25, abs=1e-3
    )
    assert structure(study).deff_weighting > structure(hybrid()).deff_weighting


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"p1": 0.9, "p2": 0, "response": {"center_list": 0.1}}, r"yield only 7,000.*\[response\]"),
        ({"p1": 1, "response": 0.01}, r"can yield as few as.*\[response\]"),
        (OUTSIDE | {"psus": 3100}, r"counties outside the Centers' areas.*\[national_frame\]"),
        (OUTSIDE | {"p2": 0}, r"\[national_frame\].*Raise .*\[p2\]"),
        ({"response": 60}, r"60% is 0.6"),
    ],
)
def test_an_impossible_rule_names_its_field(design, message):
    with pytest.raises(ScenarioError, match=message):
        draw_samples(hybrid().with_design(**design))


@pytest.mark.parametrize("selection", ["pps", "pps_births", "pps_households"])
def test_centers_are_drawn_in_proportion_to_their_measure_of_size(selection):
    centers = tuple(c.updated(births_per_year=1000 * 4**i) for i, c in enumerate(us_centers()[3:6]))
    design = {"p1": 0, "cohort_size": 500, "center_selection": selection}
    study = replace(hybrid(design, simulation={"design_draws": 500}), places=Places(None, centers))
    metros = [FRAME.catchment[FRAME.ids.index(center.area)] for center in centers]
    sizes = {
        "pps": [center.funding for center in centers],
        "pps_births": [1, 4, 16],
        "pps_households": [FRAME.households[FRAME.catchment == metro].sum() for metro in metros],
    }[selection]
    chosen = draw_samples(study).sites.centers[:, 0]
    for center, size in enumerate(sizes):
        assert_same_share((chosen == center).mean(), 500, size / sum(sizes))
