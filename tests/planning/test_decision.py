import numpy as np
import pytest
from scipy import stats

from cohortpower import Runner
from cohortpower.sentences.answers import apply_label, headline, size_certainty
from cohortpower.solving.decision import decide, decide_by_formula
from cohortpower.wording import counted, power_against, target_percent
from tests.studies import assert_same_share, hybrid, messages, plain

ONE = Runner(1)
TRIAL = {"exposure_level": "randomized", "exposure_prevalence": 0.5}
SCHOOLS = plain(
    {"clusters": 40, "cluster_size": 75, "cluster_noun": "schools", "person_noun": "pupils"},
    {"target_power": 0.9},
    {"precision": 0.02},
    baseline_risk=0.2,
    odds_ratio=(0.14 / 0.86) / (0.2 / 0.8),
    outcome_icc=0.02,
    **TRIAL,
)


def school_trial_power(schools, studies):
    """Beta-binomial schools, and the Wald test of the log odds ratio from the schools' rates."""
    rng, each, logits, variances = np.random.default_rng(3), schools // 2, [], []
    for risk in (0.2, 0.14):
        rates = rng.binomial(75, rng.beta(49 * risk, 49 * (1 - risk), (studies, each))) / 75
        mean = rates.mean(axis=1)
        logits.append(np.log(mean / (1 - mean)))
        variances.append(rates.var(axis=1) / each / (mean * (1 - mean)) ** 2)
    t = (logits[1] - logits[0]) / np.sqrt(sum(variances) * schools / (schools - 1))
    return np.mean(np.abs(t) > stats.t.ppf(0.975, schools - 1))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_school_trial_needs_about_58_schools(seed):
    decision = decide(SCHOOLS.with_simulation(seed=seed), ONE)
    needed, found = decision.needed, decision.assessment.simulated
    assert_same_share(found.power.value, found.replicates, school_trial_power(40, 10_000), 10_000)
    # Schools come in pairs, and a pair is worth one point.
    assert school_trial_power(needed - 4, 20_000) < 0.9 < school_trial_power(needed + 2, 20_000)
    assert headline(decision).endswith(
        f"short of 90%. You need {needed} schools, {needed // 2} in each arm."
    )
    assert (decision.axis, decision.design_changes) == ("clusters", {"clusters": needed})


def test_applying_a_decision_settles_it():
    first = decide(SCHOOLS, ONE)
    second = decide(first.applied, ONE)
    assert (second.needed, apply_label(second)) == (first.needed, None)
    assert second.assessment.status == "reached"


def test_the_quick_form_simulates_nothing_and_says_so():
    decision = decide_by_formula(SCHOOLS)
    assert headline(decision).startswith("By formula: ")
    assert headline(decision).endswith("You need 58 schools, 29 in each arm.")
    assert (apply_label(decision), size_certainty(decision)) == (
        "Use 58 schools",
        "The size is by formula.",
    )


def test_a_reached_target_gives_the_size_that_would_do():
    assert headline(decide_by_formula(SCHOOLS.with_design(clusters=80))) == (
        "By formula: 97% power, above the 90% target. You could do with 58 schools, 29 in each arm."
    )
    odd = decide_by_formula(SCHOOLS.with_design(clusters=57))
    assert (odd.assessment.status, odd.needed, apply_label(odd)) == ("reached", 57, None)


def test_a_failing_test_is_replaced_in_the_headline_and_by_apply():
    study = plain(
        {"clusters": 12, "size_cv": 0.5}, {"test": "wald_sandwich"}, odds_ratio=2, **TRIAL
    )
    decision = decide(study, ONE)
    assert decision.assessment.own.alpha_holds is False
    assert (
        decision.assessment.quoted.alpha_holds is decision.solution.quoted.there.alpha_holds is True
    )
    assert decision.analysis_changes == {"test": decision.applied.analysis.test}
    assert "power with the" in headline(decision)
    assert "overstates" in messages(decision)["level"]


def test_a_hybrid_design_changes_its_cohort_or_else_its_psus():
    design = {"p1": 1, "psus": 30, "allocation": "proportional", "cohort_size": 10_000}
    people = decide_by_formula(hybrid(design, odds_ratio=1.15))
    assert list(people.design_changes) == ["cohort_size"]
    areas = decide_by_formula(hybrid(design, exposure_level="cluster"))
    assert (areas.assessment.status, list(areas.design_changes)) == ("short", ["psus"])
    assert headline(areas).endswith(" PSUs.")


def test_bias_gives_no_size():
    confounder = {"name": "Income", "exposure_correlation": 0.3, "effect": 1.6, "adjusted": False}
    decision = decide_by_formula(plain(confounders=[confounder]))
    assert (decision.assessment.status, decision.needed, apply_label(decision)) == (
        "biased",
        None,
        None,
    )
    assert "%" not in headline(decision)
    assert "“Income”" in messages(decision)["bias"]


def test_a_written_power_lies_on_the_side_of_the_target_that_the_power_does():
    rng = np.random.default_rng(0)
    for target in (0.5, 0.8, 0.825, 0.99, 0.999):
        assert target_percent(target) == f"{100 * target:g}%"
        for power in np.minimum(
            target + rng.normal(size=300) * 10.0 ** rng.integers(-6, -1, 300), 1
        ):
            text = power_against(power, target)
            assert (float(text.strip(">%")) >= round(100 * target, 6)) == (power >= target)
            assert power >= target or ">" not in text
            assert not text.startswith("100")
    assert (counted(0.8, "case"), counted(0, "case")) == ("1 case", "0 cases")
