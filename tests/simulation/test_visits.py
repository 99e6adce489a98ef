"""Several visits: against a row for each person and visit, against R, and against the formula."""

import json
from pathlib import Path

import numpy as np
import pytest

from cohortpower import Scenario
from cohortpower.assessment.results import evaluate
from cohortpower.formulas.courses import expected_courses, expected_events, remaining_by_visit
from cohortpower.model import compile_study
from cohortpower.simulation.controls import controls_as_drawn
from cohortpower.simulation.person_level import simulate_study
from cohortpower.simulation.power import simulate, sweep_to
from cohortpower_app.reports.content import checking
from tests.hypotheses import study_of
from tests.simulation.reference.agreement import LIMIT, disagreements, gaps, studies
from tests.studies import Z, assert_mean, with_visits

DOWNLOADS = Path(__file__).parent / "reference" / "visits"
REPLICATES = 2000
WEDGE = {"exposure_level": "randomized", "exposure_prevalence": 0.5}
FITS = {
    "binary-independence": ({"weight_cv": 0.5}, {"over_time": "slope"}),
    "count-person": ({"weight_cv": 0.5}, {}),
    "continuous-person": ({"weight_cv": 0.5}, {"over_time": "slope", "slope_sd": 2}),
    "binary-cluster": ({"schedule": "stepped_wedge"}, WEDGE),
}


@pytest.mark.parametrize("name", studies("visits"))
def test_power_bias_spread_and_coverage_are_those_of_the_slow_simulator(name):
    assert not disagreements("visits", name, REPLICATES)


def test_no_small_gap_is_shared_by_the_cases():
    for figure in ("power", "sd"):
        z = [gaps("visits", name, REPLICATES)[figure].z for name in studies("visits")]
        assert abs(np.sum(z) / np.sqrt(len(z))) < LIMIT, figure


@pytest.mark.parametrize("name", studies("visits"))
def test_the_running_controls_have_means_of_zero(name):
    simulation = {"replicates": 1000, "design_draws": 1}
    sweep = sweep_to(Scenario(**studies("visits")[name][0], simulation=simulation).study())
    batches = [batch for block in sweep.blocks() for batch in block.simulate().values()]
    found = [controls_as_drawn(sweep.formula, batch, None) for batch in batches]
    for values in np.concatenate(found, axis=-1).reshape(-1, 1000):
        assert values.std() > 0.1
        assert_mean(values, 0)


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize("block_size", [None, 2])
def test_the_running_control_steadies_power_and_false_findings(alternative, block_size):
    """Matched clusters share much of their level, so they must come in together."""
    keys = {"block_correlation": 0.8} if block_size else {}
    study = study_of(
        "continuous",
        design={"clusters": 80, "cluster_size": 10, "block_size": block_size},
        analysis={"alternative": alternative},
        simulation={"replicates": 4000},
        mean_difference=-2.5,
        **WEDGE | keys,
    )
    for point in simulate([sweep_to(with_visits(study, [1, 2]))])[0]:
        share = point.power
        assert share.gain > 2  # a control that is linear in the estimate cannot give so much
        error = np.sqrt(share.plain * (1 - share.plain) * (1 - 1 / share.gain) / share.trials)
        assert abs(share.value - share.plain) < Z * error


def download(name):
    (outcome, working), (design, keys) = name.split("-"), FITS[name]
    design = {"clusters": 12, "cluster_size": 10, "retention": 0.85} | design
    study = study_of(outcome, design=design, analysis={"working_correlation": working})
    return simulate_study(with_visits(study, [1, 2, 4]).with_hypothesis(**keys))


@pytest.mark.parametrize("name", FITS)
def test_the_r_lines_of_a_download_give_our_estimate_and_standard_error(name):
    estimate, error = json.loads((DOWNLOADS / "fits.json").read_text())[name]
    drawn = download(name)
    assert checking.fitting_lines(drawn)["R"] == (DOWNLOADS / name / "fit.R").read_text()
    ours, theirs = drawn.own_fit(), drawn.statsmodels_fit()
    own_error = ours.sandwich_error if drawn.visit_covariances else ours.design_error
    assert (ours.estimate, own_error) == pytest.approx((estimate, error), abs=1e-3 * error)
    assert theirs.estimate == pytest.approx(estimate, abs=1e-3 * error)


@pytest.mark.parametrize("working", ["independence", "person", "cluster"])
def test_the_formula_has_the_simulated_spread_with_every_refinement_at_once(working):
    design = {"clusters": 80, "cluster_size": 24, "size_cv": 0.4, "subcluster_size": 4}
    study = study_of(
        design=design | {"retention": 0.85},
        analysis={"working_correlation": working},
        simulation={"replicates": 3000},
        subcluster_icc=0.05,
        exposure_sensitivity=0.9,
        confounders=[{"name": "Z", "effect": 1.5, "prevalence": 0.4, "exposure_correlation": 0.2}],
    )
    (result,) = evaluate([with_visits(study, [0, 1, 3])])
    formula, found = result.analytic.power[0], result.simulated.power.value
    assert abs(found - formula) < Z * np.sqrt(formula * (1 - formula) / 3000)


def test_the_pictured_course_and_numbers_are_as_stated():
    design = {"clusters": 10, "cluster_size": 100, "retention": 0.9}
    study = with_visits(study_of(design=design, outcome_prevalence=None, baseline_risk=0.2), [0, 2])
    study = study.with_hypothesis(over_time="slope", odds_ratio=1.5, yearly_trend=2)
    odds = np.array([[0.25, 0.25 * 2**2], [0.25, 0.25 * 3**2]])
    assert expected_courses(study)[1] == pytest.approx(odds / (1 + odds))
    assert remaining_by_visit(study) == pytest.approx([1000, 810])


def test_the_numbers_at_visits_count_selective_dropout():
    design = {"clusters": 10, "cluster_size": 100, "retention": 0.9}
    keys = {"outcome_prevalence": None, "baseline_risk": 0.2, "odds_ratio": 4.0, "outcome_icc": 0}
    study = with_visits(study_of(design=design, exposure_prevalence=0.3, **keys), [0, 1, 2])
    dropout = {"exposed": 2, "cases": 3, "exposed_cases": 5}
    study = study.with_hypothesis(person_autocorrelation=0, differences={"dropout": dropout})
    # Outcomes are independent over time, so each year keeps the same share of each group.
    people, risks = np.array([[700], [300]]), np.array([[0.2], [0.5]])
    as_other, as_case = np.array([[0.9], [0.8]]), np.array([[0.7], [0.5]])
    coming = people * (as_other + risks * (as_case - as_other)) ** np.arange(3)
    assert remaining_by_visit(study) == pytest.approx(coming.sum(axis=0))
    cases = risks * np.hstack([people, coming[:, :2] * as_case])
    assert expected_events(compile_study(study)) == pytest.approx(cases)


if __name__ == "__main__":
    for name in FITS:
        (DOWNLOADS / name).mkdir(parents=True, exist_ok=True)
        (DOWNLOADS / name / checking.FILE_NAME).write_text((drawn := download(name)).csv())
        (DOWNLOADS / name / "fit.R").write_text(checking.fitting_lines(drawn)["R"])
