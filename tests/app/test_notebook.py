"""The product from a notebook."""

import os
import subprocess
import sys
import time

import pytest

import cohortpower
import cohortpower_app

TRIAL = cohortpower.trial_scenario().with_simulation(replicates=200)


def test_the_figure_marks_the_power_that_run_gives():
    [point] = (t for t in cohortpower_app.power_figure(TRIAL).data if t.name == "This hypothesis")
    assert point.y == pytest.approx((cohortpower.run(TRIAL).power_simulated[0],), abs=1e-4)


def test_a_report_can_set_one_design_against_another(tmp_path):
    [first] = TRIAL.designs
    both = TRIAL.updated(designs=[first, first.updated(name="Larger", clusters=60)])
    path = cohortpower_app.write_report(both, tmp_path / "a.html", design="Larger", against=0)
    before, after = cohortpower.run(both).power
    assert f"from {before:.0%} power to {after:.0%} power" in path.read_text("utf-8")
    with pytest.raises(cohortpower.CohortPowerError, match="needs `design`"):
        cohortpower_app.write_report(both, path, against=0)


def test_streamlit_is_not_loaded():
    program = "import sys; from cohortpower_app import *; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_report_clears_what_a_killed_run_left_but_not_what_another_is_writing(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    left, in_use = (tmp_path / f".cohortpower-{mark * 12}.partial" for mark in "ab")
    left.touch()
    with in_use.open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        for path in (left, in_use):
            os.utime(path, (time.time() - 2,) * 2)
        written = cohortpower_app.write_report(TRIAL, tmp_path / "brief.html", style="brief")
    assert set(tmp_path.iterdir()) == {in_use, written}
