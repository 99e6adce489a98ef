"""Parts combine with every type of outcome, exposure, level and analysis."""

import numpy as np
import pytest

from cohortpower import decide, solve
from cohortpower.assessment.bias import assess_bias
from cohortpower.assessment.detectable import as_asked
from cohortpower.formulas.analytic import analytic_power
from cohortpower.simulation.power import sweep_to
from tests.hypotheses import EXPOSURES, OUTCOMES
from tests.parts.scenarios import ASTHMA, scenario_of, study_of
from tests.studies import Z, assert_mean


def typed(outcome, exposure="binary"):
    kinds = {"outcome": outcome, "exposure": exposure}
    return kinds | OUTCOMES[outcome] | EXPOSURES[exposure]


POOR = {"differences": {"Poor": {"risk": 1.8, "exposure": 2.0}, "Wales": {"effect": 1.2}}}
UNWEIGHTED = {"weighted": False, "working_correlation": "cluster"}
CASES = {
    "a count": {"hypothesis": typed("count"), "within": "Wales"} | POOR,
    "a time to event": {"hypothesis": typed("time_to_event"), "within": "Poor"} | POOR,
    "ordered": {"hypothesis": typed("binary", "ordered"), "exposure_icc": 0.2} | POOR,
    "continuous": {
        "hypothesis": typed("continuous", "continuous"),
        "within": "Asian",
        "differences": {"Poor": {"risk": 0.5, "exposure": 0.5}},
    },
    "people in strata": {
        "kind": "people",
        "hypothesis": typed("continuous"),
        "analysis": {"stratified": True},
        "differences": {"Wales": {"risk": 1, "exposure": 3}},
    },
    "a trial within a stratum": {"exposure_level": "randomized", "within": "England"},
    "subclusters and losses": {
        "design": {"subcluster_size": 5, "retention": 0.8, "size_cv": 0.5, "weight_cv": 0.4},
        "analysis": {"stratified": True, "calibrated": True},
        **{"subcluster_icc": 0.1, "follow_up_years": 2, "within": "Poor"},
    },
    "a mixed model": {"hypothesis": typed("continuous"), "analysis": UNWEIGHTED, "within": "Poor"},
    "visits": {"visits": [0, 1, 2], "person_autocorrelation": 0.4, "within": "Poor"},
    "a disparity over time": {
        "hypothesis": typed("continuous") | {"exposure_group": "Poor", "over_time": "slope"},
        **{"visits": [0, 1, 2], "person_autocorrelation": 0.4, "within": "England"},
    },
}


def simulated_fits(study, replicates=500):
    """The estimates (null and effect, studies), and their estimated variances."""
    estimates, variances = [], []
    for block in sweep_to(study.with_simulation(replicates=replicates)).blocks():
        for batch in block.simulate(together=True).values():
            term = batch.fit()
            estimates.append(term.estimate[..., 0])
            variances.append(term.layout.covariance(term.influence("none").values)[..., 0, 0])
    return np.hstack(estimates), np.hstack(variances)


@pytest.mark.parametrize("name", CASES)
def test_the_formula_gives_the_simulated_estimate_and_its_variance(name):
    study = as_asked(study_of(**CASES[name]))
    formula, (estimates, variances) = analytic_power(study), simulated_fits(study)
    effect, spread = study.hypothesis.effect, np.sqrt(formula.variance[0])
    # A ratio has a bias of its own in a sample of finite size, of about its variance.
    slack = Z * spread / np.sqrt(estimates.shape[1]) + spread**2 * effect.scale.is_ratio
    assert estimates[0].mean() == pytest.approx(0, abs=slack)
    assert estimates[1].mean() == pytest.approx(effect.scale.coefficient(effect.value), abs=slack)
    assert_mean((estimates[1] - estimates[1].mean()) ** 2, formula.variance[0])
    assert variances[1].mean() == pytest.approx(formula.estimate.estimated_variance[0], rel=0.06)


def test_a_parts_own_effect_is_the_one_that_is_tested():
    """A difference in means is linear, so the parts' effects average to the stated one."""
    differences = {"Wales": {"effect": 2.0}}
    study = study_of(hypothesis=typed("continuous"), within="Wales", differences=differences)
    stated = study.hypothesis.mean_difference
    asked = as_asked(study)
    assert asked.hypothesis.mean_difference == pytest.approx(stated + 2.0 * (1 - 0.16))
    assert analytic_power(asked).model.population_effects == pytest.approx([stated])
    assert analytic_power(asked).power == pytest.approx(analytic_power(study).power)
    assert analytic_power(asked, [0.0]).power == pytest.approx(0.05, abs=1e-3)
    assert as_asked(asked) == asked


def test_solving_is_for_the_parts_own_effect_too():
    scenario = scenario_of(within="Wales", differences={"Wales": {"effect": 1.2}})
    size = solve(scenario, "clusters", replicates=0).iloc[0]
    assert size.value == decide(scenario, replicates=0).needed[0]
    assert size.effect == as_asked(scenario.study()).hypothesis.odds_ratio > 1.6
    assert not assess_bias(scenario.study()).misleads


def test_the_range_of_an_effect_moves_with_it():
    keys = {"within": "Wales", "differences": {"Wales": {"effect": 1.5}}}
    study = study_of(hypothesis=ASTHMA, uncertain={"odds_ratio": [1.2, 1.6]}, **keys)
    ends = [as_asked(study_of(odds_ratio=end, **keys)).hypothesis.odds_ratio for end in (1.2, 1.6)]
    assert as_asked(study).ranges["odds_ratio"] == pytest.approx(ends)
    assert ends[0] > 1.6
