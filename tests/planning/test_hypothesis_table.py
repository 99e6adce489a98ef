"""Hypotheses as a table: read from a file, edited as a sheet, and written so that it reads back."""

import json

import pandas as pd
import pytest

import cohortpower
from cohortpower import DataError, Runner, trial_scenario
from cohortpower.comparing.filling import filling
from cohortpower.comparing.hypothesis_figures import HypothesisFigures, HypothesisQuestion
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.scenario.hypothesis_columns import heading_of, matched_columns
from cohortpower.scenario.hypothesis_table import HypothesisTable, load_hypotheses
from cohortpower_app import cli
from cohortpower_app.panels.plan.hypothesis_sheet import Sheet, column_keys
from cohortpower_app.views.plan.hypothesis_rows import download_table

CLEAN = """name,outcome_name,outcome_prevalence,exposure_prevalence,odds_ratio,alpha
A,Asthma,0.005,0.2,1.25,
B,Autism,0.12,0.05,1.5,5e-8
C,Injury,0.1,0.5,0.8,
"""
DESIGN = 'designs = [{ name = "D", kind = "clusters", clusters = 40, cluster_size = 100 }]'


def rows_of(text):
    table = HypothesisTable.read(text.encode())
    return table.rows(table.matches())


def read(text):
    return [row.hypothesis for row in rows_of(text)]


@pytest.mark.parametrize(
    "text",
    [
        "Hypothesis\tOutcome\tPrevalence\tExposure prevalence\tOR\tSignificance level\n"
        "A\tAsthma\t0.5%\t20%\t1.25\t\nB\tAutism\t12%\t5%\t1.5\t5E-08\nC\tInjury\t10 %\t50%\t.8\t",
        "Our aims\n\nName;Outcome;Outcome prevalence (%);Proportion exposed;Odds ratio (OR);alpha\n"
        "A;Asthma;0,5;0,2;1,25;\nB;Autism;12;0,05;1,5;5e-8\nC;Injury;10;0,5;0,8;",
        "name,outcome,outcome prevalence,exposure prevalence,odds ratio,alpha\n"
        "A,Asthma,0.5,20,1.25,\nB,Autism,12,5,1.5,5e-8\nC,Injury,10,50,0.8,",
    ],
)
def test_a_table_as_people_write_it_gives_the_clean_ones_hypotheses(text):
    assert read(text) == read(CLEAN)
    assert (read(text)[0].outcome_prevalence, read(text)[1].alpha) == (0.005, 5e-8)


def test_a_workbook_and_a_stata_file_give_the_same(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    frame = pd.read_csv(tmp_path / "a.csv")
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    for name in ("a.xlsx", "a.dta"):
        assert [row.hypothesis for row in load_hypotheses(tmp_path / name)[0]] == read(CLEAN)


def test_every_keys_heading_is_matched_to_that_key():
    cells = {"outcome": ["count"], "exposure": ["ordered"], "question": ["size"]}
    columns = {heading_of(key): cells.get(key, ["x"]) for key in Hypothesis.model_fields}
    assert [m.key for m in matched_columns(columns).values()] == list(Hypothesis.model_fields)


def test_a_row_need_not_state_what_its_cells_imply():
    first, second = read(
        "Outcome,Exposure,SD,Mean difference,Exposed\nIQ,Lead,15,-2,20%\nBMI,,3,,10%"
    )
    assert (first.name, first.outcome, first.mean_difference) == ("Lead and IQ", "continuous", -2)
    assert (second.name, second.goal) == ("BMI", "effect")


def test_a_cell_may_hold_a_list():
    [found] = read("Shares of the categories\tOR\tPrevalence\n50%, 30%, 20%\t1.2, 1.5\t0.1")
    assert (found.exposure, found.odds_ratio) == ("categorical", (1.2, 1.5))
    assert found.exposure_shares == (0.5, 0.3, 0.2)


def test_a_bad_row_is_named_and_the_rest_are_kept(tmp_path):
    text = CLEAN.replace("0.12", "12").replace("0.8,", "high,")
    good, percent, word = rows_of(text)
    assert good.hypothesis == read(CLEAN)[0]
    assert percent.complaint.startswith("Row 3, “B”: Outcome prevalence")
    assert "For 12%, write the percent sign" in percent.complaint
    assert "is “high”. Use a number" in word.complaint
    (path := tmp_path / "bad.csv").write_text(text)
    with pytest.raises(DataError, match=r"Row 3.*Row 4"):
        load_hypotheses(path)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,OR\n" + "A,1.5\n" * 201, "201 rows of hypotheses; the limit is 200"),
        ("id,age_group\n1,2", "No column"),
        ("name,OR,odds_ratio\nA,1.5,2", "each give Odds ratio"),
        ("name\tOR\tprevalence\nA\t1,250\t5%", "decimals or thousands"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(text, said):
    with pytest.raises(DataError, match=said):
        rows_of(text)


def test_the_download_reads_back_whole_and_holds_no_formula():
    listed = [each for example in EXAMPLES.values() for each in example.make().hypotheses]
    words = {
        "outcome_name": "@SUM(A1)",
        "exposure_name": "Continuous",
        "source": '=HYPERLINK("x"), 2020',
    }
    listed.append(listed[0].updated(**words, primary=False, uncertain={"outcome_icc": [0, 0.1]}))
    listed = [each.updated(name=f"={place}+1") for place, each in enumerate(listed)]
    study = trial_scenario().study()
    figures = HypothesisFigures(study, "reached", True, 100, 10, 0.9, None, 1.2, "wald")
    written = download_table(listed, [figures] * len(listed)).csv()
    assert read(written) == listed
    assert "\n=" not in written
    assert ",@" not in written
    assert ',"=' not in written


def test_the_flag_replaces_the_hypotheses_and_lists_the_defaults(tmp_path, capsys):
    (tmp_path / "design.toml").write_text(DESIGN)
    (tmp_path / "table.csv").write_text(CLEAN)
    words = ["run", str(tmp_path / "design.toml"), "--hypotheses", str(tmp_path / "table.csv")]
    words += ["--replicates", "0", "--workers", "1", "--checkpoint", str(tmp_path / "blocks")]
    assert cli.main([*words, "--json"]) == 0
    out, err = capsys.readouterr()
    results = json.loads(out)["results"]
    assert [(r["hypothesis"], r["alpha"]) for r in results] == [
        ("A", 0.05),
        ("B", 5e-8),
        ("C", 0.05),
    ]
    assert "[outcome_icc]: 0.01" in err
    assert "[odds_ratio]" not in err
    assert cli.main([*words, "-o", str(tmp_path / "table.csv")]) == 2


def edited(sheet, rows=None, added=(), deleted=()):
    report = {"edited_rows": rows or {}, "added_rows": added, "deleted_rows": deleted}
    return sheet.edited(report, lambda _: None)


@pytest.fixture
def sheet():
    listed = read(CLEAN)
    listed[0] = listed[0].updated(confounders=[{"name": "Income", "effect": 1.3}])
    return Sheet.of(listed, column_keys(listed, []), 0)


def test_an_edit_changes_its_one_key_and_keeps_what_the_sheet_does_not_show(sheet):
    first, *others = sheet.hypotheses
    after = edited(sheet, {0: {"outcome_prevalence": "7"}})
    assert after.hypotheses == (first.updated(outcome_prevalence=0.07), *others)
    assert edited(after, {0: {"outcome_prevalence": "0.5"}}).hypotheses == sheet.hypotheses
    assert edited(sheet, {2: {"odds_ratio": None}}).hypotheses[2].goal == "effect"


def test_a_bad_edit_keeps_her_text_and_the_rows_last_meaning(sheet):
    good = edited(sheet, {1: {"odds_ratio": "2"}})
    bad = edited(good, {1: {"odds_ratio": "2", "outcome_prevalence": ""}}, [{"name": "D"}], [0])
    assert [each.odds_ratio for each in bad.hypotheses] == [2, 0.8]
    again = bad.redrawn(bad.keys)
    assert [bool(row.problem) for row in again.drawn] == [True, False, True]
    assert "“Outcome prevalence”" in again.drawn[0].problem
    assert "_" not in again.drawn[0].problem
    typed = {"name": "C", "outcome_prevalence": "3", "exposure_prevalence": "10%"}
    mended = edited(again, {0: {"outcome_prevalence": "4"}, 2: typed})
    assert [(h.name, h.outcome_prevalence, h.odds_ratio) for h in mended.hypotheses] == [
        ("B", 0.04, 2),
        ("C", 0.1, 0.8),
        ("C (2)", 0.03, None),
    ]


def test_only_an_edited_row_is_worked_out_again_and_its_figures_are_runs():
    scenario = cohortpower.parse_scenario(DESIGN, hypotheses=read(CLEAN))
    scenario, known = scenario.with_simulation(replicates=0), {}

    def fill(given):
        questions = [HypothesisQuestion(study, ()) for study in given.studies()]
        return list(filling(questions, Runner(1), known))

    assert fill(scenario)[0][1] == 3
    first, *others = scenario.hypotheses
    scenario = scenario.updated(hypotheses=[first.updated(outcome_prevalence=0.05), *others])
    (_, waiting), (figures, _) = fill(scenario)
    assert waiting == 1
    assert [each.power for each in figures] == cohortpower.run(scenario).power.tolist()
    assert [each.detectable for each in figures] == cohortpower.solve(scenario).value.tolist()
    assert (figures[0].analyzed, figures[0].cases) == pytest.approx((4000, 200))


@pytest.mark.parametrize(("last", "rows"), [("Summe,0.3,0.5,2.7", 2), ("Either,0.3,0.2,1.2", 3)])
def test_a_closing_total_is_no_hypothesis(last, rows):
    text = "name,outcome_prevalence,exposure_prevalence,odds_ratio\nA,0.1,0.2,1.2\nB,0.2,0.3,1.5\n"
    table = HypothesisTable.read(f"{text}{last}".encode())
    assert len(table.rows(table.matches())) == rows
