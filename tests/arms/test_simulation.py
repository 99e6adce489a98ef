"""Simulated trials with arms and blocks, against a simulator that shares no code with ours."""

from dataclasses import replace

import numpy as np
import pytest

from cohortpower import Runner
from cohortpower.formulas.analytic import analytic_power
from cohortpower.simulation.power import simulated_power
from tests.arms.reference.simulator import Trial, power
from tests.arms.trials import INTERACTION, MAIN_EFFECT, MEAN, RATE, RISK, TWO, arms, trial
from tests.studies import Z, check_alpha

FACTORIAL = (1.0, 0.7, 0.8, 0.56)
TRIALS = {
    "risks, joint": Trial((0.3, 0.2, 0.16), 36, 40, 0.6, icc=0.05),
    "risks, one contrast": Trial((0.3, 0.25, 0.2, 0.15), 32, 40, 0.5, 0.05, weights=(-1, 0, 0, 1)),
    "risks, six pairs": Trial((0.3, 0.14), 12, 60, 0.4, icc=0.05, block=2, correlation=0.5),
    "risks, blocks of four": Trial((0.1, 0.05), 32, 80, 0.6, icc=0.04, block=4, correlation=0.6),
    "risks, within clusters": Trial((0.3, 0.4, 0.45), 20, 25, 0.6, icc=0.2, within=True),
    "risks, equivalence": Trial((0.3, 0.31), 40, 40, 0.5, icc=0.03, margin=1.8),
    "counts, joint in blocks": Trial(
        FACTORIAL, 32, 30, 0.5, k=0.35, block=4, correlation=0.5, leverage=True
    ),
    "counts, main effect in blocks": Trial(
        FACTORIAL, 32, 30, 0.5, k=0.35, block=4, correlation=0.5, weights=tuple(MAIN_EFFECT)
    ),
    "counts, interaction": Trial(
        (1.0, 0.9, 0.9, 0.45), 40, 30, 0.6, k=0.25, weights=tuple(INTERACTION), leverage=True
    ),
    "counts, within clusters": Trial((1.0, 0.78), 16, 30, 0.6, k=0.5, within=True),
    "counts, equivalence in pairs": Trial(
        (1.0, 1.05), 30, 30, 0.4, k=0.3, block=2, correlation=0.5, margin=1.4
    ),
}


def as_study(case, studies):
    hypothesis = arms(len(case.means)) | {"contrast": case.weights or "any"}
    if case.k:
        hypothesis |= RATE | {"outcome_rate_cv": case.k, "rate_ratio": case.means[1:]}
    else:
        hypothesis |= {"baseline_risk": case.means[0], "exposed_risk": case.means[1:]}
        hypothesis |= {"outcome_icc": case.icc}
    hypothesis |= {"null_effect": case.margin, "block_correlation": case.correlation}
    hypothesis |= {"exposure_level": "randomized_people"} if case.within else {}
    design = {"clusters": case.clusters, "cluster_size": case.size, "size_cv": case.cv}
    analysis = {"test": "mancl_derouen" if case.leverage else "wald"}
    analysis |= {"alternative": "equivalence"} if case.margin else {}
    design |= {"block_size": case.block}
    return trial(design, hypothesis, analysis, replicates=studies, design_draws=200)


def figures(case, studies):
    """Give our power and level, each beside the other simulator's."""
    ours = simulated_power(as_study(case, studies), Runner(1))
    first, at_null = case.means[0], case.means[:1] * len(case.means)
    if case.margin:
        odds = 1 if case.k else 1 + first * (case.margin - 1)
        at_null = (first, first * case.margin / odds)
    theirs = power(case, studies), power(replace(case, means=at_null), studies, seed=1)
    return zip((ours.power.value, ours.type1_error.value), theirs, strict=True)


@pytest.mark.parametrize("name", TRIALS)
def test_power_and_level_agree_with_the_independent_simulator(name):
    studies = 3000
    for ours, theirs in figures(TRIALS[name], studies):
        assert abs(ours - theirs) < Z * np.sqrt(2 * theirs * (1 - theirs) / studies)


VISITS = {"visits": [0, 1, 2], "person_autocorrelation": 0.5, "cluster_autocorrelation": 0.7}
MATCHED, MIXED = {"block_correlation": 0.6}, {"working_correlation": "cluster"}
PEOPLE = MEAN | TWO | {"outcome_icc": 0.4, "exposure_level": "randomized_people"}
MANY = {"clusters": 120, "size_cv": 0.4}
COMBINED = {
    "a cohort's categories": (
        {},
        RISK | arms(4) | {"exposed_risk": [0.3, 0.35, 0.42], "exposure_level": "person"},
    ),
    "the weakest comparison": (
        MANY,
        RISK | arms(3) | {"odds_ratio": [0.55, 1.8], "contrast": "each"},
    ),
    "a time to event in blocks": (
        MANY | {"block_size": 3},
        {"outcome": "time_to_event", "baseline_risk": 0.3, "outcome_icc": 0.08}
        | {"hazard_ratio": [0.8, 0.7], **arms(3), **MATCHED},
    ),
    "a mixed model in blocks": (
        MANY | {"block_size": 4},
        RISK | arms(4) | MATCHED | {"odds_ratio": [0.7, 0.8, 0.56], "contrast": MAIN_EFFECT},
        MIXED,
    ),
    "slopes in blocks": (
        {"block_size": 4},
        MEAN | arms(4) | VISITS | MATCHED | {"mean_difference": [0.1] * 3, "over_time": "slope"},
        {"working_correlation": "person"},
    ),
    "pairs with a baseline": (
        {"block_size": 2, "schedule": "baseline"},
        MEAN | TWO | VISITS | MATCHED | {"mean_difference": 0.15},
        MIXED,
    ),
    "people, of whom half are lost": (
        {"retention": 0.5, "size_cv": 0.5},
        PEOPLE | {"mean_difference": 0.2, "follow_up_years": 1},
    ),
    "people in a mixed model": ({"cluster_size": 4}, PEOPLE | {"mean_difference": 0.3}, MIXED),
    "new people at each visit": (
        {"same_people": False},
        PEOPLE | VISITS | {"mean_difference": 0.08},
    ),
    "three subclusters for two arms": (
        {"cluster_size": 30, "subcluster_size": 10},
        RISK
        | TWO
        | {"outcome_icc": 0.3, "subcluster_icc": 0.05, "odds_ratio": 1.5}
        | {"exposure_level": "randomized_subclusters"},
    ),
}


@pytest.mark.parametrize("name", COMBINED)
def test_the_formula_has_the_spread_of_the_simulated_estimates(name):
    studies = 2000
    study = trial(*COMBINED[name], replicates=studies)
    spread = simulated_power(study, Runner(1)).accuracy.rmse
    error = Z / np.sqrt(2 * studies)
    assert spread == pytest.approx(np.sqrt(analytic_power(study).variance[0]), rel=error)


@pytest.mark.parametrize(
    ("design", "hypothesis"),
    [
        ({"clusters": 12, "block_size": 2}, RISK | TWO | MATCHED | {"odds_ratio": 2}),
        ({"clusters": 15}, RISK | arms(3) | {"odds_ratio": [2, 2], "contrast": "each"}),
        ({"clusters": 20}, RATE | arms(4) | {"rate_ratio": [2, 2, 2]}),
        ({"clusters": 20, "block_size": 4}, MEAN | arms(4) | {"mean_difference": [1, 1, 1]}),
    ],
)
def test_the_usual_test_holds_its_level_with_six_pairs_or_five_clusters_an_arm(design, hypothesis):
    study = trial(design | {"size_cv": 0.3}, hypothesis)
    assert check_alpha(study.with_analysis(test=study.usual_test), Runner(1)).holds


def test_equivalence_is_checked_at_the_margin_where_its_level_is_worse():
    """With the smaller arm at a low risk, the Wald test is liberal on one side only."""
    hypothesis = {"baseline_risk": 0.02, "exposure_prevalence": 0.2, "risk_difference": 0}
    design = {"clusters": 100, "cluster_size": 60}
    for margin in (0.018, -0.018):
        study = trial(design, hypothesis | {"null_effect": margin}, {"alternative": "equivalence"})
        check = check_alpha(study, Runner(1))
        assert check.test_fails
        assert check.study == study
    assert check_alpha(study.with_analysis(alternative="greater"), Runner(1)).holds


if __name__ == "__main__":
    for title, each in TRIALS.items():
        pairs = (f"{ours:.3f} against {theirs:.3f}" for ours, theirs in figures(each, 40_000))
        print(f"{title}: power {next(pairs)}, level {next(pairs)}")  # noqa: T201
