"""Each thing that a planner may need to know, in each kind of study, on every page and report."""

from itertools import product

import pytest
from streamlit.testing.v1 import AppTest

import cohortpower
from cohortpower import ClusterDesign
from cohortpower.scenario.starters import STARTERS
from cohortpower_app.inputs import planner_needs
from cohortpower_app.inputs.bindings import bind
from cohortpower_app.locations import PAGES
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.views.applicable import pages_left_out
from cohortpower_app.views.decide import budget, compare
from cohortpower_app.workspace import Workspace

ROUTER = PAGES.parent / "dashboard" / "cohortpower_app" / "app.py"


def opened(kind, need="size"):
    return Workspace(planner_needs.starter(kind, need).with_simulation(replicates=0))


def paragraph(workspace):
    return grant_paragraph(workspace.scenario, gather(workspace.scenario, style="brief"))


@pytest.mark.parametrize(("kind", "need"), list(product(STARTERS, planner_needs.NEEDS)))
def test_a_new_study_answers_the_need_and_its_brief_quotes_no_generated_name(kind, need):
    workspace = opened(kind, need)
    assert planner_needs.of(workspace) == need
    assert not workspace.take_messages()
    assert "“" not in paragraph(workspace)


@pytest.mark.parametrize("kind", STARTERS)
@pytest.mark.parametrize(
    ("choice", "values"),
    [
        ("need", ("precision", "no_worse", "effect")),
        ("outcome", ("continuous", "count")),
        ("exposure", ("continuous", "ordered")),
        ("exposure_level", ("cluster",)),
    ],
)
def test_changing_a_type_and_changing_it_back_restores_the_values(kind, choice, values):
    workspace = opened(kind)
    before, own = workspace.scenario, bind("hypothesis", choice, workspace).value
    for value in values:
        assert workspace.restate(choice, value), workspace.take_messages()
        workspace.restate(choice, own)
        assert workspace.scenario == before


def test_each_type_keeps_its_own_values_and_what_they_share_carries_over():
    workspace = opened("clusters")
    workspace.restate("outcome", "continuous")
    workspace.edit("hypothesis", outcome_sd=15.0, mean_difference=2.0, exposure_prevalence=0.4)
    workspace.restate("outcome", "binary")
    assert (workspace.hypothesis.odds_ratio, workspace.hypothesis.exposure_prevalence) == (1.4, 0.4)
    workspace.restate("outcome", "continuous")
    assert (workspace.hypothesis.outcome_sd, workspace.hypothesis.mean_difference) == (15, 2)


def test_a_margin_for_two_risks_is_in_points_and_makes_the_test_one_sided():
    workspace = opened("trial")
    margin = bind("hypothesis", "null_effect", workspace)
    assert margin.about.display.unit == "points"
    margin.change(0.05)
    analysis = workspace.scenario.analysis
    assert (analysis.alternative, analysis.alpha) == ("less", 0.025)
    said = paragraph(workspace)
    assert "non-inferiority" in said
    assert "a risk of 35% in the intervention arm against 30%" in said
    bind("hypothesis", "null_effect", workspace).change(None)
    analysis = workspace.scenario.analysis
    assert (analysis.alternative, analysis.alpha) == ("two-sided", 0.05)


def test_few_centers_and_an_exposure_of_areas_count_the_areas():
    workspace = opened("centers")
    workspace.restate("exposure_level", "cluster")
    assert workspace.design.center_clusters == "metro"


def test_the_paragraph_gives_losses_as_they_were_entered():
    workspace = opened("trial")
    workspace.edit("hypothesis", follow_up_years=1.5)
    workspace.edit("design", retention=0.85 ** (1 / 1.5))
    assert "15% of people are lost in 1.5 years" in paragraph(workspace)
    workspace.edit("design", retention=0.95)
    assert "95% of people are retained each year" in paragraph(workspace)


@pytest.fixture(scope="module")
def mixed():
    needs = ("size", "precision", "effect")
    return opened("clusters").scenario.updated(
        hypotheses=[opened("clusters", need).hypothesis for need in needs],
        designs=[ClusterDesign(name=f"{n}", clusters=n, cluster_size=100) for n in (20, 80)],
    )


def test_a_mix_of_goals_is_compared_costed_and_reported(mixed):
    results = gather(mixed)
    assert compare.headline(results.all).startswith("“80”")
    assert compare.power_map(results.all).labels[1][1].startswith("✓ ±")
    assert "meets every goal" in budget.headline(mixed, results.optimum)
    best = cohortpower.run(mixed.updated(designs=[results.optimum.best.design]))
    assert set(best.status) == {"reached"}
    assert FORMATS[".xlsx"].write(compose(mixed, results))


def test_designs_rank_by_their_detectable_effect(mixed):
    results = gather(mixed.updated(hypotheses=mixed.hypotheses[2:]))
    assert compare.headline(results.all).startswith("“80” does best, with a detectable odds ratio")


@pytest.mark.parametrize(
    ("kind", "need"), [("trial", "no_worse"), ("people", "precision"), ("centers", "effect")]
)
def test_every_page_draws_and_offers_only_what_applies(kind, need):
    workspace = opened(kind, need)
    if kind == "trial":
        workspace.edit("design", clusters=60)
    app = AppTest.from_file(str(ROUTER), default_timeout=120)
    app.session_state["workspace"] = workspace
    app.run()
    for path in sorted(set(PAGES.glob("*.py")) - {PAGES / "methods.py", PAGES / "pilot_data.py"}):
        app.switch_page(str(path)).run()
        drawn = [each for each in app.main if hasattr(each, "proto")]
        if path.stem == "tables":  # its closed menus offer every input, also the folded ones
            drawn = [each for each in drawn if each.type != "selectbox"]
        shown = " ".join(str(each.proto) for each in drawn)
        assert not app.exception, path.stem
        assert "cp-error" not in shown, path.stem
        assert ("page does not apply" in shown) == (path.stem in pages_left_out(workspace.study))
        if kind != "centers" and path.stem != "start":
            for words in ("white paper", "21 designs", "ousehold", "xposure measured"):
                assert words not in shown, path.stem
