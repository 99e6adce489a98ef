"""A study of plain clusters: practices, schools, villages."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from cohortpower.exposures.clusters import arm_sizes
from cohortpower.retention import Waves
from cohortpower.scenario.beliefs import DesignBeliefs
from cohortpower.scenario.budget_settings import Costs, Search
from cohortpower.scenario.by_name import NumbersByName
from cohortpower.scenario.designs.base import Bounds, Design, Size
from cohortpower.scenario.designs.settings import (
    beliefs_setting,
    case_subsample_setting,
    cluster_noun_setting,
    eligible_setting,
    oversample_setting,
    person_noun_setting,
    recruitment_years_setting,
    retention_setting,
    same_people_setting,
    schedule_setting,
    subcluster_noun_setting,
    subcluster_size_setting,
    subsample_setting,
    taking_part_setting,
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
from cohortpower.wording import count, counted, in_arms, rate, significant

_LARGEST_CV = 3
_People = Annotated[float, Field(ge=1, le=MAX_COHORT)]


@with_parameters
class ClusterDesign(Design):
    """Any study of clusters: practices, schools, villages.

    >>> ClusterDesign(name="Schools", clusters=40, cluster_size=75).cohort_size
    3000
    """

    title: ClassVar = "In plain clusters"
    presented_keys: ClassVar = ("clusters", "cluster_size")
    cost_keys: ClassVar = ("per_cluster", "per_cluster_recruit")
    usual_test: ClassVar = "fay_graubard"
    groups: ClassVar = ("weight",)

    name: Name = setting(..., "Name", "How the design is called in tables and charts.")
    kind: Literal["clusters"] = setting(
        "clusters", "Kind", "Marks a plain cluster design.", choices={"clusters": "Plain clusters"}
    )
    clusters: int = setting(
        ...,
        "Number of clusters",
        "The total, which in a trial counts every arm.",
        "count",
        (2, MAX_CLUSTERS),
        (4, 300, 1),
    )
    cluster_size: float = setting(
        ...,
        "Average cluster size",
        "Participants recruited per cluster, or those invited if a response rate is given.",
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
    cluster_size_range: tuple[_People, _People] | None = setting(
        None,
        "Smallest and largest cluster",
        "In place of the variation in size, which is then a quarter of this range over the mean.",
        "count",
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
    response: float = taking_part_setting()
    retention: float = retention_setting("Yearly retention")
    retained: Waves | None = retained_setting()
    relative_dropout: NumbersByName | None = relative_dropout_setting()
    relative_response: NumbersByName | None = relative_response_setting()
    oversample: NumbersByName | None = oversample_setting()
    eligible_per_household: float | None = eligible_setting()
    recruitment_years: float = recruitment_years_setting()
    subsample: float = subsample_setting()
    case_subsample: float | None = case_subsample_setting()
    uncertain: DesignBeliefs | None = beliefs_setting()
    same_people: bool = same_people_setting()
    schedule: Schedule = schedule_setting()
    block_size: int | None = setting(
        None,
        "Clusters in a matched block",
        "Clusters are matched in blocks of so many, and randomized within them. Pairs are 2. Left "
        "out, they are not matched.",
        "count",
        (2, MAX_CLUSTERS // 2),
    )
    subcluster_size: float | None = subcluster_size_setting()
    cluster_noun: Name | None = cluster_noun_setting()
    subcluster_noun: Name | None = subcluster_noun_setting()
    person_noun: Name | None = person_noun_setting()

    @property
    def nouns(self) -> Nouns:
        return Nouns.of(
            self.cluster_noun or "clusters", self.person_noun or "people", self.subcluster_noun
        )

    @property
    def cohort_size(self) -> int:
        return round(self.clusters * self.cluster_size)

    def _size_cv(self) -> float:
        if self.cluster_size_range is None:
            return float(vars(self)["size_cv"])
        return (self.cluster_size_range[1] - self.cluster_size_range[0]) / 4 / self.cluster_size

    def updated(self, **changes: Any) -> Self:
        """A validated copy. The range of the sizes and their CV replace each other."""
        if changes.get("cluster_size_range"):
            changes = {"size_cv": 0.0} | changes
        elif "size_cv" in changes:
            changes = {"cluster_size_range": None} | changes
        return super().updated(**changes)

    @property
    def main_keys(self) -> tuple[str, ...]:
        return "clusters", "cluster_size", "size_cv"

    @property
    def taking_part(self) -> float:
        return self.response

    @property
    def sizes(self) -> Mapping[Size, int]:
        """More clusters keep their size. More people share the same clusters."""
        return {"clusters": self.clusters, "cohort-size": self.cohort_size}

    def size_changes(self, size: Size, value: int) -> dict[str, Any]:
        if size == "clusters":
            return {"clusters": value}
        changes: dict[str, Any] = {"cluster_size": value / self.clusters}
        if self.cluster_size_range:
            factor = changes["cluster_size"] / self.cluster_size
            changes["cluster_size_range"] = tuple(
                max(factor * end, 1) for end in self.cluster_size_range
            )
        return changes

    @property
    def randomizes(self) -> Size:
        return "clusters"

    def with_clusters_times(self, factor: float) -> Self:
        step = self.block_size or 2
        return self.updated(clusters=step * max(round(self.clusters * factor / step), 2))

    @classmethod
    def of_size(cls, people: int, **shared: Any) -> Self:
        clusters = min(100, people)
        return cls(name="?", clusters=clusters, cluster_size=people // clusters).updated(**shared)

    def as_drawn(self) -> Self:
        return self

    @property
    def people_in_subclusters(self) -> float:
        return self.cohort_size

    @property
    def has_unequal_weights(self) -> bool:
        return bool(self.weight_cv) or super().has_unequal_weights

    def recruiting_costs(self, costs: Costs) -> dict[str, float]:
        return {
            "Clusters": costs.per_cluster * self.clusters,
            "Recruitment": costs.per_cluster_recruit * sum(self.recruits_by_source),
        }

    def search_bounds(self, search: Search) -> Bounds:
        return {"clusters": search.clusters or (10, 200)}  # the search widens one left out

    def searched(
        self, values: Mapping[str, Any], steps: Mapping[str, Sequence[Any]]
    ) -> dict[str, Any]:
        """Turn a search's values into keys, with whole people in each cluster if the bounds allow
        it."""
        changes, clusters, sizes = dict(values), values["clusters"], steps["cohort_size"]
        exact = changes.pop("cohort_size") / clusters
        whole = (
            n
            for n in (math.floor(exact), math.ceil(exact))
            if sizes[0] <= n * clusters <= sizes[-1]
        )
        return changes | {"cluster_size": next(whole, exact), "size_cv": self.size_cv}

    def names(self) -> list[str]:
        clusters = f"{self.clusters:,} {self.nouns.clusters}"
        return [f"{clusters} of {significant(self.cluster_size)}", clusters]

    def study_title(self, hypothesis: Hypothesis) -> str:
        if hypothesis.is_trial:
            kind = "multicentre" if hypothesis.assignment.randomizes_within else "cluster"
            return f"A trial in {self.cluster_noun}" if self.cluster_noun else f"A {kind} trial"
        return f"A {'study' if hypothesis.has_exposure else 'survey'} in {self.nouns.clusters}"

    @property
    def extent(self) -> str:
        size, about = significant(self.cluster_size), "about " if self.size_cv else ""
        people = self.nouns.person if size == "1" else self.nouns.people
        invited = " invited" if self.invites else ""
        return f"{count(self.clusters)} {self.nouns.clusters} of {about}{size} {people}{invited}"

    def summary(self, hypothesis: Hypothesis) -> str:
        if hypothesis.assignment.randomizes_within:
            return f"A trial that randomizes {self.randomized(hypothesis)} within {self.extent}"
        if hypothesis.is_trial:
            return f"A trial that randomizes {self.extent}"
        return (
            f"{'An observational study' if hypothesis.has_exposure else 'A survey'} in "
            f"{self.extent}"
        )

    def recruitment(self, hypothesis: Hypothesis, areas: str) -> str:
        nouns, size = self.nouns, significant(self.cluster_size, 4)
        people = self.recruits_in_words(hypothesis)
        sizes = f"of equal size ({size} {nouns.people} each)"
        if self.size_cv:
            spread = f"coefficient of variation {significant(self.size_cv)}"
            if ends := self.cluster_size_range:
                spread = f"from {count(ends[0])} to {count(ends[1])}, a {spread}"
            sizes = f"with a mean size of {size} {nouns.people} ({spread})"
        clusters = f"{count(self.clusters)} {nouns.clusters} {sizes}"
        said = [f"The study will {'invite' if self.invites else 'recruit'} {people} in {clusters}."]
        if hypothesis.assignment.randomizes_within:
            said.append(self.dealt_within(hypothesis))
        elif hypothesis.is_trial:
            counts = arm_sizes(hypothesis.arm_shares, self.clusters, self.block_size)
            arms = in_arms(list(map(self._arm, counts)))
            people = self.recruits_in_words(hypothesis, " in all")
            said = [
                f"The trial will randomize {clusters}, {people}: {self.assigned(hypothesis, arms)}."
            ]
            if self.block_size:
                blocks = "pairs" if self.block_size == 2 else f"blocks of {self.block_size}"
                said.append(f"They are matched in {blocks}, and randomized within those.")
        said += self.subcluster_sentences()
        said += self.response_sentences()
        if self.weight_cv:
            said.append(f"Sampling weights have a coefficient of variation of {self.weight_cv:g}.")
        return " ".join(said)

    def _arm(self, clusters: int) -> str:
        people = counted(clusters * self.cluster_size, self.nouns.person, self.nouns.people)
        about = "about " if self.size_cv else ""
        return f"{counted(clusters, self.nouns.cluster, self.nouns.clusters)} ({about}{people})"

    def assumptions(self) -> list[str]:
        sizes = f"varying size (CV {significant(self.size_cv)})" if self.size_cv else "equal size"
        return [f"{self.nouns.clusters} of {sizes}", f"a response of {rate(self.response)}"]

    def changing_with(self, size: Size, value: int) -> str:
        if size == "clusters":
            return ""
        each, ends = value / self.clusters, self.size_changes(size, value).get("cluster_size_range")
        span = f" (from {count(ends[0])} to {count(ends[1])})" if ends else ""
        return (
            f", {'' if each.is_integer() else 'about '}{count(each)} in each "
            f"{self.nouns.cluster}{span}"
        )

    def remedy(self, size: Size) -> str:
        nouns = self.nouns
        return (
            f"Enlarge the {nouns.clusters}"
            if size == "clusters"
            else f"Add {nouns.clusters}, not {nouns.people}"
        )

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.cohort_size > MAX_COHORT:
            raise ValueError(
                f"{self.setting('cluster_size').named} times the number of clusters gives "
                f"{self.cohort_size:,} people; the limit is {MAX_COHORT:,}. Lower one of them."
            )
        return self

    @model_validator(mode="after")
    def _subclusters_fit(self) -> Self:
        if (self.subcluster_size or 0) > self.cluster_size:
            raise ValueError(
                f"{self.setting('subcluster_size').named} is {self.subcluster_size:,g}, more than "
                f"the {self.setting('cluster_size').named} of {self.cluster_size:,g}. Lower the "
                "first, or raise the second."
            )
        return self

    @model_validator(mode="after")
    def _range_holds_the_mean(self) -> Self:
        if (ends := self.cluster_size_range) is None:
            return self
        named = self.setting("cluster_size_range").named
        if vars(self)["size_cv"]:
            raise ValueError(
                f"{named} and {self.setting('size_cv').named} say the same thing. Keep one."
            )
        if not ends[0] <= self.cluster_size <= ends[1] or self.size_cv > _LARGEST_CV:
            raise ValueError(
                f"{named} is {ends[0]:,g} to {ends[1]:,g}, which does not fit an average of "
                f"{self.cluster_size:,g}. Give a smallest below the average, and a largest above "
                f"it but within {4 * _LARGEST_CV} times it."
            )
        return self

    @model_serializer(mode="wrap")
    def _without_what_is_derived(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        derived = "size_cv" if self.cluster_size_range else "cluster_size_range"
        return {key: value for key, value in dump(self).items() if key != derived}


derive(ClusterDesign, "size_cv", ClusterDesign._size_cv)
