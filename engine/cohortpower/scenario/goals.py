"""What a hypothesis asks of a study: enough power, a margin of error, or the least effect.

`hypothesis.aim` is one of the objects below, and `hypothesis.goal` is its name. A goal says here
which inputs it uses. Its figure and its ranking are on its subclass of `Assessment`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, ClassVar, Literal

from cohortpower import wording
from cohortpower.effects import Effect
from cohortpower.scenario.hypothesis_keys import FAMILY_KEYS, HypothesisKeys
from cohortpower.scenario.settings import Simulation

if TYPE_CHECKING:
    from cohortpower.scenario.hypotheses import Hypothesis

GoalName = Literal["power", "precision", "effect"]

_OF_A_TEST = {
    *("test", "alpha", "alternative", "target_power", "correction", "null_effect"),
    *("working_correlation", "subsample", "case_subsample", *Simulation.model_fields),
    *FAMILY_KEYS,
}
_OF_A_MARGIN = {"confidence", "population_size"}
_OF_THE_CHANCE = {"uncertain", "size_for"}


@dataclass(frozen=True)
class Goal(ABC):
    """The question that a hypothesis puts to a study."""

    name: ClassVar[GoalName]
    idle_keys: ClassVar[frozenset[str]]
    """The keys, of any part of a scenario, that have no bearing on this goal. The key "effect"
    stands for whichever one states the size of the tested effect."""

    def uses(self, key: str) -> bool:
        """Return whether this key can bear on the goal's answer."""
        return key not in self.idle_keys

    @abstractmethod
    def stating_keys(self, effect: Effect) -> list[str]:
        """Return the inputs that state the goal. "direction" is the side of the tested effect."""

    @abstractmethod
    def title(self, hypothesis: "Hypothesis") -> str:
        """Return a name for the hypothesis that is made from its inputs."""


@dataclass(frozen=True)
class PowerGoal(Goal):
    """The study must have the target power to detect a stated effect."""

    name = "power"
    idle_keys = frozenset(_OF_A_MARGIN)

    def stating_keys(self, effect: Effect) -> list[str]:
        return ["effect", "null_effect"] if effect.has_margin else ["effect"]

    def title(self, hypothesis: "Hypothesis") -> str:
        effect, risks = hypothesis.effect, (hypothesis.baseline_risk, hypothesis.exposed_risk)
        if effect.has_margin:
            margin = effect.phrase(effect.null) if effect.scale.is_ratio else effect.null_text
            return f"Non-inferiority by {margin}"
        if risks[0] and isinstance(risks[1], float) and not hypothesis.modifier:
            return f"Risk from {wording.rate(risks[0])} to {wording.rate(risks[1])}"
        return f"{effect.noun.capitalize()} {effect.write()} {effect.per}".strip()


@dataclass(frozen=True)
class EffectGoal(Goal):
    """The size is given, and the answer is the smallest effect that has the target power."""

    name = "effect"
    idle_keys = frozenset({*_OF_A_MARGIN, *_OF_THE_CHANCE, "effect"})

    def stating_keys(self, effect: Effect) -> list[str]:
        return ["null_effect" if effect.has_margin else "direction"]

    def title(self, hypothesis: "Hypothesis") -> str:
        return f"Smallest {hypothesis.effect.noun} {hypothesis.effect.per}".strip()


@dataclass(frozen=True)
class PrecisionGoal(Goal):
    """The study must estimate a prevalence, a mean or a rate to within a margin of error.

    Nothing is tested, and nothing is simulated: the margin comes from its formula.
    """

    name = "precision"
    idle_keys = frozenset({*_OF_A_TEST, "effect"})

    margin: float
    relative: bool
    """Whether `margin` is a share of the value, and not in the outcome's own unit."""
    confidence: float
    key: str = "margin_of_error"
    """The key that states it."""

    def margin_at(self, value: float) -> float:
        """Return the margin that is asked for around this value, in the outcome's own unit."""
        return self.margin * value if self.relative else self.margin

    def stating_keys(self, effect: Effect) -> list[str]:
        return [self.key]

    def title(self, hypothesis: "Hypothesis") -> str:
        if hypothesis.risk:
            return f"Prevalence of {wording.rate(hypothesis.risk)}"
        if hypothesis.baseline_rate:
            return f"Rate of {wording.significant(hypothesis.baseline_rate)} a year"
        return f"Mean, with an SD of {wording.significant(hypothesis.outcome_sd or 0)}"


GOALS: dict[str, type[Goal]] = {kind.name: kind for kind in (PowerGoal, EffectGoal, PrecisionGoal)}
_BY_QUESTION = {"size": PowerGoal(), "effect": EffectGoal()}


def goal_of(keys: HypothesisKeys) -> Goal:
    """Read the goal from a hypothesis's flat keys. A margin of error overrules the question."""
    if margin := keys.relative_margin_of_error or keys.margin_of_error:
        key = "relative_margin_of_error" if keys.relative_margin_of_error else "margin_of_error"
        return PrecisionGoal(margin, bool(keys.relative_margin_of_error), keys.confidence, key)
    if error := keys.relative_standard_error:
        margin = error * NormalDist().inv_cdf((1 + keys.confidence) / 2)  # in a large study
        return PrecisionGoal(margin, True, keys.confidence, "relative_standard_error")
    return _BY_QUESTION[keys.question]
