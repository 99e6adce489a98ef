"""How each goal's verdict is put into words."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.verdict import (
    Assessment,
    EffectAssessment,
    PowerAssessment,
    PrecisionAssessment,
)
from cohortpower.sentences.arms import compared
from cohortpower.sentences.words import Words, joined, name_of_test
from cohortpower.wording import power_against

Found = TypeVar("Found", bound=Assessment)


class GoalWords(ABC, Generic[Found]):
    """The phrases about one assessment that depend on its goal."""

    noun: str
    """What its figure is called."""

    def __init__(self, found: Found) -> None:
        self.found, self.words = found, Words(found.study)

    @abstractmethod
    def figure(self, digits: int) -> str:
        """Write the figure alone. A power gets this many decimals."""

    @abstractmethod
    def phrase(self) -> str:
        """Write the figure with its noun, so that it can follow "has"."""

    @abstractmethod
    def verdict(self) -> str:
        """Say in a sentence how the figure of a sound study stands against its goal."""

    def purpose(self) -> str:
        """Write the opening of a sentence that gives the size needed."""
        return f"For {self.words.goal}"

    @property
    def _with_test(self) -> str:
        return f" with the {name_of_test(self.found.test)}" if self.found.replaced else ""


class _PowerWords(GoalWords[PowerAssessment]):
    noun = "power"

    def figure(self, digits: int) -> str:
        return power_against(self.found.power, self.found.target, digits)

    def phrase(self, what: str = "") -> str:
        bias = " without its bias" if self.found.bias_removed else ""
        return joined(f"{self.figure(0)} power{bias}", what) + self._with_test

    def verdict(self) -> str:
        found, target, short = self.found, self.words.target, self.found.status == "short"
        phrase = self.phrase(compared(found.study))
        if aims_at_chance(found.study):
            standing = "short of" if short else "which reaches"
            return f"{phrase} as stated. {chance_phrase(found)}, {standing} {target}."
        standing = "on target" if self.figure(0) == target else f"above the {target} target"
        return f"{phrase}, {f'short of {target}' if short else standing}."


class _EffectWords(GoalWords[EffectAssessment]):
    noun = "detectable effect"

    def figure(self, digits: int) -> str:
        value = self.found.answer.value if self.found.sound else None
        return "none" if value is None else self.found.study.hypothesis.effect.write(value)

    def phrase(self) -> str:
        if self.found.status != "reached":
            return "no detectable effect"
        effect = self.found.study.hypothesis.effect
        what = joined(f"{effect.noun} of {self.figure(0)}", effect.per)
        return f"a detectable {what}{self._with_test}"

    def verdict(self) -> str:
        found, target = self.found, self.words.target
        effect, extent = found.study.hypothesis.effect, found.study.design.extent
        if (value := found.answer.value) is None:
            return f"{extent} can detect no {effect.noun} with {target} power."
        test = f" and the {name_of_test(found.test)}" if found.replaced else ""
        return (
            f"{extent} can {self.words.detect} {effect.phrase(value)}, with {target} power{test}."
        )


class _PrecisionWords(GoalWords[PrecisionAssessment]):
    noun = "margin"

    def figure(self, digits: int) -> str:
        return self.words.margin_achieved(self.found.precision)

    def phrase(self) -> str:
        return f"a margin of {self.figure(0)}"

    def verdict(self) -> str:
        w, precision, achieved = self.words, self.found.precision, self.figure(0)
        asked = w.margin_asked(precision, unit=False)
        if errors := w.relative_errors(precision):
            achieved, asked = f"A relative standard error of {errors[0]}", errors[1]
            if not aims_at_chance(self.found.study):
                standing = f"above {asked}" if self.found.status == "short" else f"within {asked}"
                return f"{achieved}, {'on target' if errors[0] == asked else standing}."
        if aims_at_chance(self.found.study):
            standing = "short of" if self.found.status == "short" else "which reaches"
            return f"{achieved} as stated. {chance_phrase(self.found)}, {standing} {w.target}."
        if self.found.status == "short":
            return f"{achieved}, wider than {asked}."
        exact = achieved == w.margin_asked(precision)
        return f"{achieved}, {'on target' if exact else f'within {asked}'}."

    def purpose(self) -> str:
        w = self.words
        if w.study.hypothesis.relative_standard_error:
            return f"For {w.goal},"
        margin = w.margin(self.found.precision.goal or 0)
        chance = f" with a chance of {w.target}," if aims_at_chance(self.found.study) else ""
        return f"For a {w.interval} of {margin} around the {w.estimated},{chance}"


_BY_GOAL: dict[str, Callable[[Any], GoalWords[Any]]] = {
    "power": _PowerWords,
    "effect": _EffectWords,
    "precision": _PrecisionWords,
}


def goal_words(found: Assessment) -> GoalWords[Any]:
    """Return the phrases for this assessment's goal."""
    return _BY_GOAL[found.goal](found)


def chance_phrase(found: Assessment) -> str:
    """Give the chance of success, which is the power itself where no input has a range."""
    chance = power_against(found.chance.mean if found.chance else found.progress, found.target)
    return f"Allowing for what you are unsure of, the chance of success is {chance}"
