"""No format loses a row or a column, and no name reorders the words around it."""

import io
from collections import Counter

import pytest
from pypdf import PdfReader

from cohortpower import ClusterDesign, Hypothesis, Scenario, Simulation
from cohortpower.wording import isolated
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.tables import Table
from tests.reports import reading

LONG = ", in counties of every size and with a name that goes on for a good while longer"
HYPOTHESIS = Hypothesis(name="H", odds_ratio=1.6, outcome_prevalence=0.1, exposure_prevalence=0.3)


def scenario_of(designs, hypotheses):
    return Scenario(
        simulation=Simulation(replicates=0),
        designs=[
            ClusterDesign(name=name, clusters=40 + n, cluster_size=30)
            for n, name in enumerate(designs)
        ],
        hypotheses=[HYPOTHESIS.updated(name=name) for name in hypotheses],
    )


@pytest.fixture(scope="module")
def report():
    """As many designs and hypotheses as the white paper's grid, which is the largest example."""
    scenario = scenario_of((f"D{n}{LONG}" for n in range(21)), (f"H{n}{LONG}" for n in range(6)))
    return compose(scenario, gather(scenario))


@pytest.mark.parametrize("ending", FORMATS)
def test_every_cell_of_every_table_is_there(report, ending):
    tables = [each.exhibit for each in report.passages() if isinstance(each.exhibit, Table)]
    content = FORMATS[ending].write(report)
    text = reading.text_of(ending, content)
    assert max(len(table.rows) for table in tables) >= 21
    for table in tables:
        rows = table.rows if ending == ".xlsx" else table.written()
        cells = Counter(
            reading.squeeze(cell) for row in rows for cell in row if isinstance(cell, str)
        )
        cells.update(reading.squeeze(column.label) for column in table.columns)
        assert [cell for cell, times in cells.items() if text.count(cell) < times] == [], (
            table.title
        )


def test_nothing_falls_off_a_page_or_a_slide(report):
    for page in PdfReader(io.BytesIO(FORMATS[".pdf"].write(report))).pages:

        def check(words, page_matrix, text_matrix, *_, width=page.mediabox.width):
            if "longer" in words:
                assert text_matrix[5] * page_matrix[3] + page_matrix[5] > 55  # the footer's top
                assert text_matrix[4] * page_matrix[0] + page_matrix[4] < width

        page.extract_text(visitor_text=check)
    for slide in reading.slides(FORMATS[".pptx"].write(report)):
        for shape in (shape for shape in slide.shapes if shape.has_table):
            below = [each.top for each in slide.shapes if each.top > shape.top]
            assert shape.top + sum(row.height for row in shape.table.rows) <= min(below)


@pytest.mark.parametrize(
    ("text", "marked"),
    [
        ("مدارس الريف has 80% power", "مدارس الريف| has 80% power"),
        ("אסתמה 80% power", "אסתמה| 80% power"),
        ("אסתמה 12 schools", "אסתמה| 12 schools"),
        ("אסתמה, אוטיזם and “מחקר 2”", "אסתמה|, אוטיזם| and “מחקר 2|”"),
        ("بيانات\u200cها", "بيانات\u200cها"),
    ],
)
def test_a_right_to_left_name_is_closed_where_the_sentence_goes_on(text, marked):
    assert isolated(text) == isolated(isolated(text)) == marked.replace("|", "\u200e")


def test_an_override_is_dropped_and_a_hebrew_name_kept():
    scenario = scenario_of(["Plan \u202eB"], ["אסתמה"])
    report = compose(scenario, gather(scenario, style="brief"))
    for ending in (".docx", ".pptx", ".html"):
        text = reading.text_of(ending, FORMATS[ending].write(report))
        assert "\u202e" not in text
        assert "אסתמה\u200e" in text
