"""The Sample page's table of regions and groups, as a planner types or pastes it."""

import pytest

from cohortpower import ScenarioError, ncs_scenario
from cohortpower.scenario import scenario_from_dict
from cohortpower.scenario.part_rows import GROUP, PartRow, part_rows, spread, with_part_rows
from cohortpower_app import links
from cohortpower_app.panels.plan import parts
from cohortpower_app.views.plan.parts_table import even_spread_note, overlap_note, shares_chart
from cohortpower_app.workspace import Workspace
from tests.parts.test_hybrid import TRUE
from tests.parts.test_hybrid import scenario_of as hybrid_of

PLAIN = scenario_from_dict(
    {
        "designs": [
            {"name": "Large", "clusters": 100, "cluster_size": 50},
            {"name": "Small", "clusters": 40, "cluster_size": 50},
        ],
        "hypotheses": [
            {"name": "H", "outcome_prevalence": 0.1, "exposure_prevalence": 0.2, "odds_ratio": 1.4}
        ],
    }
)
ROWS = [PartRow("England", "84"), PartRow("Wales", "16 %", "3"), PartRow("Black", "5%; 1%", "4")]


def typed(scenario, rows, design=0):
    return with_part_rows(scenario, scenario.designs[design], rows)


def test_three_pasted_columns_give_the_population_and_one_designs_boosts():
    scenario = typed(PLAIN, ROWS)
    assert scenario.population.stratum_shares == pytest.approx({"England": 0.84, "Wales": 0.16})
    assert scenario.population.groups[0].share == {"England": 0.05, "Wales": 0.01}
    assert [each.oversample for each in scenario.designs] == [{"Wales": 3, "Black": 4}, None]
    assert typed(scenario, part_rows(scenario, scenario.designs[0])) == scenario
    assert typed(scenario, []) == PLAIN
    in_one_cell = PartRow("England\t84%\t\r\nWales\t16%\t3\nBlack\t5%; 1%\t4\n")
    assert typed(PLAIN, spread(in_one_cell)) == scenario


@pytest.mark.parametrize(
    ("north", "south"),
    [("95.250", "4.750"), ("95,25 %", "4,75%"), ("95,250", "4 750"), ("1524", "76")],
)
def test_shares_are_read_as_people_write_them(north, south):
    rows = [PartRow("North", north), PartRow("South", south, kind="Region")]
    shares = typed(PLAIN, rows).population.stratum_shares
    assert shares == pytest.approx({"North": 0.9525, "South": 0.0475})


def test_every_key_follows_a_renamed_part_and_a_hypothesis_keeps_its_part():
    scenario = typed(typed(PLAIN, ROWS), ROWS, design=1)
    about_wales = scenario.hypotheses[0].updated(within="Wales", differences={"Wales": {"risk": 2}})
    scenario = scenario.updated(hypotheses=[about_wales])
    england, wales, black = part_rows(scenario, scenario.designs[0])
    renamed = typed(scenario, [england, wales._replace(name="Cymru")])
    assert [each.oversample for each in renamed.designs] == [{"Cymru": 3}] * 2
    assert renamed.hypotheses[0].within == ("Cymru",)
    assert list(renamed.hypotheses[0].differences.parts) == ["Cymru"]
    with pytest.raises(ScenarioError, match="“H” is about “Wales”"):
        typed(scenario, [england._replace(share="100"), black._replace(share="5")])


def test_a_frames_regions_take_boosts_and_nothing_else():
    scenario = ncs_scenario()
    first, *others = part_rows(scenario, scenario.designs[0])
    assert typed(scenario, [first, *others]) == scenario
    boosted = typed(scenario, [first._replace(boost="2"), *others, PartRow("Poor", "25")])
    assert boosted.designs[0].oversample == {first.name: 2}
    assert boosted.population.names == ("Poor",)
    with pytest.raises(ScenarioError, match="only their boosts"):
        typed(scenario, [first._replace(share="50%"), *others])


def test_a_group_that_the_frame_gives_is_marked_and_takes_only_a_boost():
    scenario = hybrid_of()
    *regions, black, poor = part_rows(scenario, scenario.designs[0])
    assert (black.share, poor.share) == (f"{TRUE['Black']:.2%} (frame)", "25%")
    boosted = typed(scenario, [*regions, black._replace(boost="3"), poor])
    assert (boosted.population, boosted.designs[0].rate_of("Black")) == (scenario.population, 3)
    with pytest.raises(ScenarioError, match="come from the frame"):
        typed(scenario, [*regions, black._replace(share="20%"), poor])


def test_pasted_headings_are_passed_over_and_a_pasted_total_is_refused():
    assert typed(PLAIN, [PartRow("Region", "Share", "Boost"), *ROWS]) == typed(PLAIN, ROWS)
    births = [PartRow(*row.split()) for row in ("A 5,600", "B 460", "C 280", "UK 6,340")]
    with pytest.raises(ScenarioError, match="“UK” is the sum"):
        typed(PLAIN, births)
    with pytest.raises(ScenarioError, match=r"add up to 25%.*set its Kind to Group"):
        typed(PLAIN, [PartRow("Poor", "25")])


def test_an_unfinished_table_survives_a_reload_and_undo_returns_to_it():
    workspace = Workspace(PLAIN)
    parts.take(workspace, ROWS[:1])
    assert workspace.scenario == PLAIN
    assert parts.unfinished(links.workspace_from(links.address_token(workspace))) == ROWS[:1]
    parts.take(workspace, ROWS)
    assert (workspace.scenario, parts.unfinished(workspace)) == (typed(PLAIN, ROWS), [])
    workspace.undo()
    assert (workspace.scenario, parts.unfinished(workspace)) == (PLAIN, ROWS[:1])


def test_the_chart_and_the_note_say_what_a_boost_and_a_missing_icc_mean():
    study = typed(PLAIN, [PartRow("Poor", "25", "3", GROUP)]).study()
    assert [row.value for row in shares_chart(study).rows] == pytest.approx([0.25, 0.5], abs=0.005)
    assert "Poor is taken to be spread evenly" in even_spread_note(study)
    stated = typed(PLAIN, [PartRow("Poor", "25", "3", GROUP, icc="0")]).study()
    assert even_spread_note(stated) == overlap_note(stated) == ""
    two = typed(PLAIN, [*ROWS, PartRow("Asian", "10")]).study()
    assert "Black and Asian are taken to overlap" in overlap_note(two)
