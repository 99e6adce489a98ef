"""Each format is read back, and must hold what `cohortpower run --json` gives."""

import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import numpy
import openpyxl
import pytest
import scipy
import typst
from pypdf import PdfReader

from cohortpower import __version__, save_scenario
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.wording import power_percent, ratio, type1_percent
from cohortpower_app.charts import static
from cohortpower_app.charts.spec import Axis, Estimate, HeatMap, IntervalChart, MapChart, Series
from cohortpower_app.cli import main
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers import metrics, typesetting
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.tables import Column, Table
from cohortpower_app.views.check.validity import recommendation
from cohortpower_app.views.pilot.summary import PilotSummary
from tests.reports import reading
from tests.reports.conftest import AWKWARD
from tests.reports.reading import squeeze

PRINTED = (".pdf", ".docx", ".pptx", ".html")
POWERS = {
    "Random sample": "power_srs",
    "Formula": "power_analytic",
    "Simulated": "power_simulated",
    "Low": "power_low",
    "High": "power_high",
}


@pytest.fixture(scope="module")
def run(scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    save_scenario(scenario, folder / "scenario.toml")
    flags = ["--curves", "--json", "-o", folder / "run.json", "--checkpoint", folder / "blocks"]
    assert main(["run", *map(str, [folder / "scenario.toml", *flags])]) == 0
    return json.loads((folder / "run.json").read_text())


@pytest.fixture(scope="module")
def texts(files):
    return {ending: reading.text_of(ending, content) for ending, content in files.items()}


def simulated_curve(run, design, hypothesis):
    rows = [r for r in run["curves"] if (r["design"], r["hypothesis"]) == (design, hypothesis)]
    return pytest.approx([row["power_simulated"] for row in rows], abs=1e-12)


@pytest.mark.parametrize("ending", PRINTED)
def test_every_row_of_run_is_printed(texts, run, ending):
    assert len(run["results"]) == 4
    for row in run["results"]:
        powers = [power_percent(row[key], 1) for key in ("power", "power_analytic")]
        cells = [row["design"], row["hypothesis"], ratio(row["odds_ratio"]), *powers]
        if row["power_test"] == row["test"]:  # or else the level printed is the replacement's
            cells.append(type1_percent(row["type1_checked"]))
        assert squeeze("".join(cells)) in texts[ending]
    for row in run["results"][:2]:
        effects = (row[f"deff_{kind}"] for kind in ("mean", "relationship"))
        assert "".join(f"{effect:.2f}" for effect in effects) in texts[ending]


@pytest.mark.parametrize(
    ("sheet", "key", "columns"),
    [
        ("All power", "results", POWERS | {"Type I error": "type1_error", "Coverage": "coverage"}),
        ("All curves", "curves", POWERS | {"Odds ratio": "odds_ratio"}),
        (
            "All design effects",
            "results",
            {"Analyzed": "analyzed_size", "For a mean": "deff_mean"},
        ),
    ],
)
def test_the_workbook_holds_the_numbers_of_run(files, run, sheet, key, columns):
    found = reading.records(reading.workbook(files[".xlsx"])[sheet])
    for record, row in zip(found, run[key], strict=True):
        assert record["Hypothesis"] == row["hypothesis"]
        expected = pytest.approx([row[name] for name in columns.values()], rel=1e-14)
        assert [record[label] for label in columns] == expected


def test_slide_charts_are_native_and_plot_the_curves_of_run(files, run, scenario):
    charts = reading.slide_charts(files[".pptx"])
    named = [s for chart in charts for s in chart.series if s.name.startswith("Simulated")]
    _, *curves = (series for series in named if len(list(series.values)) > 2)  # not its label
    for series, hypothesis in zip(curves, scenario.hypotheses, strict=True):
        assert list(series.values) == simulated_curve(
            run, scenario.designs[0].name, hypothesis.name
        )
    assert not [name for name in reading.members(files[".pptx"]) if "media" in name]


def test_each_passage_titles_a_slide(files, report):
    titles = [slide.shapes.title.text for slide in reading.slides(files[".pptx"])]
    statements = [passage.statement for passage in report.passages() if passage.statement]
    assert len(statements) > 10
    for statement in (report.summary.headline, *statements):
        assert any(title.removeprefix("Appendix: ").startswith(statement) for title in titles)


def test_the_workbook_has_native_charts(files, report):
    drawn = [name for name in reading.members(files[".xlsx"]) if "charts/chart" in name]
    heat_maps = 2
    passages = (*report.summary.charts, *report.passages())
    assert len(drawn) == sum(bool(passage.chart) for passage in passages) - heat_maps


def test_the_page_plots_the_curves_of_run_and_loads_nothing(files, run, scenario):
    page = reading.Page(files[".html"])
    plotted = [t["y"] for f in page.figures for t in f["data"] if "Simulated" in t.get("name", "")]
    assert plotted[-1] == simulated_curve(run, scenario.designs[0].name, "007")
    addresses = [given.get("src") or given.get("href") for _, given in page.tags]
    assert all(address.startswith(("#", "data:")) for address in filter(None, addresses))
    assert [tag for tag, _ in page.tags].count("script") == 2


def test_the_pdf_has_vector_charts_and_a_one_page_summary(files, report):
    pages = PdfReader(io.BytesIO(files[".pdf"])).pages
    assert not [image for page in pages for image in page.images]
    first = squeeze(pages[0].extract_text())
    assert squeeze(report.summary.headline) in first
    assert squeeze(report.summary.points[-1]) in first
    assert pages[1].extract_text().startswith("For a grant or protocol")


@pytest.mark.parametrize("ending", FORMATS)
def test_typed_text_comes_out_literally(texts, scenario, results, ending):
    typed = [scenario.report.title, *scenario.report.notes.splitlines()]
    typed += [part.name for part in (*scenario.designs, *scenario.hypotheses)]
    stamp = f"{__version__} (NumPy {numpy.__version__}, SciPy {scipy.__version__}) · seed 4711"
    for words in (*typed, stamp, recommendation(results.validity), "illustrative default"):
        assert squeeze(words) in texts[ending]


def test_typed_text_stays_literal_in_charts_and_their_workbooks(files, report, scenario):
    name = scenario.designs[0].name
    [overlay] = [f.chart for f in report.passages() if f.caption().startswith("Power curves by")]
    drawn = ElementTree.fromstring(static.svg(overlay)).iterfind(".//{*}text")
    assert squeeze(name) in squeeze("".join(text.text for text in drawn))
    assert name in reading.Page(files[".html"]).series_names
    charts = reading.slide_charts(files[".pptx"])
    [chart] = [each for each in charts if each.series[0].name == name]
    for book in (files[".xlsx"], chart.part.chart_workbook.xlsx_part.blob):
        cells = reading.cells(book)
        assert name in [cell.value for cell in cells]
        assert not [cell for cell in cells if cell.data_type == "f"]


@pytest.mark.parametrize("ending", PRINTED)
def test_no_key_of_the_scenario_file_is_printed(texts, ending):
    assert not re.findall(r"[a-z]+_[a-z]+", texts[ending])


def test_a_pilot_analysis_goes_into_every_format(scenario, results):
    rows = [Estimate(AWKWARD, 1.4, 1.1, 1.9), Estimate("Not estimable", None)]
    dots = Series("Site", [0.2], [0.4], "points", labels=["One"])
    charts = [
        IntervalChart("Forest", Axis("Sheet!A1", "ratio", log=True), rows),
        MapChart("Sites", [0, 1, None, 0, 1], [0, 0, None, 1, 1], [dots]),
    ]
    table = Table("Fit", [Column("Term"), Column("Odds", "ratio")], [["zinc level", 1.25]])
    pilot = PilotSummary("Pilot data", "The ICC is 0.041.", ["Nine rows dropped."], [table], charts)
    whole = compose(scenario, results, pilot)
    assert [section.title for section in whole.sections[-2:]] == [
        "Pilot data",
        "Methods and references",
    ]
    brief = replace(whole, sections=whole.sections[-2:-1], data=())
    for ending, format in FORMATS.items():
        text = reading.text_of(ending, format.write(brief))
        for words in ("The ICC is 0.041.", "Nine rows dropped.", "zinc level 1.25", "Sites"):
            assert squeeze(words) in text, ending


def test_visitors_can_draw_at_once(report):
    charts = [passage.chart for passage in report.passages() if passage.chart][:3]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(static.svg, charts)) == [static.svg(chart) for chart in charts]


def test_our_font_has_european_scripts_and_others_are_named(monkeypatch):
    ours = typst.Fonts(False, False, [static.FONTS])
    monkeypatch.setattr(typesetting, "_fonts", lambda: ours)
    assert typesetting.missing_characters("Łódź Ελλάδα Київ Việt χ² ≈ ≤ × − ± † ‡") is None
    assert "has 京 北," in typesetting.missing_characters("Łódź 北京")


def test_no_slide_breaks_a_heading_or_lets_a_table_reach_its_note(files):
    tables = 0
    for slide in reading.slides(files[".pptx"]):
        for shape in (shape for shape in slide.shapes if shape.has_table):
            tables += 1
            for column, cell in zip(shape.table.columns, shape.table.rows[0].cells, strict=True):
                size = cell.text_frame.paragraphs[0].runs[0].font.size.pt
                words = [word for word in cell.text.split() if word.isalpha()]
                widest = max((metrics.width(word, size, bold=True) for word in words), default=0)
                assert widest < column.width.pt - 10
            below = [each.top for each in slide.shapes if each.top > shape.top]
            assert shape.top + sum(row.height for row in shape.table.rows) <= min(below)
    assert tables > 10


def test_every_sheet_prints_one_page_wide_and_without_its_charts_data(files):
    book = reading.workbook(files[".xlsx"])
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert sheet.page_setup.fitToWidth in (None, 1)
    curve = book["Curve, 007"]
    assert curve.print_area.endswith("$A$1:$B$5")
    assert curve.max_row > 20


def test_a_schedule_in_a_briefs_workbook_gets_a_sheet_with_its_own_columns():
    wedge = EXAMPLES["stepped-wedge"].make().with_simulation(replicates=0)
    report = compose(wedge, gather(wedge, style="brief"))
    [schedule] = [each.exhibit for each in report.passages() if isinstance(each.exhibit, HeatMap)]
    book = openpyxl.load_workbook(io.BytesIO(FORMATS[".xlsx"].write(report)))
    rows = [list(row) for sheet in book for row in sheet.iter_rows(values_only=True)]
    assert [column.label for column in schedule.table().columns] in rows
