"""The views of the Compare, Test validity, Design effects and Simple random sample pages."""

import json
from dataclasses import replace

import pytest

from cohortpower import Scenario, ncs_scenario
from cohortpower.assessment.alpha_check import AlphaCheck
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.results import Curve
from cohortpower.assessment.validity import validity
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.fragility import swings
from cohortpower.comparing.variants import band_sweeps
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import detectable_effect
from cohortpower.scenario.examples import EXAMPLES
from cohortpower.simulation.shares import Share
from cohortpower_app.charts.interactive import figure
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.views.check import validity as validity_view
from cohortpower_app.views.decide import compare, sensitivity, standings
from cohortpower_app.views.plan import effects, srs
from tests.hypotheses import TYPES, study_of

LEFT_OUT = {"name": "Income", "exposure_correlation": 0.4, "effect": 1.4, "adjusted": False}
MARGIN = {"risk_difference": 0.0, "odds_ratio": None, "null_effect": 0.04}
STUDIES = {f"{outcome}-{exposure}": study_of(outcome, exposure) for outcome, exposure in TYPES} | {
    "margin": study_of(analysis={"alternative": "less"}, **MARGIN),
    "latent": study_of(outcome_icc_latent=0.05),
    "two risks": study_of(odds_ratio=None, exposed_risk=0.18),
    "biased": study_of(confounders=[LEFT_OUT]),
}
for key in ("lead-and-iq", "gene-and-smoking", "case-cohort", "infection-trial"):
    STUDIES[key] = EXAMPLES[key].make().with_simulation(design_draws=2).study()


def by_formula(study):
    return Assessment.by_formula(study)


def named(study, name):
    return by_formula(study.with_design(name=name))


def failing(result, errors):
    found = Share(errors, errors - 0.01, errors + 0.01, 4000)
    return Assessment.draft(
        replace(result.own, alpha_check=AlphaCheck(result.study, 0.05, found, False))
    )


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_every_view_speaks_of_the_effect_that_is_tested(study):
    result, detectable = by_formula(study), [detectable_effect(study)]
    found, effect = swings(result), study.hypothesis.effect
    curves = [Curve(s.study, analytic_power(s.study, s.effects)) for s in band_sweeps(study)]
    lines = [
        compare.overlay_chart(curves[:1], [result]),
        sensitivity.band_chart(result, *curves),
        srs.panel([500, 5000], study.hypothesis, study.analysis, "wald"),
    ]
    assert all(chart.x.title.startswith(effect.label) for chart in lines)
    assert all(chart.x.log == effect.scale.is_ratio for chart in lines)
    maps = [compare.power_map([result]), compare.detectable_map([result], detectable, 0)]
    charts = [*lines, *maps, sensitivity.tornado_chart(result, found)]
    words = [
        compare.headline([result]),
        compare.detectable_headline([result], detectable),
        sensitivity.fragility_headline(result, found),
        effects.headline(result.own),
        str(effects.key_figures(result.own)),
        str(effects.own_table([result.own]).written()),
        srs.headline(5000, study, "wald"),
        srs.size_sentence(study),
        *(json.dumps(figure(chart, LIGHT), allow_nan=False, default=float) for chart in charts),
    ]
    assert effect.noun in effects.headline(result.own)
    assert "odds" in effect.noun or not any("odds ratio" in text.lower() for text in words)


def test_a_grid_of_mixed_scales_writes_each_effect_on_its_own():
    kinds = {"IQ": STUDIES["continuous-binary"], "Asthma": STUDIES["binary-binary"]}
    hypotheses = [study.hypothesis.updated(name=name) for name, study in kinds.items()]
    hypotheses[1] = hypotheses[1].updated(exposure_level="cluster")
    small = kinds["IQ"].design.updated(name="Small", cluster_noun="schools")
    designs = [small, small.updated(name="Large", clusters=400)]
    studies = list(Scenario(designs=designs, hypotheses=hypotheses).studies())
    results, values = list(map(by_formula, studies)), list(map(detectable_effect, studies))
    chart = compare.detectable_map(results, values, 4)
    assert chart.columns == ["IQ (mean difference)", "Asthma (odds ratio)"]
    assert chart.shades()[1] == [1, 1]
    assert [[label.startswith("✓") for label in row] for row in chart.labels] == [
        [result.power >= 0.8 for result in row] for row in (results[:2], results[2:])
    ]
    assert "“Large” detects the smallest" in compare.detectable_headline(results, values)
    context = standings.grid_context(studies)
    assert "one by one for “IQ”; whole schools exposed for “Asthma”" in context


def test_a_near_miss_is_neither_rounded_up_nor_marked():
    study = study_of(odds_ratio=1.4)
    short = study.with_effect(detectable_effect(study.with_analysis(target_power=0.797)))
    results = [named(short, "Short"), named(study.with_effect(1.6), "Ample")]
    (near,), (ample,) = compare.power_map(results).labels
    assert (near, ample[0]) == ("≈79.7%", "✓")
    assert "1 of 2 designs reaches 80%" in compare.headline(results)


def test_power_from_a_liberal_test_is_flagged_and_does_not_win():
    study = study_of(odds_ratio=1.42)
    honest, liberal = named(study, "Honest"), named(study.with_design(clusters=66), "Liberal")
    assert liberal.power > honest.power > 0.8
    results = [failing(liberal, 0.1), honest]
    assert compare.headline(results).startswith("“Honest”")
    assert "1 of 2 designs reaches" in compare.headline(results)
    (label,) = compare.power_map(results).labels[0]
    assert label.endswith("‡")
    assert "✓" not in label
    both = compare.headline([failing(liberal, 0.1), failing(honest, 0.1)])
    assert "no design soundly reaches 80%" in both
    assert "No test is valid there: yours gives 10.0% false findings, not 5%" in both


def test_designs_are_ranked_by_their_power_without_bias():
    study = study_of(odds_ratio=1.1, confounders=[LEFT_OUT])
    biased, fair = named(study, "Biased"), named(study_of(odds_ratio=1.3), "Fair")
    fair_power = assess_bias(study).fair_power
    assert biased.own.power > 0.8 > fair.power > fair_power
    assert compare.headline([biased, fair]).startswith("“Fair”")
    chart = compare.power_map([biased, fair])
    assert (chart.values[0][0], chart.labels[0][0][-1]) == (fair_power, "†")
    assert "Its analysis is biased" in compare.headline([biased])
    assert "by bias" in compare.detectable_headline([biased], [detectable_effect(study)])
    assert "biased too" in srs.headline(3000, study, "wald")


@pytest.mark.parametrize(("ratio", "alpha"), [(5.0, 0.05), (1.01, 1e-6)])
def test_fragility_never_moves_from_a_figure_to_the_same(ratio, alpha):
    result = by_formula(study_of(odds_ratio=ratio, analysis={"alpha": alpha}))
    assert sensitivity.fragility_headline(result, swings(result)).startswith("No one assumption")


def test_coverage_is_blamed_on_recruitment_or_on_the_analysis():
    study = ncs_scenario().with_simulation(design_draws=2).study()
    assert standings.coverage_note(by_formula(study)) == ""
    assert "(covers" in standings.coverage_note(by_formula(study.with_design(p1=0)))
    unweighted = by_formula(study.with_analysis(weighted=False))
    assert "(analysis stands for" in standings.coverage_note(unweighted)


def test_a_means_design_effect_is_not_the_product_of_two():
    design = {"weight_cv": 0.8, "weights_vary": "within"}
    result = by_formula(study_of(design=design, outcome_icc=0.1))
    row = result.row()
    assert row["deff_weighting"] * row["deff_clustering"] > 1.3 * row["deff_mean"]
    assert f"prevalence by {row['deff_mean']:.1f}," in effects.headline(result.own)
    assert effects.key_figures(result.own)[0].value == f"{row['deff_mean']:.2f}"
    assert " 60 clusters " in effects.margin_sentences(result.study, row["prevalence_margin"])[0]


def test_figure_d4_is_for_a_crude_odds_ratio_only():
    hybrid = EXAMPLES["national-childrens-study"].make().designs[0]
    reasons = {
        name: effects.no_figure_reason(replace(study, design=hybrid))
        for name, study in STUDIES.items()
        if name != "case-cohort"
    }
    drawn = {name for name, reason in reasons.items() if reason is None}
    assert effects.no_figure_reason(STUDIES["case-cohort"])
    assert effects.no_figure_reason(STUDIES["binary-binary"]) == ""
    assert drawn == {"binary-binary", "latent", "two risks"}


def test_validity_keeps_a_test_that_is_off_its_scale():
    study = study_of("continuous", exposure_level="cluster", outcome_icc=0.2)
    found = validity(study, ["wald", "naive_wald", "pseudo_wald", "model_wald"])
    chart = validity_view.type1_chart(found)
    assert chart.rows[1].value > chart.axis.range[1]
    assert list(chart.off_scale()) == [1]
    assert validity_view.bias_note(by_formula(study)) == ""
    assert "true mean difference" in validity_view.performance_table(found).note
    assert len(validity_view.exclusions(found)) == 1


def test_validity_says_when_bias_and_not_the_test_is_the_cause():
    found = validity(STUDIES["biased"], ["wald"])
    assert "leaving “Income” out" in validity_view.bias_note(by_formula(found.study))
    chart, table = validity_view.type1_chart(found), validity_view.performance_table(found)
    assert chart.rows[0].group.endswith("bias apart")
    assert not chart.off_scale()
    row = dict(zip((column.label for column in table.columns), table.rows[0], strict=True))
    assert row["Type I error"] > 5 * row["Bias apart"]
