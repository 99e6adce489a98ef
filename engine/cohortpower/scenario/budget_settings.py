"""Unit costs, and the bounds within which a design is optimized."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cohortpower.scenario.fields import Part, setting
from cohortpower.scenario.limits import MAX_CLUSTERS, MAX_COHORT


def _cost(default: float, label: str, help: str) -> Any:
    return setting(default, label, help, "dollars", (0, 1e12))


class Costs(Part):
    """Unit costs in dollars. The defaults are illustrative: replace them with your own."""

    per_psu: float = _cost(500_000.0, "Per PSU", "Setting up and running one county.")
    per_center: float = _cost(1_500_000.0, "Per Center", "Setting up and running one Center.")
    per_household: float = _cost(40.0, "Per household screened", "In counties and Center areas.")
    per_national_recruit: float = _cost(1200.0, "Per national recruit", "Enrolling one woman.")
    per_area_recruit: float = _cost(1000.0, "Per Center-area recruit", "Enrolling one woman.")
    per_list_recruit: float = _cost(600.0, "Per Center patient recruited", "Enrolling one woman.")
    per_follow_up_year: float = _cost(
        300.0, "Per year of follow-up", "For each participant still in the study."
    )
    per_measurement: float = _cost(
        400.0, "Per measurement", "Paid once for each person measured, case or not."
    )
    per_cluster: float = _cost(25_000.0, "Per cluster", "In a plain cluster design.")
    per_visit: float = _cost(0.0, "Per visit", "For each person at each visit.")
    per_subcluster: float = _cost(0.0, "Per subcluster", "Each segment, class or household.")
    per_cluster_recruit: float = _cost(300.0, "Per recruit", "In any design but a hybrid one.")


_Share = Annotated[float, Field(ge=0, le=1)]
_Measured = Annotated[float, Field(ge=0.001, le=1)]
_Clusters = Annotated[int, Field(ge=2, le=MAX_CLUSTERS)]
_People = Annotated[int, Field(ge=10, le=MAX_COHORT)]


class Search(Part):
    """The bounds, each [low, high], within which a design is optimized."""

    budget: float | None = setting(
        None,
        "Budget",
        "With a budget, find the most power it buys. Without, the cheapest design on target.",
        "dollars",
        (1, 1e15),
    )
    p1: tuple[_Share, _Share] = setting(
        (0.0, 1.0), "Share from the national sample (P1)", "For hybrid designs.", "share"
    )
    p2: tuple[_Share, _Share] = setting(
        (0.25, 0.75), "Center share from its area (P2)", "For hybrid designs.", "share"
    )
    psus: tuple[_Clusters, _Clusters] = setting(
        (25, 300), "Number of PSUs", "For hybrid designs.", "count"
    )
    clusters: tuple[_Clusters, _Clusters] | None = setting(
        None,
        "Number of clusters",
        "For plain cluster designs. Left out, half to eight times the starting design's.",
        "count",
    )
    cohort_size: tuple[_People, _People] | None = setting(
        None,
        "Cohort size",
        "Left out, a quarter to three times the starting design's.",
        "count",
    )
    subsample: tuple[_Measured, _Measured] = setting(
        (0.5, 1.0),
        "Share with the exposure measured",
        "Left as it is, it is not searched for a trial or a survey. Where cases have a share of "
        "their own, this is that of everyone else.",
        "share",
    )
    case_subsample: tuple[_Measured, _Measured] | None = setting(
        None,
        "Share of cases measured",
        "Searched together with the share of everyone else, and never below it. Left out, cases "
        "are measured like everyone else, unless the design gives them a share of their own: then "
        "50% to 100% is searched, and default bounds on the others' share reach down to 5%.",
        "share",
    )
    max_bias: float | None = setting(
        None,
        "Largest bias",
        "Of the estimate, on the scale of its link: 0.05 lets a ratio be about 5% off. Left out, "
        "any bias is accepted that does not give too many false findings.",
        "number",
        (0, 1e12),
    )
    min_coverage: float = setting(
        0.9,
        "Least population coverage",
        "The share of the population that the analysis must stand for. It falls with no national "
        "sample, and when unequal weights are trimmed or left out.",
        "share",
        (0, 1),
        (0, 1, 0.05),
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for key, value in self:
            if isinstance(value, tuple) and value[0] > value[1]:
                raise ValueError(
                    f"The bounds on {self.setting(key).named} contradict each other: "
                    f"{value[0]:,g} is above {value[1]:,g}. List the low one first."
                )
        return self
