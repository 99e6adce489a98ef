"""The meeting file holds the dashboard's own answers, and reopens as the scenario."""

import pytest

import cohortpower
from cohortpower import CohortPowerError, Runner
from cohortpower_app.inputs import bindings
from cohortpower_app.inputs.meeting import gather_meeting, idle_notes, moved
from cohortpower_app.reports.writers.embedded_scenario import open_with_view
from cohortpower_app.reports.writers.formats import meeting_page
from cohortpower_app.workspace import View, Workspace
from tests.answers.test_losses import FEWER_AREAS

TRIAL = cohortpower.trial_scenario().with_simulation(replicates=100)


def test_each_stop_has_the_headline_that_decide_gives_and_the_file_reopens():
    scenario = TRIAL.updated(name="</script><img src=x> $title")
    meeting = gather_meeting(scenario, View(), ["clusters"], Runner(1))
    [slider] = meeting.sliders
    assert len(set(slider.steps)) == 5
    for place in (slider.start, 4):
        design = scenario.designs[0].updated(clusters=int(slider.steps[place]))
        [said] = cohortpower.decide(scenario.updated(designs=[design])).headline
        assert meeting.scenes[place,].headline == said
    page = meeting_page(meeting)
    assert b"<img src=x>" not in page
    assert open_with_view(page)[0] == scenario


def test_a_slider_that_the_study_lacks_is_refused_with_those_that_it_has():
    with pytest.raises(CohortPowerError, match=r"no slider “psus”\. Use .*clusters"):
        gather_meeting(TRIAL, View(), ["psus"])


def test_a_slider_that_makes_no_difference_says_what_it_matters_for():
    start = Workspace(FEWER_AREAS)
    first = {"design.clusters": bindings.sliders(start)["design.clusters"]}
    [(_, said)] = idle_notes(moved(start, {"design.clusters": 200}), first)
    assert "it matters for the margin of the prevalence (from ±1.8 points to " in said
    assert idle_notes(moved(start, {"design.clusters": 20}), first) == []
