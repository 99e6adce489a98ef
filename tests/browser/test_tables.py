"""The Tables page: from the opening screen to a Word table, and from a paste to a download."""

import docx

from cohortpower import ncs_scenario
from cohortpower.scenario.hypothesis_table import load_hypotheses
from cohortpower_app import links
from cohortpower_app.in_view import View
from tests.browser.driver import click, go_to, headline, settle, visit


def opening(address, path, inputs, replicates=None):
    scenario = ncs_scenario().with_simulation(replicates=replicates)
    token = links.encode(scenario, View(page_inputs=tuple(inputs.items())))
    return f"{address}/{path}?{links.PARAMETER}={token}"


def downloaded(page, name, folder):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_three_clicks_lead_from_the_opening_screen_to_the_word_table(page, address, tmp_path):
    # The opening study, with shorter lists than the usual ones, whose 48 cells take long to settle.
    lists = {"outcome_prevalence": "5, 10", "exposure_prevalence": "20, 50", "follow_up_years": "6"}
    visit(page, opening(address, "", {f"grid-of-{key}": (typed,) for key, typed in lists.items()}))
    go_to(page, "Plan", "Tables")
    assert "smallest detectable odds ratio with 80% power runs from" in headline(page)
    assert "By formula" not in headline(page)
    shown = page.locator(".cp-panel td").all_inner_texts()
    document = docx.Document(downloaded(page, "Download as a Word table", tmp_path))
    caption, note = (each.text for each in document.paragraphs)
    assert "outcome prevalence (rows), exposure prevalence (columns) and years" in caption
    assert "Cohort size: 100,000" in note
    assert [cell.text for row in document.tables[0].rows[2:] for cell in row.cells[2:]] == shown


def test_twelve_pasted_hypotheses_download_as_a_table_that_reads_back(page, address, tmp_path):
    visit(page, opening(address, "tables", {"tables-view": "hypotheses"}, replicates=0))
    click(page, "Paste or upload a table")
    lines = ["Hypothesis\tPrevalence\tExposed\tOR"]
    lines += [f"=Aim <b>{n}\t{n}%\t20%\t1.3" for n in range(1, 13)]
    page.get_by_label("Paste rows").fill("\n".join([*lines, "Slip\t5%\t20%\thigh"]))
    page.get_by_label("Paste rows").blur()
    settle(page)
    assert "Row 14, “Slip”: Odds ratio is “high”" in page.locator(".cp-error").inner_text()
    click(page, "Use these 12 hypotheses")
    assert page.locator(".cp-beside tbody tr").count() == 12
    assert page.locator(".st-key-sheet .stElementToolbar").evaluate("bar => !bar.checkVisibility()")
    path = downloaded(page, "Download the table", tmp_path)
    assert "\n'=Aim <b>1," in path.read_text("utf-8-sig")
    read = [(row.name, row.hypothesis.outcome_prevalence) for row in load_hypotheses(path)[0]]
    assert read == [(f"=Aim <b>{n}", n / 100) for n in range(1, 13)]
