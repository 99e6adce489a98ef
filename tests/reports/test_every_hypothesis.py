"""A report has every hypothesis, leads with the one that is chosen, and draws the pins."""

import io

import pytest
from pptx import Presentation
from pypdf import PdfReader

import cohortpower
from cohortpower import Scenario
from cohortpower.assessment.results import evaluate_curves
from cohortpower.comparing.change import assess_change
from cohortpower_app import cli, links
from cohortpower_app.charts.spec import HeatMap
from cohortpower_app.reports.content.cautions import warnings
from cohortpower_app.reports.content.change import compose_change
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS, chart_slide
from cohortpower_app.tables import Table
from cohortpower_app.workspace import Workspace
from tests.reports import reading

RISK = {"outcome_prevalence": 0.2, "exposure_prevalence": 0.3}
NAMES = [f"Question {n:02}" for n in range(30)]
MANY = Scenario(
    designs=[
        {"name": name, "kind": "clusters", "clusters": clusters, "cluster_size": 50}
        for name, clusters in (("Large", 120), ("Small", 40))
    ],
    hypotheses=[{"name": name, "odds_ratio": 1.2 + n / 100} | RISK for n, name in enumerate(NAMES)],
    simulation={"replicates": 0},
    report={"sections": ["assumptions", "design_effects", "comparison"]},
)
FEW = MANY.updated(hypotheses=MANY.hypotheses[::10])


@pytest.fixture(scope="module")
def brief():
    return compose(MANY, gather(MANY, "Small", style="brief"))


@pytest.mark.parametrize("ending", FORMATS)
def test_a_brief_lists_every_hypothesis(brief, ending):
    text = reading.text_of(ending, FORMATS[ending].write(brief))
    assert [name for name in NAMES if reading.squeeze(name) not in text] == []


def test_a_long_table_follows_the_briefs_two_pages(brief):
    pages = PdfReader(io.BytesIO(FORMATS[".pdf"].write(brief))).pages
    assert [NAMES[-1] in page.extract_text() for page in pages] == [False, False, True]


@pytest.mark.parametrize("kind", ["full", "change"])
def test_every_table_of_hypotheses_has_a_row_for_each(kind):
    if kind == "full":
        report = compose(MANY, gather(MANY))
    else:
        report = compose_change(assess_change(MANY, "Large", "Small"))
    exhibits = [each.exhibit for each in report.passages()]
    tables = [each for each in exhibits if isinstance(each, Table)]
    tables = [
        each for each in tables if any(c.label.startswith("Hypothesis") for c in each.columns)
    ]
    assert len(tables) >= (5 if kind == "full" else 1)
    for table in tables:
        assert set(NAMES) <= {cell for row in table.rows for cell in row}, table.title
    assert not any(isinstance(each, HeatMap) for each in exhibits)


def test_no_cell_of_the_warnings_lists_more_names_than_can_be_read():
    rare = [each.updated(outcome_prevalence=0.001) for each in MANY.hypotheses[:8]]
    scenario = MANY.updated(
        hypotheses=[*rare, MANY.hypotheses[-1]], report={"sections": ["warnings"]}
    )
    own, others = (each.exhibit for each in warnings(scenario, gather(scenario, "Large")))
    assert [row[0] for row in own.rows] == NAMES[:8]
    assert "Few cases (8 of 9 hypotheses)" in others.rows[0][1]


def test_the_chosen_hypothesis_leads_with_its_own_size_and_the_hardest_is_named():
    decided = cohortpower.decide(FEW).query("design == 'Small'").headline.tolist()
    report = compose(FEW, gather(FEW, "Small", style="brief", hypothesis=NAMES[10]))
    assert report.summary.headline.startswith(decided[1])
    assert f"The hardest is “{NAMES[0]}”" in report.summary.headline
    assert "least powered" not in report.sections[1].passages[0].exhibit.paragraphs[0]
    assert report.view.hypothesis == NAMES[10]


def test_a_links_view_leads_and_its_pin_is_on_the_briefs_slides(tmp_path):
    workspace = Workspace(FEW)
    workspace.look(design="Small", hypothesis=NAMES[10])
    workspace.pin()
    workspace.edit("design", clusters=60)
    link, path = links.encode(workspace.scenario, workspace.view), tmp_path / "brief.pptx"
    assert not cli.main(["report", link, "-o", str(path), "--style", "brief", "--workers", "1"])
    slide = Presentation(path).slides[1]
    assert f"That is for “{NAMES[10]}”" in slide.shapes.title.text
    [chart] = [shape.chart for shape in slide.shapes if shape.has_chart]
    pin = next(each for each in chart.plots[0].series if each.name.startswith("Pin A"))
    [before] = evaluate_curves([FEW.study("Small", NAMES[10])])
    drawn = [power for power in pin.values if power is not None]  # blanks pad the first series
    assert drawn == pytest.approx(before.powers)


def test_a_chart_is_one_editable_slide_under_its_headline(brief):
    chart, headline = brief.summary.charts[0].chart, "=1+1 <b>78% power</b>"
    [slide] = Presentation(io.BytesIO(chart_slide(chart, headline, "For asthma"))).slides
    assert slide.shapes.title.text == headline
    assert sum(shape.has_chart for shape in slide.shapes) == 1
