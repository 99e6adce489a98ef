"""Messages use the labels on the screen, and a protocol's paragraph reads as a person's would."""

import pytest

from cohortpower import ClusterDesign, Hypothesis, PeopleDesign, Scenario, load_scenario
from cohortpower.sentences import Words
from cohortpower_app.reports.content.cautions import warnings_headline
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.views.inputs.input_labels import describe
from cohortpower_app.workspace import Workspace
from tests.laws.table import CASES
from tests.reports import reading

SCHOOLS = ClusterDesign(
    name="Schools", clusters=40, cluster_size=75, cluster_noun="schools", person_noun="pupils"
)
RISK = Hypothesis(
    name="Dr. Lee's aim", outcome_prevalence=0.2, exposure_prevalence=0.3, odds_ratio=1.5
)
SURVEY = Hypothesis(name="Survey", outcome_prevalence=0.3, margin_of_error=0.04)


def planned(design, hypothesis):
    return Scenario(designs=[design], hypotheses=[hypothesis]).with_simulation(replicates=0)


def paragraph(scenario):
    return grant_paragraph(scenario, gather(scenario, style="brief"))


@pytest.mark.parametrize("whose", ["person", "cluster", "subcluster", "dispersion"])
def test_a_finding_names_a_correlation_as_the_sidebar_does(whose):
    study, key = planned(SCHOOLS, RISK).study(), f"{whose}_autocorrelation"
    label = describe(RISK, key, SCHOOLS, RISK).about.label
    assert Words(study).input(RISK, key) == f"“{label}”"
    assert Words(study, keys=True).input(RISK, key) == RISK.setting(key).named


def test_a_refused_edit_names_the_control_in_her_nouns():
    workspace = Workspace(planned(SCHOOLS, RISK))
    assert not workspace.edit("design", cluster_size=0)
    [(_, said)] = workspace.take_messages()
    assert "Pupils per school is 0" in said
    assert "cluster_size" not in said


@pytest.mark.parametrize(
    ("people", "kept", "words"), [(100_000, 0.83297, "about 83,000"), (1000, 0.996, "about 996")]
)
def test_the_number_analyzed_is_rounded_but_never_up_to_the_cohort(people, kept, words):
    design = PeopleDesign(name="Cohort", people=people, retention=kept)
    assert f"{words} " in paragraph(planned(design, RISK.updated(follow_up_years=1)))


def test_a_margin_says_when_it_uses_students_t():
    assert "Student's t with 39 degrees" in paragraph(planned(SCHOOLS, SURVEY))
    assert "Student" not in paragraph(planned(PeopleDesign(name="Random", people=500), SURVEY))


def slides_of(scenario):
    deck = FORMATS[".pptx"].write(compose(scenario, gather(scenario, style="brief")))
    return {slide.shapes.title.text: slide for slide in reading.slides(deck)}


@pytest.mark.parametrize("hypothesis", [RISK, SURVEY])
def test_a_slide_has_short_points_and_its_notes_have_the_paragraph(hypothesis):
    scenario = planned(SCHOOLS, hypothesis)
    *_, slide = slides_of(scenario).values()
    points = slide.placeholders[1].text.splitlines()
    assert 3 <= len(points) <= 7
    assert max(map(len, points)) <= 100
    assert "40 schools of 75 pupils" in points[0]
    assert reading.speakers_notes(slide) == paragraph(scenario)


def test_a_long_warning_is_named_on_its_slide_and_given_whole_in_the_notes():
    scenario = load_scenario(CASES / "effect-at-year-0.toml").with_simulation(replicates=0)
    slide = slides_of(scenario)["In brief"]
    assert "Warning: The intervention is taken to work at recruitment" in slide.placeholders[1].text
    assert "only about 22% power" in reading.speakers_notes(slide)


def test_a_note_is_not_counted_as_a_warning():
    scenario = planned(SCHOOLS, RISK.updated(subcluster_icc=0.1))
    said = warnings_headline(gather(scenario, style="brief"))
    assert said == "No warning applies to “Schools”, and there is one note."
