"""A study: one design with one hypothesis, and the places in which it is run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from cohortpower.errors import ScenarioError
from cohortpower.scenario.applicability import OF_HYPOTHESIS, OF_STUDY
from cohortpower.scenario.beliefs import Ends, value_at
from cohortpower.scenario.calendar import Accrual
from cohortpower.scenario.designs import Design
from cohortpower.scenario.explained_variance import with_residual_spread
from cohortpower.scenario.fields import Part
from cohortpower.scenario.frame_parts import in_frame
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.named_parts import check_parts, with_group_exposure
from cohortpower.scenario.places import Center, CustomFrame
from cohortpower.scenario.population import NO_PARTS, TargetPopulation
from cohortpower.scenario.rules import Rule, Treatment
from cohortpower.scenario.schedules import Timing, timing_of
from cohortpower.scenario.settings import Analysis, Simulation

SEVERAL_ARMS_TEST = "mancl_derouen"
"""This is the usual test for three or more arms. Each arm's variance rests on its own few clusters,
and no milder correction is valid."""


@dataclass(frozen=True)
class Places:
    """The frame, the Centers and the population's parts. None stands for the US counties, for the
    white paper's Centers, and for a population in which no parts are told apart."""

    frame: CustomFrame | None = None
    centers: tuple[Center, ...] | None = None
    population: TargetPopulation | None = None

    @property
    def has_centers(self) -> bool:
        return self.frame is None if self.centers is None else bool(self.centers)

    def population_of(self, design: Design) -> TargetPopulation:
        """Return the population as this design divides it: one with a frame has its strata."""
        if self.population is None:
            return NO_PARTS
        return in_frame(self.frame, self.population) if design.has_frame else self.population


@dataclass(frozen=True)
class Study:
    """One design and one hypothesis, with all else that their power depends on.

    `analysis.alpha` is the level of this one test, after any correction.
    """

    design: Design
    hypothesis: Hypothesis
    analysis: Analysis
    simulation: Simulation
    places: Places
    effect_is_within: bool = False
    """Whether the hypothesis's effect is that of the people it is `within`, and not the whole
    population's; see `assessment.domains`."""
    accrual: Accrual | None = None
    """How far the cohort has come, if it is analyzed before its end; see `comparing.interim`."""

    def __post_init__(self) -> None:
        if self.analysis.alternative == "equivalence":
            object.__setattr__(self, "analysis", self.analysis.applied_to(self.hypothesis.effect))
        if self.hypothesis.exposure_group:
            population = self.places.population_of(self.design)
            exposed = with_group_exposure(self.hypothesis, population, self.design)
            object.__setattr__(self, "hypothesis", exposed)
        if not self.hypothesis.aim.uses("replicates"):  # a margin of error comes from its formula
            unsimulated = self.simulation.model_copy(update={"replicates": 0})
            object.__setattr__(self, "simulation", unsimulated)

    @property
    def block_size(self) -> int | None:
        """How many clusters each block holds, or None unless it randomizes matched clusters."""
        matched = self.hypothesis.assignment.randomizes_clusters
        return self.design.clusters_per_block if matched else None

    @property
    def compares_several_arms(self) -> bool:
        """Whether whole clusters lie in three or more categories."""
        hypothesis = self.hypothesis
        whole = self.design.is_clustered and hypothesis.assignment.whole_clusters
        return whole and hypothesis.exposure_type.arms > 2

    @property
    def usual_test(self) -> str:
        """A test that applies, and that usually holds its level in such a study."""
        return SEVERAL_ARMS_TEST if self.compares_several_arms else self.design.usual_test

    def with_design(self, **changes: Any) -> "Study":
        return replace(self, design=self.design.updated(**changes))

    def with_hypothesis(self, **changes: Any) -> "Study":
        return replace(self, hypothesis=self.hypothesis.updated(**changes))

    def with_effect(self, value: float) -> "Study":
        """The study with another value of the tested effect."""
        return replace(self, hypothesis=self.hypothesis.with_effect(value))

    def with_analysis(self, **changes: Any) -> "Study":
        return replace(self, analysis=self.analysis.updated(**changes))

    def with_simulation(self, **changes: Any) -> "Study":
        return replace(self, simulation=self.simulation.updated(**changes))

    @cached_property
    def population(self) -> TargetPopulation:
        """Its parts. Raises ScenarioError if the design or the hypothesis names any other."""
        try:
            population = self.places.population_of(self.design)
            check_parts(population, self.design)
            check_parts(population, self.hypothesis)
        except ValueError as error:
            raise ScenarioError(f"{self.title}: {error}") from None
        return population

    @property
    def has_strata(self) -> bool:
        return self.design.has_frame or len(self.places.population_of(self.design).strata) > 1

    @property
    def has_unequal_weights(self) -> bool:
        """Strata get whole numbers of clusters, which alone makes their weights differ a little."""
        return self.design.has_unequal_weights or (self.design.is_clustered and self.has_strata)

    @property
    def keeps_leavers(self) -> bool:
        """Whether someone counts with part of her follow-up. She does not where the analysis is of
        one visit alone, which she must have reached."""
        one_visit = self.accrual and self.accrual.entry and not self.hypothesis.visits
        return self.hypothesis.keeps_leavers and not one_visit

    @property
    def loses_outcomes(self) -> bool:
        """Whether anyone's outcome, or a part of it, is unknown because she has left."""
        design, hypothesis = self.design, self.hypothesis
        followed = hypothesis.follow_up_years and not self.has_new_people
        return bool(followed and hypothesis.linked < 1 and design.loses_people)

    @property
    def losses_differ(self) -> bool:
        """Whether some parts of the population lose more of their outcomes than others."""
        return bool(self.design.dropout_by_part) and self.loses_outcomes

    @property
    def has_nonresponse(self) -> bool:
        """Whether parts differ in who responds or remains, so that weights could restore them."""
        return self.design.response_differs or self.losses_differ

    @property
    def weights_nonresponse(self) -> bool:
        """Whether the analysis has nonresponse weights that do something."""
        return self.analysis.nonresponse_weights and self.has_nonresponse

    @property
    def weights_by_visit(self) -> bool:
        """Whether those weights change from one visit to the next."""
        return (
            bool(self.analysis.nonresponse_weights and self.hypothesis.visits)
            and self.losses_differ
        )

    @property
    def is_weighted(self) -> bool:
        """Whether the analysis gives people unequal weights, of either sort."""
        return (self.analysis.weighted and self.has_unequal_weights) or self.weights_nonresponse

    @property
    def may_use_centers(self) -> bool:
        """Whether Centers could join its national sample, as in the white paper's designs."""
        return self.design.has_frame and self.places.has_centers

    @property
    def population_size(self) -> float | None:
        """The people there are to sample from, if the strata or the design say."""
        stated: int | None = vars(self.design).get("population_size")
        return self.places.population_of(self.design).size or stated

    def rule_against(self, key: str, *treatments: Treatment) -> Rule[Any] | None:
        """Find the rule that keeps a key from applying here, of these treatments or of any."""
        return OF_STUDY.against(self, key, *treatments) or OF_HYPOTHESIS.against(
            self.hypothesis, key, *treatments
        )

    def uses(self, key: str) -> bool:
        """Whether this key, of any part of the scenario, bears on the study as it stands."""
        return self.rule_against(key) is None

    def offers(self, key: str) -> bool:
        """Whether a page offers this key: the study uses it, or will once another input is set."""
        return self.rule_against(key, "refused", "reported", "hidden") is None

    def holder_of(self, key: str) -> Part:
        """Find the part of the study that has this key."""
        parts = (self.design, self.hypothesis, self.analysis, self.simulation)
        return next(part for part in parts if key.partition(".")[0] in type(part).model_fields)

    @property
    def ranges(self) -> dict[str, Ends]:
        """The ranges that are given for inputs that the study states and uses."""
        given = self.hypothesis.ranges | self.design.ranges
        return {key: ends for key, ends in given.items() if self.may_vary(key)}

    def may_vary(self, key: str) -> bool:
        """Whether a range for this key would bear on the study. A trial chooses its arms."""
        chosen = key == "exposure_prevalence" and self.hypothesis.is_trial
        if chosen or not self.uses(key):
            return False
        return not isinstance(value_at(self.holder_of(key), key), tuple | None)

    @cached_property
    def modelled(self) -> Hypothesis:
        """The hypothesis as the formula and the simulator take it: without the levels that the
        design lacks, and with a residual SD. Raises ScenarioError if the two do not fit."""
        with self._fitting():
            modelled = self.design.as_modelled(self.hypothesis)
            if modelled.exposure_group:  # the sample's own cells say who is in the group
                modelled = modelled.model_copy(update={"exposure_icc": 0.0})
            return with_residual_spread(modelled)

    @cached_property
    def timing(self) -> Timing | None:
        """The timing of its visits, or None if there is one. Raises ScenarioError if they do not
        suit the design."""
        design = self.design
        with self._fitting():
            return timing_of(self.hypothesis, design.schedule, same_people=design.same_people)

    @property
    def has_new_people(self) -> bool:
        """Whether each visit has people of its own. A number of people is then for one visit."""
        return self.design.has_new_people(self.hypothesis)

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """Refuse a key that the design and hypothesis rule out, and name the study in any error."""

        def named(key: str) -> str:
            return f"[{key}]" if "." in key else self.holder_of(key).setting(key).named

        try:
            for key in (*self.design.given(), *self.hypothesis.given_within()):
                if rule := OF_STUDY.against(self, key, "refused"):
                    raise ScenarioError(rule.refusal(named(key), named))
            if self.hypothesis.is_joint and self.analysis.alternative != "two-sided":
                raise ScenarioError(
                    "a joint test of all the categories has no direction. Make the "
                    f"{named('alternative')} two-sided, or change {named('contrast')}."
                )
            yield
        except ScenarioError as error:
            raise ScenarioError(f"{self.title}: {error}") from None

    @property
    def title(self) -> str:
        """The study's name in messages."""
        return f"Design “{self.design.name}”, hypothesis “{self.hypothesis.name}”"
