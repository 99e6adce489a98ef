"""Download a report, and drop it on another visitor's dashboard."""

import io
from pathlib import Path

import pytest
from pypdf import PdfReader

from cohortpower import trial_scenario
from cohortpower.scenario import ReportSettings
from cohortpower_app import links
from cohortpower_app.cli import main
from cohortpower_app.reports.writers.embedded_scenario import open_scenario
from cohortpower_app.workspace import View
from tests.browser import driver
from tests.reports import reading

TITLE = "=1+1 <script> **x** Łódź"


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return started.value


def test_the_brief_downloads_in_one_click_even_before_the_page_has_its_results(visitor, address):
    scenario = trial_scenario().with_simulation(seed=77)
    page = visitor()
    page.goto(f"{address}/report?s={links.encode(scenario, View())}")
    content = download(page, "PDF").path().read_bytes()
    driver.settle(page)
    assert len(PdfReader(io.BytesIO(content)).pages) == 2
    assert reading.squeeze(driver.headline(page)) in reading.text_of(".pdf", content)
    assert "clinics, " in driver.headline(page)


@pytest.mark.slow
def test_a_downloaded_report_holds_the_pages_answer_and_reopens(visitor, address, tmp_path):
    scenario = trial_scenario().with_simulation(replicates=100, design_draws=2)
    scenario = scenario.updated(report=ReportSettings(sections=("curves", "methods")))
    page = visitor()
    driver.visit(page, f"{address}/report?s={links.encode(scenario, View())}")
    page.locator(".st-key-report-style").get_by_text("Full report").click()
    driver.settle(page)
    page.get_by_role("textbox", name="Title").fill(TITLE)
    page.get_by_role("textbox", name="Title").press("Enter")
    driver.settle(page)
    page.locator(".st-key-report-sections").get_by_text("Methods and references").click()
    driver.settle(page)
    answer = driver.headline(page)

    saved = download(page, "PDF")
    assert saved.suggested_filename == "1-1-script-x-łódź-full.pdf"
    text = reading.text_of(".pdf", saved.path().read_bytes())
    assert reading.squeeze(TITLE + answer) in text
    edited = scenario.updated(report=ReportSettings(title=TITLE, sections=("curves",)))
    assert open_scenario(saved.path().read_bytes()) == edited

    download(page, "HTML").save_as(tmp_path / "report.html")
    offline = visitor(offline=True)
    offline.goto((tmp_path / "report.html").as_uri())
    offline.locator(".chart .main-svg").first.wait_for()
    assert offline.locator("h1").inner_text() == TITLE

    driver.click(page, "Fit it with statsmodels")
    ours, theirs = (row.split("\t")[1:] for row in page.locator("tbody tr").all_inner_texts())
    assert [value[:6] for value in ours] == [value[:6] for value in theirs]

    other = visitor()
    start = scenario.updated(name="Another", report=ReportSettings(sections=()))
    driver.visit(other, f"{address}/report?s={links.encode(start.with_simulation(seed=5), View())}")
    other.locator(".st-key-open-report input[type=file]").set_input_files(saved.path())
    other.get_by_text("Opened “A group-randomized trial”.").wait_for()
    driver.settle(other)
    assert driver.headline(other) == answer
    assert other.get_by_role("textbox", name="Title").input_value() == TITLE


def test_the_widest_table_of_an_html_report_shows_every_column(page, tmp_path):
    path = tmp_path / "report.html"
    scenario = Path(__file__).parents[2] / "examples" / "lead-and-iq.toml"
    flags = ["--sections", "comparison", "--replicates", "20", "--workers", "1", "-o", str(path)]
    assert main(["report", str(scenario), *flags]) == 0
    page.goto(path.as_uri())
    tables = page.locator(".table").evaluate_all(
        "all => all.map(t => [t.querySelectorAll('th').length, t.scrollWidth - t.clientWidth])"
    )
    assert 6 <= max(columns for columns, _ in tables) <= 9
    assert not any(hidden for _, hidden in tables)
