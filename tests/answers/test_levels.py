"""Studies whose size was wrong by a third or more, because of the level at which things vary.

The right sizes come from a simulator that shares no code with the product, and are round numbers.
Each is safe to within 2 points of power, which is 5% of a size, and so is ours.
"""

import pytest

import cohortpower
from cohortpower import ScenarioError, ncs_scenario
from cohortpower.assessment.funnel import funnel
from cohortpower.assessment.verdict import Assessment
from cohortpower.comparing.fragility import swings
from cohortpower.formulas.means import mean_precision
from cohortpower.optimizing.cost import cost_items
from cohortpower.scenario.examples import as_fielded
from cohortpower.scenario.likely import with_new_confounder
from cohortpower.solving.decision import decide_by_formula
from tests.answers.test_conclusions import case, decided, said
from tests.hypotheses import study_of
from tests.studies import messages, plain


def changed(name, confounder=None, **keys):
    (hypothesis,) = (given := case(name)).hypotheses
    keys["confounders"] = [each.updated(**confounder or {}) for each in hypothesis.confounders]
    return given.updated(hypotheses=[hypothesis.updated(**keys)])


@pytest.mark.parametrize(
    ("name", "code", "keys", "size"),
    [
        ("area-error", "unshared_error", {"exposure_error_icc": 1}, 120),
        ("area-confounder", "unshared_confounder", {"confounder": {"icc": 1}}, 90),
        ("pretest", "residual_sd", {"confounder": {"icc": 0.15}, "outcome_spread": "total"}, 70),
    ],
)
@pytest.mark.slow
def test_an_unlikely_assumption_is_named_and_the_likely_one_has_its_size(name, code, keys, size):
    assert code in messages(Assessment.by_formula(case(name).study()))
    row = decided(changed(name, **keys))
    assert row.needed == pytest.approx(size, rel=0.05)
    assert not {"unshared_error", "unshared_confounder", "residual_sd"} & said(row).keys()


@pytest.mark.parametrize(
    ("name", "sizes"), [("within-clusters", (13, 14)), ("unequal-trial", (52, 56))]
)
def test_a_mixed_model_is_offered_with_its_size(name, sizes):
    given = case(name)
    row = decided(given)
    assert row.headline.endswith("for an independence GEE.")
    assert "independence GEE" in said(row)["ceiling"]
    assert any(f"about {size} clusters" in said(row)["mixed_model"] for size in sizes)
    mixed = decided(
        given.updated(analysis={"working_correlation": "cluster", "test": "model_wald"})
    )
    assert sizes[0] <= mixed.needed <= sizes[1]
    assert mixed.headline.endswith("for a mixed model.")


def test_a_mixed_model_is_refused_with_weights_and_qualified_without_them():
    weighted = plain({"weight_cv": 0.5}, {"working_correlation": "cluster"})
    with pytest.raises(ScenarioError, match=r"sampled unequally.*\[weighted\]"):
        Assessment.by_formula(weighted)
    found = Assessment.by_formula(weighted.with_analysis(weighted=False))
    assert "sampled unequally" in messages(found)["mixed_model_limit"]


def test_an_effect_that_varies_is_tried_and_costs_the_opening_study_a_sixth_more_people():
    study = ncs_scenario().study()
    found = {swing.label: swing for swing in swings(Assessment.by_formula(study))}
    assert found["Variation of the effect between PSUs"].values == ("0", "0.2")
    sizes = [decide_by_formula(study.with_hypothesis(effect_sd=sd)).needed for sd in (0, 0.2)]
    assert sizes[1] / sizes[0] == pytest.approx(134 / 114, rel=0.05)


def test_the_older_name_of_the_effects_variation_gives_the_same_results():
    new, old = (
        plain(simulation={"replicates": 200}, **{key: 0.4})
        for key in ("effect_sd", "log_odds_ratio_sd")
    )
    rows = [Assessment.by_formula(each).power for each in (new, old, plain())]
    assert rows[0] == rows[1] < rows[2]


def test_a_three_level_trial_has_the_textbook_variance():
    design = {"clusters": 60, "cluster_size": 45, "subcluster_size": 15}
    keys = {"exposure_level": "randomized", "exposure_prevalence": 0.5, "outcome_sd": 1}
    study = study_of("continuous", design=design, outcome_icc=0.06, subcluster_icc=0.17, **keys)
    found = Assessment.by_formula(study.with_effect(0.2))
    assert found.analytic.variance[0] == pytest.approx(4 / 60 * (0.06 + 0.17 / 3 + 0.77 / 45))
    assert found.power == pytest.approx(0.5488, abs=0.001)  # PowerUpR, which has one df fewer
    parts = mean_precision(study.with_effect(1e-9)).by_level
    assert list(parts.values()) == pytest.approx([1, 14 * 0.17, 44 * 0.06])
    steps = funnel(study)
    assert steps["Effective after clustering"] == pytest.approx(2700 / (1 + 44 * 0.06))
    assert steps["Effective after subclusters"] == pytest.approx(2700 / sum(parts.values()))


def test_segments_cost_money_and_hold_no_patients():
    given = as_fielded().updated(costs={"per_subcluster": 1000})
    design = given.designs[0]
    assert cost_items(given, design)["Subclusters"] == 1000 * 100_000 / 80
    half = design.updated(p1=0.5, p2=0.5)
    assert cost_items(given, half)["Subclusters"] == 1000 * 75_000 / 80
    patients = given.study(design.updated(p1=0.0, p2=0.0, response=1.0))
    assert mean_precision(patients).deff == pytest.approx(
        mean_precision(patients.with_hypothesis(subcluster_icc=0)).deff
    )


def test_a_new_confounder_gets_its_likely_level():
    for level, icc in {"person": 0, "cluster": 1, "randomized": 0.07}.items():
        study = study_of("continuous", exposure_level=level, outcome_icc=0.07)
        added = with_new_confounder(study.hypothesis)
        assert (added.confounders[0].icc, added.outcome_spread) == (icc, "total")


@pytest.mark.parametrize(
    ("outcome", "design", "keys", "words"),
    [
        ("binary", {}, {"exposure_level": "subcluster"}, "the design has none"),
        ("binary", {"subcluster_size": 80}, {}, "more than the Average cluster size"),
        ("binary", {}, {"outcome_icc": 0.5, "subcluster_icc": 0.6}, "at most 0.45"),
        ("binary", {}, {"exposure_error_icc": 0.5}, "Use 0 or 1"),
        ("binary", {}, {"effect_sd": 0.2, "log_odds_ratio_sd": 0.2}, "Keep one"),
        ("binary", {}, {"outcome_spread": "total"}, "does not apply"),
        (
            "binary",
            {},
            {"odds_ratio": None, "risk_difference": 0.05, "effect_sd": 0.5},
            "cannot vary",
        ),
        (
            "count",
            {},
            {"confounders": [{"name": "Z", "prevalence": 0.2, "reliability": 0.5}]},
            "yes or no",
        ),
        (
            "continuous",
            {},
            {"outcome_spread": "total", "confounders": [{"name": "Z", "effect": 9, "icc": 1}]},
            "explain 36% .* between clusters, but only 1%",
        ),
    ],
)
def test_what_cannot_be_is_refused_in_one_message(outcome, design, keys, words):
    with pytest.raises(ScenarioError, match=words):
        Assessment.by_formula(study_of(outcome, **keys).with_design(**design))


def test_levels_that_a_design_lacks_change_nothing_and_are_named():
    keys = {"subcluster_icc": 0.2, "effect_sd": 0.3}
    hypothesis = {"name": "H", "odds_ratio": 1.5, "baseline_risk": 0.2, "exposure_prevalence": 0.3}
    given = cohortpower.Scenario(
        designs=[{"name": "D", "people": 900}],
        hypotheses=[hypothesis, hypothesis | keys | {"name": "I"}],
        analysis={"working_correlation": "cluster"},
    )
    simple, nested = map(Assessment.by_formula, given.studies())
    assert simple.power == nested.power
    unused = {each.figures["key"] for each in nested.findings if each.code == "unused"}
    assert unused == {*keys, "working_correlation"}
