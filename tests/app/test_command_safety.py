"""What holds for every command: its files, its flags, the terminal and Ctrl+C."""

import io
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest

import cohortpower
from cohortpower import Runner, save_scenario
from cohortpower_app import links
from cohortpower_app.cli import main
from cohortpower_app.commands import progress, terminal
from cohortpower_app.workspace import View

TRIAL = cohortpower.trial_scenario().with_simulation(replicates=40, design_draws=2)
REPORTS = Path(__file__).parents[1] / "reports/frozen"
ANALYZE = "analyze pilot.csv --outcome y -x x --cluster c"
COMMANDS = ["run s.html", "solve s.html --for clusters", "optimize s.html", "report s.html"]
posix = pytest.mark.skipif(os.name == "nt", reason="needs links, signals or /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_scenario(TRIAL, "s.html")  # an ending that `report` would write
    rows = (f"{n % 20},{n % 3},{int(n * n % 7 < 2)}\n" for n in range(200))
    Path("pilot.csv").write_text("c,x,y\n" + "".join(rows))


@pytest.fixture
def refused(capsys, monkeypatch):
    """The one message of a command that must fail at once, and change no file."""

    def call(words):
        before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
        monkeypatch.setattr(Runner, "map", lambda *_: pytest.fail("it simulated"))
        try:
            code = main(words.split(" "))
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert (code, printed.out) == (2, "")
        assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before
        (line,) = printed.err.splitlines()
        return line

    return call


@posix
@pytest.mark.parametrize("command", COMMANDS)
def test_no_output_replaces_the_scenario_under_any_name(command, refused):
    Path("soft.html").symlink_to("s.html")
    os.link("s.html", "hard.html")
    for name in ("s.html", "soft.html", "hard.html", f"../{Path.cwd().name}/s.html"):
        assert "would replace the scenario" in refused(f"{command} -o {name}")
    assert "cannot serve as a checkpoint" in refused(f"{command} -o r.html --checkpoint s.html")


@pytest.mark.parametrize("command", [*COMMANDS, "reproduce"])
def test_the_output_is_checked_before_simulating(command, refused):
    Path("folder.html").mkdir()
    assert "replace the checkpoint" in refused(f"{command} -o r.html --checkpoint ./r.html")
    assert "There is no folder nowhere" in refused(f"{command} -o nowhere/r.html")
    assert "it is a folder" in refused(f"{command} -o folder.html")


def test_no_output_replaces_pilot_data_or_another_output(refused):
    assert "replace the data" in refused(f"{ANALYZE} -o pilot.csv")
    assert "replace the data" in refused(f"{ANALYZE} --save-summary pilot.csv")
    assert "replace the pilot" in refused("report s.html --pilot p.html -o p.html")


def test_standard_output_may_not_be_added_to_an_input(refused, monkeypatch):
    with Path("s.html").open("a") as file:
        monkeypatch.setattr(sys, "stdout", file)
        assert "Standard output goes into s.html" in refused("run s.html")


@pytest.mark.parametrize(
    "words",
    [
        "run s.html --seed 1 --seed 2",
        "solve s.html --for clusters --for=cohort-size",
        "report s.html -o a.pdf --output b.pdf",
        "reproduce --seed 0 --seed 1",
        "dashboard --port 70000 --port 70001",
        f"{ANALYZE} --weights x --weights c",
    ],
)
def test_a_repeated_flag_is_not_dropped(words, refused):
    assert "is given twice" in refused(words)


@pytest.mark.parametrize("words", ["run s.html --seed 1 --seed 1", f"{ANALYZE} --resamples 0"])
def test_json_names_the_versions(words, capsys):
    assert main([*words.split(), "--json"]) == 0
    versions = json.loads(capsys.readouterr().out)["versions"]
    assert (versions["numpy"], versions["cohortpower"]) == (np.__version__, cohortpower.__version__)


def test_no_control_character_reaches_the_terminal(refused, capsys):
    name = "a\x1b[2J\x07\x9b\r\n\u202eb"
    for words in (f"run {name}", f"run s.html --{name}", f"{ANALYZE} -x {name}"):
        assert refused(words).isprintable()
    Path("pilot.csv").write_text(Path("pilot.csv").read_text().replace(",2,", ",\x1b[2Jz,"))
    assert main([*ANALYZE.split(), "--resamples", "0", "--categorical", "x"]) == 0
    assert "".join(capsys.readouterr()).replace("\n", "").isprintable()
    with terminal.guarded():
        sys.stdout.write(f"{name}\n")
    assert capsys.readouterr().out == "a\\x1b[2J\\x07\\x9b\\r\n\\u202eb\n"


@pytest.mark.parametrize(("console", "expected"), [(False, "χ² ≥ Ł"), (True, r"chi^2 >= \u0141")])
def test_a_windows_code_page_loses_no_character(console, expected, monkeypatch):
    raw = io.BytesIO()
    monkeypatch.setattr(raw, "isatty", lambda: console, raising=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw, "ascii" if console else "cp1252"))
    with terminal.guarded():
        sys.stdout.write("χ² ≥ Ł")
    assert raw.getvalue().decode() == expected


@posix
def test_a_failed_write_gives_one_message_and_keeps_the_work(capsys, monkeypatch):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert main(["run", "s.html"]) == 2
    assert capsys.readouterr().err.splitlines()[-1].startswith("error: Cannot write to standard")
    assert main(["run", "s.html", "--json", "-o", "r.json"]) == 0
    assert "Resumed from" in capsys.readouterr().err
    assert not list(Path("cache").rglob("*.sqlite"))


def test_a_reader_that_leaves_early_is_no_error(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(["run", "s.html", "--replicates", "0"]) == 0


def test_a_report_or_a_link_serves_as_the_scenario(capsys):
    def results(source):
        assert main(["run", str(source), "--replicates", "0"]) == 0
        return capsys.readouterr().out

    expected = results(REPORTS / "format-1.toml")
    token = links.encode(cohortpower.load_scenario(REPORTS / "format-1.toml"), View())
    link = f"https://team.example/power/budget?s={token}"
    Path("link.txt").write_text(f"{link}\n")
    wrapped = f"https://mail.example/?url={quote(link, safe='')}&data=1"
    sources = [link, token, f"<{link[:90]}\n{link[90:]}>", wrapped, "link.txt", link[8:]]
    for source in (*sources, *REPORTS.glob("format-1.*")):
        assert results(source) == expected


@pytest.mark.parametrize("command", ["run", "dashboard --no-browser"])
def test_a_link_without_a_whole_scenario_says_what_to_ask_for(command, refused):
    token = links.encode(TRIAL, View())
    assert "holds no scenario" in refused(f"{command} https://team.example/study.toml")
    assert "too large for a link" in refused(f"{command} https://team.example/?s=tab")
    assert "link is damaged" in refused(f"{command} https://team.example/?s={token[:-20]}")


def test_the_expected_time_is_not_flattered_by_resumed_blocks(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    show = progress.Progress(resumed=lambda: min(done, 500))
    for done in range(1, 511):  # half at once, then one every quarter of a second
        now += 0.001 if done <= 500 else 0.25
        show(done, 1000)
    assert capsys.readouterr().err == "Simulating:  50%, about 2 minutes left\n"


def test_the_expected_time_ignores_a_slow_start_and_is_withheld_in_a_long_step(monkeypatch):
    now, lines = 0.0, []
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    monkeypatch.setattr(progress.terminal, "is_live", lambda: True)
    monkeypatch.setattr(progress.terminal, "status", lines.append)
    show = progress.Progress()
    # Nothing for 5 seconds, 30% in the next 3, and then 30 seconds for a step that counts as 0.1%.
    for tick in range(1, 4 * 38):
        now = tick / 4
        show(round(np.interp(now, [5, 8, 38], [0, 300_000, 301_000])), 1_000_000)
    left = [line.partition("about ")[2] for line in lines if "left" in line]
    assert set(left) == {"5 seconds left", "10 seconds left"}
    assert lines[-1] == "Simulating:  30%"


@posix
def test_ctrl_c_stops_threads_in_the_middle_of_bootstrap_blocks():
    slow = TRIAL.with_simulation(replicates=5000, design_draws=1, resamples=9999)
    save_scenario(slow.updated(analysis=slow.analysis.updated(test="score_bootstrap")), "slow.toml")
    program = (  # a job that a shell put in the background inherits an ignored SIGINT
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from cohortpower_app.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", program, "run", "slow.toml", "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if "left" in line)
            assert re.match(r"Simulating: +\d%, about \d+ \w+ left", line)
            process.send_signal(signal.SIGINT)
            assert process.wait(10) == 130  # one block alone would take a minute
            assert process.stderr.read().endswith("Interrupted. Repeat the command to resume it.\n")
        finally:
            process.kill()
