"""Trials with arms and blocks, for the tests of this folder and for the benchmarks."""

from cohortpower.scenario import scenario_from_dict

MEAN = {"outcome": "continuous", "outcome_sd": 1, "outcome_icc": 0.1}
RISK = {"baseline_risk": 0.3, "outcome_icc": 0.08}
RATE = {"outcome": "count", "baseline_rate": 1, "follow_up_years": 1, "outcome_rate_cv": 0.35}
TWO = {"exposure_prevalence": 0.5}
MAIN_EFFECT, INTERACTION = [-0.5, 0.5, -0.5, 0.5], [1, -1, -1, 1]


def arms(count):
    return {"exposure": "categorical", "exposure_shares": [1 / count] * count}


def scenario_of(design, hypothesis, analysis=None, **simulation):
    """`design` changes 48 clusters of 20, unless it is of another kind."""
    usual = {} if "kind" in design else {"clusters": 48, "cluster_size": 20}
    return scenario_from_dict(
        {
            "designs": [{"name": "D"} | usual | design],
            "hypotheses": [{"name": "H", "exposure_level": "randomized"} | hypothesis],
            "analysis": analysis or {},
            "simulation": simulation,
        }
    )


def trial(design, hypothesis, analysis=None, **simulation):
    return scenario_of(design, hypothesis, analysis, **simulation).study()
