"""How people are recruited."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from cohortpower.scenario.fields import Name, Part, setting

MAX_CLUSTERS = 20_000
MAX_COHORT = 10_000_000

_RETAINED = "Share of participants who stay in the study from one year to the next."
_RETENTION_LIMITS, _RETENTION_SLIDER = (0.01, 1.0), (0.8, 1.0, 0.005)


def _subsample() -> Any:
    return setting(
        1.0,
        "Share with the exposure measured",
        "When a measurement is costly, take it on a random subsample only.",
        "share",
        (0.001, 1),
        (0.05, 1, 0.05),
    )


def _retention(label: str) -> Any:
    return setting(1.0, label, _RETAINED, "share", _RETENTION_LIMITS, _RETENTION_SLIDER)


class Retention(Part):
    """Yearly retention by source. One number stands for all three."""

    national: float = _retention("Yearly retention, national sample")
    center_area: float = _retention("Yearly retention, Center areas")
    center_list: float = _retention("Yearly retention, Center patients")

    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, data: Any) -> Any:
        return dict.fromkeys(cls.model_fields, data) if isinstance(data, int | float) else data


class HybridDesign(Part):
    """A national sample of counties mixed with medical Centers (white paper, D-3)."""

    name: Name = setting(..., "Name", "How the design is called in tables and charts.")
    kind: Literal["hybrid"] = setting(
        "hybrid", "Kind", "Marks a hybrid design.", choices={"hybrid": "Counties and Centers"}
    )
    cohort_size: int = setting(
        100_000,
        "Cohort size",
        "Participants recruited, before any drop out.",
        "count",
        (10, MAX_COHORT),
        (5_000, 200_000, 5_000),
    )
    p1: float = setting(
        0.5,
        "Share from the national sample (P1)",
        "The rest of the cohort is recruited through medical Centers.",
        "share",
        (0, 1),
        (0, 1, 0.05),
    )
    psus: int = setting(
        100,
        "Number of PSUs",
        "Counties (primary sampling units) in the national sample. Each gives the same number of "
        "recruits, so past about 100 the largest are under-sampled and the weights grow unequal.",
        "count",
        (0, MAX_CLUSTERS),
        (10, 400, 5),
    )
    p2: float = setting(
        0.5,
        "Center share from its area (P2)",
        "Share of each Center's recruits found by screening households in its metro area. "
        "The rest come from its list of patients.",
        "share",
        (0, 1),
        (0, 1, 0.05),
    )
    center_size: int = setting(
        2000,
        "Recruits per Center",
        "Sets how many Centers are needed; their recruits are then spread evenly.",
        "count",
        (1, MAX_COHORT),
        (500, 5000, 100),
    )
    retention: Retention = setting(Retention(), "Yearly retention", _RETAINED)
    subsample: float = _subsample()
    center_selection: str = setting(
        "births",
        "How Centers are chosen",
        "By most births (ties by funding), at random in proportion to funding, or by name.",
        choices={"births": "Most births", "pps": "In proportion to funding", "named": "By name"},
    )
    center_names: tuple[Name, ...] = setting(
        (), "Centers by name", "When Centers are chosen by name: as many as needed, in this order."
    )
    center_clusters: str = setting(
        "separate",
        "A Center's two samples",
        "Whether its area sample and its patients count as two clusters or as one.",
        choices={"separate": "Two clusters", "merged": "One cluster"},
    )
    households_per_recruit: float = setting(
        12.0,
        "Households screened per recruit",
        "One in this many households holds an eligible woman.",
        "number",
        (1, 1000),
        (1, 40, 1),
    )
    recruitment_years: float = setting(
        4.0,
        "Years of recruitment",
        "A Center's patients are its yearly births times this.",
        "years",
        (0.1, 50),
        (1, 10, 1),
    )

    @property
    def national_size(self) -> int:
        return round(self.p1 * self.cohort_size)

    @property
    def recruits(self) -> tuple[float, float, float]:
        """From the national sample, the Centers' areas and their lists of patients."""
        rest = self.cohort_size - self.national_size
        return self.national_size, self.p2 * rest, (1 - self.p2) * rest

    @property
    def households(self) -> float:
        """Households to screen."""
        return sum(self.recruits[:2]) * self.households_per_recruit

    @property
    def center_count(self) -> int:
        return -(-(self.cohort_size - self.national_size) // self.center_size)

    @model_validator(mode="after")
    def _enough_psus(self) -> Self:
        psus = self.setting("psus").named
        if self.national_size and not self.psus:
            raise ValueError(f"{psus} is 0, but P1 is above 0. Give it some PSUs, or set P1 to 0.")
        if 0 < self.national_size < self.psus:
            raise ValueError(
                f"{psus} is {self.psus:,}, but the national sample has only "
                f"{self.national_size:,} recruits. Use fewer PSUs, or raise P1 or the cohort size."
            )
        return self


class ClusterDesign(Part):
    """Any study of clusters: practices, schools, villages."""

    name: Name = setting(..., "Name", "How the design is called in tables and charts.")
    kind: Literal["clusters"] = setting(
        "clusters", "Kind", "Marks a plain cluster design.", choices={"clusters": "Plain clusters"}
    )
    clusters: int = setting(
        ...,
        "Number of clusters",
        "In all, over both arms of a trial.",
        "count",
        (2, MAX_CLUSTERS),
        (4, 300, 1),
    )
    cluster_size: float = setting(
        ...,
        "Average cluster size",
        "Participants recruited per cluster.",
        "number",
        (1, MAX_COHORT),
        (2, 5000, None),
    )
    size_cv: float = setting(
        0.0,
        "Variation in cluster size (CV)",
        "Standard deviation of the sizes over their mean. 0 means equal sizes.",
        "number",
        (0, 3),
        (0, 1.5, 0.05),
    )
    weight_cv: float = setting(
        0.0,
        "Variation in weights (CV)",
        "Standard deviation of the sampling weights over their mean. 0 means equal weights.",
        "number",
        (0, 3),
        (0, 1.5, 0.05),
    )
    weights_vary: str = setting(
        "between",
        "Where weights vary",
        "One weight for each cluster costs more power than weights that differ within clusters.",
        choices={"between": "Between clusters", "within": "Within clusters"},
    )
    retention: float = _retention("Yearly retention")
    subsample: float = _subsample()

    @property
    def cohort_size(self) -> int:
        return round(self.clusters * self.cluster_size)

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.cohort_size > MAX_COHORT:
            raise ValueError(
                f"{self.setting('cluster_size').named} times the clusters gives "
                f"{self.cohort_size:,} people; the limit is {MAX_COHORT:,}. Lower one of them."
            )
        return self


def _kind(data: Any) -> str:
    if not isinstance(data, dict):
        return str(getattr(data, "kind", "hybrid"))
    keys = {str(key).lower(): value for key, value in data.items()}
    return str(keys.get("kind", "clusters" if "clusters" in keys else "hybrid")).strip().lower()


Design = HybridDesign | ClusterDesign
TaggedDesign = Annotated[
    Annotated[HybridDesign, Tag("hybrid")] | Annotated[ClusterDesign, Tag("clusters")],
    Discriminator(_kind),
]
