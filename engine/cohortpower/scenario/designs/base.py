"""What every kind of design answers for itself. The defaults suit a design with a single source."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import ValidationInfo, field_validator

from cohortpower.errors import ScenarioError
from cohortpower.nesting import Level
from cohortpower.retention import RetentionCurves, Waves
from cohortpower.scenario.beliefs import DesignBeliefs, Uncertain
from cohortpower.scenario.budget_settings import Costs, Search
from cohortpower.scenario.by_name import folded, numbers_by_name
from cohortpower.scenario.designs.waves import DROPOUT_LIMITS, RESPONSE_LIMITS, checked_waves
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.nouns import Nouns
from cohortpower.scenario.schedules import Schedule, checked_schedule, sequences_of
from cohortpower.wording import count, counted, listing, rate, significant

if TYPE_CHECKING:
    from cohortpower.scenario.designs.clusters import ClusterDesign
    from cohortpower.scenario.designs.hybrid import HybridDesign

Size = Literal["cohort-size", "clusters"]
BySources = tuple[float, float, float, float]
"""This holds a value for the national sample, the Centers' areas, their patients, and any other
design's one source."""
Bounds = dict[str, tuple[float, float]]

MAX_NOUN = 30
RATE_LIMITS = (0.001, 1000.0)
_BY_PART = {
    "oversample": (RATE_LIMITS, "{ Wales = 3 }"),
    "relative_dropout": (DROPOUT_LIMITS, "{ Poor = 2 }"),
    "relative_response": (RESPONSE_LIMITS, "{ Poor = 0.8 }"),
}
"""The limits of each table's numbers, and an example."""


class Design(Uncertain):
    """How people are recruited. Each kind declares its own fields, to keep its own order."""

    title: ClassVar[str]
    """The words that follow "Add it" for this kind of design."""
    presented_keys: ClassVar[tuple[str, ...]]
    """The sliders of a presentation."""
    cost_keys: ClassVar[tuple[str, ...]]
    """The unit costs of recruiting."""
    usual_test: ClassVar[str]
    """A test that applies to every hypothesis. docs/scenario.md gives its measured type I
    errors."""
    groups: ClassVar[tuple[str, ...]] = ()
    """The keys of a hypothesis's `differences` that it selects on."""
    keys_by_part: ClassVar[tuple[str, ...]] = tuple(_BY_PART)
    """Its tables whose keys are parts of the population."""
    sources: ClassVar[tuple[str, ...]] = ()
    """The names by which `relative_dropout` may refer to its sources, in their order."""
    counts_invited: ClassVar[bool] = True
    """Whether its sizes count those who are invited, and not only those who agree."""
    left_out: ClassVar[frozenset[str]] = frozenset()
    """The pages, and the sections of a report, that do not apply to it."""
    has_frame: ClassVar[bool] = False
    """Whether it recruits from the scenario's frame and Centers, in strata."""
    is_clustered: ClassVar[bool] = True

    if TYPE_CHECKING:
        name: str
        kind: str
        retention: Any = 1.0
        retained: Waves | None = None
        relative_dropout: Mapping[str, float] | None = None
        relative_response: Mapping[str, float] | None = None
        oversample: Mapping[str, float] | None = None
        eligible_per_household: float | None = None
        recruitment_years: float = 0.0
        subsample: float = 1.0
        case_subsample: float | None = None
        person_noun: str | None = None
        same_people: bool = True
        uncertain: DesignBeliefs | None = None
        schedule: Schedule = "parallel"

        @property
        def cohort_size(self) -> int: ...

    @property
    @abstractmethod
    def main_keys(self) -> tuple[str, ...]:
        """The inputs that stay in view."""

    # Its sizes

    @property
    @abstractmethod
    def sizes(self) -> Mapping[Size, int]:
        """The sizes that can change, with the one to change first leading."""

    @abstractmethod
    def size_changes(self, size: Size, value: int) -> dict[str, Any]:
        """The keys that give it another size."""

    @property
    def grows_in_clusters(self) -> bool:
        """Whether a larger cohort brings more clusters, so that the present ones set no ceiling."""
        return False

    @property
    def randomizes(self) -> Size | None:
        """The size that a trial splits into whole arms, if it has one."""
        return None

    def with_clusters_times(self, factor: float) -> Self:
        """Return the design with about this many times the clusters, or raise ScenarioError if that
        is impossible."""
        return self

    @classmethod
    @abstractmethod
    def of_size(cls, people: int, **shared: Any) -> Self:
        """A usual design of this kind with so many people, and these keys that all kinds have."""

    # Its people

    @abstractmethod
    def as_drawn(self) -> "ClusterDesign | HybridDesign":
        """The design that samples are drawn from."""

    def as_modelled(self, hypothesis: Hypothesis) -> Hypothesis:
        """The hypothesis as it bears on those samples. Raises ScenarioError if it cannot."""
        if self.people_per_subcluster:
            return hypothesis
        if hypothesis.assignment.unit is Level.SUBCLUSTER:
            raise ScenarioError(
                "whole subclusters are exposed, but the design has none. Give "
                f"{self.setting('subcluster_size').named}, or change "
                f"{hypothesis.setting('exposure_level').named}."
            )
        return hypothesis.model_copy(update={"subcluster_icc": 0.0})

    @property
    def people_per_subcluster(self) -> float | None:
        """The size of a subcluster, or None if the design has none."""
        size: float | None = vars(self).get("subcluster_size")
        return size

    @property
    def clusters_per_block(self) -> int | None:
        """The size of a matched block, or None if the design does not match its clusters."""
        size: int | None = vars(self).get("block_size")
        return size

    @property
    def people_in_subclusters(self) -> float:
        """How many would come in subclusters, if it had them."""
        return 0.0

    @property
    def subclusters(self) -> float:
        """About how many there are in all."""
        size = self.people_per_subcluster
        return self.people_in_subclusters / size if size else 0.0

    @property
    def taking_part(self) -> float:
        """The share of those whom its sizes count who take part."""
        return 1.0

    @property
    def highest_response(self) -> float:
        """The response rate of its best source, before any `relative_response`."""
        return self.taking_part

    @property
    def invites(self) -> bool:
        """Whether its sizes count people who will not take part."""
        return self.taking_part < 1 or (self.counts_invited and self.response_differs)

    @property
    def response_differs(self) -> bool:
        """Whether some parts of the population respond more often than others."""
        return any(times != 1 for times in (self.relative_response or {}).values())

    @property
    def counted_as(self) -> str:
        return "invited" if self.invites else "recruited"

    @property
    def found_in_households(self) -> float:
        """The people whom it invites at their homes, whether or not they take part."""
        return self.cohort_size

    @property
    def stated_design_effect(self) -> float:
        """A design effect that is given, and not worked out. It divides the people who are
        drawn."""
        return 1.0

    @property
    def recruits_by_source(self) -> BySources:
        return 0, 0, 0, self.cohort_size * self.taking_part

    @property
    def retention_by_source(self) -> BySources:
        """The yearly retention, as it is stated. `retention_curves` says who is really left."""
        return (self.retention,) * 4

    @property
    def retention_curves(self) -> RetentionCurves:
        """(4,) the share of each source still taking part at any year, among the people whose
        parts have no `relative_dropout`. `sampling.cohort_of` has everyone's."""
        given = {folded(name): times for name, times in (self.relative_dropout or {}).items()}
        by_source = [given.get(name, 1.0) for name in self.sources]
        stated = (
            RetentionCurves.through(self.retained)
            if self.retained
            else RetentionCurves.constant(self.retention_by_source)
        )
        return stated.to_the_power(by_source + [1.0] * (4 - len(by_source)))

    @property
    def dropout_by_part(self) -> dict[str, float]:
        """The multipliers in `relative_dropout` that are not a source's, and are not 1."""
        given = (self.relative_dropout or {}).items()
        return {name: d for name, d in given if d != 1 and folded(name) not in self.sources}

    def without_losses(self) -> Self:
        return self.updated(retention=1.0, retained=None, relative_dropout=None)

    def with_retention(self, by_source: Sequence[float]) -> Self:
        return self.updated(retention=by_source[3])

    @property
    def measured_shares(self) -> tuple[float, float]:
        """The shares of non-cases and of cases whose exposure is measured."""
        return self.subsample, self.case_subsample or self.subsample

    def rate_of(self, part: str) -> float:
        """Return the rate at which it samples a part of the population."""
        rates = (self.oversample or {}).items()
        return next((each for name, each in rates if folded(name) == folded(part)), 1.0)

    @property
    def has_unequal_weights(self) -> bool:
        """Whether its own keys make weights differ. `Study.has_unequal_weights` knows of strata."""
        return any(rate != 1 for rate in (self.oversample or {}).values())

    @property
    def loses_people(self) -> bool:
        """Whether anyone whom it recruits drops out."""
        return bool(self.retention_curves.rates.sum(axis=1) @ self.recruits_by_source)

    def given(self) -> dict[str, Any]:
        """The keys that depart from their defaults in a way that changes the study."""
        given = self.departures()
        if self.case_subsample == self.subsample:
            given.pop("case_subsample", None)
        if not (self.retained or self.loses_people):
            given.pop("retention", None)
        return given

    # Its cost, and the search for a better one

    @abstractmethod
    def recruiting_costs(self, costs: Costs) -> dict[str, float]:
        """Return the costs of recruiting, by item."""

    @abstractmethod
    def search_bounds(self, search: Search) -> Bounds:
        """Return the bounds on what a search varies, besides the cohort's size and the shares
        measured."""

    @property
    def search_choices(self) -> dict[str, Sequence[str]]:
        """The choices that a search varies, each with its own value first."""
        return {}

    @abstractmethod
    def searched(
        self, values: Mapping[str, Any], steps: Mapping[str, Sequence[Any]]
    ) -> dict[str, Any]:
        """Turn a search's `values` into keys. Values that give the same study give the same
        keys."""

    # Its words. They hold the planner's nouns.

    @property
    @abstractmethod
    def nouns(self) -> Nouns: ...

    @property
    def own_cluster_noun(self) -> str | None:
        """What the planner calls the clusters, if she has said."""
        noun: str | None = vars(self).get("cluster_noun")
        return noun

    @property
    def cluster_words(self) -> str:
        """What the analysis's clusters are called."""
        return self.nouns.clusters

    @abstractmethod
    def names(self) -> list[str]:
        """One name in each style that is generated anywhere, the usual one first."""

    def searched_name(self) -> str:
        """A name made of what a search varies."""
        return self.names()[0]

    @abstractmethod
    def study_title(self, hypothesis: Hypothesis) -> str:
        """Make a title for the study, such as "A trial in schools"."""

    @property
    @abstractmethod
    def extent(self) -> str:
        """The design's size in words, such as "40 schools of 75 pupils"."""

    @abstractmethod
    def summary(self, hypothesis: Hypothesis) -> str:
        """Describe the study, such as "A trial that randomizes 40 schools of 75 pupils"."""

    @abstractmethod
    def recruitment(self, hypothesis: Hypothesis, areas: str) -> str:
        """The sentences with which a protocol opens. `areas` is what the frame calls its own."""

    def sequence_count(self, hypothesis: Hypothesis) -> int:
        """Count the sequences of its schedule over these visits. Parallel arms have none."""
        return len(sequences_of(self.schedule, len(hypothesis.visits or ())) or ())

    def has_new_people(self, hypothesis: Hypothesis) -> bool:
        """Say whether each of this hypothesis's visits has people of its own."""
        return bool(hypothesis.visits) and not self.same_people

    def recruits_in_words(self, hypothesis: Hypothesis, once: str = "") -> str:
        """Say how many people it recruits. `once` follows the number, unless each visit has as
        many new people."""
        people = counted(self.cohort_size, self.nouns.person, self.nouns.people)
        return people + (" at each visit" if self.has_new_people(hypothesis) else once)

    def assigned(self, hypothesis: Hypothesis, arms: str) -> str:
        """How a trial shares out what it randomizes: these `arms`, unless it has a schedule."""
        sequences = self.sequence_count(hypothesis)
        return f"in equal numbers to {sequences} sequences" if sequences else arms

    def randomized(self, hypothesis: Hypothesis) -> str:
        """Name what a trial randomizes within its clusters."""
        return self.nouns.people if hypothesis.assignment.by_person else self.nouns.subclusters

    def dealt_within(self, hypothesis: Hypothesis) -> str:
        """Say in a protocol's sentence how such a trial shares out its arms."""
        shares = listing([rate(share) for share in hypothesis.arm_shares])
        return (
            f"Within each {self.nouns.cluster}, {self.randomized(hypothesis)} are randomized to "
            f"arms of {shares}."
        )

    def response_sentences(self) -> list[str]:
        """Say, for a protocol, how many of those invited take part, if not all do."""
        if not self.invites:
            return []
        parts = [
            f"{rate(self.taking_part * times)} in “{name}”"
            for name, times in (self.relative_response or {}).items()
            if times != 1
        ]
        but = f", but {listing(parts)}" if parts else ""
        return [f"We expect {rate(self.taking_part)} of those invited to take part{but}."]

    def subcluster_sentences(self, who: str | None = None) -> list[str]:
        """Describe the subclusters for a protocol. `who` comes in them, if not everyone does."""
        if not self.subclusters:
            return []
        nouns, size = self.nouns, significant(self.people_per_subcluster or 0)
        return [
            f"{who or f'The {nouns.people}'} come in {nouns.subclusters} of about {size}, about "
            f"{count(self.subclusters)} {nouns.subclusters} in all."
        ]

    def assumptions(self) -> list[str]:
        """What bears most on an answer, of all that the Start page does not ask."""
        return []

    def changing_with(self, size: Size, value: int) -> str:
        """What else a new size changes, to follow it directly: ", 80 in each school"."""
        return ""

    @abstractmethod
    def remedy(self, size: Size) -> str:
        """What to enlarge, when this size cannot reach the goal: "Add schools, not pupils"."""

    @field_validator("response", mode="before", check_fields=False)
    @classmethod
    def _response_in_stages(cls, response: Any) -> Any:
        """A list gives the response at each stage, such as of households and then of people."""
        stages = response if isinstance(response, list | tuple) else ()
        if stages and all(type(each) in (int, float) and 0 < each <= 1 for each in stages):
            return round(math.prod(stages), 12)
        return response

    @field_validator(*_BY_PART, mode="before", check_fields=False)
    @classmethod
    def _numbers_by_part(cls, table: Any, info: ValidationInfo) -> Any:
        if table is None or table == {}:
            return None
        key = str(info.field_name)
        return numbers_by_name(table, cls.setting(key).named, *_BY_PART[key])

    @field_validator("retained", mode="before", check_fields=False)
    @classmethod
    def _falling_waves(cls, table: Any) -> Waves | None:
        if table is None or table in ([], ()):
            return None
        return checked_waves(table, cls.setting("retained").named)

    @field_validator("schedule", mode="before", check_fields=False)
    @classmethod
    def _known_schedule(cls, schedule: Any) -> Schedule:
        return checked_schedule(schedule)

    @field_validator(
        "cluster_noun", "subcluster_noun", "person_noun", mode="before", check_fields=False
    )
    @classmethod
    def _short_noun(cls, noun: Any, info: ValidationInfo) -> Any:
        if not isinstance(noun, str):
            return noun
        if len(noun.strip()) > MAX_NOUN:
            named = cls.setting(str(info.field_name)).named
            raise ValueError(f"{named} is too long. Use at most {MAX_NOUN} characters.")
        return noun.strip() or None
