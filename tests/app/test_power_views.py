"""The Power page's sentences, charts and tables, for every scale of effect."""

import json

import pytest

from cohortpower.assessment.results import evaluate, evaluate_curves
from cohortpower.assessment.verdict import Assessment, assess
from cohortpower.formulas.analytic import analytic_power
from cohortpower.sentences.answers import headline
from cohortpower.solving.decision import decide
from cohortpower.solving.solve import solve_study
from cohortpower_app.charts import interactive, static
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.charts.ticks import ticks
from cohortpower_app.views.context import context_line
from cohortpower_app.views.plan import decision, pins, power, power_charts, power_tables
from tests.studies import plain

FORMULA = {"replicates": 0}
SCHOOLS = {"cluster_noun": "schools", "person_noun": "pupils"}
IQ = {"outcome": "continuous", "outcome_sd": 15, "outcome_prevalence": None}
INCOME = {"name": "Income", "exposure_correlation": 0.4, "effect": 1.8}


def solve_effect(study):
    return solve_study(study, "effect")


def study(analysis=None, **hypothesis):
    return plain(SCHOOLS, analysis, FORMULA, **({"odds_ratio": None} | hypothesis))


KINDS = {
    "detect an odds ratio of 0.60": study(odds_ratio=0.6),
    "detect a mean difference of −2.5;": study(mean_difference=-2.5, **IQ),
    "detect a risk difference of −5 points": study(risk_difference=-0.05),
    "rule out a risk difference of 8 points when the truth is 0 points": study(
        {"alternative": "less"}, risk_difference=0.0, null_effect=0.08
    ),
    "detect an interaction risk ratio of 2.00": study(
        risk_ratio=1.1, modifier={"name": "Gene", "prevalence": 0.4, "interaction": 2}
    ),
}


@pytest.mark.parametrize("aim", KINDS)
def test_every_scale_has_its_sentence_its_axis_and_its_detectable_effect(aim):
    given = KINDS[aim]
    effect, (result,), (curve,) = (
        given.hypothesis.effect,
        assess([given]),
        evaluate_curves([given]),
    )
    assert aim in power.headline(result)
    chart = power_charts.curve_chart(curve, (), result.own)
    assert chart.x.log == effect.scale.is_ratio
    assert chart.x.range[0] < min(effect.value, effect.null)
    assert chart.x.range[1] > max(effect.value, effect.null)
    assert [line.value for line in chart.references[1:]] == [effect.null] * effect.has_margin
    assert len(ticks(chart.x, *chart.x.range)[0]) >= 3
    solution = solve_effect(given)
    assert analytic_power(given, [solution.value]).power[0] == pytest.approx(0.8, abs=0.005)
    figures = power.key_figures(result, solution)
    assert figures[1].value == effect.write(solution.value)
    said = f"{figures} {json.dumps(interactive.figure(chart, LIGHT))} {static.svg(chart)}"
    assert ("odds ratio" in said.lower()) == (effect.scale.key == "odds_ratio")


def test_a_table_writes_each_effect_on_its_own_scale():
    table = power_tables.power_table(assess(list(KINDS.values())[:3]))
    assert [row[2:4] for row in table.written()] == [
        ["Odds ratio", "0.60"],
        ["Mean difference", "−2.5"],
        ["Risk difference", "−5 points"],
    ]
    assert "Risk difference,-0.05," in table.csv()


def test_a_table_gives_the_type_i_error_that_its_verdict_on_the_level_rests_on():
    (result,) = assess([plain(SCHOOLS, None, {"replicates": 200})])
    checked = result.own.alpha_check.false_findings
    assert checked.trials > result.simulated.type1_error.trials
    table = power_tables.power_table([result])
    shown = dict(zip((column.label for column in table.columns), table.rows[0], strict=True))
    assert shown["Rechecked"] == result.row()["type1_checked"] == checked.value
    assert shown["Type I error"] == result.row()["type1_error"] != checked.value
    unchecked = power_tables.power_table([Assessment.draft(evaluate([result.study])[0])])
    assert "Rechecked" not in [column.label for column in unchecked.columns]


def test_bias_is_shown_where_there_is_any():
    def shown(adjusted):
        given = study(odds_ratio=1.5, confounders=[INCOME | {"adjusted": adjusted}])
        table = power_tables.power_table(assess([given]))
        return dict(zip((column.label for column in table.columns), table.rows[0], strict=True))

    assert "Estimate tends to" not in shown(True)
    assert shown(False)["Estimate tends to"] > 2
    assert shown(False)["Intervals that hold the truth"] < 0.5


def test_the_context_line_says_who_is_exposed():
    assert context_line(study(odds_ratio=2, exposure_level="randomized")) == (
        "D · H · Whole schools randomized · Independence GEE · "
        "Design-based Wald test, two-sided at 5%"
    )
    assert "Pupils exposed one by one" in context_line(study(odds_ratio=2))


def test_a_pin_names_changes_to_confounders():
    crude, adjusted = study(odds_ratio=1.5), study(odds_ratio=1.5, confounders=[INCOME])
    weaker = adjusted.with_hypothesis(confounders=[INCOME | {"exposure_correlation": 0.2}])
    assert pins.changes(crude, adjusted) == [("Confounders", "none", "Income")]
    assert pins.changes(adjusted, weaker) == [
        ("Income: Correlation with the exposure", "0.4", "0.2")
    ]
    assert not pins.comparable(crude, study(risk_difference=0.05))


def test_a_pin_speaks_the_planners_words_when_a_generated_name_follows():
    before = study(odds_ratio=1.5).with_design(name="30 schools of 40")
    after = before.with_design(name="58 schools of 40", clusters=58)
    assert pins.changes(before, after) == [("Number of schools", "30", "58")]
    assert pins.changes(before, after.with_design(name="Plan B")) == [
        ("Design", "30 schools of 40", "Plan B")
    ]


def test_a_power_just_short_of_the_target_is_never_written_as_the_target():
    given = study(odds_ratio=1.5)
    near = solve_effect(given.with_analysis(target_power=0.797)).value
    (result,) = assess([given.with_effect(near)])
    assert "has 79.7% power" in power.headline(result)
    assert headline(decide(result.study)).startswith("By formula: 79.7% power, short of")


def test_rejections_won_through_bias_are_nowhere_called_power():
    biased = study(odds_ratio=1.2, confounders=[INCOME | {"adjusted": False}])
    (result,), (curve,) = assess([biased]), evaluate_curves([biased])
    assert power.headline(result).endswith("too many false findings.")
    rejections, detectable, *_ = power.key_figures(result, solve_effect(biased))
    assert (rejections.label, detectable.value) == ("Power without its bias", "None")
    assert power_charts.curve_chart(curve, (), result.own).y.title == "Rejections, with bias"
    (fair,) = assess([study(odds_ratio=1.2)])
    assert "%" not in pins.sentence(0, fair, result)


def test_the_size_needed_is_marked_where_the_curve_meets_the_target():
    found = decide(study(odds_ratio=1.5))
    (over_size,), (over_effect,) = (decision.marks(found, a) for a in ("clusters", "effect"))
    assert (over_size.x, over_effect.x, over_size.y) == ([found.needed], [1.5], [0.8])
    assert over_size.name == f"With {found.needed} schools"
    assert decision.marks(found, "cohort-size") == []
