"""The brief, and the paragraph for a protocol."""

import io

import docx
import pytest
from pypdf import PdfReader

import cohortpower
from cohortpower import Analysis, ClusterDesign, ncs_scenario, white_paper_designs
from cohortpower.wording import power_against
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.embedded_scenario import open_scenario
from cohortpower_app.reports.writers.formats import FORMATS
from tests.reports import kinds, reading

SCHOOLS = ClusterDesign(
    name="Schools", clusters=40, cluster_size=75, cluster_noun="schools", person_noun="pupils"
)


def paragraph_of(scenario):
    return grant_paragraph(scenario, gather(scenario, style="brief"))


@pytest.fixture(scope="module")
def trial():
    risks = {"baseline_risk": 0.2, "exposed_risk": 0.14, "outcome_icc": 0.02}
    return kinds.scenario("two risks", design=SCHOOLS, replicates=400).updated(
        hypotheses=[kinds.hypothesis("two risks").updated(exposure_prevalence=0.5, **risks)],
        analysis=Analysis(target_power=0.9, test="score"),
    )


@pytest.fixture(scope="module")
def brief(trial):
    return compose(trial, gather(trial, style="brief"))


@pytest.mark.parametrize("ending", FORMATS)
def test_a_brief_leads_with_the_size_that_solve_gives_and_reopens(trial, brief, ending):
    [needed] = cohortpower.solve(trial, "clusters")["safe_value"].astype(int)
    content = FORMATS[ending].write(brief)
    text = reading.text_of(ending, content)
    decision = reading.squeeze(
        f"short of 90%. You need {needed} schools, {needed // 2} in each arm"
    )
    assert 0 < text.index(decision) < 250
    assert reading.squeeze("Risk in the control arm 20%") in text
    assert "$" not in text
    assert open_scenario(content) == trial


def test_the_charts_mark_the_decision(brief):
    by_effect, by_size = (each.chart.series[-1] for each in brief.summary.charts)
    [needed] = by_size.x
    assert f"You need {needed} schools" in brief.summary.headline
    assert by_effect.name == by_size.name == f"With {needed} schools"
    assert by_effect.y == by_size.y == [0.9]


def test_a_trials_paragraph_has_what_consort_asks(trial, brief):
    [paragraph] = brief.sections[-1].passages[0].exhibit.paragraphs
    [power] = cohortpower.run(trial)["power_simulated"]
    for words in (
        "randomize 40 schools of equal size (75 pupils each)",
        "20 schools (1,500 pupils) in each arm",
        "20% in the control arm against 14% in the intervention arm",
        "(ICC) of 0.02",
        f"the design effect is {1 + 74 * 0.02:.2f}",
        "two-sided Robust score test at the 5% level",
        f"give {power_against(power, 0.9)} power",
    ):
        assert words in paragraph


def test_unequal_arms_and_sizes_are_spelled_out(trial):
    scenario = trial.with_simulation(replicates=0).updated(
        designs=[SCHOOLS.updated(size_cv=0.4)],
        hypotheses=[trial.hypotheses[0].updated(exposure_prevalence=0.25)],
    )
    paragraph = paragraph_of(scenario)
    assert "mean size of 75 pupils (coefficient of variation 0.4)" in paragraph
    assert "10 schools (about 750 pupils) in the intervention arm and 30 schools" in paragraph


@pytest.mark.parametrize(
    ("kind", "phrases"),
    [
        ("risk ratio", ["Poisson regression with", "25% in the unexposed against 40%"]),
        ("risk difference", ["linear regression", "a risk difference of 15 points"]),
        ("mean", ["standard deviation of 15", "a mean difference of −4", "in each arm"]),
        ("count", ["0.8 events per person-year in the unexposed against 0.48", "(k) of 0.25"]),
        ("time to event", ["on person-time", "a hazard ratio of 2.00", "for up to 3 years"]),
        ("ordered", ["hold 50%, 30% and 20% of people", "in the lowest category"]),
        ("continuous exposure", ["adjusts for “Income”", "reliability is 0.7", "−4 per SD"]),
        ("confounders", ["leaves out “Income”", "adjusts for “Smoking” (in 30%"]),
        ("interaction", ["“Gene” in 40%", "an interaction odds ratio of 1.80"]),
        ("misclassified", ["exposure's sensitivity is 80%", "outcome's specificity is 95%"]),
        ("margin", ["rule out a risk difference of 15 points"]),
    ],
)
def test_the_paragraph_states_each_kind_of_hypothesis(kind, phrases):
    paragraph = paragraph_of(kinds.scenario(kind))
    for words in phrases:
        assert words in paragraph
    assert ("odds ratio" in paragraph) == ("odds_ratio" in kinds.HYPOTHESES[kind])


def test_the_paragraph_states_a_case_cohort_sample():
    design = kinds.WEIGHTED.updated(subsample=0.1, case_subsample=1)
    paragraph = paragraph_of(kinds.scenario("odds ratio", design=design))
    assert "in all cases and a random 10% of non-cases" in paragraph


@pytest.mark.parametrize("level", ["person", "randomized"])
@pytest.mark.parametrize(
    "design",
    [
        {"kind": "clusters", "clusters": 24, "cluster_size": 40},
        {"kind": "people", "people": 960},
    ],
)
def test_new_people_are_counted_for_each_visit_from_the_first_sentence_on(design, level):
    hypothesis = kinds.scenario("odds ratio").hypotheses[0].updated(exposure_level=level)
    for same_people in (True, False):
        scenario = cohortpower.Scenario(
            designs=[design | {"name": "D", "same_people": same_people}],
            hypotheses=[hypothesis.updated(visits=[0, 1, 2], follow_up_years=0)],
            simulation={"replicates": 0},
        )
        first = paragraph_of(scenario).split(". ")[0]
        assert ("960 people at each visit" in first) != same_people
        assert same_people or "in all" not in first


def test_the_largest_brief_keeps_to_two_pages_and_seven_slides():
    name = ("Maternal occupational exposure to organophosphates " * 3)[:116]
    preset = ncs_scenario().with_simulation(replicates=0, design_draws=1)
    scenario = preset.updated(
        name=name,
        designs=[d.updated(name=f"{name} {n}") for n, d in enumerate(white_paper_designs())],
        hypotheses=[h.updated(name=f"{name} {n}") for n, h in enumerate(preset.hypotheses)],
        report=preset.report.updated(notes="A long note.\n" * 700),
    )
    brief = compose(scenario, gather(scenario, 0, style="brief"))
    first, second = PdfReader(io.BytesIO(FORMATS[".pdf"].write(brief))).pages
    assert reading.squeeze(brief.summary.points[-1]) in reading.squeeze(first.extract_text())
    assert "without simulation" in " ".join(second.extract_text().split())
    assert len(reading.slides(FORMATS[".pptx"].write(brief))) <= 7
    sheets = reading.workbook(FORMATS[".xlsx"].write(brief)).worksheets
    assert [sheet.page_setup.fitToHeight or 1 for sheet in sheets] == [1, 1]
    # Only Word can count its pages, but the type must have shrunk to make room.
    document = docx.Document(io.BytesIO(FORMATS[".docx"].write(brief)))
    assert 5 < document.styles["Normal"].font.size.pt < 9
