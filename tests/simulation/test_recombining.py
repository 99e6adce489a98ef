"""Studies that are made by dealing out the clusters of others."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cohortpower import Runner
from cohortpower.assessment.alpha_check import alpha_checks_job
from cohortpower.assessment.verdict import assess
from cohortpower.execution.jobs import run_job
from cohortpower.formulas.analytic import AnalyticPower
from cohortpower.inference import apply_test
from cohortpower.simulation.power import simulate, simulated_power, sweep_to
from cohortpower.simulation.recombining import recombined_fits
from cohortpower.simulation.shares import estimate_share
from tests.hypotheses import study_of
from tests.studies import Z, assert_mean, check_alpha, with_visits

ONE = Runner(1)
PRECISE = {"precision": 0.02, "design_draws": 20}
UNEQUAL = {"clusters": 20, "cluster_size": 30, "size_cv": 0.6, "weight_cv": 0.6}
HYBRID = {"p1": 0.5, "psus": 20, "cohort_size": 8000, "center_size": 500}


class Recording:
    """A generator that remembers how it dealt out the versions."""

    def permuted(self, values, axis, out):
        self.dealt = np.random.default_rng(0).permuted(values, axis=axis, out=out)


def first_batch(study):
    return next(iter(next(sweep_to(study).blocks()).simulate(together=True).values()))


@pytest.mark.parametrize(
    "keys",
    [
        {"design": UNEQUAL},
        {"design": HYBRID, "analysis": {"stratified": True}},
        {"design": UNEQUAL, "outcome": "time_to_event", "exposure": "ordered"},
    ],
)
def test_a_copy_is_fitted_as_the_same_cells_would_be_if_they_were_moved(keys):
    batch, rng = first_batch(study_of(simulation=PRECISE, **keys)), Recording()
    ((term, _),) = recombined_fits(AnalyticPower(batch.model), batch, 3, rng)
    shape = (2, batch.cells.samples, 3, -1)
    found = apply_test("pan_wall", term).p_value.reshape(shape)
    errors = apply_test("wald", term).standard_error.reshape(shape)
    cells, replicates = np.arange(len(batch.draw)), batch.events.shape[-2]
    for copy, order in enumerate([None, *rng.dealt.swapaxes(0, 1)]):
        versions = (
            np.arange(replicates)[:, None] if order is None else order[batch.sample.cluster].T
        )
        sizes, events = (counts[..., versions, cells] for counts in (batch.sizes, batch.events))
        moved = replace(batch, totals=replace(batch.totals, sizes=sizes, events=events)).fit()
        assert_allclose(found[:, :, copy].reshape(2, -1), apply_test("pan_wall", moved).p_value)
        assert_allclose(errors[:, :, copy].reshape(2, -1), apply_test("wald", moved).standard_error)
    assert len(np.unique(errors[0])) == errors[0].size


def test_clusters_of_one_area_keep_one_exposure():
    batch = first_batch(study_of(design=HYBRID, simulation=PRECISE, exposure_level="cluster"))
    ((term, _),) = recombined_fits(AnalyticPower(batch.model), batch, 8, np.random.default_rng(0))
    exposed = (term._exposed.sizes[0] > 0).reshape(batch.cells.samples, -1, term.layout.clusters)
    for draw, studies in enumerate(exposed):
        cells = batch.sample[batch.draw == draw]
        assert cells.area.max() < cells.cluster.max()
        head = cells.cluster[np.unique(cells.area, return_index=True)[1]][cells.area]
        assert np.array_equal(studies[:, cells.cluster], studies[:, head])


@pytest.mark.parametrize(
    ("keys", "copies"),
    [
        ({}, 16),
        ({"outcome": "count"}, 8),
        ({"outcome": "time_to_event"}, 8),
        ({"outcome": "time_to_event", "exposure_level": "cluster"}, 4),
        ({"exposure_level": "randomized"}, 1),
        ({"analysis": {"test": "naive_wald"}}, 1),
        ({"analysis": {"test": "score_bootstrap"}}, 1),
        ({"analysis": {"test": "mancl_derouen"}, "exposure": "ordered"}, 1),
        ({"design": {"clusters": 12}}, 1),
        ({"visits": [0, 1]}, 8),
        ({"visits": [0, 1], "analysis": {"working_correlation": "person"}}, 1),
        ({"simulation": {"precision": None}}, 1),
        ({"simulation": PRECISE | {"design_draws": 5}}, 1),
    ],
)
def test_studies_are_recombined_only_where_it_is_right_and_pays(keys, copies):
    assert sweep_to(study_of(**{"simulation": PRECISE} | keys)).copies == copies


def test_over_many_seeds_estimates_are_unbiased_narrower_and_covered():
    study = study_of(design=UNEQUAL, simulation=PRECISE | {"replicates": 200}, odds_ratio=2)
    long = study.with_simulation(precision=None, replicates=50_000, design_draws=500, seed=0)
    seeded = [sweep_to(study.with_simulation(seed=seed)) for seed in range(1, 101)]
    truths, *runs = simulate([sweep_to(long), *seeded], ONE)
    for truth, found in zip(truths, zip(*runs, strict=True), strict=True):
        values, plain = np.array([(run.power.value, run.power.plain) for run in found]).T
        error = np.hypot(values.std() / np.sqrt(len(runs)), truth.power.half_width / 1.96)
        assert abs(values.mean() - truth.power.value) < Z * error
        assert values.var() < plain.var() / 2  # more than control variates alone can give
        assert_allclose(plain * 200, (plain * 200).round())
        covered = np.mean([run.power.low <= truth.power.value <= run.power.high for run in found])
        assert covered > 0.95 - Z * np.sqrt(0.95 * 0.05 / len(runs))
        biases = np.array([run.accuracy.bias for run in found])
        error = np.hypot(biases.std() / np.sqrt(len(runs)), truth.accuracy.bias_error)
        assert abs(biases.mean() - truth.accuracy.bias) < Z * error
        assert biases.std() < found[0].accuracy.bias_error


def test_copies_that_all_agree_count_only_as_the_studies_drawn():
    drawn = np.full(50, 4.0)
    alone = estimate_share(drawn, drawn, shared_draws=True)
    assert estimate_share(16 * drawn, drawn, shared_draws=True, copies=16) == alone
    hits = np.random.default_rng(0).binomial(4, 0.5, 50).astype(float)
    repeated = estimate_share(16 * hits, drawn, shared_draws=False, copies=16)
    assert repeated.half_width > estimate_share(hits, drawn, shared_draws=True).half_width


def test_one_level_and_one_power_whatever_the_workers_the_effect_or_the_company():
    study = study_of(design=UNEQUAL, simulation=PRECISE, analysis={"test": "score_f"})
    assert simulated_power(study, ONE) == simulated_power(study, Runner(3))
    alone = check_alpha(study, ONE).false_findings
    others = [
        *(found.own.alpha_check for found in assess([study, study.with_effect(4.0)], Runner(2))),
        run_job(alpha_checks_job(study, ["naive_wald", "wald", "score_f"]), ONE)["score_f"],
    ]
    for other in others:
        assert other.false_findings.trials == alone.trials
        assert other.false_findings.value == pytest.approx(alone.value)


@pytest.mark.parametrize(
    ("outcome", "keys"),
    [
        ("time_to_event", {}),
        ("time_to_event", {"exposure_sensitivity": 0.8}),
        ("count", {}),
        ("binary", {"outcome_sensitivity": 0.8, "differences": {"weight": {"risk": 1.5}}}),
        ("continuous", {"differences": {"weight": {"risk": 0.3}}}),
    ],
)
def test_events_have_the_expectation_that_a_conditional_control_takes(outcome, keys):
    design = {"retention": 0.8, "weight_cv": 0.5}
    sweep = sweep_to(study_of(outcome, design=design, **{"follow_up_years": 3} | keys))
    block = next(sweep.blocks())
    population = block.population(generators := block.generators())
    totals = population.totals(generators, expected=True)
    excess = totals.events - totals.expected
    for by_pattern in excess[:, -1]:
        assert_mean(by_pattern.ravel(), 0)


NOT_EXACT = {
    "a time to event": lambda: study_of("time_to_event", design={"retention": 0.9}),
    "subclusters": lambda: study_of(design={"subcluster_size": 5}, subcluster_icc=0.1),
    "a count": lambda: study_of(
        "count", "ordered", {"retention": 0.9, "subcluster_size": 5}, subcluster_icc=0.1
    ),
    "a measurement": lambda: study_of(
        "continuous", "continuous", {"subcluster_size": 5}, subcluster_icc=0.1
    ),
    "exposed areas": lambda: study_of("time_to_event", design=HYBRID, exposure_level="cluster"),
    "visits": lambda: with_visits(
        study_of(analysis={"working_correlation": "independence"}, outcome_icc=0.05), [0, 1, 2]
    ),
}


@pytest.mark.parametrize("name", NOT_EXACT)
def test_the_conditional_controls_have_a_mean_of_zero_in_recombined_studies(name):
    """Copies are not independent, so each draw of the design gives one value."""
    sweep = sweep_to(NOT_EXACT[name]().with_simulation(precision=0.02, replicates=2000))
    found = []
    for block in sweep.blocks():
        for draw, batch in block.simulate(together=True).items():
            fits = recombined_fits(sweep.formula, batch, 3, block.recombiner(draw))
            ((_, controls),) = fits
            found.append(controls.reshape(6, batch.cells.samples, -1).mean(axis=-1))
    by_control = np.concatenate(found, axis=-1)
    # Each control has two effects. The third is 0 with visits, or with one pattern in a cluster.
    used = 4 if name in ("visits", "exposed areas") else 6
    assert not by_control[used:].any()
    for values in by_control[:used]:
        assert values.std() > 0
        assert_mean(values, 0)


def test_the_products_of_clusters_steady_the_false_findings():
    """A two-sided test rejects on both sides, so a control that is linear in the estimate is of no
    use there. Without another, eight copies of four versions would be worth three or four."""
    study = NOT_EXACT["a time to event"]().with_simulation(precision=0.005, replicates=1000)
    ((null,),) = simulate([sweep_to(study, [])])
    assert null.power.gain > 5
