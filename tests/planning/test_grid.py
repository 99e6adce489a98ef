"""A grid's cells are what `decide` gives, and a kept one follows its scenario."""

import csv
import io
import json

import docx
import numpy as np
import openpyxl
import pytest

import cohortpower
from cohortpower import Runner, ScenarioError, parse_scenario, save_scenario, trial_scenario
from cohortpower.comparing.filling import filling
from cohortpower.comparing.grid import fill_grid, key_form, planned
from cohortpower.scenario import scenario_to_toml
from cohortpower.scenario.grids import split_list
from cohortpower_app import cli, links
from cohortpower_app.inputs.planner_needs import starter
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.grids import compose_grid
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.embedded_scenario import open_with_view
from cohortpower_app.reports.writers.formats import FORMATS
from cohortpower_app.views.plan import grid_inputs
from cohortpower_app.views.plan.grid_table import GridView
from cohortpower_app.workspace import Workspace

SCHOOLS = parse_scenario("""
analysis = { test = "fay_graubard", correction = "bonferroni" }
simulation = { replicates = 0 }
designs = [{ name = "=Schools", kind = "clusters", clusters = 40, cluster_size = 100 }]
hypotheses = [
  { name = "Asthma", outcome_prevalence = 0.1, exposure_prevalence = 0.3, odds_ratio = 1.4 },
  { name = "Other", outcome_prevalence = 0.2, exposure_prevalence = 0.3, odds_ratio = 1.4 },
]
""")
VARY = {"outcome_prevalence": [0.05, 0.2], "clusters": [20, 60], "target_power": [0.9]}


def changed(scenario, row, **asked):
    first, other = scenario.hypotheses
    return scenario.updated(
        designs=[scenario.designs[0].updated(clusters=row.clusters)],
        hypotheses=[first.updated(outcome_prevalence=row.outcome_prevalence, **asked), other],
        analysis=scenario.analysis.updated(target_power=row.target_power),
    )


@pytest.mark.parametrize(
    ("show", "asked", "column"),
    [
        ("effect", {"question": "effect"}, "detectable_effect"),
        ("power", {}, "power"),
        ("size", {}, "needed"),
        ("margin", {"margin_of_error": 0.4}, "margin_of_error"),
    ],
)
def test_each_cell_is_what_decide_gives(show, asked, column):
    table = cohortpower.grid(SCHOOLS, VARY, show)
    assert table.clusters.tolist() == [20, 60, 20, 60]
    for row in table.itertuples():
        expected = cohortpower.decide(changed(SCHOOLS, row, **asked)).iloc[0]
        assert (row.value, row.status) == (expected[column], expected.status)


def test_a_simulated_cell_is_what_decide_gives_and_is_worked_out_once():
    scenario = trial_scenario().with_simulation(replicates=60)
    questions, known = planned(scenario, vary={"clusters": [30]}).questions, {}
    (first, waiting), (last, none) = filling(questions, Runner(1), known)
    assert (first[0].draft, waiting, last[0].draft, none) == (True, 1, False, 0)
    expected = cohortpower.decide(
        scenario.updated(
            designs=[scenario.designs[0].updated(clusters=30)],
            hypotheses=[questions[0].study.hypothesis],
        )
    )
    plain = cohortpower.grid(scenario, {"clusters": [30]}, replicates=0)
    assert first[0].value == pytest.approx(plain.value[0])
    assert first[0].value != last[0].value == expected.detectable_effect[0]
    assert list(filling(questions, Runner(1), known)) == [(last, 0)]


def test_expected_cases_are_the_prevalence_of_those_analyzed():
    table = cohortpower.grid(SCHOOLS, {"outcome_prevalence": np.array([0.05, 0.2])}, "cases")
    assert table.value.tolist() == pytest.approx([200, 800])


def test_a_trials_benefit_stays_a_benefit_below_its_second_risk():
    benefit = SCHOOLS.hypotheses[0].updated(baseline_risk=0.25, exposed_risk=0.18)
    table = cohortpower.grid(SCHOOLS.updated(hypotheses=[benefit]), {"baseline_risk": [0.1, 0.4]})
    assert (table.value < 1).all()


def test_choices_nested_keys_and_left_out_values_may_vary():
    cohort = cohortpower.ncs_scenario().with_simulation(replicates=0, design_draws=2)
    vary = {"retention.national": ["90%", 0.99], "weight_cap": ["none"], "weighted": [True]}
    few, many = cohortpower.grid(cohort, vary, "cases", hypothesis="Asthma").value
    assert few < many
    levels = cohortpower.grid(SCHOOLS, {"exposure_level": ["person", "Cluster"]})
    assert levels.value[0] < levels.value[1]


def test_parts_and_their_sampling_rates_may_vary():
    strata = [{"name": "St. Kilda", "share": 0.2}, {"name": "Rest", "share": 0.8}]
    scenario = SCHOOLS.updated(population={"strata": strata})
    vary = {"within": ["all", "St. Kilda"], "oversample.St. Kilda": [1, 4]}
    table = cohortpower.grid(scenario, vary, "power")
    assert table.within.tolist() == ["all", "all", "St. Kilda", "St. Kilda"]
    first, other = scenario.hypotheses
    boosted = scenario.updated(
        designs=[scenario.designs[0].updated(oversample={"St. Kilda": 4})],
        hypotheses=[first.updated(within="St. Kilda"), other],
    )
    assert table.value[0] == cohortpower.decide(scenario).power[0]
    assert table.value[2] < table.value[3] == cohortpower.decide(boosted).power[0]
    offered = grid_inputs.variable_keys(study := boosted.study())
    assert set(vary) <= set(offered)
    usual = {key: grid_inputs.usual_values(boosted, study, key) for key in vary}
    view = GridView(fill_grid(planned(boosted, vary=usual, show="cases")))
    assert view.heads == [["All", "St. Kilda", "Rest"], ["1", "2", "4", "6", "8"]]


def test_an_impossible_cell_says_why_and_spares_the_rest():
    table = cohortpower.grid(SCHOOLS, {"risk_ratio": [1.5, 50], "baseline_risk": [0.1]}, "power")
    assert table.status.tolist()[1:] == ["impossible"]
    assert table.value.isna().tolist() == [False, True]
    assert table.findings[1][0]["message"]


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"clusters": range(10, 40), "cluster_size": range(10, 27)}, "510 cells; the limit is 500"),
        ({key: [1] for key in "abcde"}, "Vary 1 to 4"),
        ({"prevalence": [0.1]}, "Did you mean “outcome_prevalence”"),
        ({"outcome_prevalence": [0.5, 5]}, "For 5%, write the percent sign"),
        ({"clusters": ["many"]}, "Use a number"),
        ({"clusters": [20, 20]}, "one value twice"),
        ({"clusters": []}, "no value"),
        ({"clusters": 20}, "needs a list"),
        ({"outcome_sd": [1, 2]}, "does not apply"),
    ],
)
def test_a_bad_grid_is_refused_whole(vary, said):
    with pytest.raises(ScenarioError, match=said):
        cohortpower.grid(SCHOOLS, vary)


@pytest.mark.parametrize(
    ("key", "typed", "values"),
    [
        ("outcome_prevalence", "0.5%, 1 %,", [0.005, 0.01]),
        ("outcome_prevalence", "0,5%; 1%", [0.005, 0.01]),
        ("clusters", "1,000, 2,000", [1000, 2000]),
        ("clusters", "10 20", [10, 20]),
        ("alpha", "0.05,5e-8", [0.05, 5e-8]),
        ("visits", "0 1 2,0 2", [(0, 1, 2), (0, 2)]),
    ],
)
def test_lists_are_read_as_people_type_them(key, typed, values):
    form = key_form(SCHOOLS.study(), key)
    assert [form.read(word) for word in split_list(typed, form)] == values


def test_a_list_whose_commas_could_be_thousands_is_refused():
    with pytest.raises(ScenarioError, match="cannot tell"):
        split_list("10,000,20,000", key_form(SCHOOLS.study(), "clusters"))


@pytest.mark.parametrize("kind", ["trial", "people"])
@pytest.mark.parametrize("need", ["size", "precision"])
def test_every_input_that_the_page_offers_has_usual_values_that_run(kind, need):
    scenario = starter(kind, need).with_simulation(replicates=0)
    study = scenario.study()
    assert len(grid_inputs.usual_grid(scenario, study).varied) >= 2
    for key in grid_inputs.variable_keys(study):
        values = grid_inputs.usual_values(scenario, study, key)
        assert planned(scenario, vary={key: values}, show="cases").studies, key


def test_a_trial_of_equivalence_opens_on_its_power_at_other_margins():
    scenario = starter("trial", "no_worse").with_simulation(replicates=0)
    scenario = scenario.updated(analysis=scenario.analysis.updated(alternative="equivalence"))
    usual = grid_inputs.usual_grid(scenario, scenario.study())
    assert (usual.show, usual.varied) == ("power", ["null_effect", "clusters"])
    plan = planned(scenario, vary=usual.vary, show=usual.show)
    assert None not in [each.draft().value for each in plan.questions]


def test_a_cohort_opens_on_the_prevalences_at_each_age():
    cohort = cohortpower.ncs_scenario()
    assert dict(grid_inputs.usual_grid(cohort, cohort.study()).vary) == {
        "outcome_prevalence": (0.005, 0.01, 0.05, 0.1),
        "exposure_prevalence": (0.05, 0.1, 0.2, 0.5),
        "follow_up_years": (0, 6, 20),
    }


def test_a_disparity_and_a_choice_of_contrast_may_be_tabulated():
    groups = {"groups": [{"name": "Poor", "share": 0.25}]}
    disparity = SCHOOLS.hypotheses[0].updated(exposure_prevalence=None, exposure_group="Poor")
    scenario = SCHOOLS.updated(population=groups, hypotheses=[disparity])
    [power] = cohortpower.grid(scenario, {"clusters": [40]}, "power").value
    assert power == cohortpower.decide(scenario).power[0]
    form = key_form(scenario.study(), "contrast")
    assert list(map(form.read, split_list("each,-1 0 1", form))) == ["each", (-1, 0, 1)]


def test_a_list_of_pairs_may_vary():
    followed = SCHOOLS.updated(hypotheses=[SCHOOLS.hypotheses[0].updated(follow_up_years=5)])
    typed = split_list("[[1, 0.9], [5, 0.5]], [[5, 0.8]]", key_form(followed.study(), "retained"))
    plan = planned(followed, vary={"retained": typed}, show="cases")
    assert [cell.value for cell in fill_grid(plan).cells] == pytest.approx([200, 320])
    kept = followed.keeping(plan.grid)
    assert parse_scenario(scenario_to_toml(kept)) == kept


def test_a_kept_grid_is_stored_follows_a_generated_name_and_goes_into_reports():
    scenario = starter("trial", "size").with_simulation(replicates=0)
    workspace = Workspace(scenario.keeping(planned(scenario, vary={"clusters": [20, 30]}).grid))
    assert workspace.edit("design", cluster_size=77)
    assert workspace.edit("hypothesis", name="New")
    kept = workspace.scenario
    assert (kept.grids[0].design, kept.grids[0].hypothesis) == (kept.designs[0].name, "New")
    assert parse_scenario(scenario_to_toml(kept)) == kept
    assert links.decode(links.encode(kept, workspace.view))[0] == kept
    lost = kept.updated(grids=[*kept.grids, kept.grids[0].updated(design="Gone")])
    table, missing = compose(lost, gather(lost, style="brief")).sections[-1].passages
    assert [row[1] for row in table.exhibit.rows] == cohortpower.grid(
        kept, **dict(kept.grids[0])
    ).value.tolist()
    assert "There is no design “Gone”" in missing.exhibit.paragraphs[0]


@pytest.fixture(scope="module")
def filled():
    vary = {"outcome_prevalence": [0.002, 0.2], "clusters": [20, 60], "target_power": [0.8, 0.9]}
    return fill_grid(planned(SCHOOLS, vary=vary))


def test_the_word_table_has_a_caption_two_decimals_and_its_assumptions(filled):
    document = docx.Document(io.BytesIO(FORMATS[".docx"].write(compose_grid(filled))))
    caption, note = document.paragraphs
    assert caption.style.name == "Caption"
    assert "Smallest detectable odds ratio, by outcome prevalence (rows)" in caption.text
    across, heads, *body = ([cell.text for cell in row.cells] for row in document.tables[0].rows)
    assert (across[-1], heads) == (
        "Number of clusters",
        ["Target power", "Outcome prevalence", "20", "60"],
    )
    by_point = {tuple(row.values())[:3]: row["value"] for row in filled.rows()}
    assert body[3][:2] == ["", "20%"]
    assert body[3][2].rstrip("*†‡") == f"{by_point[0.2, 20, 0.9]:.2f}"
    assert "Outcome ICC" in note.text
    assert "2.5% level (5% with a Bonferroni correction for 2 hypotheses)" in note.text
    assert "Outcome prevalence" not in note.text


@pytest.mark.parametrize("ending", FORMATS)
def test_every_format_reopens_as_the_scenario_with_its_grid(filled, ending):
    content = FORMATS[ending].write(compose_grid(filled))
    assert open_with_view(content)[0] == SCHOOLS.keeping(filled.plan.grid)
    if ending == ".xlsx":
        cells = [c for row in openpyxl.load_workbook(io.BytesIO(content)).active for c in row]
        numbers = sorted(each.value for each in cells if isinstance(each.value, float))
        assert numbers == pytest.approx(sorted(c.value for c in filled.cells if c.value))
        assert all(each.data_type != "f" for each in cells)


def test_a_mark_stands_on_the_cells_that_have_its_finding():
    scenario = SCHOOLS.updated(analysis={})
    view = GridView(fill_grid(planned(scenario, vary={"outcome_prevalence": [0.0005, 0.2]})))
    (_, [rare]), (_, [common]) = view.panels()[0].rows
    assert rare.marks
    assert not common.marks
    assert view.legend[0].startswith(rare.marks[0])


def test_the_script_of_a_document_prints_its_grid(filled, capsys):
    exec(compose_grid(filled).script, {"__name__": "__main__"})
    assert f"{filled.cells[-1].value:.6f}" in capsys.readouterr().out


def test_the_command_prints_json_and_writes_csv(tmp_path, capsys):
    save_scenario(SCHOOLS, path := tmp_path / "schools.toml")
    words = ["grid", str(path), "--vary", "outcome_prevalence=5%,0.2", "--workers", "1"]
    words += ["--checkpoint", str(tmp_path / "blocks")]
    assert cli.main([*words, "--json"]) == 0
    cells = json.loads(capsys.readouterr().out)["cells"]
    assert [(c["outcome_prevalence"], c["status"]) for c in cells] == [
        (0.05, "reached"),
        (0.2, "reached"),
    ]
    assert cli.main([*words, "-o", str(tmp_path / "grid.csv")]) == 0
    rows = list(csv.DictReader((tmp_path / "grid.csv").read_text("utf-8-sig").splitlines()))
    assert [(float(r["value"]), r["printed"]) for r in rows] == [
        (c["value"], f"{c['value']:.2f}") for c in cells
    ]
    assert cli.main([*words, "-o", str(tmp_path / "grid.png")]) == 2
