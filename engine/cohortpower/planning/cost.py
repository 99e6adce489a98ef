"""What a design costs, in undiscounted dollars."""

import numpy as np

from cohortpower.sampling import yearly_retention
from cohortpower.scenario import ClusterDesign, Costs, Design, Scenario

_PLAIN = ("per_cluster", "per_cluster_recruit")
_SHARED = ("per_follow_up_year", "per_measurement")


def cost_keys(design: Design) -> list[str]:
    """The unit costs that this kind of design incurs."""
    plain = isinstance(design, ClusterDesign)
    return [key for key in Costs.model_fields if key in _SHARED or (key in _PLAIN) == plain]


def cost_items(scenario: Scenario, design: Design) -> dict[str, float]:
    """The cost by item. Everyone is followed for as long as the longest hypothesis needs."""
    costs, total = scenario.costs, design.cohort_size
    if isinstance(design, ClusterDesign):
        recruits = np.array([0.0, 0, 0, total])
        items = {
            "Clusters": costs.per_cluster * design.clusters,
            "Recruitment": costs.per_cluster_recruit * total,
        }
    else:
        recruits = np.array([*design.recruits, 0])
        unit = (costs.per_national_recruit, costs.per_area_recruit, costs.per_list_recruit, 0)
        items = {
            "PSUs": costs.per_psu * design.psus * bool(design.national_size),
            "Centers": costs.per_center * design.center_count,
            "Household screening": costs.per_household * design.households,
            "Recruitment": float(recruits @ unit),
        }
    years = max(hypothesis.follow_up_years for hypothesis in scenario.hypotheses)
    # A year is paid for those who complete it: r + r² + … + r^years for each recruit.
    followed = [years if r == 1 else r * (1 - r**years) / (1 - r) for r in yearly_retention(design)]
    return items | {
        "Follow-up": costs.per_follow_up_year * float(recruits @ followed),
        "Exposure measurement": costs.per_measurement * total * design.subsample,
    }


def total_cost(scenario: Scenario, design: Design) -> float:
    return sum(cost_items(scenario, design).values())
