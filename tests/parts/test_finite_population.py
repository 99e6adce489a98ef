"""The engine against samples that are really drawn from people; see `finite_population`.

Set COHORTPOWER_SAMPLES to draw more than the usual number, which narrows every tolerance.
"""

import os
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

from cohortpower.assessment.detectable import as_asked
from cohortpower.design_effects.structure import structure
from cohortpower.formulas.analytic import analytic_power
from cohortpower.formulas.parts import figures_of
from cohortpower.scenario import scenario_from_dict
from cohortpower.simulation.power import simulate, sweep_to
from tests.parts import finite_population as finite

SAMPLES = int(os.environ.get("COHORTPOWER_SAMPLES", "240"))
CLUSTERS, SIZE, ODDS_RATIO, GAP = 80, 40, 1.3, 1.4
PARTS = ("all", "Wales", "Black", "Poor")
SIGMAS = 4
FRAME = finite.Frame()
_EACH_POPULATION = max(
    SAMPLES // 100, 20
)  # samples; a population's own chance must average out too


def _hybrid():
    """Give the keys of the design, and the scenario's places."""
    areas = [
        {"id": f"A{n}", "stratum": "Wales" if wales else "England", "size": int(size)}
        | {"groups": {"Black": float(black)}}
        for n, (wales, size, black) in enumerate(
            zip(FRAME.wales, FRAME.sizes, FRAME.black, strict=True)
        )
    ]
    centers = [
        {"name": f"C{n}", "area": f"A{n}", "births_per_year": FRAME.PATIENTS} for n in FRAME.centers
    ]
    design = {
        "cohort_size": CLUSTERS * SIZE,
        "p1": FRAME.PSUS / CLUSTERS,
        "psus": FRAME.PSUS,
        "center_size": 2 * FRAME.CENTER_TAKE,
        "recruitment_years": 1,
        "center_clusters": "metro",
        "weighting": "unconditional",
    }
    return design, {"frame": {"areas": areas, "sizes_count": "people"}, "centers": centers}


def study_of(kind, gap=1.0, analysis=(), **keys):
    """The scenario states what a census of the whole population would find."""
    census = finite.expected_census(ODDS_RATIO, gap)
    unexposed = finite.prevalence(census[~census.exposed], "all")[0]
    poor = {"risk": finite.POOR_RISK, "exposure": finite.POOR_EXPOSURE}
    hypothesis = {
        "name": "H",
        "outcome_prevalence": finite.prevalence(census, "all")[0],
        "outcome_icc": finite.RISK_CV**2 * unexposed / (1 - unexposed),
        "odds_ratio": np.exp(finite.log_odds_ratio(census, "all", census.exposed)[0]),
        "exposure_prevalence": census.weight @ census.exposed,
        "exposure_icc": 0,
        "differences": {"Poor": poor, "Black": {"risk": gap}},
    }
    sizes = {"clusters": CLUSTERS, "cluster_size": SIZE}
    design, places = {"people": CLUSTERS * SIZE} if kind == "people" else sizes, {}
    if kind == "hybrid":
        design, places = _hybrid()
    groups = [
        {"name": "Black", "share": finite.BLACK, "icc": finite.BLACK_ICC},
        {"name": "Poor", "share": finite.POOR, "icc": finite.POOR_ICC},
    ]
    strata = [{"name": name, "share": share} for name, share in finite.REGIONS.items()]
    scenario = {
        "population": {"strata": strata, "groups": groups},
        "designs": [{"name": "D", "kind": kind, "oversample": finite.RATES} | design],
        "hypotheses": [hypothesis | keys],
        "analysis": dict(analysis),
        "simulation": {"replicates": SAMPLES, "design_draws": 50 if SAMPLES < 1000 else 200},
    }
    return scenario_from_dict(scenario | places).study()


def samples_of(kind, count, each_population):
    rng = np.random.default_rng(7)
    for _ in range(count // each_population):
        if kind == "hybrid":
            people = FRAME.population(rng, ODDS_RATIO, GAP)
            draw = partial(finite.HybridSampler(FRAME, people).draw, rng)
        else:
            people = finite.population(rng, 1500, ODDS_RATIO, GAP)
            draw = partial(finite.Sampler(people, CLUSTERS, SIZE).draw, rng)
            draw = finite.sample_people(people, CLUSTERS * SIZE, rng) if kind == "people" else draw
        yield from (draw() for _ in range(each_population))


@cache
def sampled(kind):
    """The samples' figures by name, population after population."""
    found = {}
    for sample in samples_of(kind, SAMPLES, _EACH_POPULATION):
        figures = {
            "kish": len(sample.ill) * (sample.weight**2).sum() / sample.weight.sum() ** 2,
            "gap": finite.log_odds_ratio(sample, "all", sample.black),
            "unweighted": sample.ill.mean(),
            "stratified": finite.log_odds_ratio(sample, "Black", sample.exposed, stratified=True),
        }
        for part in PARTS:
            figures["recruits", part] = sample.of(part).sum()
            figures["mean", part] = finite.prevalence(sample, part)
            figures["effect", part] = finite.log_odds_ratio(sample, part, sample.exposed)
        for name, value in figures.items():
            found.setdefault(name, []).append(value)
    return {name: np.array(values, dtype=float) for name, values in found.items()}


def assert_near(ours, values, slack=0.0):
    """Samples of one population are alike, so the error is taken between populations."""
    means = np.reshape(values, (-1, _EACH_POPULATION)).mean(axis=1)
    assert ours == pytest.approx(means.mean(), abs=SIGMAS * stats.sem(means) + slack)


def assert_same_power(study, fits):
    ours, theirs = simulate([sweep_to(as_asked(study))])[0][-1].power, finite.rejections(fits)
    error = np.hypot(np.sqrt(theirs * (1 - theirs) / len(fits)), ours.half_width / 2)
    print(f"ours {ours.value:.3f}, sampled {theirs:.3f}, error {error:.3f}")  # noqa: T201
    assert ours.value == pytest.approx(theirs, abs=SIGMAS * error)


KINDS = pytest.mark.parametrize("kind", ["clusters", "people", "hybrid"])


@KINDS
def test_the_weights_vary_as_much(kind):
    # A population of 1,500 clusters sometimes rounds Wales's share of the clusters the other way.
    assert_near(structure(study_of(kind, GAP)).deff_weighting, sampled(kind)["kish"], slack=0.003)


@KINDS
@pytest.mark.parametrize("part", PARTS)
def test_each_part_has_its_recruits_and_its_margin(kind, part):
    figures, theirs = figures_of(study_of(kind, GAP), part), sampled(kind)
    assert_near(figures.recruits, theirs["recruits", part], slack=SIZE / 2)
    mean, error, df = theirs["mean", part].T
    quantile = stats.t.ppf(0.975, df)
    # The formula is for a large sample, and its model of a cluster's risk is another.
    assert_near(
        figures.prevalence_margin**2, (quantile * error) ** 2, 0.05 * np.mean((2 * error) ** 2)
    )
    assert_near(analytic_power(figures.study).model.true_mean[0], mean)


@KINDS
@pytest.mark.parametrize("part", PARTS)
def test_each_part_has_its_own_effect_and_power(kind, part):
    study, fits = study_of(kind, GAP, within=part), sampled(kind)["effect", part]
    assert_near(np.log(as_asked(study).hypothesis.effect.value), fits[:, 0], slack=0.01)
    assert_same_power(study, fits)


def test_a_stratified_analysis_of_a_group_has_the_same_power():
    study = study_of("clusters", GAP, {"stratified": True}, within="Black")
    fits = sampled("clusters")["stratified"]
    assert_near(structure(study).df, fits[:, 2], slack=0.5)
    assert_same_power(study, fits)


@KINDS
def test_a_disparity_has_the_same_power(kind):
    census = finite.expected_census(ODDS_RATIO, GAP)
    poor, others = (finite.prevalence(census[census.poor == is_so], "all")[0] for is_so in (1, 0))
    study = study_of(
        kind,
        GAP,
        exposure_group="Black",
        odds_ratio=np.exp(finite.log_odds_ratio(census, "all", census.black)[0]),
        differences={"Poor": {"risk": poor * (1 - others) / (others * (1 - poor))}},
    )
    assert_same_power(study, sampled(kind)["gap"])


@KINDS
def test_leaving_out_the_weights_biases_the_prevalence_as_much(kind):
    formula = analytic_power(study_of(kind, GAP, {"weighted": False}))
    with pytest.raises(AssertionError):  # the bias is large enough for these samples to show it
        assert_near(formula.model.true_mean[0], sampled(kind)["unweighted"])
    assert_near(
        formula.model.true_mean[0] + formula.prevalence_bias[0], sampled(kind)["unweighted"]
    )
