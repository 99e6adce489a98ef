import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from scipy.special import expit, logit

from cohortpower.arrays import roots
from cohortpower.link_functions import LOGIT
from cohortpower.nesting import Level
from cohortpower.outcomes import OUTCOME_MODELS, ClusterRisks, scales
from cohortpower.outcomes.binomial_draws import draw_events
from cohortpower.outcomes.risk_spread import RiskSpread
from cohortpower.outcomes.spread import Means
from cohortpower.outcomes.varying_effect import VaryingEffect
from cohortpower.scenario.icc_inputs import MAX_ICC
from cohortpower.simulation.power import sweep_to
from tests.studies import assert_mean, plain


def people(study, odds_ratios):
    """Sizes and events of the unexposed and exposed, (odds ratios, clusters), over all studies."""
    counts = [
        c for block in sweep_to(study, odds_ratios).blocks() for c in block.simulate().values()
    ]
    return [
        np.concatenate(
            [getattr(c, kind)[g].reshape(len(getattr(c, kind)[g]), -1) for c in counts], axis=1
        )
        for kind in ("sizes", "events")
        for g in (0, 1)
    ]


def two_arms(unexposed, exposed):
    both, arm = np.column_stack([unexposed, exposed]), np.arange(2)
    return Means(both[:, None], np.full((1, 2), 0.5), both, arm, True, 1.0 * arm, LOGIT)


def covariances(risks, unexposed, exposed):
    """(points, 2, 2) of a cluster's two risks, as the formula takes them."""
    loadings, covariance, _ = RiskSpread(risks, two_arms(unexposed, exposed)).factors[Level.CLUSTER]
    return loadings[:, 0] @ covariance @ loadings[:, 0].mT


def assert_icc(events, sizes, risk, icc):
    """Residuals of two people in a cluster have this correlation."""
    square = (events - sizes * risk) ** 2 - events * (1 - risk) ** 2 - (sizes - events) * risk**2
    assert_mean(square - sizes * (sizes - 1) * icc * risk * (1 - risk), 0)


@pytest.mark.parametrize("odds_ratios", [(1.4, 2.5), (0.7, 0.3)])
@pytest.mark.parametrize("level", ["person", "cluster"])
@pytest.mark.parametrize("model", OUTCOME_MODELS)
def test_prevalences_odds_ratio_and_iccs_are_those_asked_for(model, level, odds_ratios):
    simulation = {"outcome_model": model, "replicates": 2000, "design_draws": 4}
    study = plain(None, None, simulation, outcome_icc=0.1, exposure_icc=0.2, exposure_level=level)
    (n0,), (n1,), y0, y1 = people(study, odds_ratios)
    assert_mean(n1 / 40, 0.3)
    assert_icc(n1, n0 + n1, 0.3, 0.2 if level == "person" else 1)
    for point, ratio in enumerate((1, *odds_ratios)):
        (risk0,), (risk1,) = study.hypothesis.risks(np.array([ratio]))
        assert logit(risk1) - logit(risk0) == pytest.approx(np.log(ratio), abs=1e-12)
        assert_mean((y0 + y1)[point] / 40, 0.15)
        assert_mean(y0[point] - n0 * risk0, 0)
        assert_mean(y1[point] - n1 * risk1, 0)
        assert_icc(y0[point], n0, risk0, 0.1)
        if level == "cluster":
            assert_icc(y1[point], n1, risk1, 0.1)


@pytest.mark.parametrize("level", ["person", "randomized"])
@pytest.mark.parametrize("model", OUTCOME_MODELS)
def test_an_odds_ratio_that_varies_keeps_the_marginal_one(model, level):
    simulation = {"outcome_model": model, "design_draws": 4}
    study = plain(
        None, None, simulation, baseline_risk=0.1, log_odds_ratio_sd=0.8, exposure_level=level
    )
    (n0,), (n1,), y0, y1 = people(study, [2.25])
    for point, risk1 in enumerate((0.1, 0.2)):
        assert_mean(y0[point] - n0 * 0.1, 0)
        assert_mean(y1[point] - n1 * risk1, 0)


@pytest.mark.parametrize("sd", [0, 0.5])
@pytest.mark.parametrize("model", OUTCOME_MODELS)
def test_the_moments_behind_the_formula_are_those_of_the_draws(model, sd):
    risk0, risk1, rng = np.array([0.05, 0.04]), np.array([0.05, 0.12]), np.random.default_rng(0)
    risks = ClusterRisks(model, (risk0, risk1), 0.08, mixed=True)
    if sd:
        risks = VaryingEffect(risks, two_arms(risk0, risk1), sd, LOGIT)
    unexposed, exposed = (each[1] for each in risks.draw(rng, rng, (200_000,)))
    moments = covariances(risks, risk0, risk1)
    assert_allclose(moments[:, 0, 0], 0.08 * risk0 * (1 - risk0), rtol=1e-6)
    assert_mean((exposed - 0.12) ** 2, moments[1, 1, 1])
    assert_mean((exposed - 0.12) * (unexposed - 0.04), moments[1, 0, 1])


@pytest.mark.parametrize(
    ("risk", "icc", "exposed"), [(0.002, 0.005, 0.004), (0.002, 0.2, 0.012), (0.9, 0.5, 0.5)]
)
def test_the_shift_gives_the_marginal_risk_by_adaptive_integration(risk, icc, exposed):
    risks = ClusterRisks("beta-binomial", np.array([[risk], [exposed]]), icc, mixed=True)
    before, after = (x[0] for x in risks.draw(*[np.random.default_rng(0)] * 2, (100_000,)))
    middle = np.abs(
        logit(before.clip(1e-300, 1 - 1e-16)) + logit(after.clip(1e-300, 1 - 1e-16))
    ).argmin()
    shift, beta = (
        logit(after[middle]) - logit(before[middle]),
        stats.beta(risk * (1 / icc - 1), (1 - risk) * (1 / icc - 1)),
    )
    # E[expit(L + δ)] is the chance that L + δ exceeds a standard logistic variate.
    mean, _ = integrate.quad(
        lambda t: stats.logistic.pdf(t) * beta.sf(expit(t - shift)), -40, 25, limit=200
    )
    assert mean == pytest.approx(exposed, rel=1e-6)


@pytest.mark.parametrize("means", [(0.1, 0.08, 0.03), (0.1, 0.15, 0.4), (0.1, 0.13, 0.12, 0.05)])
def test_every_point_of_a_coupled_curve_is_exactly_beta(means):
    means, rng = np.array(means), np.random.default_rng(0)
    drawn, _ = ClusterRisks("beta-binomial", (means, means), 0.1, mixed=True).draw(
        rng, rng, (20_000,)
    )
    for values, mean in zip(drawn, means, strict=True):
        assert stats.kstest(values, stats.beta(9 * mean, 9 * (1 - mean)).cdf).pvalue > 1e-4
    assert np.corrcoef(drawn[0], drawn[1])[0, 1] > 0.5


def test_every_point_of_coupled_counts_is_exactly_binomial():
    rng, runs = np.random.default_rng(0), 30_000
    sweeps = np.array([[0.3, 0.5], [0.5, 0.2], [0.4, 0.2], [0.0, 0.1], [0.6, 1.0], [0.5, 0.4]])
    risks = np.broadcast_to(sweeps[..., None], (*sweeps.shape, runs))
    (events,) = draw_events(rng, rng, np.full((1, 2, runs), 6), risks[None], np.arange(2))
    for (point, cell), risk in np.ndenumerate(sweeps):
        seen = np.bincount(events[point, cell].astype(int), minlength=7)
        expected = runs * stats.binom.pmf(np.arange(7), 6, risk)
        assert not seen[expected == 0].any()
        assert risk in (0, 1) or stats.chisquare(seen, expected).pvalue > 1e-5


@pytest.mark.parametrize("icc", [1e-8, MAX_ICC])
@pytest.mark.parametrize("model", OUTCOME_MODELS)
def test_calibration_holds_at_the_limits_of_the_icc_and_the_risk(model, icc):
    risk = np.array([1e-5, 0.5, 1 - 1e-5])
    risks = ClusterRisks(model, (risk, risk), icc, mixed=True)
    assert risks.attainable.all()
    assert_allclose(covariances(risks, risk, risk)[:, 0, 0], icc * risk * (1 - risk), rtol=1e-3)


def test_a_trial_exposes_exactly_its_share_of_clusters():
    study = plain({"clusters": 25}, exposure_level="randomized", exposure_prevalence=0.5)
    exposed = next(sweep_to(study).blocks()).simulate()[0].sizes[1][0] > 0
    assert set(exposed.sum(axis=1)) == {13}
    assert exposed.any(axis=0).all()


def test_the_latent_scale_matches_guos_appendix_and_converts_back():
    # A random effect of variance 1/5 at a risk of one half gives an ICC of "about 0.05".
    latent = 0.2 / (0.2 + np.pi**2 / 3)
    variance, _ = integrate.quad(
        lambda z: stats.norm.pdf(z) * (expit(z * 0.2**0.5) - 0.5) ** 2, -9, 9
    )
    assert scales.icc_from_latent(latent, 0.5) == pytest.approx(4 * variance, rel=1e-7)
    assert scales.latent_icc(scales.icc_from_latent(0.15, 0.002), 0.002) == pytest.approx(0.15)


def test_the_range_of_cluster_rates_converts_back():
    low, high = scales.rate_range(0.01, 0.05)
    assert stats.beta(4.95, 94.05).cdf([low, high]) == pytest.approx([0.025, 0.975])
    assert scales.icc_from_range(low, high, 0.05) == pytest.approx(0.01)
    assert scales.icc_from_range(0, 0.9, 0.001) is None


def test_the_last_bit_of_a_risk_does_not_change_the_draws():
    sizes, unit = np.full((1, 40, 5), 500), np.arange(40)
    risks = np.full((1, 3, 40, 5), 0.1)
    risks[:, 1:, ::2] = 0.2
    risks[:, 2, ::4] = 0.15
    nudged = risks.copy()
    nudged[:, 1:, 1::2] = np.nextafter(0.1, 1)
    exact, rounded = (
        draw_events(np.random.default_rng(1), np.random.default_rng(2), sizes, each, unit)
        for each in (risks, nudged)
    )
    assert np.array_equal(exact, rounded)


def test_roots_are_those_of_scipy_or_else_the_nearer_end():
    targets = np.array([-5.0, 0.011, 0.3, 0.9, 0.99, 2.0])
    found = roots(lambda x: expit(x) - targets, np.full(6, -5.0), np.full(6, 5.0))
    inside = [optimize.brentq(lambda x, at=at: expit(x) - at, -5, 5) for at in targets[1:-1]]
    # A chord of width h misses a root by at most h²/8 times f″/f′, which is below 1 here.
    assert_allclose(found, [-5, *inside, 5], rtol=0, atol=(10 / 2**15) ** 2 / 8)
