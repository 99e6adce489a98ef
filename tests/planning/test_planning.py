from dataclasses import replace

import pytest
from scipy import stats

from cohortpower import ClusterDesign, Runner, Scenario, ncs_scenario
from cohortpower.formulas.analytic import analytic_power
from cohortpower.records import solution_row
from cohortpower.sentences.answers import solution_sentence
from cohortpower.simulation.power import simulated_power
from cohortpower.solving.resizing import resized
from cohortpower.solving.size_grid import size_variants
from cohortpower.solving.solve import mirrored, solve_mirrored, solve_study
from tests.studies import assert_same_share, hybrid, plain

RARE = {
    "outcome_prevalence": 0.0025,
    "exposure_prevalence": 0.05,
    "odds_ratio": 2.2,
    "outcome_icc": 0.005,
}
TRIAL = {"exposure_level": "randomized", "exposure_prevalence": 0.5}
NATIONAL = {"p1": 1, "psus": 60}


@pytest.mark.parametrize(
    ("study", "unknown"),
    [
        (plain(), "odds-ratio"),
        (plain(None, {"alternative": "less", "target_power": 0.9}, odds_ratio=0.5), "odds-ratio"),
        (hybrid(NATIONAL, **RARE), "odds-ratio"),
        (hybrid(NATIONAL, **RARE), "cohort-size"),
        (plain({"size_cv": 0.5}), "cohort-size"),
        (plain(None, {"test": "score_modified"}, **TRIAL), "clusters"),
        (plain({"cluster_size": 1000}, **RARE), "clusters"),
        (
            hybrid({"p1": 1, "cohort_size": 20_000}, exposure_level="cluster", odds_ratio=1.3),
            "clusters",
        ),
    ],
)
def test_simulating_at_the_answer_with_another_seed_gives_the_target(study, unknown):
    found = solve_study(study, unknown)
    assert found.quoted.low <= found.value <= found.quoted.high
    at = (
        study.with_hypothesis(odds_ratio=found.value)
        if unknown == "odds-ratio"
        else resized(study, unknown, found.value)
    )
    at = at.with_analysis(test=found.quoted.test)
    again = simulated_power(at.with_simulation(seed=99, replicates=6000, design_draws=150))
    assert_same_share(again.power.value, 6000, study.analysis.target_power, 2000)


def test_simulation_corrects_the_formula_for_a_rare_outcome():
    found = solve_study(hybrid(NATIONAL, {"test": "score_f"}, **RARE), "odds-ratio")
    assert found.own.low > found.own.analytic
    unexposed, exposed = found.risks(found.own)
    assert exposed * (1 - unexposed) / (unexposed * (1 - exposed)) == pytest.approx(found.own.value)


@pytest.mark.parametrize("unknown", ["cohort-size", "clusters"])
def test_without_simulation_the_answer_is_the_first_size_on_target(unknown):
    study = plain({"clusters": 10}, None, {"replicates": 0}, odds_ratio=2)
    found = solve_study(study, unknown)
    below, at = (
        analytic_power(resized(study, unknown, n)).power[0] for n in (found.value - 1, found.value)
    )
    assert below < 0.8 <= at
    assert found.own.low is None


def test_a_protective_effect_is_solved_on_its_own_side():
    assert (
        solve_study(mirrored(plain(None, {"alternative": "greater"})), "odds-ratio").quoted.high < 1
    )


@pytest.mark.parametrize("replicates", [0, 1000])
def test_six_large_clusters_get_the_ceiling_and_the_advice_to_add_clusters(replicates):
    study = plain(
        {"clusters": 6, "cluster_size": 1000},
        None,
        {"replicates": replicates},
        outcome_icc=0.1,
        **TRIAL,
    )
    found = solve_study(study, "cohort-size")
    assert found.value is None
    assert "Add clusters, not people" in solution_row(found)["reason"]
    assert analytic_power(study).power[0] <= found.own.power_ceiling < 0.3
    assert solve_study(study, "clusters").value > 6


@pytest.mark.parametrize("unknown", ["cohort-size", "clusters"])
def test_a_one_sided_test_in_the_wrong_direction_gives_no_size(unknown):
    found = solve_study(plain(None, {"alternative": "greater"}, odds_ratio=0.5), unknown)
    assert found.value is None
    assert "lies on the other side" in solution_row(found)["reason"]


def test_a_test_that_can_never_reject_has_no_detectable_effect():
    found = solve_study(
        plain({"clusters": 3}, {"test": "score"}, {"replicates": 200}), "odds-ratio"
    )
    assert (found.value, found.own.power_ceiling) == (None, 0)


def test_a_test_far_from_the_formula_is_still_settled():
    # The robust score statistic cannot exceed K, so it needs more clusters than the formula says.
    study = plain({"cluster_size": 500}, {"test": "score"}, odds_ratio=3, outcome_icc=0.001)
    found = solve_study(study, "clusters")
    assert found.own.analytic < 4 <= found.value
    short, enough = (
        simulated_power(resized(study, "clusters", k)).power for k in (found.value - 1, found.value)
    )
    assert short.value < 0.8 <= enough.high


def test_a_size_curve_holds_the_design_and_passes_the_target():
    variants = size_variants(plain(**TRIAL), "clusters")
    powers = [analytic_power(study).power[0] for study in variants.values()]
    assert 30 in variants
    assert powers == sorted(powers)
    assert powers[0] < 0.5 < 0.8 < powers[-1]


@pytest.mark.parametrize(("correction", "level"), [("bonferroni", 0.05 / 6), ("sidak", 0.0085124)])
def test_a_correction_divides_the_level_among_the_hypotheses(correction, level):
    ncs = ncs_scenario()
    corrected = ncs.updated(analysis={"correction": correction}).study()
    assert corrected.analysis.alpha == pytest.approx(level, abs=1e-7)
    assert analytic_power(corrected).power[0] < analytic_power(ncs.study()).power[0] - 0.2


def verdict(solution):
    row = solution_row(solution)
    return row["level_holds"], row["safe_test"], row["safe_value"]


def of_type(analysis=None, **hypothesis):
    design = ClusterDesign(name="D", clusters=40, cluster_size=30, retention=0.95)
    hypotheses = [{"name": "H", "follow_up_years": 2} | hypothesis]
    analysis = {"test": "score_f"} | (analysis or {})
    simulation = {"precision": 0.02}
    return Scenario(
        designs=[design], hypotheses=hypotheses, analysis=analysis, simulation=simulation
    ).study()


CONTINUOUS = {"outcome": "continuous", "outcome_sd": 15, "exposure_prevalence": 0.4}
RISK = {"baseline_risk": 0.2, "exposure_prevalence": 0.5}
NON_INFERIOR = of_type({"alternative": "less"}, risk_difference=0.0, null_effect=0.06, **RISK)
TYPES = {
    "negative difference": (of_type(mean_difference=-3, **CONTINUOUS), "effect"),
    "no difference, against a margin": (NON_INFERIOR, "clusters"),
    "rate": (
        of_type(outcome="count", rate_ratio=0.75, baseline_rate=0.4, **TRIAL),
        "clusters",
    ),
    "hazard": (of_type(outcome="time_to_event", hazard_ratio=1.5, **RISK), "effect"),
    "subgroup": (
        of_type(
            mean_difference=1,
            modifier={"name": "Gene", "prevalence": 0.5, "interaction": 3},
            tested="subgroup",
            **CONTINUOUS,
        ),
        "cohort-size",
    ),
}


@pytest.mark.parametrize(("study", "unknown"), TYPES.values(), ids=TYPES)
def test_every_type_has_the_target_power_at_its_answer(study, unknown):
    found = solve_study(study, unknown, Runner(1))
    assert verdict(found) == (True, "score_f", found.value)
    assert solution_row(found)["effect_scale"] == study.hypothesis.scale.key
    assert solution_row(found)["odds_ratio"] is None
    at = resized(study, unknown, found.value) if found.is_size else study.with_effect(found.value)
    again = simulated_power(at.with_simulation(seed=99, replicates=2000, precision=None))
    assert_same_share(again.power.value, 2000, 0.8, 1500)  # ±2 points, the precision asked for


def test_a_detectable_difference_of_zero_is_an_answer():
    study = NON_INFERIOR.with_simulation(replicates=0)
    study = study.with_analysis(target_power=float(analytic_power(study).power[0]))
    found = solve_study(study, "effect")
    assert found.value == pytest.approx(0, abs=1e-5)
    exact = replace(found, answers=[replace(found.own, value=0.0, low=-0.01, high=0.0)])
    assert "of 0 points (Monte Carlo interval −1 point to 0 points)" in solution_sentence(exact)


def test_a_mirror_turns_the_margin_too_and_may_be_impossible():
    turned = mirrored(NON_INFERIOR)
    assert (turned.hypothesis.effect.null, turned.analysis.alternative) == (-0.06, "greater")
    assert turned.hypothesis.effect.value == pytest.approx(0)
    large = of_type(risk_difference=0.3, **RISK).with_simulation(replicates=0)
    assert -0.2 < solve_mirrored(large, "effect").value < 0
    assert "−30 points, which is not possible" in solution_sentence(
        solve_mirrored(large, "clusters")
    )


@pytest.mark.parametrize(("share", "block"), [(0.5, 2), (0.333, 3), (0.25, 4), (0.3, 10)])
def test_a_trials_clusters_split_as_asked(share, block):
    for odds_ratio in (1.4, 1.5, 1.7):
        trial = TRIAL | {"exposure_prevalence": share, "odds_ratio": odds_ratio}
        study = plain(None, None, {"replicates": 0}, **trial)
        value = solve_study(study, "clusters").value
        fewer, enough = (resized(study, "clusters", k) for k in (value - block, value))
        assert value % block == 0
        assert analytic_power(fewer).power[0] < 0.8 <= analytic_power(enough).power[0]


def test_the_size_for_a_margin_is_the_textbooks():
    study = plain(odds_ratio=1, margin_of_error=0.02)
    deff = 1 + 0.03 * (40 - 1)
    clusters = next(
        k
        for k in range(2, 1000)
        if stats.t.ppf(0.975, k - 1) * (0.15 * 0.85 * deff / (40 * k)) ** 0.5 <= 0.02
    )
    assert solve_study(study, "clusters").value == clusters
    floor = stats.t.ppf(0.975, 29) * (0.15 * 0.85 * 0.03 / 30) ** 0.5
    reason = solution_sentence(solve_study(study, "cohort-size"))
    assert f"cannot give better than ±{100 * floor:.2f} points" in reason
    inexact = solve_study(study.with_hypothesis(outcome_sensitivity=0.8), "clusters")
    assert "too low by 3 points" in solution_row(inexact)["warning"]


@pytest.mark.parametrize("unknown", ["effect", "clusters"])
def test_rejections_that_come_from_bias_give_no_safe_answer(unknown):
    confounder = {"name": "Income", "exposure_correlation": 0.3, "effect": 1.6, "adjusted": False}
    study = plain(None, {"test": "score"}, {"replicates": 300}, confounders=[confounder])
    found = solve_study(study, unknown, Runner(1))
    assert verdict(found) == (False, None, None)
    assert "can be given. The estimate is biased by leaving “Income”" in solution_sentence(found)


def test_running_out_of_centers_is_named_as_what_stops_a_cohort():
    study = hybrid({"p1": 0}, None, {"replicates": 0}, odds_ratio=1.03)
    assert "Centers, and 104 are listed" in solution_sentence(solve_study(study, "cohort-size"))
