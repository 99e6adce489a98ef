"""The formula for arms, blocks and equivalence, against the analysis of variance and others."""

import numpy as np
import pytest
from scipy import integrate, stats

from cohortpower.assessment.arm_checks import matching
from cohortpower.assessment.bias import assess_bias
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import detectable_effect
from cohortpower.solving.decision import decide_by_formula
from cohortpower.solving.random_sample import RandomSample
from cohortpower.solving.resizing import block_size
from tests.arms.trials import INTERACTION, MAIN_EFFECT, MEAN, RATE, RISK, TWO, arms, trial

EFFECTS = np.array([0, 0.3, 0.5, 0.6])
FOUR = MEAN | arms(4) | {"mean_difference": EFFECTS[1:].tolist()}
EQUIVALENCE = {"alternative": "equivalence"}


def power(*keys):
    return analytic_power(trial(*keys)).power[0]


def t_power(shift, df, alpha=0.05):
    return stats.ncf.sf(stats.f.isf(alpha, 1, df), 1, df, shift**2)


@pytest.mark.parametrize("analysis", [{}, {"working_correlation": "cluster"}])
@pytest.mark.parametrize(("block", "correlation"), [(None, 0), (4, 0), (4, 0.6), (8, 0.3)])
def test_equal_clusters_give_the_noncentral_t_and_f(block, correlation, analysis):
    design = {"clusters": 24, "block_size": block}
    hypothesis = FOUR | {"block_correlation": correlation}
    df = 24 - (24 // block if block else 1) - 3
    of_an_arm = (0.1 * (1 - correlation) + 0.9 / 20) / 6
    noncentrality = np.sum((EFFECTS - EFFECTS.mean()) ** 2) / of_an_arm
    expected = {
        "any": stats.ncf.sf(stats.f.isf(0.05, 3, df), 3, df, noncentrality),
        "each": t_power(0.3 / np.sqrt(2 * of_an_arm), df, 0.05 / 3),
    }
    for weights in map(np.array, (MAIN_EFFECT, INTERACTION, [-1, 0, 0, 1])):
        shift = weights @ EFFECTS / np.sqrt(weights @ weights * of_an_arm)
        expected[tuple(weights.tolist())] = t_power(shift, df)
    for contrast, wanted in expected.items():
        found = power(design, hypothesis | {"contrast": contrast}, analysis)
        assert found == pytest.approx(wanted, abs=1e-6), contrast


def test_people_randomized_within_clusters_lose_the_variance_between_them():
    keys = {"mean_difference": 0.2, "effect_sd": 0.1, "exposure_level": "randomized_people"}
    sd = np.sqrt((0.1**2 + 4 * 0.9 / 20) / 16)
    assert power({"clusters": 16}, MEAN | TWO | keys) == pytest.approx(t_power(0.2 / sd, 15))


def test_two_categories_are_a_yes_or_no_exposure():
    for level in ("person", "cluster", "randomized"):
        shared = RISK | {"exposure_level": level}
        listed = power({}, shared | arms(2) | {"odds_ratio": [1.5]})
        assert listed == pytest.approx(power({}, shared | TWO | {"odds_ratio": 1.5}))


def test_the_comparison_with_the_least_power_decides_though_its_effect_is_larger():
    """Halving a rare risk leaves fewer cases than raising it by 90% does."""
    keys = arms(3) | {"baseline_risk": 0.05, "odds_ratio": [0.5, 1.9]}
    alone = [
        power({}, keys | {"contrast": weights}, {"alpha": 0.025})
        for weights in ([-1, 1, 0], [-1, 0, 1])
    ]
    assert alone[0] < alone[1]
    assert power({}, keys | {"contrast": "each"}) == pytest.approx(alone[0])


def test_bias_in_any_comparison_misleads_though_another_decides():
    """A confounder that rises with the category biases the last comparison most."""
    income = {"name": "Income", "effect": 1.2, "exposure_correlation": 0.25, "adjusted": False}
    keys = RISK | arms(4) | {"odds_ratio": [1.3, 1.6, 2], "confounders": [income]}
    study = trial({}, keys | {"exposure_level": "person", "contrast": "each"})
    assert not assess_bias(study.with_hypothesis(contrast=[-1, 1, 0, 0])).misleads
    assert assess_bias(study).misleads


def test_thirds_that_were_rounded_to_add_up_fill_whole_arms():
    keys = MEAN | arms(3) | {"exposure_shares": [0.34, 0.33, 0.33], "mean_difference": [0.3, 0.5]}
    assert block_size(trial({}, keys)) == 3


def test_webpower_three_arms():
    """WebPower's wp.crt3arm: the mean of two treatments against the control, in 10 clusters.

    It lets an arm have 10/3 of a cluster, so the variance is taken from 30 and scaled.
    """
    keys = {"mean_difference": [0.5, 0.5], "contrast": [-1, 0.5, 0.5]}
    formula = analytic_power(trial({"clusters": 30}, MEAN | arms(3) | keys))
    assert formula.df == 30 - 3
    shift = formula.signal[0] / np.sqrt(3 * formula.variance[0])
    assert t_power(shift, 10 - 3) == pytest.approx(0.3940027, abs=1e-6)


def test_powerupr_clusters_randomized_within_random_blocks():
    """PowerUpR's bcra3r2 gives a detectable effect of 0.246."""
    keys = {"outcome_icc": 0.13, "subcluster_icc": 0.1, "effect_sd": (0.4 * 0.13) ** 0.5}
    keys |= {"exposure_level": "randomized_subclusters", "mean_difference": 0.2}
    study = trial({"clusters": 24, "cluster_size": 60, "subcluster_size": 10}, MEAN | TWO | keys)
    assert detectable_effect(study) == pytest.approx(0.246, abs=5e-4)


def test_six_pairs_have_five_degrees_of_freedom():
    """Rates of 2% and 1.2% over 1,360 person-years, with a k of 0.15 within pairs. The paired t
    test of their difference has 75% power, and a ratio's test is within 2 points of that."""
    keys = {"baseline_rate": 0.02, "rate_ratio": 0.6, "outcome_rate_cv": 0.15}
    design = {"clusters": 12, "cluster_size": 1360, "block_size": 2}
    formula = analytic_power(trial(design, RATE | TWO | keys))
    assert formula.df == 5
    assert formula.power[0] == pytest.approx(0.75, abs=0.02)


def needed_in_each_group(hypothesis, alpha):
    study = trial({}, hypothesis | TWO, EQUIVALENCE | {"alpha": alpha})
    sample = RandomSample.of(study.hypothesis, study.analysis)
    return -(-sample.needed_size() // 2), sample


def test_equivalence_of_two_risks_as_in_machin():
    keys = {"baseline_risk": 0.5, "risk_difference": 0, "null_effect": 0.2}
    assert needed_in_each_group(keys, 0.1)[0] == 83


def test_equivalence_of_two_means_needs_81_and_not_the_108_of_the_textbook_bound():
    keys = {"outcome": "continuous", "outcome_sd": 10, "mean_difference": 1, "null_effect": 5}
    needed, sample = needed_in_each_group(keys, 0.05)
    assert needed == 81
    assert sample.power(150)[0] == pytest.approx(0.768, abs=5e-4)


@pytest.mark.parametrize("margin", [0.5, -0.5])
def test_equivalence_with_few_clusters_is_the_integral_over_the_standard_error(margin):
    sd, df = np.sqrt(4 * (0.1 + 0.9 / 20) / 12), 5
    critical = stats.t.isf(0.05, df)

    def both_reject(square):
        room = max(0.5 - critical * sd * np.sqrt(square / df), 0)
        return np.diff(stats.norm.cdf([-room, room], 0.1, sd))[0] * stats.chi2.pdf(square, df)

    expected = integrate.quad(both_reject, 0, df * (0.5 / critical / sd) ** 2)[0]
    keys = MEAN | TWO | {"mean_difference": 0.1, "null_effect": margin}
    found = power({"clusters": 12, "block_size": 2}, keys, EQUIVALENCE)
    assert found == pytest.approx(expected, abs=1e-4)


def test_matching_breaks_even_where_it_has_the_power_of_the_unmatched_trial():
    study = trial({"clusters": 12, "block_size": 2}, MEAN | TWO | {"mean_difference": 0.6})
    found = matching(study)
    assert (found.df, found.unmatched_df, found.pays) == (5, 11, False)
    shift = 0.6 / np.sqrt(4 * (0.1 * (1 - found.break_even) + 0.9 / 20) / 12)
    assert t_power(shift, 5) == pytest.approx(found.unmatched_power, abs=1e-3)
    assert matching(study.with_hypothesis(outcome_icc=0.001)).break_even is None


@pytest.mark.parametrize(("block", "step"), [(None, 4), (8, 8)])
def test_a_size_is_the_fewest_whole_arms_or_blocks_that_reach_the_target(block, step):
    keys = FOUR | {"contrast": MAIN_EFFECT}
    needed = decide_by_formula(trial({"block_size": block}, keys)).needed
    short, ample = (
        power({"block_size": block, "clusters": n}, keys) for n in (needed - step, needed)
    )
    assert needed % step == 0
    assert short < 0.8 <= ample
