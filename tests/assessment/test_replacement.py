from cohortpower import Scenario
from cohortpower.assessment.validity import EQUAL_POWER, validity
from cohortpower.assessment.verdict import assess


def test_a_replacement_among_many_clusters_keeps_the_power_of_a_steep_slope():
    """Fay and Graubard's correction depends on the coding, and here loses much of the power."""
    design = {"name": "D", "kind": "clusters", "clusters": 64, "cluster_size": 20}
    hypothesis = {
        "name": "H",
        "outcome": "count",
        "baseline_rate": 0.3,
        "outcome_rate_cv": 0.25,
        "exposure": "continuous",
        "exposure_level": "cluster",
        "rate_ratio": 0.6,
        "visits": [1, 6, 12],
        "over_time": "slope",
    }
    settings = {"analysis": {"test": "wald_sandwich"}, "simulation": {"precision": 0.02}}
    study = Scenario(designs=[design], hypotheses=[hypothesis], **settings).study()
    [found], every = assess([study]), validity(study)
    best = every.recommended.power.value
    (coded,) = (each for each in every.tests if each.test == "fay_graubard")
    assert coded.power.high < best / 2
    assert found.replaced
    assert found.simulated.power.high >= best - EQUAL_POWER
