"""The fit to visits' totals, against the textbook's matrices for each cluster's own rows."""

from dataclasses import replace

import numpy as np
import pytest

from cohortpower.inference import apply_test
from cohortpower.inference.cells import Cells
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.inference.repeated_term import RepeatedTerm
from cohortpower.inference.totals import RowTotals
from cohortpower.inference.woodbury import shrinkage_of_each
from cohortpower.simulation.person_level import simulate_study
from cohortpower.simulation.power import sweep_to
from tests.hypotheses import study_of
from tests.studies import with_visits

WEDGE = {"exposure_level": "randomized", "exposure_prevalence": 0.5}
GAPS = ("011", ".01", "0.0")
LAYOUTS = {
    "equal clusters": ({"schedule": "stepped_wedge"}, WEDGE),
    "unequal clusters": ({"size_cv": 0.5}, {}),
    "dropout": ({"retention": 0.8}, {}),
    "new people": ({"same_people": False}, {}),
    "dropout and unobserved visits": ({"schedule": GAPS, "retention": 0.8}, WEDGE),
    "new people and unobserved visits": ({"schedule": GAPS, "same_people": False}, WEDGE),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("outcome", ["continuous", "binary", "count"])
def test_the_estimate_and_each_clusters_influence_are_the_textbooks(outcome, layout):
    design, keys = LAYOUTS[layout]
    design = {"clusters": 12, "cluster_size": 10} | design
    study = study_of(outcome, design=design, analysis={"working_correlation": "cluster"})
    keys = keys | ({"outcome_rate_cv": 0.6} if outcome == "count" else {"outcome_icc": 0.2})
    drawn = simulate_study(with_visits(study, [1, 2, 4]).with_hypothesis(**keys))
    term, (own, between) = drawn._batch.fit(), drawn.visit_covariances
    matrix, family = drawn.working.matrix, FAMILIES[drawn.working.family]
    columns, times = matrix.values[drawn.pattern], drawn.model.rows.times[drawn.visit]
    mean = family.mean(columns @ term._fit[0][0])
    sd = np.sqrt(times * family.variance(mean))
    residuals, scores, parts = (drawn.outcome - times * mean) / sd, [], []
    for cluster in range(12):
        rows = drawn.sample.cluster[drawn.cell] == cluster
        visits, person = np.ix_(drawn.visit[rows], drawn.visit[rows]), drawn.person[rows]
        covariance = between[visits] + own[visits] * (person[:, None] == person)
        slopes = sd[rows, None] * columns[rows]
        scores.append(slopes.T @ np.linalg.solve(covariance, residuals[rows]))
        parts.append(slopes.T @ np.linalg.solve(covariance, slopes))
    information, score = sum(parts), sum(scores)
    assert between.any()
    assert score @ np.linalg.solve(information, score) < 1e-4
    for correction, left_out in (("none", 0), ("mancl_derouen", 1)):
        moved = np.linalg.solve(
            information - left_out * np.array(parts), np.array(scores)[..., None]
        )
        found = term.influence(correction).values.ravel()
        assert found == pytest.approx(moved[..., 0] @ matrix.contrasts[0], rel=1e-7)


@pytest.mark.parametrize("outcome", ["continuous", "binary", "count"])
def test_weighting_new_peoples_visits_gives_the_fit_with_their_working_covariance(outcome):
    design = {"clusters": 12, "cluster_size": 30, "size_cv": 0.5, "same_people": False}
    study = study_of(outcome, design=design)
    keys = {"continuous": {"slope_sd": 8}, "binary": {}, "count": {"dispersion": 2}}[outcome]
    study = with_visits(study, [1, 2, 6]).with_hypothesis(**keys)
    study = study.with_analysis(working_correlation="person")
    batch = next(sweep_to(study).blocks()).simulate()[0]
    quick = batch.fit()
    general = RepeatedTerm(batch.working, batch.cells, batch.totals)
    assert isinstance(quick, PatternTerm)
    assert outcome == "binary" or np.ptp(np.log(batch.working.equivalent_weights)) > 0.2
    for test in ("wald", "fay_graubard", "kauermann_carroll", "score"):
        ours, theirs = (apply_test(test, term, null=0.0) for term in (quick, general))
        # The general fit stops at a step of 0.003 standard errors.
        assert np.sqrt(ours.statistic) == pytest.approx(np.sqrt(theirs.statistic), abs=0.003)


@pytest.mark.parametrize("correlation", ["person", "cluster"])
@pytest.mark.parametrize("outcome", ["continuous", "binary", "count"])
def test_a_study_has_the_same_fit_in_its_block_as_alone(outcome, correlation):
    design = {"clusters": 14, "cluster_size": 25, "size_cv": 0.5, "retention": 0.8}
    design |= {"weight_cv": 0.5} if correlation == "person" else {}
    study = study_of(outcome, design=design, analysis={"working_correlation": correlation})
    study = with_visits(study, [1, 2, 4]).with_simulation(replicates=6, design_draws=3)
    block = next(sweep_to(study).blocks())
    (batch,) = block.simulate(together=True).values()
    assert batch.cells.samples == 3
    found = apply_test("mancl_derouen", batch.fit()).statistic.reshape(2, 3, 2)
    for effect, draw, replicate in np.ndindex(found.shape):
        own, known = batch.draw == draw, batch.working.covariance
        sizes, events = (
            np.broadcast_to(each, batch.events.shape)[:, effect, replicate, own][:, None, None]
            for each in (batch.sizes, batch.events)
        )
        cluster = None if known.cluster is None else known.cluster[[effect]]
        known = replace(known, person=known.person[[effect]], cluster=cluster)
        alone = RepeatedTerm(
            replace(batch.working, covariance=known),
            Cells(batch.sample.cluster[own], batch.sample.weight[own]),
            RowTotals(batch.totals.rows, sizes, events).by_party,
        )
        statistic = apply_test("mancl_derouen", alone).statistic.item()
        assert statistic == pytest.approx(found[effect, draw, replicate], rel=1e-6)


@pytest.mark.parametrize(("lasting", "new"), [(0, 0), (0.3, 0), (0.3, 0.1), (100, 0)])
def test_each_clusters_shrinkage_solves_woodburys_equation(lasting, new):
    roots = np.random.default_rng(0).normal(size=(1, 1, 30, 6, 4))  # too few to have full rank
    precisions, between = roots @ roots.mT, np.full((1, 1, 6, 6), lasting) + new * np.eye(6)
    expected = np.linalg.solve(np.eye(6) + between @ precisions, between)
    assert shrinkage_of_each(between, precisions) == pytest.approx(expected, abs=1e-6)


def test_the_vast_covariance_of_a_failed_fit_has_a_finite_shrinkage():
    roots = np.random.default_rng(0).normal(size=(1, 1, 30, 12, 4))
    between = 1e22 * (1 + np.eye(12))[None, None]
    assert np.isfinite(shrinkage_of_each(between, roots @ roots.mT)).all()
