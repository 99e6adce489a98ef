from itertools import cycle, islice

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from cohortpower import Hypothesis, ScenarioError, srs_power, srs_size
from cohortpower.design_effects.relationships import relationship_design_effect
from cohortpower.design_effects.structure import structure
from cohortpower.formulas import curves
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.curves import curve_effects, detectable_effect
from cohortpower.sampling import analyzed_sample, draw_samples
from cohortpower.simulation.power import simulated_power
from tests.hypotheses import TYPES, study_of
from tests.studies import assert_mean, hybrid, plain


def paper_power(size, prevalence, exposure, odds_ratio, **options):
    given = Hypothesis(
        name="H", outcome_prevalence=prevalence, exposure_prevalence=exposure, odds_ratio=2
    )
    return srs_power(size, *given.risks(np.array([odds_ratio])), exposure, **options)[0]


@pytest.mark.parametrize(
    ("arguments", "options", "size"),
    [
        ((0.95, 0.4, 0.5, 0.5), {"method": "pooled"}, 1281),  # Hsieh 1998
        ((0.95, 0.05, 0.10, 0.5), {"method": "pooled"}, 1437),  # G*Power's manual
        ((0.95, 0.05, 0.10, 0.5), {"method": "wald"}, 1498),
        (
            (0.9, 0.02065, 0.02065 * 1.4, 0.5),
            {"method": "pooled", "alternative": "greater"},
            12_130,
        ),  # Woodward
    ],
)
def test_published_sample_sizes(arguments, options, size):
    assert srs_size(*arguments, **options) == size


def test_epirs_cohort_and_its_design_effect():
    assert 2 * np.ceil(srs_size(0.8, 0.15, 0.30, 0.5, method="pooled") / 2) == 242  # equal groups
    study = plain(
        {"clusters": 20, "cluster_size": 30}, outcome_icc=0.05, exposure_level="randomized"
    )
    assert structure(study).deff_clustering(0.05) == pytest.approx(2.45)
    assert analytic_power(study).deff_relationship[0] == pytest.approx(2.45)


@pytest.mark.parametrize(("exposed", "power"), [(308 / 462, 0.79956592), (154 / 462, 0.82603473)])
def test_statas_power_for_unequal_groups(exposed, power):
    assert srs_power(462, 0.1, 0.2, exposed, method="pooled") == pytest.approx(power, abs=1e-8)


@pytest.mark.parametrize(("size", "power"), [(100_000, 0.893761), (50_000, 0.620798)])
def test_the_white_papers_powers(size, power):
    assert paper_power(size, 0.0025, 0.05, 2) == pytest.approx(power, abs=1e-6)
    study = hybrid(
        {"cohort_size": size}, outcome_prevalence=0.0025, exposure_prevalence=0.05, odds_ratio=2
    )
    assert analytic_power(study).srs_power[0] == pytest.approx(power, abs=1e-6)


@pytest.mark.parametrize(
    ("given", "odds_ratio"),
    [
        ((100_000, 0.005, 0.05), 1.6006),
        ((20_000, 0.01, 0.2), 1.5593),
        ((50_000, 0.01, 0.2), 1.3378),
    ],
)
def test_the_white_papers_detectable_odds_ratios(given, odds_ratio):
    assert brentq(lambda x: paper_power(*given, x) - 0.8, 1, 3) == pytest.approx(
        odds_ratio, abs=1e-4
    )
    size, prevalence, exposure = given
    independent = {"clusters": 10_000, "cluster_size": size / 10_000}
    study = plain(
        independent,
        None,
        {"design_draws": 1},
        outcome_prevalence=prevalence,
        exposure_prevalence=exposure,
        outcome_icc=0,
    )
    assert detectable_effect(study) == pytest.approx(odds_ratio, abs=2e-4)


def test_d30_and_d31_as_printed():
    z, risk0, risk1, p = stats.norm.ppf, 0.01, 0.02, 0.2
    slope = np.log(risk1 * (1 - risk0) / (risk0 * (1 - risk1)))
    reach = z(0.95) * np.sqrt(1 / (1 - p) + 1 / p) + z(0.8) * np.sqrt(
        1 / (1 - p) + 1 / (p * np.exp(slope))
    )
    size = (1 + 2 * risk0) * reach**2 / (risk0 * slope**2)
    assert srs_power(
        size, risk0, risk1, p, alternative="greater", method="whittemore"
    ) == pytest.approx(0.8)
    overall = p * risk1 + (1 - p) * risk0
    k = (risk1 - risk0) * np.sqrt(5000 * p * (1 - p) / (overall * (1 - overall)))
    printed = stats.norm.sf(z(0.975) - k) + stats.norm.cdf(-z(0.975) - k)
    assert srs_power(5000, risk0, risk1, p, method="difference") == pytest.approx(printed)


def test_a_one_sided_test_in_the_wrong_direction_gives_no_size():
    with pytest.raises(ScenarioError, match="lies on the other side"):
        srs_size(0.8, 0.2, 0.1, 0.5, alternative="greater")


@pytest.mark.parametrize("exposure_icc", [0, 0.3, 1])
def test_the_relationship_design_effect_equals_the_matrix_formula(exposure_icc):
    p, mu0, mu1, rho, m, square, product = 0.3, 0.1, 0.25, 0.04, 50, 1.4, 1.2
    rows, shares = np.array([[1, 0], [1, 1]]), np.array([1 - p, p])
    sd = np.sqrt([mu0 * (1 - mu0), mu1 * (1 - mu1)])
    pairs = np.outer(shares, shares) + exposure_icc * p * (1 - p) * np.array([[1, -1], [-1, 1]])
    inverse = np.linalg.inv(rows.T @ np.diag(shares * sd**2) @ rows)
    delta2 = rows.T @ (pairs * np.outer(sd, sd)) @ rows
    clustered = square * inverse + rho * (m - 1) * product * inverse @ delta2 @ inverse
    ours = relationship_design_effect(mu0, 3.0, p, rho, exposure_icc, m, square, product)
    assert ours == pytest.approx(clustered[1, 1] / inverse[1, 1])


@pytest.mark.parametrize("weighted", [True, False])
def test_expected_thinning_equals_the_average_of_thinned_samples(weighted):
    design = {"cohort_size": 6000, "psus": 20, "center_size": 300, "center_clusters": "merged"}
    design |= {"retention": {"national": 0.8, "center_area": 0.9}, "subsample": 0.7}
    study = hybrid(design, {"weighted": weighted}, {"design_draws": 400}, follow_up_years=4)
    rng, samples, expected = np.random.default_rng(0), draw_samples(study), structure(study)
    kept = [analyzed_sample(study, samples[draw], rng) for draw in range(400)]
    assert_mean([s.size.sum() for s in kept], expected.analyzed_size)
    assert_mean(
        [s.size.sum() * (s.size @ s.weight**2) / (s.size @ s.weight) ** 2 for s in kept],
        expected.deff_weighting,
    )
    assert_mean(
        [(np.bincount(s.cluster, s.size) ** 2).sum() / s.size.sum() for s in kept],
        expected.weighted_cluster_size,
    )


@pytest.mark.parametrize(
    "study",
    [
        plain(
            {"clusters": 400, "cluster_size": 200, "weight_cv": 0.4},
            exposure_icc=0.3,
            odds_ratio=1.07,
        ),
        plain(
            {"clusters": 400, "size_cv": 0.5},
            {"alternative": "less"},
            exposure_level="cluster",
            odds_ratio=0.85,
        ),
        plain(
            {"clusters": 400},
            None,
            {"outcome_model": "oman-zucker"},
            log_odds_ratio_sd=0.4,
            odds_ratio=1.12,
        ),
    ],
)
def test_the_formula_agrees_with_simulation_in_large_samples(study):
    found = simulated_power(study.with_simulation(replicates=3000)).power
    assert 0.3 < found.value < 0.9
    assert abs(analytic_power(study).power[0] - found.value) < found.high - found.low  # four SEs


@pytest.mark.parametrize("odds_ratio", [1.5, 0.6])
def test_a_curve_spans_the_rise_of_power_on_the_hypothesiss_side(odds_ratio):
    study = plain(odds_ratio=odds_ratio)
    ratios = curve_effects(study)
    power = analytic_power(study, ratios).power
    assert (len(ratios), ratios[0], ratios[-1] > 1) == (12, 1, odds_ratio > 1)
    assert power[0] == pytest.approx(0.05)
    assert power[6] < 0.95 < power[-1]


def test_an_odds_ratio_that_the_icc_rules_out_gets_a_message():
    with pytest.raises(ScenarioError, match=r"\[outcome_icc\] at 0.9.*odds ratio of 8"):
        analytic_power(plain(outcome_prevalence=0.002, outcome_icc=0.9, odds_ratio=8))


def varied_studies(count):
    """Of every type, with and without confounders, error, few clusters and a side."""
    rng = np.random.default_rng(0)
    for outcome, exposure in islice(cycle(TYPES), count):
        confounder = {"name": "Z", "exposure_correlation": rng.uniform(-0.5, 0.5), "effect": 1.4}
        confounders = [confounder | {"adjusted": bool(rng.random() < 0.7)}] * rng.integers(3)
        keys = {"confounders": confounders, "modifier": None}
        if rng.random() < 0.3:
            keys["modifier"] = {"name": "Gene", "prevalence": 0.3, "interaction": 1.2}
        if exposure == "continuous":
            keys["exposure_reliability"] = rng.uniform(0.5, 1)
        sizes = np.exp(rng.uniform(np.log([6, 5]), np.log([300, 500]))).astype(int).tolist()
        design = dict(zip(("clusters", "cluster_size"), sizes, strict=True))
        analysis = {"alternative": str(rng.choice(["two-sided", "greater", "less"]))}
        yield study_of(outcome, exposure, design, analysis, **keys)


def test_a_curve_ends_where_the_search_would_end_it(monkeypatch):
    studies = list(varied_studies(48))
    assert sum(curves._extrapolated(study, 12) is not None for study in studies) > 24
    quick = [curves.curve_effects(study) for study in studies]
    monkeypatch.setattr(curves, "_extrapolated", lambda *_: None)
    for study, effects in zip(studies, quick, strict=True):
        effect, searched = study.hypothesis.effect, curves.curve_effects(study)
        assert effects[0] == effect.null
        assert 0.75 < effect.distance(effects[-1]) / effect.distance(searched[-1]) < 1.33
