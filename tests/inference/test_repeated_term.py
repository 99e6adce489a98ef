"""The fit to visits' totals, against the textbook's matrices for each cluster's own rows."""

import numpy as np
import pytest

from cohortpower.inference import apply_test
from cohortpower.inference.families import FAMILIES
from cohortpower.inference.pattern_term import PatternTerm
from cohortpower.inference.repeated_term import RepeatedTerm
from cohortpower.simulation.person_level import simulate_study
from cohortpower.simulation.power import sweep_to
from tests.hypotheses import study_of
from tests.studies import with_visits

WEDGE = {"exposure_level": "randomized", "exposure_prevalence": 0.5}
LAYOUTS = {
    "equal clusters": ({"schedule": "stepped_wedge"}, WEDGE),
    "unequal clusters": ({"size_cv": 0.5}, {}),
    "dropout": ({"retention": 0.8}, {}),
    "new people": ({"same_people": False}, {}),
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
    general = RepeatedTerm(PatternTerm(batch.working, batch.cells, batch.sizes, batch.events))
    assert isinstance(quick, PatternTerm)
    assert outcome == "binary" or np.ptp(np.log(batch.working.equivalent_weights)) > 0.2
    for test in ("wald", "fay_graubard", "kauermann_carroll", "score"):
        ours, theirs = (apply_test(test, term, null=0.0) for term in (quick, general))
        # The general fit stops at a step of 0.003 standard errors.
        assert np.sqrt(ours.statistic) == pytest.approx(np.sqrt(theirs.statistic), abs=0.003)
