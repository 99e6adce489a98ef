"""The engine against people who are followed one by one; see `leavers`.

`python -m tests.attrition.test_leavers 4000` prints the same comparison from so many studies.
"""

import sys

import numpy as np
import pytest
from scipy.special import logit

from cohortpower.formulas.analytic import analytic_power
from cohortpower.scenario import scenario_from_dict
from cohortpower.simulation.power import simulated_power
from tests.attrition import leavers
from tests.attrition.leavers import Case

STUDIES = 400
SIGMAS = 4
FORMULA_POWER = 0.02
"""How far a large-sample formula may be from the power of 50 clusters, besides chance."""
CASES = {
    "yes/no": Case("binary"),
    "yes/no, cases leave, half linked": Case("binary", linked=0.5, cases_leave=2),
    "count, a third linked": Case("count", linked=0.3),
    "time to event, a third linked": Case("time_to_event", linked=0.3),
    "continuous at visits, a fifth linked": Case("continuous", visits=True, linked=0.2),
    "yes/no at visits, cases leave": Case("binary", visits=True, linked=0.4, cases_leave=2),
}


def stated(case):
    """The hypothesis's keys, as a census of the whole population would find them."""
    shares, means = leavers.census_shares(), leavers.group_means(case.outcome)
    if case.outcome == "time_to_event":
        means = -np.expm1(-means * leavers.YEARS)
    low, high = (shares * means).sum(axis=0) / shares.sum(axis=0)
    risk = leavers.POOR_RISK[case.outcome]
    if case.outcome == "binary":
        odds_ratio = np.exp(logit(high) - logit(low))
        keys = {"baseline_risk": low, "odds_ratio": odds_ratio, "outcome_icc": 0}
        keys |= {"person_autocorrelation": 0} if case.visits else {}
    elif case.outcome == "time_to_event":
        ratio = np.log1p(-high) / np.log1p(-low)
        keys = {"baseline_risk": low, "hazard_ratio": ratio, "outcome_icc": 0}
    elif case.outcome == "count":
        keys = {"baseline_rate": low, "rate_ratio": high / low}
        keys |= {"outcome_rate_cv": leavers.RATE_CV, "dispersion": leavers.DISPERSION}
    else:
        within = leavers.PERSON_VARIANCE + leavers.NOISE
        whole = within + leavers.CLUSTER_VARIANCE
        keys = {"mean_difference": high - low, "outcome_sd": whole**0.5}
        keys |= {"outcome_icc": leavers.CLUSTER_VARIANCE / whole, "cluster_autocorrelation": 1}
        keys |= {"person_autocorrelation": leavers.PERSON_VARIANCE / within}
        risk /= whole**0.5
    differences = {"Poor": {"risk": risk, "exposure": np.exp(np.diff(logit(leavers.EXPOSED))[0])}}
    if case.cases_leave != 1:
        differences["dropout"] = dict.fromkeys(("cases", "exposed_cases"), case.cases_leave)
    keys |= {"visits": leavers.VISITS} if case.visits else {"follow_up_years": leavers.YEARS}
    keys |= {"exposure_prevalence": shares[:, 1].sum(), "exposure_icc": 0}
    return keys | {"outcome": case.outcome, "linked": case.linked, "differences": differences}


def study_of(case, weights, studies=STUDIES):
    design = {
        "clusters": leavers.CLUSTERS,
        "cluster_size": leavers.SIZE,
        "response": leavers.RESPONSE,
        "retained": leavers.WAVES,
        "relative_dropout": {"Poor": leavers.POOR_DROPOUT},
        "relative_response": {"Poor": leavers.POOR_RESPONSE},
    }
    keys = {
        "population": {
            "groups": [{"name": "Poor", "share": leavers.POOR, "icc": leavers.POOR_ICC}]
        },
        "designs": [{"name": "D"} | design],
        "hypotheses": [{"name": "H"} | stated(case)],
        "analysis": {"nonresponse_weights": weights, "test": "wald"},
        "simulation": {"replicates": studies, "design_draws": min(studies // 10, 200)},
    }
    return scenario_from_dict(keys).study()


@pytest.mark.parametrize("name", CASES)
def test_power_and_bias_with_and_without_the_weights(name):
    case = CASES[name]
    theirs = leavers.simulate(case, STUDIES, np.random.default_rng(5))
    for weights, (estimates, rejects, means) in zip((False, True), theirs, strict=True):
        study = study_of(case, weights)
        formula, simulated, power = analytic_power(study), simulated_power(study), rejects.mean()
        mean = formula.for_the_mean().estimate
        chance = SIGMAS * np.sqrt(power * (1 - power) / STUDIES)
        assert simulated.power.value == pytest.approx(power, abs=chance * 2**0.5)
        assert formula.power[0] == pytest.approx(power, abs=chance + FORMULA_POWER)
        bias = estimates.mean() - formula.model.true_coefficient[0]
        error = SIGMAS * estimates.std() / STUDIES**0.5
        assert simulated.accuracy.bias == pytest.approx(bias, abs=error * 2**0.5)
        assert formula.bias[0] == pytest.approx(bias, abs=error + estimates.var() / 2)
        if case.outcome != "continuous":  # which the engine measures from its baseline
            assert mean.limit[0] == pytest.approx(
                means.mean(), abs=SIGMAS * means.std() / STUDIES**0.5
            )
        assert mean.variance[0] == pytest.approx(means.var(), rel=SIGMAS * (2 / STUDIES) ** 0.5)


def _compared(name, studies):
    theirs = leavers.simulate(CASES[name], studies, np.random.default_rng(6))
    for weights, (estimates, rejects, _) in zip((False, True), theirs, strict=True):
        study = study_of(CASES[name], weights, studies)
        formula, simulated = analytic_power(study), simulated_power(study)
        bias = estimates.mean() - formula.model.true_coefficient[0]
        powers = f"{rejects.mean():.3f} {simulated.power.value:.3f} {formula.power[0]:.3f}"
        biases = f"{bias:.3f} {simulated.accuracy.bias:.3f} {formula.bias[0]:.3f}"
        yield f"{name}, {'weighted' if weights else 'unweighted'}: power {powers}; bias {biases}\n"


if __name__ == "__main__":
    sys.stdout.write("Each figure is person by person, then simulated, then by formula.\n")
    for each in CASES:
        sys.stdout.writelines(_compared(each, int(sys.argv[1])))
