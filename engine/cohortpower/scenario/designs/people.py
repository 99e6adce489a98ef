"""A study without clusters: a registry cohort, a simple survey, a trial that randomizes people.

It is drawn as clusters that share nothing. Up to 500 people are each a cluster of their own. More
are dealt at random to 500 groups, whose sandwich variance has the same expectation, so that ten
million cost no more to simulate. That takes at most 0.2 points from the power.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from cohortpower.exposures.clusters import arm_sizes
from cohortpower.retention import Waves
from cohortpower.scenario.beliefs import DesignBeliefs
from cohortpower.scenario.budget_settings import Costs, Search
from cohortpower.scenario.by_name import NumbersByName
from cohortpower.scenario.designs.base import Bounds, Design, Size
from cohortpower.scenario.designs.clusters import ClusterDesign
from cohortpower.scenario.designs.settings import (
    beliefs_setting,
    case_subsample_setting,
    eligible_setting,
    oversample_setting,
    person_noun_setting,
    recruitment_years_setting,
    retention_setting,
    same_people_setting,
    schedule_setting,
    subsample_setting,
    taking_part_setting,
)
from cohortpower.scenario.designs.waves import (
    relative_dropout_setting,
    relative_response_setting,
    retained_setting,
)
from cohortpower.scenario.fields import Name, fold_keys, setting, with_parameters
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.key_sets import BETWEEN_CLUSTERS, ICC_KEYS
from cohortpower.scenario.limits import MAX_COHORT
from cohortpower.scenario.nouns import Nouns
from cohortpower.scenario.schedules import Schedule
from cohortpower.wording import count, in_arms, rate, significant

_GROUPS = 500


@with_parameters
class PeopleDesign(Design):
    """A study of independent people: a registry cohort, a simple survey, or an ordinary trial.

    >>> PeopleDesign(name="Registry", people=5000, design_effect=1.5).cohort_size
    5000
    """

    title: ClassVar = "Without clusters"
    presented_keys: ClassVar = ("people", "design_effect")
    cost_keys: ClassVar = ("per_cluster_recruit",)
    usual_test: ClassVar = "wald"
    left_out: ClassVar = frozenset({"sample", "design_effects"})
    is_clustered: ClassVar = False
    converted_keys: ClassVar = ("deft",)

    name: Name = setting(..., "Name", "How the design is called in tables and charts.")
    kind: Literal["people"] = setting(
        "people", "Kind", "Marks a design without clusters.", choices={"people": "No clusters"}
    )
    people: int = setting(
        ...,
        "Number of people",
        "In all, over both arms of a trial. With a response rate, those invited.",
        "count",
        (4, MAX_COHORT),
        (20, 1_000_000, None),
    )
    design_effect: float = setting(
        1.0,
        "Design effect",
        "If you know only this of the clustering and weights. The study counts as so many times "
        "fewer independent people. A file may give its square root instead, as deft.",
        "number",
        (0.1, 1000),
        (1, 5, 0.1),
    )
    population_size: int | None = setting(
        None,
        "Size of the population",
        "For a margin of error, when the sample is a sizeable share of all there are.",
        "count",
        (4, 10**12),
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
    person_noun: Name | None = person_noun_setting()

    @property
    def main_keys(self) -> tuple[str, ...]:
        return "people", "design_effect"

    @property
    def cohort_size(self) -> int:
        return self.people

    @property
    def sizes(self) -> Mapping[Size, int]:
        return {"cohort-size": self.people}

    def size_changes(self, size: Size, value: int) -> dict[str, Any]:
        return {"people": value}

    @property
    def randomizes(self) -> Size:
        return "cohort-size"

    @classmethod
    def of_size(cls, people: int, **shared: Any) -> Self:
        return cls(name="?", people=max(people, 4)).updated(**shared)

    @property
    def _independent(self) -> int:
        return round(self.people / self.design_effect)

    def as_drawn(self) -> ClusterDesign:
        groups = min(self._independent, _GROUPS)
        size = self._independent / groups
        return ClusterDesign.model_construct(
            name=self.name, clusters=groups, cluster_size=size, oversample=self.oversample
        )

    def as_modelled(self, hypothesis: Hypothesis) -> Hypothesis:
        """Nothing varies between groups. In a large trial, each person is randomized by a coin."""
        in_fixed_arms = hypothesis.is_trial and self._independent <= _GROUPS
        level = "randomized" if in_fixed_arms else "person"
        alike = {key: 0.0 for key in BETWEEN_CLUSTERS if hypothesis.applies(key)}
        confounders = tuple(each.updated(icc=0.0) for each in hypothesis.confounders)
        others = {"exposure_level": level, "confounders": confounders, "block_correlation": 0.0}
        return hypothesis.model_copy(update=dict.fromkeys(ICC_KEYS[1:]) | alike | others)

    @property
    def taking_part(self) -> float:
        return self.response

    @property
    def stated_design_effect(self) -> float:
        return self.design_effect

    def recruiting_costs(self, costs: Costs) -> dict[str, float]:
        return {"Recruitment": costs.per_cluster_recruit * sum(self.recruits_by_source)}

    def search_bounds(self, search: Search) -> Bounds:
        return {}

    def searched(
        self, values: Mapping[str, Any], steps: Mapping[str, Sequence[Any]]
    ) -> dict[str, Any]:
        return {"people" if key == "cohort_size" else key: value for key, value in values.items()}

    @property
    def nouns(self) -> Nouns:
        """What a trial randomizes is its people."""
        return Nouns.of(self.person_noun or "people", self.person_noun or "people")

    def names(self) -> list[str]:
        return [f"{self.people:,} {self.nouns.people}"]

    def study_title(self, hypothesis: Hypothesis) -> str:
        if hypothesis.is_trial:
            return "A trial"
        return "A study without clusters" if hypothesis.has_exposure else "A survey"

    @property
    def extent(self) -> str:
        return f"{self.names()[0]}{' invited' if self.invites else ''}"

    def summary(self, hypothesis: Hypothesis) -> str:
        if hypothesis.is_trial:
            return f"A trial that randomizes {self.extent}"
        return (
            f"{'An observational study' if hypothesis.has_exposure else 'A survey'} of "
            f"{self.extent}"
        )

    def recruitment(self, hypothesis: Hypothesis, areas: str) -> str:
        people = self.recruits_in_words(hypothesis)
        verb = "invite" if self.invites else "recruit"
        said = [f"The study will {verb} {people}."]
        if hypothesis.is_trial:
            arms = in_arms([count(arm) for arm in arm_sizes(hypothesis.arm_shares, self.people)])
            arms = self.assigned(hypothesis, arms)
            said = [f"The trial will {verb} {people} and randomize them one by one, {arms}."]
        said += self.response_sentences()
        if self.population_size and hypothesis.aim.uses("population_size"):
            said.append(f"They are drawn from a population of {count(self.population_size)}.")
        return " ".join(said)

    def assumptions(self) -> list[str]:
        return [
            f"a design effect of {significant(self.design_effect)}",
            f"a response of {rate(self.response)}",
        ]

    def remedy(self, size: Size) -> str:
        return (
            "Raise the response or the retention"
            if self.invites or self.loses_people
            else "Lower the goal"
        )

    @model_validator(mode="before")
    @classmethod
    def _square_deft(cls, data: Any) -> Any:
        """Household surveys state the square root of the design effect."""
        data = fold_keys(data)
        if not (isinstance(data, dict) and "deft" in data):
            return data
        deft = data.pop("deft")
        if "design_effect" in data:
            raise ValueError("deft and design_effect say the same thing. Keep one.")
        if type(deft) not in (int, float) or not 0 < deft < 100:
            raise ValueError(
                "deft is the square root of a design effect. Use a number such as 1.4."
            )
        return data | {"design_effect": round(deft**2, 12)}

    @model_validator(mode="after")
    def _enough_people(self) -> Self:
        people = self.setting("people").named
        if self._independent < 4:
            raise ValueError(
                f"{people} divided by the {self.setting('design_effect').named} leaves fewer than "
                "4 independent people. Raise the first, or lower the second."
            )
        if self.population_size and self.people > self.population_size:
            raise ValueError(
                f"{people} is {self.people:,}, more than the "
                f"{self.setting('population_size').named} of {self.population_size:,}. Lower the "
                "first, or raise the second."
            )
        return self
