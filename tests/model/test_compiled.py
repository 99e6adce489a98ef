"""The compiled model says what is run, and one rule for a working covariance serves every study."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cohortpower.estimators import ESTIMATORS, Estimator
from cohortpower.formulas.analytic import analytic_power
from cohortpower.inference.visit_rows import VisitCovariance
from cohortpower.model import compile_study
from cohortpower.nesting import Level
from cohortpower.sampling.inclusion import inclusion_of, restoring_weights
from cohortpower.scenario import PeopleDesign
from cohortpower.simulation import controls
from cohortpower.simulation.power import simulated_power
from tests.hypotheses import study_of
from tests.studies import Z

VISITS = {"visits": [0, 1, 3], "person_autocorrelation": 0.7}


@pytest.mark.parametrize(
    ("asked", "clustered", "keys", "run"),
    [
        ("cluster", True, {}, "cluster"),
        ("cluster", True, VISITS, "cluster"),
        ("cluster", False, VISITS, "person"),
        ("cluster", False, {}, "independence"),
        ("person", True, {}, "independence"),
        ("cluster", True, {"margin_of_error": 1}, "independence"),
    ],
)
def test_the_model_names_the_analysis_that_is_run(asked, clustered, keys, run):
    study = study_of("continuous", analysis={"working_correlation": asked}, **keys)
    if not clustered:
        study = replace(study, design=PeopleDesign(name="D", people=300))
    model = compile_study(study)
    assert (model.working_correlation, model.estimator) == (run, ESTIMATORS[run])


class Autoregressive(Estimator):
    """A working correlation that is not the true one: a half from each visit to the next."""

    choice = label = "autoregressive"
    levels = frozenset({Level.PERSON})

    def covariance(self, products):
        visit = np.arange(products.own.shape[-1])
        shape = 0.5 ** np.abs(np.subtract.outer(visit, visit))
        return VisitCovariance(products.usable(products.own[:, :1, :1] * shape))


def with_a_new_estimator(monkeypatch, **keys):
    monkeypatch.setitem(ESTIMATORS, "autoregressive", Autoregressive())
    study = study_of("continuous", simulation={"replicates": 1500}, outcome_icc=0, **keys)
    analysis = study.analysis.model_copy(update={"working_correlation": "autoregressive"})
    return replace(study, analysis=analysis)


def test_a_new_working_correlation_has_its_sandwich_variance_and_is_simulated(monkeypatch):
    study = with_a_new_estimator(monkeypatch, **VISITS)
    weights = np.linalg.solve([[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]], np.ones(3))
    true = 15**2 * (0.7 + 0.3 * np.eye(3))
    variance = weights @ true @ weights / weights.sum() ** 2 / (3000 * 0.3 * 0.7)
    assert analytic_power(study).variance == pytest.approx(variance)
    assert simulated_power(study).accuracy.rmse ** 2 == pytest.approx(
        variance, rel=Z * np.sqrt(2 / 1500)
    )


def test_with_one_visit_it_is_independence(monkeypatch):
    assert compile_study(with_a_new_estimator(monkeypatch)).working_correlation == "independence"


def test_each_step_of_inclusion_has_its_chance_and_its_weight():
    design = {"retention": 0.9, "subsample": 0.2, "case_subsample": 0.8}
    study = study_of(design=design, follow_up_years=2, differences={"dropout": {"cases": 3}})
    inclusion = inclusion_of(study).of_classes(np.array([3]))
    assert inclusion.drawn == pytest.approx(0.9**2 * 0.8)
    chances = inclusion.drawn * inclusion.chances(np.array([0.0, 1.0]))[:, 0]
    assert_allclose(chances, [[0.9**2 * 0.2] * 2, [0.7**2 * 0.8, 0.9**2 * 0.8]])
    weights = inclusion.weights[:, 0] * restoring_weights(study)[3]
    assert_allclose(weights, 1 / (0.9**2 * np.array([0.2, 0.8])))


def test_a_key_that_has_not_opted_in_gets_no_exact_controls(monkeypatch):
    formula = analytic_power(study_of(effect_sd=0.1))
    assert controls.are_exact(formula)
    monkeypatch.setattr(controls, "_EXACT_KEYS", controls._EXACT_KEYS - {"effect_sd"})
    assert not controls.are_exact(formula)
