import base64
import csv
import io
import zlib

import pytest

from cohortpower import ScenarioError, ncs_scenario, trial_scenario, white_paper_designs
from cohortpower.assessment.verdict import assess
from cohortpower.sampling import us_centers
from cohortpower_app import links
from cohortpower_app.charts.spec import Axis
from cohortpower_app.charts.ticks import ticks
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.plan import pins
from cohortpower_app.workspace import View, Workspace


@pytest.fixture
def workspace():
    return Workspace(ncs_scenario())


@pytest.mark.parametrize(
    ("owner", "change", "message"),
    [
        ("design", {"psus": 5000}, "3,142 counties"),
        ("design", {"name": "All national"}, "appears twice"),
        ("hypothesis", {"outcome_prevalence": 0}, "Outcome prevalence is 0"),
        ("analysis", {"test": "pseudo_wald"}, "does not apply"),
    ],
)
def test_an_impossible_change_leaves_the_last_good_scenario(workspace, owner, change, message):
    assert not workspace.edit(owner, **change)
    assert workspace.scenario == ncs_scenario()
    assert not workspace.can_undo
    ((tone, said),) = workspace.take_messages()
    assert (tone, message in said) == ("error", True)


def test_copy_rename_remove_and_undo(workspace):
    workspace.add(workspace.design)
    workspace.add(workspace.design)
    workspace.edit("design", name="Mine")
    assert [d.name for d in workspace.scenario.designs[3:]] == ["Half national (2)", "Mine"]
    workspace.remove("design")
    assert workspace.design.name == "Half national (2)"
    workspace.undo()
    assert workspace.design.name == "Mine"
    for _ in range(3):
        workspace.undo()
    assert (workspace.scenario, workspace.can_undo) == (ncs_scenario(), False)


def test_reset_returns_to_what_was_opened_and_can_be_undone(workspace):
    workspace.start_from(trial_scenario)
    workspace.edit("design", clusters=50)
    workspace.reset()
    assert workspace.scenario == trial_scenario()
    workspace.undo()
    assert workspace.design.clusters == 50


def test_the_view_follows_designs_by_identity(workspace):
    first, second, third = (each.name for each in workspace.scenario.designs)
    workspace.look(design=third, against=second)
    workspace.edit("design", name="After the cut")
    workspace.attempt(lambda: workspace.scenario.updated(designs=workspace.scenario.designs[1:]))
    assert (workspace.view.design, workspace.view.against) == ("After the cut", second)
    workspace.look(design=second)
    workspace.remove("design")
    assert (workspace.view.design, workspace.view.against) == ("After the cut", None)
    for _ in range(3):
        workspace.undo()
    assert workspace.scenario.designs[0].name == first
    assert (workspace.view.design, workspace.view.against) == (third, second)


def test_undo_brings_back_pins_and_a_pages_inputs(workspace):
    workspace.set_page_input("srs-size", 5000)
    workspace.pin()
    seen = workspace.view
    workspace.look(pins=())
    workspace.set_page_input("srs-size", 7000)
    workspace.undo()
    workspace.undo()
    assert workspace.view == seen
    reopened = Workspace(*links.decode(links.encode(workspace.scenario, seen)))
    assert (reopened.page_input("srs-size", 0), reopened.page_input("srs-size", "")) == (5000, "")


def test_work_that_was_put_aside_comes_back(workspace):
    workspace.edit("design", psus=60)
    own = workspace.scenario
    workspace.swap("national", "trial", trial_scenario)
    assert workspace.scenario == trial_scenario()
    workspace.swap("trial", "national", ncs_scenario)
    assert workspace.scenario == own


def test_a_pin_says_what_changed_and_by_how_much(workspace):
    workspace.edit("simulation", replicates=0)
    workspace.pin()
    workspace.edit("design", psus=50)
    before, after = assess([workspace.view.pins[0].study(), workspace.study])
    assert pins.sentence(0, before, after) == (
        "Since Pin A: Counties (primary sampling units, PSUs) 100 → 50. "
        f"Power {before.power:.1%} → {after.power:.1%} "
        f"(−{round(100 * before.power, 1) - round(100 * after.power, 1):.1f} points, by formula)."
    )


def test_a_link_holds_21_designs_an_edited_center_table_and_the_view(workspace):
    centers = [
        center.updated(births_per_year=2000 + 37 * i) for i, center in enumerate(us_centers())
    ]
    workspace.start_from(
        lambda: ncs_scenario().updated(designs=white_paper_designs(), centers=centers)
    )
    workspace.look(design=20, axis="cohort-size")
    workspace.pin()
    assert links.decode(links.encode(workspace.scenario, workspace.view)) == (
        workspace.scenario,
        workspace.view,
    )


def token(content):
    return "1." + base64.urlsafe_b64encode(zlib.compress(content)).decode()


GOOD = links.encode(trial_scenario(), View())


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        (GOOD[:-9], "damaged"),
        (GOOD[:40] + "AAAA" + GOOD[44:], "damaged"),
        ("Łódź", "damaged"),
        (token(b"[1]"), "damaged"),
        (token(b'{"scenario": 3, "view": {}}'), "not a scenario"),
        ("2" + GOOD[1:], "newer"),
        ("1." + "A" * 8000, "more than a scenario link can"),
    ],
    ids=lambda value: value[:12],
)
def test_a_damaged_link_gets_a_message(damaged, message):
    with pytest.raises(ScenarioError, match=message):
        links.decode(damaged)


def test_a_link_that_unpacks_to_too_much_is_refused():
    with pytest.raises(ScenarioError, match="more than a scenario link can"):
        links.decode(token(b" " * 11_000_000), limit=100_000)


def test_csv_keeps_numbers_whole_and_formulas_inert():
    table = Table(
        "T", [Column("=name"), Column("x", "power")], [["=1+1", -0.123456789], ["Łódź", None]]
    )
    assert list(csv.reader(io.StringIO(table.csv()))) == [
        ["'=name", "x"],
        ["'=1+1", "-0.123456789"],
        ["Łódź", ""],
    ]


def test_ticks_are_round():
    assert ticks(Axis("", "power"), 0, 1.02)[1] == ["0%", "20%", "40%", "60%", "80%", "100%"]
    assert ticks(Axis("", "ratio", log=True), 1, 11)[1] == ["1", "1.5", "2", "3", "5", "7", "10"]
