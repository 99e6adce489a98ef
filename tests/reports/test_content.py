"""What a report says, whatever its format."""

import re
import runpy
from dataclasses import replace

import numpy
import pytest

import cohortpower
from cohortpower import ClusterDesign, Runner, ncs_scenario, trial_scenario, white_paper_designs
from cohortpower.inference import TESTS
from cohortpower.scenario import Area, Center, CustomFrame, HybridDesign
from cohortpower.scenario.report_settings import REPORT_SECTIONS
from cohortpower.sentences.answers import headline
from cohortpower.simulation.task import SimulationTask
from cohortpower.wording import money, percent, power_against, power_percent
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.grant import grant_paragraph
from cohortpower_app.reports.gather import gather
from cohortpower_app.reports.writers.formats import FORMATS
from tests.reports import kinds, reading


def choosing(scenario, *sections, replicates=0, **changes):
    report = scenario.report.updated(sections=sections)
    chosen = scenario.updated(report=report, **changes)
    return chosen.with_simulation(replicates=replicates, design_draws=2)


def reported(scenario, design=None):
    return compose(scenario, gather(scenario, design))


def exhibit(report, title):
    return next(passage for passage in report.passages() if passage.caption().startswith(title))


def test_the_script_prints_the_reports_figures_and_keeps_text_inert(
    report, results, scenario, tmp_path, capsys
):
    (tmp_path / "reproduce.py").write_text(report.script, encoding="utf-8")
    names = runpy.run_path(str(tmp_path / "reproduce.py"), run_name="__main__")
    assert cohortpower.parse_scenario(names["SCENARIO"]) == scenario
    printed = capsys.readouterr().out
    figures = [result.power for result in results.all]
    figures += [results.detectable[0, 1].value, results.validity.tests[0].power.value]
    assert headline(results.decision) in printed
    numbers = [float(word) for word in printed.split() if word.replace(".", "", 1).isdecimal()]
    for figure in (*figures, results.optimum.best.cost):
        assert pytest.approx(figure, abs=1e-6) in numbers
    used = {word.split("(")[0] for word in report.script.split("cohortpower.")[1:]}
    assert used <= set(cohortpower.__all__)


def test_an_inflated_test_gives_way_to_a_safe_one_and_is_marked_wherever_it_is_quoted():
    trial = trial_scenario()
    designs = [trial.designs[0], trial.designs[0].updated(name="More", clusters=40)]
    naive = trial.analysis.updated(test="naive_wald")
    scenario = choosing(trial, "comparison", replicates=200, analysis=naive, designs=designs)
    results = gather(scenario, 0)
    report, safe = compose(scenario, results), results.hardest.quoted
    assert safe.alpha_holds
    assert safe.power < results.hardest.own.power - 0.1
    power, label = power_against(safe.power, 0.8), TESTS[safe.study.analysis.test].label
    assert report.summary.headline.startswith(f"{power} power with the {label} test")
    paragraph = grant_paragraph(scenario, results)
    assert f"two-sided {label} test" in paragraph
    assert f"give {power} power" in paragraph
    assert "The Naive Wald test is not used" in paragraph
    assert all("*" in row[0] for row in exhibit(report, "Power by design").chart.labels)
    overlay = exhibit(report, "Power curves")
    assert all("*" in series.name for series in overlay.chart.series if series.style != "point")
    assert "* The curve is for your own test, which cannot be trusted" in overlay.note


def test_power_won_through_bias_is_flagged_and_has_a_section():
    hidden = {"name": "Income", "exposure_correlation": 0.5, "effect": 2, "adjusted": False}
    hypothesis = kinds.hypothesis("odds ratio").updated(odds_ratio=1.2, confounders=[hidden])
    fair = kinds.hypothesis("risk ratio").updated(risk_ratio=2)
    design = kinds.WEIGHTED.updated(clusters=80)
    scenario = choosing(
        kinds.scenario("mean", design=design), "bias", hypotheses=[fair, hypothesis]
    )
    results = gather(scenario)
    assert min(result.own.power for result in results.own) > 0.8
    report = compose(scenario, results)
    assert "is biased, and would give too many false findings" in report.summary.headline
    assert [row[-1] for row in report.summary.table.rows] == ["Reached", "Biased"]
    assert "for 1 of 2 hypotheses" in " ".join(report.summary.points)
    assert "No power is claimed" in grant_paragraph(scenario, results)
    assert "where the truth is 1.20" in exhibit(report, "Ways to weight").statement


def test_left_out_sections_mean_all_but_a_trial_has_nothing_on_bias_or_weights():
    trial = trial_scenario().with_simulation(replicates=0)
    scenario = trial.updated(designs=[trial.designs[0].updated(size_cv=0)])
    results = gather(scenario)
    assert results.sections == tuple(REPORT_SECTIONS)
    report = compose(scenario, results)
    assert REPORT_SECTIONS["bias"] not in [section.title for section in report.sections]
    text = " ".join(reading.Page(FORMATS[".html"].write(report)).words)
    assert not [
        step for step in exhibit(report, "Where the power").chart.categories if "weigh" in step
    ]
    for words in ("ousehold", "PSU", "Center", "white paper", "unexposed", "Weights alone"):
        assert words not in text


def test_the_summary_speaks_of_money_only_once_every_cost_is_entered():
    trial = choosing(trial_scenario(), "budget")
    assert "$" not in " ".join(reported(trial).summary.points)
    costs = trial.costs.updated(
        per_cluster=9000, per_cluster_recruit=50, per_measurement=5, per_follow_up_year=1
    )
    assert "$" in " ".join(reported(trial.updated(costs=costs)).summary.points)


def test_a_near_miss_is_a_warning_and_is_not_rounded_up():
    trial = choosing(kinds.scenario("mean"), "warnings")
    effect = cohortpower.solve(trial.updated(analysis=trial.analysis.updated(target_power=0.797)))
    near = trial.hypotheses[0].with_effect(effect["value"][0])
    results = gather(scenario := trial.updated(hypotheses=[near]))
    report = compose(scenario, results)
    assert "79.7% power, short of 80%" in report.summary.headline
    assert "79.7% power" in grant_paragraph(scenario, results)
    assert "No warning" not in " ".join(report.summary.points)


def test_an_unweighted_analysis_is_not_said_to_miss_people_that_it_recruits():
    design = HybridDesign(name="Mixed", cohort_size=3000, psus=10, center_size=500)
    scenario = choosing(kinds.scenario("odds ratio", design=design, weighted=False))
    paragraph = grant_paragraph(scenario, gather(scenario))
    assert re.search(r"stands for only \d+% of the population without weights", paragraph)


def test_a_scenario_that_mixes_scales_is_reported_and_reproduced(tmp_path, capsys):
    mixed = kinds.scenario("mean", "count", "time to event", "subgroup", "margin")
    designs = [kinds.WEIGHTED, kinds.WEIGHTED.updated(name="More", clusters=60)]
    results = gather(scenario := mixed.updated(designs=designs))
    report = compose(scenario, results)
    for ending in (".html", ".xlsx"):
        text = reading.text_of(ending, FORMATS[ending].write(report)).lower()
        assert "oddsratio" not in text
        for words in ("meandifference", "rateratio", "hazardratio", "subgroupriskratio"):
            assert words in text
    (tmp_path / "reproduce.py").write_text(report.script, encoding="utf-8")
    runpy.run_path(str(tmp_path / "reproduce.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert all(f"{result.power:.6f}" in printed for result in results.all)
    assert f"NumPy {numpy.__version__}" in report.script


def test_partial_coverage_is_shown_and_does_not_lead_unasked():
    broad = HybridDesign(name="Broad", cohort_size=3000, psus=10, center_size=500)
    narrow = broad.updated(name="Narrow", p1=0, cohort_size=40_000, center_size=2000)
    preset = ncs_scenario()
    scenario = choosing(
        preset, "comparison", designs=[narrow, broad], hypotheses=preset.hypotheses[:1]
    )
    results = gather(scenario)
    assert results.grid[0][0].power > results.grid[1][0].power
    assert results.hardest.study.design is scenario.designs[1]
    covered = percent(results.grid[0][0].analytic.structure.coverage)
    report = compose(scenario, results)
    assert any(f"enough coverage, “{broad.name}”" in point for point in report.summary.points)
    assert exhibit(report, "Power by design").chart.rows[0] == f"Narrow (covers {covered})"
    assert f"can reach only {covered}" in grant_paragraph(scenario, gather(scenario, "Narrow"))


def test_sections_are_the_planners_choice_in_a_fixed_order():
    report = reported(choosing(trial_scenario(), "methods", "sample"))
    titles = [section.title for section in report.sections]
    assert titles == ["For a grant or protocol", "The sample", "Methods and references"]


def test_a_budget_that_buys_nothing_is_a_sentence():
    trial = trial_scenario()
    report = reported(choosing(trial, "budget", search=trial.search.updated(budget=5000)))
    [passage] = [each for each in report.passages() if "no design" in each.statement]
    assert money(5000) in passage.statement
    assert "binding constraint" in passage.note
    assert "[budget]" not in passage.note


def test_one_default_among_entered_costs_is_still_marked():
    trial = trial_scenario()
    costs = trial.costs.updated(per_cluster=9000, per_measurement=5)
    report = reported(choosing(trial, "budget", costs=costs))
    assert exhibit(report, "Where the money").note.startswith("1 of the 3 unit costs is an illus")
    sources = {row[0]: row[2] for row in exhibit(report, "Unit costs").exhibit.rows}
    assert sources["Per clinic"] == "Entered"
    assert list(sources.values()).count("Illustrative default") == 1
    assert "Per year of follow-up" not in sources  # this trial has none


def test_assumed_inputs_are_marked():
    report = reported(choosing(ncs_scenario(), "assumptions"), 0)
    rows = {row[0]: row[1:] for row in exhibit(report, "Hypotheses").exhibit.rows}
    assert rows["Odds ratio"][0] == "1.15\u00a0†"
    assert rows["Odds ratio"][4] == "1.60"


def test_the_white_papers_21_designs_are_all_compared_but_few_traced():
    scenario = choosing(ncs_scenario(), "comparison", "warnings", designs=white_paper_designs())
    results = gather(scenario)
    report = compose(scenario, results)
    assert len(exhibit(report, "Power by design and").chart.rows) == 21
    assert len(results.curves) == 6 + 5
    assert "Of the 21 designs, only" in report.summary.points[-1]
    text = reading.text_of(".pptx", FORMATS[".pptx"].write(report))
    for row in cohortpower.run(scenario).to_dict("records"):
        powers = power_percent(row["power"], 1)
        assert reading.squeeze(row["design"] + powers) in text


def test_a_huge_scenario_keeps_every_hypothesis_and_says_which_designs_it_shows():
    trial = trial_scenario()
    designs = [ClusterDesign(name=f"D{n}", clusters=10 + 2 * n, cluster_size=9) for n in range(26)]
    hypotheses = [trial.hypotheses[0].updated(name=f"H{n}", odds_ratio=2 + n / 4) for n in range(9)]
    report = reported(choosing(trial, "comparison", designs=designs, hypotheses=hypotheses), "D0")
    tables = [e.exhibit for e in report.passages() if e.caption().startswith("Power by design and")]
    shown = [column.label for table in tables for column in table.columns[1:]]
    assert shown == ["D0", *(f"D{n}" for n in range(3, 26))]
    assert all([row[0] for row in each.rows] == [f"H{n}" for n in range(9)] for each in tables)
    assert "the 24 leading designs" in report.summary.points[-1]
    assert len(report.data[0].rows) == 26 * 9


@pytest.mark.parametrize("ending", FORMATS)
def test_a_protective_one_sided_study_on_a_custom_frame_without_simulation(ending):
    areas = [Area(id=f"{n:02}", stratum=str(n % 2), size=9000 + 900 * n) for n in range(30)]
    trial = trial_scenario()
    scenario = choosing(
        trial,
        "sample",
        "validity",
        "methods",
        frame=CustomFrame(name="Districts", areas=areas),
        centers=[Center(name="Clinic", area="29")],
        designs=[HybridDesign(name="Mixed", cohort_size=2000, psus=12, p1=0.9)],
        hypotheses=[trial.hypotheses[0].updated(odds_ratio=0.5, exposure_level="person")],
        analysis=trial.analysis.updated(alternative="less"),
    )
    [row] = cohortpower.run(scenario).to_dict("records")
    text = reading.text_of(ending, FORMATS[ending].write(reported(scenario)))
    for words in (
        f"By formula: {power_percent(row['power_analytic'])} power",
        "one-sided (odds ratio below 1)",
        "The areas of “Districts”",
        "No test can be recommended",
    ):
        assert reading.squeeze(words) in text
    assert "model-labelled" not in text


def test_no_block_is_simulated_twice_and_progress_only_advances(monkeypatch):
    simulated, shares, simulate = [], [], SimulationTask.__call__
    monkeypatch.setattr(
        SimulationTask, "__call__", lambda b: simulated.append(repr(b)) or simulate(b)
    )
    runner = Runner(1, progress=lambda done, total: shares.append(done / total))
    gather(choosing(trial_scenario(), "curves", "comparison", replicates=100), runner=runner)
    assert len(simulated) == len(set(simulated)) > 0
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] <= 1


def test_curves_that_a_format_does_not_show_are_left_out_and_change_nothing_in_it():
    ncs = ncs_scenario()
    small = ncs.updated(designs=ncs.designs[:2], hypotheses=ncs.hypotheses[:2])
    scenario = choosing(small, "curves", "comparison", replicates=40)
    every, pdf, excel = (
        gather(scenario, runner=Runner(1), format=FORMATS.get(ending))
        for ending in (None, ".pdf", ".xlsx")
    )
    assert (len(every.curves), len(pdf.curves), len(excel.curves)) == (4, 3, 4)
    whole, printed = (replace(compose(scenario, each), data=[]) for each in (every, pdf))
    assert repr(printed) == repr(whole)
