"""A report reopens its scenario, for good."""

import base64
import io
import zipfile
import zlib
from pathlib import Path

import pytest
from pypdf import PdfWriter

from cohortpower import ScenarioError, load_scenario, ncs_scenario, trial_scenario
from cohortpower.scenario import Area, CustomFrame, scenario_to_toml
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers import embedded_scenario
from cohortpower_app.reports.writers.embedded_scenario import open_scenario
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.workspace import Workspace
from tests.reports import reading

FROZEN = Path(__file__).parent / "frozen"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def page(packed):
    return f'<!doctype html><meta name="{embedded_scenario.NAME}" content="{packed}">'.encode()


def pdf(attached=None):
    writer, buffer = PdfWriter(), io.BytesIO()
    writer.add_blank_page(10, 10)
    if attached:
        writer.add_attachment(embedded_scenario.ATTACHMENT, attached)
    writer.write(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("ending", FORMATS)
def test_each_format_reopens_its_scenario(files, scenario, ending):
    assert open_scenario(files[ending]) == scenario


@pytest.mark.parametrize("ending", FORMATS)
def test_the_frozen_reports_still_open_whole(ending):
    expected = load_scenario(FROZEN / "format-1.toml")
    assert expected.name == "Łódź =1+1"
    assert open_scenario((FROZEN / f"format-1{ending}").read_bytes()) == expected


def test_a_scenario_file_opens_the_same_way(scenario):
    assert open_scenario(scenario_to_toml(scenario).encode("utf-16")) == scenario


def test_a_workbook_saved_again_by_another_program_reopens(files, scenario):
    saved = io.BytesIO()
    reading.workbook(files[".xlsx"]).save(saved)
    assert open_scenario(saved.getvalue()) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_page_saved_in_another_encoding_reopens(scenario, encoding):
    assert (
        open_scenario(page(embedded_scenario.packed(scenario)).decode().encode(encoding))
        == scenario
    )


def test_a_large_frame_fits_in_properties_that_office_will_not_cut():
    areas = [Area(id=f"{n:05}", stratum=str(n % 7), size=1000 + n * n % 977) for n in range(3000)]
    scenario = trial_scenario().updated(frame=CustomFrame(areas=areas))
    properties = embedded_scenario.properties(scenario)
    assert len(properties) > 20
    assert max(map(len, properties.values())) <= 255
    entries = "".join(f'<p name="{name}">{value}</p>' for name, value in sorted(properties.items()))
    assert (
        open_scenario(zipped({embedded_scenario.PROPERTIES_PART: f"<all>{entries}</all>"}))
        == scenario
    )


@pytest.mark.parametrize("ending", [".pdf", ".docx", ".pptx", ".xlsx"])
def test_a_report_cut_short_is_called_damaged(files, ending):
    with pytest.raises(ScenarioError, match="damaged"):
        open_scenario(files[ending][: len(files[ending]) // 2])


REFUSED = {
    "another pdf": (pdf, "carries no"),
    "another document": (lambda: zipped({"word/document.xml": "<a/>"}), "carries no"),
    "other properties": (
        lambda: zipped({embedded_scenario.PROPERTIES_PART: "<a><b/></a>"}),
        "carries no",
    ),
    "another page": (lambda: b"<html><p>Hello</p></html>", "carries no"),
    "a cut page": (lambda: page(embedded_scenario.packed(trial_scenario())[:200]), "damaged"),
    "broken xml": (lambda: zipped({embedded_scenario.PROPERTIES_PART: "<a>"}), "damaged"),
    "entities": (
        lambda: zipped(
            {embedded_scenario.PROPERTIES_PART: '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'}
        ),
        "damaged",
    ),
    "a zip bomb": (
        lambda: zipped({embedded_scenario.PROPERTIES_PART: b" " * 11_000_000}),
        "unpacks to more",
    ),
    "a packed bomb": (
        lambda: page(base64.b64encode(zlib.compress(b" " * 11_000_000)).decode()),
        "unpacks to more",
    ),
    "a newer format": (lambda: pdf(b"format = 99"), "Update cohortpower"),
    "a password": (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "password"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_other_files_get_one_message(case):
    make, message = REFUSED[case]
    with pytest.raises(ScenarioError, match=message):
        open_scenario(make())


@pytest.mark.parametrize("ending", [".html", ".xlsx"])
def test_a_reopened_report_shows_the_design_that_it_is_about(ending):
    scenario = ncs_scenario().with_simulation(replicates=0)
    last = scenario.designs[-1].name
    report = compose(scenario, gather(scenario, last, style="brief"))
    reopened = Workspace(*embedded_scenario.open_with_view(FORMATS[ending].write(report)))
    assert (reopened.scenario, reopened.design.name) == (scenario, last)
