"""The words and the chart that Present shows a lay committee."""

import re

import numpy as np
import pytest

from cohortpower import Scenario
from cohortpower.assessment.compared_means import compared_means
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.results import Curve, curve_sweep, evaluate_curves
from cohortpower.assessment.verdict import Assessment
from cohortpower.formulas.courses import expected_courses
from cohortpower.scenario import ClusterDesign
from cohortpower_app.charts.spec import Series
from cohortpower_app.views.plan import plain_words, power_charts
from cohortpower_app.views.plan.plain_chart import plain_chart

SCHOOLS = ClusterDesign(name="Schools", clusters=30, cluster_size=60, person_noun="children")
RISK = {"baseline_risk": 0.1, "exposure_prevalence": 0.5}
RATE = {"outcome": "count", "baseline_rate": 2, "follow_up_years": 1, "exposure_prevalence": 0.5}
MEAN = {"outcome": "continuous", "outcome_sd": 15, "exposure_prevalence": 0.5}
GENE = {"name": "Gene", "prevalence": 0.3, "effect": 2, "interaction": 1.5}
SLOPE = {"visits": (1, 3), "over_time": "slope"}
TWELVE = "12 of 100 exposed children have the outcome, against 10 of 100 others"


def study_of(keys, replicates=0):
    hypothesis = {"name": "Asthma", **keys}
    scenario = Scenario(designs=[SCHOOLS], hypotheses=[hypothesis])
    return as_asked(scenario.with_simulation(replicates=replicates).study())


def aim(keys):
    return plain_words.aim(Assessment.by_formula(study_of(keys)))


# Each figure is worked out by hand from the inputs.
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (RISK | {"exposed_risk": 0.12}, TWELVE),
        (RISK | {"risk_ratio": 1.2}, TWELVE),
        (RISK | {"risk_difference": 0.02}, TWELVE),
        (RISK | {"odds_ratio": (12 / 88) / (10 / 90)}, TWELVE),
        ({"outcome_prevalence": 0.11, "exposure_prevalence": 0.5, "risk_ratio": 1.2}, TWELVE),
        (
            RISK | {"baseline_risk": 0.25, "exposed_risk": 0.18, "exposure_level": "randomized"},
            "18 of 100 children with the intervention have the outcome, against 25 of 100 without",
        ),
        (RISK | {"baseline_risk": 0.0002, "risk_ratio": 1.5}, "3 of 10,000 exposed children have"),
        (
            RISK | {"outcome": "time_to_event", "hazard_ratio": 2, "follow_up_years": 5},
            "19 of 100 exposed children have the outcome within 5 years, against 10",
        ),
        (RATE | {"rate_ratio": 0.7}, "100 exposed children have 140 events a year, against 200"),
        (MEAN | {"mean_difference": -3}, "3 lower in exposed children than in the others"),
        (
            {"baseline_risk": 0.1, "exposure": "continuous", "risk_ratio": 1.2},
            "12 of 100 children whose exposure is high (1 SD above average) have the outcome, "
            "against 10 of 100 with average exposure",
        ),
        (
            {"baseline_risk": 0.1, "exposure": "ordered", "exposure_shares": (0.5, 0.3, 0.2)}
            | {"risk_ratio": 1.2},
            "12 of 100 children one step up in exposure have the outcome, against 10 of 100 at",
        ),
        (
            RISK | {"risk_ratio": 1.2, "modifier": GENE},
            "“Gene”, 36 of 100 exposed children have the outcome, against 20 of 100 others; among "
            "the rest, 12 against 10.",
        ),
        (
            RISK | {"risk_ratio": 1.2, "modifier": GENE, "tested": "subgroup"},
            "“Gene”, 36 of 100 exposed children have the outcome, against 20 of 100 others.",
        ),
        (MEAN | SLOPE | {"mean_difference": 0.5}, "outcome after 2 years is 1 higher"),
        (
            RISK | SLOPE | {"risk_ratio": 1.2, "yearly_trend": 2},
            "58 of 100 exposed children have the outcome after 2 years, against 40 of 100",
        ),
        (
            RISK | {"risk_difference": 0.0, "null_effect": 0.02},
            f"rule out that {TWELVE}, if in truth there is no difference.",
        ),
        (
            # With a design effect of 1.59, 2.045 × √(0.21 × 1.59 / 1800) is 2.8 points.
            {"outcome_prevalence": 0.3, "margin_of_error": 0.04, "outcome_icc": 0.01},
            "If 30 of 100 children have the outcome, chance would leave the estimate at 30 give or "
            "take",
        ),
    ],
)
def test_the_effect_in_plain_words(keys, words):
    assert words in aim(keys)


def test_the_smallest_detectable_effect_is_the_answer_and_not_the_stated_one():
    found = Assessment.by_formula(study_of(RISK | {"risk_ratio": 5, "question": "effect"}))
    exposed, among = re.search(r"find: (\d+) of ([\d,]+)", plain_words.aim(found)).groups()
    risk = int(exposed) / int(among.replace(",", ""))
    assert risk - 0.1 == pytest.approx(0.1 * found.answer.value - 0.1, rel=0.1)


def test_a_slope_ends_where_the_model_of_the_visits_does():
    keys = {"outcome_prevalence": 0.2, "exposure_prevalence": 0.3, "yearly_trend": 1.1}
    study = study_of(keys | SLOPE | {"odds_ratio": 1.3})
    last_visit = expected_courses(study)[1][:, -1]
    assert compared_means(study, 1.3) == pytest.approx(last_visit)


def test_whole_people_never_hide_a_difference_or_make_a_risk_certain():
    rng = np.random.default_rng(0)
    for low, ratio in zip(
        10 ** rng.uniform(-5, -0.31, 300), rng.uniform(1.02, 2, 300), strict=True
    ):
        people = plain_words.crowd([low, low * ratio])
        fewer, more = round(low * people), round(low * ratio * people)
        assert 0 < fewer < more < people
        assert (more - fewer) / people == pytest.approx(low * (ratio - 1), rel=0.12)


def test_the_plain_chart_has_one_curve_its_pins_and_the_headlines_point():
    study = study_of(RISK | {"odds_ratio": 1.4}, replicates=100)
    found, pin = Assessment.by_formula(study), Series("Pin A", [1, 2], [0.05, 0.9], "marked")
    (curve,) = evaluate_curves([study])
    for drawn in (curve, Curve(study, curve_sweep(study).formula)):
        full = power_charts.curve_chart(drawn, [pin], found.own)
        kept, bold, point = plain_chart(full, found, over_effect=True).series
        source = "simulated" if drawn.simulated else "formula"
        assert bold.y == next(each.y for each in full.series if each.role == source)
        assert (kept, bold.style, point.y) == (pin, "bold", [found.power])


def test_a_biased_curve_is_never_called_power():
    confounder = {"name": "Income", "exposure_correlation": 0.5, "effect": 2, "adjusted": False}
    study = study_of(RISK | {"odds_ratio": 1.4, "confounders": [confounder]})
    found = Assessment.by_formula(study)
    full = power_charts.curve_chart(Curve(study, curve_sweep(study).formula), [], found.own)
    plain = plain_chart(full, found, over_effect=True)
    assert found.status == "biased"
    assert "power" not in plain.y.title.lower()
    assert [each.name for each in plain.series] == ["Counting what bias adds", "As planned"]


def test_the_point_is_at_the_power_that_is_quoted_when_a_small_bias_is_left_out():
    confounder = {"name": "Income", "exposure_correlation": 0.1, "effect": 1.1, "adjusted": False}
    study = study_of(RISK | {"odds_ratio": 1.4, "confounders": [confounder]})
    found = Assessment.by_formula(study)
    full = power_charts.curve_chart(Curve(study, curve_sweep(study).formula), [], found.own)
    point = plain_chart(full, found, over_effect=True).series[-1]
    assert point.name.startswith("Without its bias")
    assert point.y == [found.power] < [found.own.power]
