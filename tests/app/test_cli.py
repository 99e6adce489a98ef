import json
import subprocess
import sys
from pathlib import Path

import pytest

import cohortpower
from cohortpower import ClusterDesign, Hypothesis, Scenario, save_scenario
from cohortpower_app.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
COHORT, TRIAL = str(EXAMPLES / "cohort.toml"), str(EXAMPLES / "trial.toml")
POWER_KEYS = {
    "power_srs",
    "power_analytic",
    "power_simulated",
    "power_low",
    "power_high",
    "type1_error",
    "not_estimable",
    "replicates",
}
STUDY_KEYS = {"design", "hypothesis", "odds_ratio"}
EFFECT_KEYS = {
    "analyzed_size",
    "clusters",
    "weighted_cluster_size",
    "deff_weighting",
    "deff_clustering",
    "deff_relationship",
}


@pytest.fixture
def as_json(capsys):
    def call(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return call


def test_run_gives_the_promised_keys_and_the_apis_figures(as_json):
    data = as_json(
        "run", COHORT, "--curves", "--replicates", "100", "--seed", "5", "--workers", "2"
    )
    assert all(row.keys() >= STUDY_KEYS | EFFECT_KEYS | POWER_KEYS for row in data["results"])
    assert all(row["level_holds"] in (True, False) for row in data["results"])
    assert all(row.keys() >= STUDY_KEYS | POWER_KEYS for row in data["curves"])
    assert (len(data["results"]), len(data["curves"])) == (4, 48)
    for key, function in (("results", cohortpower.run), ("curves", cohortpower.curves)):
        table = function(COHORT, replicates=100, seed=5)
        assert [row["power_simulated"] for row in data[key]] == table.power_simulated.tolist()


def test_no_replicates_gives_nulls(as_json):
    data = as_json("run", COHORT, "--replicates", "0", "--curves")
    for row in (data["results"][0], data["curves"][3]):
        assert (row["power_simulated"], row["type1_error"], row["replicates"]) == (None, None, 0)
        assert 0 < row["power_analytic"] < row["power_srs"]
    assert data["results"][0]["level_holds"] is None


def test_tables_go_to_standard_output_and_warnings_to_standard_error(capsys):
    assert main(["run", COHORT, "--replicates", "100"]) == 0
    printed = capsys.readouterr()
    assert "Type I error" in printed.out
    assert "_" not in printed.out
    assert "warning" not in printed.out
    assert "cases are expected among the exposed" in printed.err


def test_solve(as_json):
    (clusters,) = as_json("solve", TRIAL, "--for", "clusters")["results"]
    assert 24 < clusters["low"] <= clusters["value"] <= clusters["high"]
    (size,) = as_json("solve", TRIAL, "--for", "cohort-size")["results"]
    assert size["value"] > clusters["value"] * 60  # new clusters are worth more than larger ones
    (protective,) = as_json("solve", TRIAL, "--for", "odds-ratio", "--direction", "protective")[
        "results"
    ]
    assert protective["value"] < 1
    assert protective["exposed_risk"] < protective["unexposed_risk"] == pytest.approx(0.06)


def test_effect_and_odds_ratio_are_one_unknown(as_json):
    effect, odds = (
        as_json("solve", TRIAL, "--for", unknown, "--replicates", "0")["results"][0]
        for unknown in ("effect", "odds-ratio")
    )
    assert effect == odds
    assert effect["value"] == effect["effect"] == effect["odds_ratio"]
    assert (effect["level_holds"], effect["safe_test"], effect["safe_value"]) == (None,) * 3


def test_a_margin_gives_the_apis_size(as_json):
    (row,) = as_json("solve", TRIAL, "--for", "clusters", "--margin", "0.01")["results"]
    assert row["value"] == cohortpower.solve(TRIAL, "clusters", margin=0.01).value.item()
    assert row["margin"] == 0.01


def test_the_terminal_leads_with_a_test_that_holds(capsys):
    invalid = str(Path(__file__).parents[1] / "answers/cases/invalid-test.toml")
    assert main(["run", invalid, "--workers", "1"]) == 0
    assert "power with the Pseudo-Wald test" in capsys.readouterr().out.splitlines()[0]
    assert main(["solve", invalid, "--for", "effect", "--workers", "1"]) == 0
    printed = capsys.readouterr()
    assert ": Use the Pseudo-Wald test. With 80% power" in printed.out.splitlines()[0]
    assert "overstates" in printed.err


def test_one_table_holds_every_kind_of_outcome(tmp_path, capsys):
    path = tmp_path / "kinds.toml"
    path.write_text(
        """
        designs = [{ name = "D", clusters = 40, cluster_size = 50 }]
        [[hypotheses]]
        name = "IQ"
        outcome = "continuous"
        outcome_sd = 15
        mean_difference = -1
        exposure = "continuous"
        [[hypotheses]]
        name = "Wheeze"
        risk_difference = 0.08
        baseline_risk = 0.05
        exposure_prevalence = 0.3
        """
    )

    def printed(*words):
        assert main([words[0], str(path), *words[1:], "--replicates", "0"]) == 0
        return capsys.readouterr().out

    assert "Mean difference per SD" in printed("run", "--curves")
    effects = printed("solve", "--for", "effect").splitlines()
    assert "−" in next(line for line in effects if "IQ" in line)
    assert "points" in next(line for line in effects if "Wheeze" in line)
    sizes = printed("solve", "--for", "clusters", "--direction", "protective")
    assert "a risk difference of −8 points, which is not possible" in sizes


def test_optimize_gives_designs_that_a_scenario_accepts(as_json):
    data = as_json("optimize", TRIAL, "--replicates", "500")
    assert data["best"] in data["frontier"]
    assert data["best"]["power"] >= 0.8
    scenario = cohortpower.load_scenario(TRIAL).updated(
        designs=[p["design"] for p in data["frontier"]]
    )
    assert len(cohortpower.run(scenario, replicates=0)) == len(data["frontier"])
    table = cohortpower.optimize(TRIAL, replicates=500)
    assert table[table.best].cost.item() == data["best"]["cost"]
    assert as_json("optimize", TRIAL, "--replicates", "0", "--budget", "1e6")["best"]["cost"] <= 1e6


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "missing.toml"], "Cannot open missing.toml"),
        (["run", str(EXAMPLES)], "Cannot open"),
        (["run", TRIAL, "--replicates", "-1"], "[replicates] is -1"),
        (["run", TRIAL, "--workers", "0"], "workers is 0"),
        (["run", TRIAL, "--replicates", "0", "-o", "no/such/folder/x.txt"], "Cannot write"),
        (["solve", TRIAL, "--for", "effect", "--margin", "0.02"], "A margin gives a size"),
        (["solve", TRIAL, "--for", "clusters", "--margin", "2"], "For ±2 points, use 0.02"),
        (["solve", TRIAL, "--for", "clusters", "--margin", "nan"], "Use a number above 0"),
        (["optimize", TRIAL, "--design", "Other"], "Use “24 clinics”"),
        (["dashboard", "--port", "70000", "--no-browser"], "1 to 65535"),
        (["dashboard", "missing.toml", "--no-browser"], "Cannot open"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(words, message, capsys):
    assert main(words) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    (line,) = [line for line in printed.err.splitlines() if not line.startswith("warning")]
    assert message in line


def test_slow_libraries_load_late_and_streamlit_only_for_the_dashboard():
    code = (
        "import sys, importlib, cohortpower\n"
        "assert not {'pandas', 'scipy.optimize', 'scipy.stats'} & set(sys.modules)\n"
        "from cohortpower_app.cli import COMMANDS\n"
        "for name in COMMANDS: importlib.import_module(f'cohortpower_app.commands.{name}')\n"
        "print('streamlit' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_grid_replaces_its_failing_tests_alike_on_processes_and_on_one_thread(tmp_path):
    designs = [ClusterDesign(name=f"D{k}", clusters=k, cluster_size=20) for k in (4, 5, 6, 40, 60)]
    hypotheses = [
        Hypothesis(name=f"H{k}", odds_ratio=k, outcome_prevalence=0.2, exposure_prevalence=0.3)
        for k in range(2, 7)
    ]
    scenario = Scenario(designs=designs, hypotheses=hypotheses, analysis={"test": "wald_sandwich"})
    save_scenario(scenario.with_simulation(precision=0.05), tmp_path / "grid.toml")
    command = [sys.executable, "-m", "cohortpower_app", "run", tmp_path / "grid.toml", "--workers"]
    alone, pooled = (
        subprocess.run(
            [*command, workers], capture_output=True, encoding="utf-8", check=True
        ).stdout
        for workers in "12"
    )
    assert alone == pooled
    failing = sum(" no " in line for line in alone.splitlines())
    assert failing >= 15
    assert alone.count("power with the") + alone.count("No test is valid") == failing
