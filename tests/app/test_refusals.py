"""A refusal on a page names each control by its label on the screen, and by nothing in a file."""

import re

import pytest

from cohortpower import Runner
from cohortpower.comparing.grid import GridPlan, fill_grid
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.grids import GridSettings
from cohortpower_app.inputs.bindings import bind
from cohortpower_app.views.inputs.inputs_in_use import keys_in_use
from cohortpower_app.workspace import Workspace

OWNERS = ("design", "hypothesis", "analysis")
FILE_SYNTAX = re.compile(r'[\[\]{}"]|\w_\w| = |\de\+\d')


def opened(name):
    scenario = EXAMPLES[name].make().with_simulation(design_draws=1)
    scenario = scenario.updated(designs=scenario.designs[:1], hypotheses=scenario.hypotheses[:1])
    return Workspace(scenario.updated(grids=None))


def controls(workspace):
    for owner in OWNERS:
        for key in keys_in_use(workspace.part(owner), workspace.study):
            yield owner, key, bind(owner, key, workspace)


def extremes(bound):
    """List the values at the ends of what a control accepts."""
    about = bound.about
    if about.display.choices:
        return [each for each in about.display.choices if each != bound.value]
    if about.minimum is None or isinstance(bound.value, tuple):
        return []
    whole = about.display.unit == "count"
    return [int(each) if whole else each for each in (about.minimum, about.maximum)]


def refusals(workspace):
    for _, _, bound in list(controls(workspace)):
        for value in extremes(bound):
            bound.change(value)
            yield from (said for tone, said in workspace.take_messages() if tone == "error")
            workspace.undo()


def unseen_labels(workspace):
    """List the manual's labels for those controls that her screen labels otherwise."""
    shown = [bound.about.label for _, _, bound in controls(workspace)]
    manual = [
        workspace.part(owner).setting(key).label
        for owner, key, _ in controls(workspace)
        if "." not in key
    ]
    return [label for label in manual if not any(label in each for each in shown)]


@pytest.mark.parametrize(
    "name", ["as-fielded", "four-nations", "infection-trial", "factorial-villages", "stepped-wedge"]
)
def test_every_control_is_refused_at_its_ends_in_the_words_on_her_screen(name):
    workspace = opened(name)
    unseen, found = unseen_labels(workspace), list(refusals(workspace))
    assert len(found) >= 9
    for said in found:
        assert not FILE_SYNTAX.search(said)
        assert not [label for label in unseen if label in said], said
        if workspace.design.own_cluster_noun:
            assert not re.search(r"\bclusters?\b", said)


@pytest.mark.parametrize(
    ("name", "owner", "changes", "expected"),
    [
        ("stepped-wedge", "design", {"clusters": 2}, "only 2 wards to fill them. Add wards"),
        ("stepped-wedge", "design", {"subcluster_size": 1e7}, "10,000,000, more than the Patients"),
        ("stepped-wedge", "design", {"schedule": ["01"]}, "for each of 2 to 24 visits. Nothing"),
        ("stepped-wedge", "hypothesis", {"visits": [2, 1]}, "from 0 to 100. For one measurement"),
        ("stepped-wedge", "hypothesis", {"exposed_risk": [0.1, 0.2]}, "exposure to “Categories”"),
        ("stepped-wedge", "hypothesis", {"exposure_reliability": 0.5}, "exposure to “Continuous”"),
        ("factorial-villages", "hypothesis", {"exposure_shares": [0.5] * 4}, "Shares of the arms"),
        (
            "four-nations",
            "hypothesis",
            {"differences": {"Wales": {"risk": 25}}},
            "The difference in outcome for “Wales” is 25.",
        ),
    ],
)
def test_a_refusal_leaves_out_what_only_a_file_has(name, owner, changes, expected):
    workspace = opened(name)

    assert not workspace.edit(owner, **changes)
    said = workspace.take_messages()[0][1]
    assert expected in said
    assert not FILE_SYNTAX.search(said)


def test_her_own_names_are_never_reworded():
    workspace = opened("stepped-wedge")
    workspace.edit("design", name="A cluster [psus], such as [1e+07].")
    workspace.edit("design", clusters=2)
    assert "“A cluster [psus], such as [1e+07].”" in workspace.take_messages()[0][1]


def test_a_tables_impossible_cell_names_the_control_too():
    scenario = opened("stepped-wedge").scenario.with_simulation(replicates=0)
    plan = GridPlan.of(scenario, GridSettings(vary={"subcluster_size": [2, 500]}, show="power"))
    [remark] = fill_grid(plan, Runner(1)).cells[1].remarks
    assert "Patients per ward" in remark.message
