"""A national sample of counties mixed with medical Centers."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from cohortpower.retention import Waves
from cohortpower.scenario.beliefs import DesignBeliefs
from cohortpower.scenario.budget_settings import Costs, Search
from cohortpower.scenario.by_name import NumbersByName
from cohortpower.scenario.designs.base import Bounds, BySources, Design, Size
from cohortpower.scenario.designs.settings import (
    AGREE,
    RETAINED,
    Response,
    Retention,
    beliefs_setting,
    case_subsample_setting,
    cluster_noun_setting,
    eligible_setting,
    oversample_setting,
    person_noun_setting,
    same_people_setting,
    schedule_setting,
    subcluster_noun_setting,
    subcluster_size_setting,
    subsample_setting,
)
from cohortpower.scenario.designs.waves import (
    relative_dropout_setting,
    relative_response_setting,
    retained_setting,
)
from cohortpower.scenario.fields import Name, derive, setting, with_parameters
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.limits import MAX_CLUSTERS, MAX_COHORT
from cohortpower.scenario.nouns import Nouns
from cohortpower.scenario.schedules import Schedule
from cohortpower.wording import count, counted, listing, rate

_CENTER_SIZE = 2000
_SHARES = {0.0: "Centers only", 0.5: "Half national", 1.0: "All national"}

if TYPE_CHECKING:
    _Derived = int
else:
    _Derived = int | None  # left out, it is worked out: see the end of this file


@with_parameters
class HybridDesign(Design):
    """A national sample of counties mixed with medical Centers (white paper, D-3).

    >>> HybridDesign(name="Half national", cohort_size=100_000, p1=0.5, psus=100).p1
    0.5
    """

    title: ClassVar = "In counties and Centers"
    presented_keys: ClassVar = ("cohort_size", "p1", "psus")
    cost_keys: ClassVar = (
        *("per_psu", "per_center", "per_household"),
        *("per_national_recruit", "per_area_recruit", "per_list_recruit"),
    )
    usual_test: ClassVar = "pan_wall"
    groups: ClassVar = ("metro", "patients")
    sources: ClassVar = tuple(Retention.model_fields)
    counts_invited: ClassVar = False
    has_frame: ClassVar = True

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
        "The areas (primary sampling units) in the national sample.",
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
        _CENTER_SIZE,
        "Recruits per Center",
        "Sets how many Centers are needed; their recruits are then spread evenly.",
        "count",
        (1, MAX_COHORT),
        (500, 5000, 100),
    )
    center_count: _Derived = setting(
        None,
        "Number of Centers",
        "In place of the recruits per Center. A larger cohort then keeps its Centers.",
        "count",
        (1, MAX_CLUSTERS),
        (1, 100, 1),
    )
    retention: Retention = setting(Retention(), "Yearly retention", RETAINED)
    retained: Waves | None = retained_setting()
    relative_dropout: NumbersByName | None = relative_dropout_setting()
    relative_response: NumbersByName | None = relative_response_setting()
    oversample: NumbersByName | None = oversample_setting()
    eligible_per_household: float | None = eligible_setting()
    subsample: float = subsample_setting()
    case_subsample: float | None = case_subsample_setting()
    uncertain: DesignBeliefs | None = beliefs_setting()
    same_people: bool = same_people_setting()
    schedule: Schedule = schedule_setting()
    center_selection: str = setting(
        "births",
        "How Centers are chosen",
        "By most births (ties by funding), by name, or at random in proportion to their funding, "
        "their births or the households of their metro area.",
        choices={
            "births": "Most births",
            "pps": "In proportion to funding",
            "pps_births": "In proportion to births",
            "pps_households": "In proportion to households",
            "named": "By name",
        },
    )
    center_names: tuple[Name, ...] = setting(
        (), "Centers by name", "When Centers are chosen by name: as many as needed, in this order."
    )
    center_clusters: str = setting(
        "separate",
        "A Center's two samples",
        "Whether its area sample and its patients count as two clusters or as one, or all who are "
        "recruited in its metro area count as one. Choose the metro area when a whole area shares "
        "the exposure, as with air pollution.",
        choices={
            "separate": "Two clusters",
            "merged": "One cluster",
            "metro": "One cluster for the metro area",
        },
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
        "Recruitment goes on evenly for this long. A Center's patients are its yearly births times "
        "this.",
        "years",
        (0.1, 50),
        (1, 10, 1),
    )
    allocation: str = setting(
        "equal",
        "Recruits per county",
        "With equal numbers from many areas, the largest areas are under-sampled, "
        "and unequal weights cost power. In proportion, each area recruits for "
        "the households that it stands for, and the weights are nearly equal.",
        choices={"equal": "Equal numbers", "proportional": "In proportion"},
    )
    weighting: str = setting(
        "conditional",
        "How weights are worked out",
        "A weight is one over a woman's chance of being recruited. Her chance given the counties "
        "drawn and her chance before any is drawn both stand for the population; the second is "
        "steadier when the Centers' area samples are small. Her own route's chance alone is how "
        "the white paper's Table D-6 was made: it counts the Centers' areas twice.",
        choices={
            "conditional": "Given the counties drawn",
            "unconditional": "Before counties are drawn",
            "by_source": "By her own route alone",
        },
    )
    national_frame: str = setting(
        "everywhere",
        "Where counties are drawn",
        "Leaving the Centers' metro areas to the Centers spends the national sample on the rest "
        "of the country, which evens the weights. It needs P2 above 0.",
        choices={"everywhere": "Everywhere", "outside_centers": "Outside the Centers' areas"},
    )
    response: Response = setting(Response(), "Response rate", AGREE)
    subcluster_size: float | None = subcluster_size_setting()
    cluster_noun: Name | None = cluster_noun_setting()
    subcluster_noun: Name | None = subcluster_noun_setting()
    person_noun: Name | None = person_noun_setting()

    @property
    def nouns(self) -> Nouns:
        return Nouns.of(
            self.cluster_noun or ("PSUs" if self.p1 else "Centers"),
            self.person_noun or "people",
            self.subcluster_noun,
        )

    @property
    def national_size(self) -> int:
        return round(self.p1 * self.cohort_size)

    @property
    def recruits(self) -> tuple[float, float, float]:
        """The numbers recruited from the national sample, the Centers' areas and their lists of
        patients."""
        rest = self.cohort_size - self.national_size
        return self.national_size, self.p2 * rest, (1 - self.p2) * rest

    @property
    def screened(self) -> tuple[float, float, float]:
        """Households to screen for each source, counting those whose eligible woman refuses."""
        national, area, _ = (size * self.households_per_recruit for size in self.recruits)
        return national / self.response.national, area / self.response.center_area, 0.0

    @property
    def households(self) -> float:
        """Households to screen."""
        return sum(self.screened)

    @property
    def found_in_households(self) -> float:
        return self.households / self.households_per_recruit

    def _households_per_recruit(self) -> float:
        stated: float = vars(self)["households_per_recruit"]
        return 1 / self.eligible_per_household if self.eligible_per_household else stated

    @property
    def has_fixed_centers(self) -> bool:
        """Whether the Centers are given by their number, and not by their size."""
        return vars(self)["center_count"] is not None

    def _center_count(self) -> int:
        through, given = self.cohort_size - self.national_size, vars(self)
        return int(through and (given["center_count"] or -(-through // given["center_size"])))

    def _center_size(self) -> int:
        if self.has_fixed_centers and self.center_count:
            return -(-(self.cohort_size - self.national_size) // self.center_count)
        return int(vars(self)["center_size"])

    def fewer_centers(self) -> str:
        """The advice that gives the design fewer Centers."""
        if self.has_fixed_centers:
            return f"lower {self.setting('center_count').named}"
        return f"raise {self.setting('center_size').named}"

    def updated(self, **changes: Any) -> Self:
        """A validated copy. The Centers' number and their size replace each other."""
        if changes.get("center_count"):
            changes = {"center_size": _CENTER_SIZE} | changes
        elif "center_size" in changes:
            changes = {"center_count": None} | changes
        return super().updated(**changes)

    @property
    def main_keys(self) -> tuple[str, ...]:
        return "cohort_size", "p1", "psus" if self.national_size else "center_count", "p2"

    @property
    def sizes(self) -> Mapping[Size, int]:
        """A larger cohort keeps its PSUs, and adds Centers unless their number is given."""
        people: dict[Size, int] = {"cohort-size": self.cohort_size}
        return {**people, "clusters": self.psus} if self.national_size else people

    def size_changes(self, size: Size, value: int) -> dict[str, Any]:
        return {"cohort_size" if size == "cohort-size" else "psus": value}

    @property
    def grows_in_clusters(self) -> bool:
        return bool(self.center_count) and not self.has_fixed_centers

    def with_clusters_times(self, factor: float) -> Self:
        center_size = math.ceil(self.center_size / factor)
        return self.updated(psus=math.ceil(self.psus * factor), center_size=center_size)

    @classmethod
    def of_size(cls, people: int, **shared: Any) -> Self:
        """Make a design for so many people, with the rules that keep its weights most even."""
        size = {"cohort_size": max(people, 10), "psus": min(100, max(people // 50, 2))}
        return cls(name="?", allocation="proportional", weighting="unconditional").updated(
            **size | shared
        )

    def as_drawn(self) -> Self:
        return self

    @property
    def people_in_subclusters(self) -> float:
        return sum(self.recruits[:2])

    @property
    def recruits_by_source(self) -> BySources:
        return *self.recruits, 0

    @property
    def retention_by_source(self) -> BySources:
        return self.retention.national, self.retention.center_area, self.retention.center_list, 1

    @property
    def highest_response(self) -> float:
        by_source = zip(self.recruits, dict(self.response).values(), strict=True)
        return float(max(share for recruits, share in by_source if recruits))

    def with_retention(self, by_source: Sequence[float]) -> Self:
        return self.updated(retention=dict(zip(Retention.model_fields, by_source, strict=False)))

    @property
    def has_unequal_weights(self) -> bool:
        return True

    def recruiting_costs(self, costs: Costs) -> dict[str, float]:
        each = (costs.per_national_recruit, costs.per_area_recruit, costs.per_list_recruit)
        return {
            "PSUs": costs.per_psu * self.psus if self.national_size else 0.0,
            "Centers": costs.per_center * self.center_count,
            "Household screening": costs.per_household * self.households,
            "Recruitment": sum(n * cost for n, cost in zip(self.recruits, each, strict=True)),
        }

    def search_bounds(self, search: Search) -> Bounds:
        return {"p1": search.p1, "p2": search.p2, "psus": search.psus}

    @property
    def search_choices(self) -> dict[str, Sequence[str]]:
        frames = (self.national_frame, "everywhere", "outside_centers")
        return {"national_frame": list(dict.fromkeys(frames))}

    def searched(
        self, values: Mapping[str, Any], steps: Mapping[str, Sequence[Any]]
    ) -> dict[str, Any]:
        if "p1" not in values:
            return dict(values)
        if 0 < values["p1"] < 1:
            return dict(values)
        idle = {"psus": 0} if values["p1"] == 0 else {"p2": steps["p2"][0]}
        return {**values, **idle, "national_frame": self.national_frame}

    @property
    def cluster_words(self) -> str:
        """The word for its clusters, which are of more than one kind."""
        return "clusters"

    def names(self) -> list[str]:
        national, counties = f"{rate(self.p1)} national", f"{self.psus} PSUs, " if self.p1 else ""
        where = (
            national
            if self.p1 or not self.has_fixed_centers
            else counted(self.center_count, "Center")
        )
        return [
            f"{self.cohort_size:,} {self.nouns.people}, {where}",
            _SHARES.get(self.p1, national),
            f"P1 {rate(self.p1)}, {counties}P2 {rate(self.p2)}",  # as the white paper has them
        ]

    def searched_name(self) -> str:
        parts = [f"{count(self.cohort_size)} {self.nouns.people}"]
        if self.p1 < 1 or not self.cluster_noun:
            parts.append(f"P1 {rate(self.p1)}")
        if self.p1 > 0:
            outside = self.p1 < 1 and self.national_frame != "everywhere"
            where = " outside the Centers' areas" if outside else ""
            parts.append(f"{count(self.psus)} {self.nouns.clusters}{where}")
        return ", ".join([*parts, f"P2 {rate(self.p2)}"] if self.p1 < 1 else parts)

    def study_title(self, hypothesis: Hypothesis) -> str:
        return "A national cohort" if self.p1 else "A multi-center cohort"

    @property
    def extent(self) -> str:
        nouns = self.nouns if self.cluster_noun else Nouns.of("counties", "people")
        sources = [
            (
                self.national_size and self.psus,
                f"sampled {nouns.cluster}",
                f"sampled {nouns.clusters}",
            ),
            (self.center_count, "medical Center", "medical Centers"),
        ]
        places = [counted(*source) for source in sources if source[0]]
        return f"{count(self.cohort_size)} {self.nouns.people} from {listing(places)}"

    def summary(self, hypothesis: Hypothesis) -> str:
        return f"A cohort of {self.extent}"

    def recruitment(self, hypothesis: Hypothesis, areas: str) -> str:
        routes = {}
        if self.national_size:
            sample = f"from a probability sample of {count(self.psus)} {self.cluster_noun or areas}"
            routes[sample] = self.national_size
        if self.center_count:
            through = f"through {counted(self.center_count, 'medical center')}"
            routes[through] = self.cohort_size - self.national_size
        sources = f" {next(iter(routes))}"
        if len(routes) > 1:
            sources = f": {listing([f'{count(size)} {route}' for route, size in routes.items()])}"
        said = f"The study will recruit {self.recruits_in_words(hypothesis)}{sources}."
        who = "Those found by screening households" if self.recruits[2] else None
        said = " ".join([said, *self.subcluster_sentences(who)])
        if not hypothesis.is_trial:
            return said
        if hypothesis.assignment.randomizes_within:
            return f"{said} {self.dealt_within(hypothesis)}"
        shares = listing([rate(share) for share in hypothesis.arm_shares])
        arms = f"to arms that take {shares} of them, the control arm first"
        return f"{said} Its clusters will be randomized {self.assigned(hypothesis, arms)}."

    def assumptions(self) -> list[str]:
        area = f"{rate(self.p2)} of the Centers' recruits from their areas (P2)"
        if not self.center_count:
            return []
        each = [] if self.has_fixed_centers else [f"{count(self.center_size)} recruits a Center"]
        areas = ["each metro area as one cluster"] if self.center_clusters == "metro" else []
        return [*each, area if self.p2 else "Centers that recruit only their patients", *areas]

    def changing_with(self, size: Size, value: int) -> str:
        then = self.model_copy(update=self.size_changes(size, value)).center_count
        now = self.center_count
        return "" if now == then else f" and {counted(then, 'Center')} (now {now:,})"

    def remedy(self, size: Size) -> str:
        if size == "clusters":
            return "Enlarge the cohort" + " or raise P1" * (self.p1 < 1)
        if self.center_count and self.has_fixed_centers:
            return "Add Centers"
        return "Raise P1" if self.center_count else f"Add {self.nouns.clusters}"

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

    @model_validator(mode="after")
    def _everyone_in_reach(self) -> Self:
        mixed = self.national_size and self.center_count
        if mixed and self.national_frame == "outside_centers" and not self.p2:
            raise ValueError(
                f"{self.setting('national_frame').named} leaves the Centers' areas to the Centers, "
                "but with P2 at 0 they recruit only their patients. Raise "
                f"{self.setting('p2').named}, or draw counties everywhere."
            )
        return self

    @model_validator(mode="after")
    def _centers_given_once(self) -> Self:
        number, size = (self.setting(key).named for key in ("center_count", "center_size"))
        if self.has_fixed_centers and vars(self)["center_size"] != _CENTER_SIZE:
            raise ValueError(f"{number} and {size} say the same thing. Keep one.")
        if self.center_count > self.cohort_size - self.national_size:
            raise ValueError(f"{number} is more than they have to recruit. Use fewer Centers.")
        return self

    @model_validator(mode="after")
    def _households_given_once(self) -> Self:
        if self.eligible_per_household and "households_per_recruit" in self.departures():
            keys = ("eligible_per_household", "households_per_recruit")
            named = listing([self.setting(key).named for key in keys])
            raise ValueError(f"{named} say the same thing. Keep one.")
        return self

    @model_serializer(mode="wrap")
    def _without_what_is_derived(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        derived = "center_size" if self.has_fixed_centers else "center_count"
        return {key: value for key, value in dump(self).items() if key != derived}


derive(HybridDesign, "center_count", HybridDesign._center_count)
derive(HybridDesign, "center_size", HybridDesign._center_size)
derive(HybridDesign, "households_per_recruit", HybridDesign._households_per_recruit)
