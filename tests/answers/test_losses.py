"""A change shows all that it loses, and a cut can be taken in several ways."""

import math

import pytest
from scipy import stats

import cohortpower
from cohortpower import Scenario
from cohortpower.assessment.verdict import assess
from cohortpower.comparing.change import assess_change
from cohortpower.comparing.cuts import ways_to_cut
from cohortpower.comparing.other_uses import OtherUses
from cohortpower.optimizing.cost import total_cost
from cohortpower_app.views.decide import change, standings

ASTHMA = {"outcome_prevalence": 0.2, "exposure_prevalence": 0.3, "outcome_icc": 0.05}
FEWER_AREAS = Scenario(
    designs=[
        {"name": name, "kind": "clusters", "clusters": clusters, "cluster_size": 6000 / clusters}
        for name, clusters in (("Many", 150), ("Few", 40))
    ],
    hypotheses=[
        {"name": "Asthma", "odds_ratio": 1.5} | ASTHMA,
        {"name": "Smog", "odds_ratio": 1.9, "exposure_level": "cluster"} | ASTHMA,
    ],
    simulation={"replicates": 0},
)


def textbook_margin(clusters):
    deff = 1 + (6000 / clusters - 1) * 0.05
    return stats.t.ppf(0.975, clusters - 1) * math.sqrt(0.2 * 0.8 * deff / 6000)


def test_a_cut_that_keeps_every_goal_still_says_what_gets_worse():
    cut = assess_change(FEWER_AREAS, "Many", "Few")
    assert cut.fates == ["kept", "kept"]
    margins = [OtherUses(study).margin for study in cut.leading]
    # The textbook has no clustered exposure, which would add its own share to the ICC.
    plain = [OtherUses(study.with_effect(1.0)).margin for study in cut.leading]
    assert plain == pytest.approx([textbook_margin(150), textbook_margin(40)], rel=0.02)
    said = change.headline(cut)
    assert (
        "widens from ±{:.1f} points to ±{:.1f} points".format(*(100 * m for m in margins)) in said
    )
    assert "Power falls most for Smog" in said
    assert "widens" not in change.headline(assess_change(FEWER_AREAS, "Few", "Many"))


def test_the_power_for_whole_areas_is_that_of_such_a_hypothesis():
    by_area = FEWER_AREAS.hypotheses[0].updated(exposure_level="cluster")
    powers = cohortpower.run(FEWER_AREAS.updated(hypotheses=[by_area])).power
    rows = change.table(assess_change(FEWER_AREAS, "Many", "Few")).rows
    assert ["Power for an exposure of whole clusters", *map("{:.0%}".format, powers), ""] in rows


def test_each_part_has_the_margin_of_the_parts_table():
    strata = [{"name": "North", "share": 0.75}, {"name": "South", "share": 0.25}]
    scenario = FEWER_AREAS.updated(population={"strata": strata})
    cut = assess_change(scenario, "Many", "Few")
    parts = cohortpower.parts(scenario).query("hypothesis == 'Asthma' and part == 'South'")
    [row] = [row for row in change.table(cut).rows if row[0].endswith("in South")]
    for cell, margin in zip(row[1:3], parts.prevalence_margin, strict=True):
        assert cell.startswith(f"±{100 * margin:.1f}".removesuffix(".0"))
    assert "which widens most" in " ".join(change.points(cut))


def test_a_figure_that_does_not_move_is_said_to_stay():
    first = FEWER_AREAS.designs[0]
    alike = FEWER_AREAS.updated(
        designs=[first, first.updated(name="Alike")], hypotheses=FEWER_AREAS.hypotheses[:1]
    )
    assert "Asthma stays at " in change.headline(assess_change(alike, 0, 1))


@pytest.mark.parametrize("make", [cohortpower.trial_scenario, cohortpower.ncs_scenario])
def test_each_way_to_cut_spends_nearly_all_of_the_budget(make):
    scenario = make()
    design = scenario.designs[0]
    assert ways_to_cut(scenario, design) == []
    budget = 0.8 * total_cost(scenario, design)
    cuts = ways_to_cut(scenario.updated(search={"budget": budget}), design)
    assert {cut.size for cut in cuts} == {"clusters", "cohort-size"}
    for cut in cuts:
        assert 0.9 * budget < total_cost(scenario, cut.design) <= budget
        fewer = cut.design.sizes["clusters"] < design.sizes["clusters"]
        assert fewer == (cut.size == "clusters")
    nothing = ways_to_cut(scenario.updated(search={"budget": 1}), design)
    assert [cut.design for cut in nothing] == [None, None]


def test_a_replaced_test_is_explained_in_plain_words():
    trial = cohortpower.trial_scenario().with_simulation(replicates=400)
    study = trial.study().with_design(clusters=8).with_analysis(test="wald")
    note = standings.marks_note(assess([study]))
    assert "With 8 clinics the " in note
    assert "finds too many false effects, so we used the " in note
    assert "Powers are simulated, and good to about " in note
