import json

import numpy as np
import pytest

from cohortpower import DataError
from cohortpower_app.cli import main
from cohortpower_app.views.pilot import overview as view
from cohortpower_app.views.pilot.summary import load_summary
from tests.pilot.samples import FLAGS, analyzed, csv, pilot


@pytest.fixture
def run(tmp_path, capsys):
    def run(rows, *words):
        (tmp_path / "pilot.csv").write_bytes(csv(rows))
        code = main(["analyze", str(tmp_path / "pilot.csv"), "--resamples", "19", *words])
        return code, *capsys.readouterr()

    return run


def test_json_has_the_documented_keys(run):
    code, out, _ = run(pilot(), *FLAGS, "--json")
    found = json.loads(out, parse_constant=pytest.fail)
    counts = [found[key] for key in ("rows", "rows_dropped", "clusters", "design_df")]
    assert (code, counts) == (0, [240, 0, 12, 9])
    assert found["icc"] == pytest.approx(analyzed(pilot()).icc)
    assert [row["term"] for row in found["coefficients"]] == ["(Intercept)", "smoker", "bmi"]
    for table, keys in {
        "coefficients": {"estimate", "se_design", "se_sandwich", "se_mancl_derouen"},
        "tests": {"term", "method", "statistic", "p_value"},
        "goodness_of_fit": {"method", "statistic", "p_value"},
    }.items():
        assert all(keys <= row.keys() for row in found[table])
    assert found["goodness_of_fit"][0]["method"] == "score_simulated"
    assert found["goodness_of_fit"][0]["p_value"] > 0


def test_flags_reach_the_model_whatever_the_columns_are_called(run):
    rows = pilot().rename(columns={"smoker": "=1+1", "bmi": "a:b"})
    rows["asthma"] = np.where(rows.index < 4, 9, 2 - rows.asthma)
    words = [{"smoker": "=1+1", "bmi": "a:b"}.get(word, word) for word in FLAGS]
    words += ["--event", "1", "--missing", "asthma=7,9", "--reference", "=1+1=1"]
    found = json.loads(
        run(rows, *words, "--power", "a:b=2", "--interaction", "a:b:=1+1", "--json")[1]
    )
    terms = [row["term"] for row in found["coefficients"]]
    assert terms[1:] == ["=1+1 = 0", "a:b", "a:b^2", "a:b × =1+1 = 0"]
    assert (found["event"], found["rows_dropped"]) == ("asthma = 1", 4)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["--power", "bmi=two"], "whole number"),
        (["--reference", "smoker"], "COL=LEVEL"),
        (["--reference", "smoker=0", "smoker=1"], "more than once"),
        (["--subset", "region"], "COL=VALUE"),
    ],
)
def test_bad_input_exits_with_one_message(run, words, remedy):
    code, out, err = run(pilot(), *FLAGS, *words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert remedy in err


@pytest.mark.parametrize("asthma", [0, np.arange(240) // 12 % 2, pilot().smoker])
def test_degenerate_outcomes_are_described_without_a_crash(run, asthma):
    rows = pilot().assign(asthma=asthma)
    assert run(rows, *FLAGS, "--json")[0] == 0
    code, out, _ = run(rows, *FLAGS)
    assert code == 0
    assert "The event is asthma" in out
    assert "nan" not in out.split()


def test_the_data_are_never_written_over(run, tmp_path):
    code, _, _ = run(pilot(), *FLAGS, "--save-summary", str(tmp_path / "pilot.csv"))
    assert (code, (tmp_path / "pilot.csv").read_bytes()) == (2, csv(pilot()))


@pytest.mark.usefixtures("without_score_intervals")
def test_a_count_from_two_frames_is_printed(run):
    part = np.arange(240) // 12 % 4  # A only, both from A, both from B, B only
    rows = pilot().assign(pa=0.01 * (part < 3), pb=0.04 * (part > 0), frame=part // 2, years=2)
    flags = "--outcome asthma --person-time years --cluster clinic --sampled-from frame"
    code, out, _ = run(rows, *flags.split(), "--inclusion", "pa", "pb")
    weights = 1 / (rows.pa + rows.pb)
    assert code == 0
    assert f"rate of {np.average(rows.asthma, weights=weights) / 2:.3g} per unit of “years”" in out
    assert all(f"(D-{number})" in out for number in (4, 5, 6, 7))


def test_a_saved_summary_comes_back_whole_and_holds_no_row(run, tmp_path):
    path = tmp_path / "summary.json"
    run(pilot(), *FLAGS, "--save-summary", str(path))
    loaded, expected = load_summary(path), view.summary(analyzed(pilot(), resamples=19))
    assert loaded.paragraphs == expected.paragraphs
    assert [table.written() for table in loaded.tables] == [t.written() for t in expected.tables]
    assert list(map(type, loaded.charts)) == list(map(type, expected.charts))
    stored = path.read_text()
    assert not any(f"{weight}," in stored for weight in pilot().weight)
    assert "Clinic" not in stored
    path.write_text(stored[:-40])
    with pytest.raises(DataError, match="not a saved pilot analysis"):
        load_summary(path)
