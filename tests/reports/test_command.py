"""`cohortpower report`."""

import subprocess
import sys

import pytest
from pypdf import PdfReader

from cohortpower import save_scenario, trial_scenario
from cohortpower_app.cli import main
from cohortpower_app.commands import report as command
from cohortpower_app.reports.writers.embedded_scenario import open_scenario
from cohortpower_app.views.pilot.summary import PilotSummary, save_summary
from tests.reports import reading


@pytest.fixture
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_scenario(trial_scenario(), "trial.toml")
    return tmp_path / "trial.toml"


def test_flags_reach_the_report_and_the_scenario_that_it_carries(trial, tmp_path):
    save_summary(PilotSummary("Pilot", "The ICC is 0.02.", [], [], []), tmp_path / "pilot.json")
    flags = ["--replicates", "60", "--seed", "9", "--title", "A title", "--notes", "Some notes"]
    flags += ["--sections", "design-effects, methods", "--pilot", "pilot.json"]
    assert main(["report", str(trial), "-o", "OUT.XLSX", *flags]) == 0
    content = (tmp_path / "OUT.XLSX").read_bytes()
    carried = open_scenario(content)
    assert (carried.simulation.replicates, carried.simulation.seed) == (60, 9)
    assert carried.report.sections == ("design_effects", "methods")
    text = reading.text_of(".xlsx", content)
    for words in ("A title", "Some notes", "seed 9 · 60", "The ICC is 0.02."):
        assert reading.squeeze(words) in text
    assert "Budget" not in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "report.odt"], "End it in .pdf, .docx, .pptx, .xlsx or .html"),
        (["-o", "nowhere/report.pdf"], "There is no folder nowhere"),
        (["-o", "report.pdf", "--sections", "costs"], "'costs'"),
        (["-o", "report.pdf", "--style", "brief", "--sections", "sample"], "has no sections"),
        (["-o", "report.pdf", "--pilot", "trial.toml"], "not a saved pilot analysis"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(trial, monkeypatch, capsys, flags, message):
    monkeypatch.setattr(command, "gather", lambda *_: pytest.fail("it simulated"))
    assert main(["report", str(trial), *flags]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(trial.parent.glob("*report*"))


def test_an_unknown_design_is_refused_with_the_known_ones(trial, capsys):
    assert main(["report", str(trial), "-o", "report.html", "--design", "Other"]) == 2
    assert "Use “24 clinics”" in capsys.readouterr().err


def test_it_needs_neither_streamlit_nor_pyplot(trial):
    program = (
        "import sys; from cohortpower_app.cli import main; "
        "code = main('report trial.toml -o out.pdf --replicates 0 --style brief'.split()); "
        "sys.exit(code or 'streamlit' in sys.modules or 'matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
    assert (trial.parent / "out.pdf").read_bytes().startswith(b"%PDF")
    assert len(PdfReader(trial.parent / "out.pdf").pages) == 2
