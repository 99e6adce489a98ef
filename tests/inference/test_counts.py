import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from cohortpower import apply_test, fit_gee
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.inference import TESTS, Cells, CountTerm, Failure, Resampling
from cohortpower.simulation.blocks import obstacle
from cohortpower.simulation.power import sweep_to
from tests.studies import assert_same_share, hybrid, plain


def first_study(study):
    """The count fit of one simulated study, and the same study as a row for each person."""
    counts = next(sweep_to(study).blocks()).simulate()[0]
    rows = []
    for exposed in (0, 1):
        sizes, events = counts.sizes[exposed][0, 0], counts.events[exposed][-1, 0]
        for cell, (size, cases) in enumerate(zip(sizes, events, strict=True)):
            place = (counts.sample.cluster[cell], counts.sample.weight[cell])
            rows += [(person < cases, exposed, *place) for person in range(size)]
    y, exposed, cluster, weight = np.array(rows, dtype=float).T
    return counts.fit().study((-1, 0)), y, sm.add_constant(exposed), cluster, weight


def test_the_count_fit_equals_statsmodels_on_100_000_rows():
    term, y, x, cluster, weight = first_study(hybrid(outcome_prevalence=0.05, odds_ratio=1.15))
    assert len(y) == 100_000
    theirs = sm.GEE(y, x, cluster, family=sm.families.Binomial(), weights=weight).fit(ctol=1e-10)
    ours = apply_test("wald_sandwich", term)
    assert_allclose(
        [ours.estimate[0], ours.standard_error[0]], [theirs.params[1], theirs.bse[1]], rtol=1e-8
    )


STUDIES = {
    "weights within": plain(
        {"clusters": 12, "size_cv": 0.5, "weight_cv": 0.6, "weights_vary": "within"}
    ),
    "hybrid": hybrid({"cohort_size": 3000, "psus": 10, "center_size": 500}),
    "trial": plain({"clusters": 12, "size_cv": 0.5}, exposure_level="randomized", odds_ratio=0.6),
}


LOSING_CLUSTERS = plain({"clusters": 10, "cluster_size": 6, "subsample": 0.35}, baseline_risk=0.4)


@pytest.mark.parametrize("study", [*STUDIES.values(), LOSING_CLUSTERS])
def test_draws_fitted_together_give_the_p_values_of_each_alone(study):
    names = [n for n in CLOSED_FORM if not obstacle(study, n)]
    runs = []
    for block in sweep_to(study.with_simulation(replicates=120, design_draws=20)).blocks():
        together, apart = block.simulate(together=True), block.simulate()
        runs += np.diff([*together, block.draws.stop]).tolist()
        for name in names:
            ours, theirs = (
                np.hstack([apply_test(name, counts.fit()).p_value for counts in found.values()])
                for found in (together, apart)
            )
            assert_allclose(ours, theirs, atol=1e-7)
    assert max(runs) > 1
    assert (min(runs) < 5) == (study is LOSING_CLUSTERS)


@pytest.mark.parametrize("null", [0.0, -0.3])
@pytest.mark.parametrize("kind", STUDIES)
def test_the_fast_path_and_the_general_path_give_the_same_p_values(kind, null):
    fast, y, x, cluster, weight = first_study(STUDIES[kind])
    general = fit_gee(y, x, cluster, weights=weight).term(1)
    for name, method in TESTS.items():
        if method.kind == "two_arm" and kind != "trial":
            continue
        simulated = name.startswith("score_simulated")
        options = {"null": null, "resampling": Resampling(999 if simulated else 40)}
        ours, theirs = (apply_test(name, term, **options).p_value[0] for term in (fast, general))
        if simulated:  # the two draw their random numbers differently
            assert_same_share(ours, 999, theirs, 999)
        else:
            assert_allclose(ours, theirs, rtol=1e-7, err_msg=name)


def table(unexposed, exposed, sizes=(20, 20)):
    events = tuple(np.array([values], dtype=float) for values in (unexposed, exposed))
    counts = tuple(np.broadcast_to(size, (1, 4)) for size in sizes)
    return CountTerm(Cells(np.arange(4), np.ones(4)), counts, events)


@pytest.mark.parametrize(
    ("term", "failure", "score_runs"),
    [
        (table([3, 1, 2, 5], [0, 0, 0, 0]), Failure.NO_EXPOSED_EVENTS, True),
        (table([0, 0, 0, 0], [3, 1, 2, 5]), Failure.NO_UNEXPOSED_EVENTS, True),
        (table([3, 1, 2, 5], [20] * 4), Failure.ONLY_EVENTS, True),
        (table([3, 1, 2, 5], [0] * 4, sizes=(20, 0)), Failure.EMPTY_GROUP, False),
        (table([0] * 4, [0] * 4), Failure.NO_EXPOSED_EVENTS, False),
    ],
)
def test_an_empty_cell_is_named_and_never_rejects(term, failure, score_runs):
    wald = apply_test("wald", term)
    assert (wald.failure[0], wald.p_value[0], wald.rejects(0.4)[0]) == (failure, 1, False)
    assert (apply_test("score", term).reason() is None) == score_runs


def test_a_lone_exposed_cluster_defeats_the_leverage_corrections_on_both_paths():
    sizes = (np.array([0, 20, 20, 20]), np.array([20, 0, 0, 0]))
    x = sm.add_constant([1.0, 0, 0, 0])
    general = fit_gee([7, 1, 2, 5], x, np.arange(4), trials=[20] * 4).term(1)
    for term in (table([0, 1, 2, 5], [7, 0, 0, 0], sizes), general):
        for name in ("mancl_derouen", "kauermann_carroll", "pseudo_wald_leverage"):
            assert apply_test(name, term).failure[0] == Failure.FULL_LEVERAGE
