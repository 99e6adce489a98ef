"""What the study is meant to detect: a truth, a measurement of it, and an analysis."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import (
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from cohortpower import wording
from cohortpower.arrays import Floats
from cohortpower.effects import SCALES, Effect, Scale, Tested
from cohortpower.exposures import ASSIGNMENTS, EXPOSURES, Assignment, Exposure
from cohortpower.exposures.contrasts import Contrasts
from cohortpower.odds import scale_odds, split_risk
from cohortpower.outcomes import OUTCOMES, Outcome
from cohortpower.scenario import combinations
from cohortpower.scenario.applicability import OF_HYPOTHESIS
from cohortpower.scenario.fields import derive, fold_keys, with_parameters
from cohortpower.scenario.follow_up import FollowUp, check_visits, follow_up_of
from cohortpower.scenario.goals import Goal, GoalName, goal_of
from cohortpower.scenario.hypothesis_keys import (
    FAMILY_KEYS,
    RISK_LIMITS,
    WORD_KEYS,
    HypothesisKeys,
)
from cohortpower.scenario.icc_inputs import ICC_ALTERNATIVES
from cohortpower.scenario.key_sets import EFFECT_KEYS, ICC_KEYS, OF_VISITS, keys_of
from cohortpower.scenario.messages import validated

Kind = TypeVar("Kind", bound=Outcome | Exposure)

_ICC_KEYS = ("outcome_icc", *ICC_ALTERNATIVES)
MARGIN_KEYS = ("margin_of_error", "relative_margin_of_error", "relative_standard_error")
_ALTERNATIVES = (
    *(EFFECT_KEYS, _ICC_KEYS, MARGIN_KEYS),
    *(("outcome_prevalence", "baseline_risk"), ("effect_sd", "log_odds_ratio_sd")),
)
_NEUTRAL_EXPOSURE = {"exposure_prevalence": 0.5, "exposure_shares": (0.5, 0.5)}


@dataclass(frozen=True)
class _TypedParts:
    """A hypothesis's flat keys, parsed into the objects that give them their meaning."""

    outcome: Outcome
    exposure: Exposure
    assignment: Assignment
    follow_up: FollowUp
    goal: Goal
    contrasts: Contrasts | None


@with_parameters
class Hypothesis(HypothesisKeys):
    """One outcome, and either one effect of an exposure on it or a margin of error for it.

    >>> Hypothesis(name="Asthma", baseline_risk=0.1, exposure_prevalence=0.3, odds_ratio=1.4).goal
    'power'
    """

    converted_keys: ClassVar = ("outcome_rate_range",)
    accuracy_keys: ClassVar = (
        "exposure_sensitivity",
        "exposure_specificity",
        "exposure_reliability",
        "outcome_sensitivity",
        "outcome_specificity",
    )
    """Each is 1 where nothing is measured with error."""

    __slots__ = ("_parsed",)  # a slot is left out of copies, comparisons and files

    @property
    def _parts(self) -> _TypedParts:
        try:
            parts: _TypedParts = object.__getattribute__(self, "_parsed")
        except AttributeError:
            outcome, exposure = OUTCOMES[self.outcome], EXPOSURES[self.exposure]
            parts = _TypedParts(
                self._build(outcome),
                self._build(exposure),
                ASSIGNMENTS[self.exposure_level],
                follow_up_of(self),
                goal_of(self),
                self._contrasts() if "contrast" in keys_of(exposure) else None,
            )
            object.__setattr__(self, "_parsed", parts)
        return parts

    def applies(self, key: str) -> bool:
        """Whether the hypothesis may give this key, which is dotted if it is nested."""
        return OF_HYPOTHESIS.against(self, key, "refused") is None

    @property
    def follow_up(self) -> FollowUp:
        return self._parts.follow_up

    @property
    def aim(self) -> Goal:
        """The goal as an object, which says what inputs it uses."""
        return self._parts.goal

    @property
    def goal(self) -> GoalName:
        """The name of the goal: "power", "precision" or "effect"."""
        return self.aim.name

    @property
    def has_effect(self) -> bool:
        """Whether an effect is stated. Without one, the model has none."""
        return any(getattr(self, key) is not None for key in EFFECT_KEYS)

    @property
    def has_exposure(self) -> bool:
        """A margin of error can do without one."""
        return self.has_effect or self.aim.uses("test")

    @property
    def has_own_alpha(self) -> bool:
        """Whether it has its own alpha or family, and so is outside the scenario's correction."""
        return self.alpha is not None or self.test_count > 1

    def given(self) -> dict[str, Any]:
        """The keys that depart from their defaults. An ICC derived from another key is not."""
        given = self.departures()
        if self.icc_key != "outcome_icc":
            given.pop("outcome_icc", None)
        return given

    def _typed_open_keys(self) -> dict[str, Any]:
        """Give those of the `open_keys` that were typed and apply, even as their defaults."""
        typed = {key: self.typed_value(key) for key in self.open_keys()}
        return {
            key: value for key, value in typed.items() if value is not None and self.applies(key)
        }

    def __eq__(self, other: object) -> bool:
        """Two hypotheses also differ if one leaves out a key that the other gives its default."""
        if not (isinstance(other, Hypothesis) and super().__eq__(other)):
            return False
        alike = self.model_fields_set == other.model_fields_set
        return alike or self._typed_open_keys() == other._typed_open_keys()

    def __hash__(self) -> int:
        return hash(self.cache_key())

    def given_within(self) -> Iterator[str]:
        """The dotted keys of its nested tables that say something."""
        for place, confounder in enumerate(self.confounders):
            yield from (f"confounders.{place}.{key}" for key in confounder.departures())
        for name, table in self.differences or ():
            for key in table.departures() if table else ():
                neutral = key == "exposure" and table.exposure == 1 - self.exposure_type.in_sd
                if not neutral:
                    yield f"differences.{name}.{key}"

    def updated(self, **changes: Any) -> Self:
        """A validated copy. A new effect, risk or ICC replaces one that is stated another way.

        None leaves out any of the `open_keys`.
        """
        kept = self.given() | self._typed_open_keys()
        for keys in _ALTERNATIVES:
            if any(changes.get(key) is not None for key in keys):
                kept = {key: value for key, value in kept.items() if key not in keys}
        if not any((kept | changes).get(key) for key in MARGIN_KEYS):
            kept.pop("confidence", None)
        if "visits" in changes:  # the last visit is the follow-up, and outlasts the others
            kept["follow_up_years"] = 0.0 if changes["visits"] else self.follow_up_years
            kept = {k: v for k, v in kept.items() if changes["visits"] or k not in OF_VISITS}
        if changes.get("modifier", True) is None:
            kept.pop("tested", None)
        return validated(type(self), kept | self._with_ranges(changes))

    def _build(self, kind: type[Kind]) -> Kind:
        given = {field.name: getattr(self, field.name) for field in fields(kind)}
        return kind(
            **{
                key: _NEUTRAL_EXPOSURE.get(key) if value is None else value
                for key, value in given.items()
            }
        )

    @property
    def outcome_type(self) -> Outcome:
        return self._parts.outcome

    @property
    def exposure_type(self) -> Exposure:
        return self._parts.exposure

    @property
    def assignment(self) -> Assignment:
        return self._parts.assignment

    @property
    def is_trial(self) -> bool:
        return self.assignment.is_trial

    @property
    def contrasts(self) -> Contrasts | None:
        """What is tested of a categorical exposure, or None for any other type."""
        return self._parts.contrasts

    def _contrasts(self) -> Contrasts:
        shares, scale = tuple(self.exposure_shares or (0.5, 0.5)), self.scale
        noun = "arm" if ASSIGNMENTS[self.exposure_level].is_trial else "category"
        names = self.category_names or tuple(f"{noun} {n + 1}" for n in range(len(shares)))
        given = getattr(self, self.effect_key)
        stated = np.ravel([scale.none] * (len(shares) - 1) if given is None else given)
        if self.exposed_risk:
            stated = stated * (1 - self.risk) / (self.risk * (1 - stated))
        null = float(scale.coefficient(self._null))
        return Contrasts(names, shares, self.contrast, tuple(scale.coefficient(stated)), null)

    @property
    def separate_tests(self) -> int:
        """How many comparisons are each tested, and so share its significance level."""
        return self.contrasts.separate_tests if self.contrasts else 1

    @property
    def is_joint(self) -> bool:
        """Whether several contrasts are tested together."""
        return bool(self.contrasts and self.contrasts.is_joint)

    @property
    def randomizes_two_arms(self) -> bool:
        return self.assignment.randomizes_clusters and self.exposure_type.two_arms

    @property
    def icc_key(self) -> str:
        """The key that states the outcome's ICC."""
        return next((key for key in ICC_KEYS[1:] if getattr(self, key) is not None), ICC_KEYS[0])

    @property
    def margin_key(self) -> str:
        """The key that states the precision asked for, or that would state it."""
        return next((key for key in MARGIN_KEYS if getattr(self, key)), MARGIN_KEYS[0])

    @property
    def effect_key(self) -> str:
        """The key that states the exposure's effect."""
        stated = (key for key in EFFECT_KEYS if getattr(self, key) is not None)
        return next(stated, OUTCOMES[self.outcome].effect_keys[0])

    @property
    def without_errors(self) -> dict[str, Any]:
        """The changes that have everything measured exactly."""
        exact = tuple(each.updated(reliability=1.0) for each in self.confounders)
        return {**dict.fromkeys(self.accuracy_keys, 1.0), "confounders": exact}

    @property
    def effect_sd_key(self) -> str:
        """The key that says how the effect varies between clusters."""
        return "log_odds_ratio_sd" if self.log_odds_ratio_sd else "effect_sd"

    @property
    def scale(self) -> Scale:
        return SCALES["odds_ratio" if self.exposed_risk else self.effect_key]

    @property
    def exposure_effect(self) -> float:
        """The exposure's effect on `scale`. With a modifier, it is that in people without the
        trait. With categories, it is that of the leading comparison."""
        if self.contrasts:
            return float(f"{self.scale.value(self.contrasts.value):.14g}")
        if not isinstance(self.exposed_risk, float):
            return float(getattr(self, self.effect_key)) if self.has_effect else self.scale.none
        exposed, share = self.exposed_risk, self.exposed_share
        unexposed = self.baseline_risk or (self.risk - share * exposed) / (1 - share)
        return exposed * (1 - unexposed) / (unexposed * (1 - exposed))

    @property
    def effect(self) -> Effect:
        """The effect that is tested, over which curves and solving run."""
        scale, value = self.scale, self.exposure_effect
        tested: Tested = "exposure"
        if self.modifier:
            tested = "subgroup" if self.tested == "subgroup" else "interaction"
            base = value if tested == "subgroup" else scale.none
            extra = scale.none if self.modifier.interaction is None else self.modifier.interaction
            value = base * extra if scale.is_ratio else base + extra
        largest = self.outcome_type.largest_difference
        return Effect(scale, value, self._null, tested, self.per, largest)

    @property
    def _null(self) -> float:
        return self.scale.none if self.null_effect is None else self.null_effect

    @property
    def per(self) -> str:
        """How much more exposure, and how much time, the effect is for, or which comparison."""
        yearly = "per year" if self.follow_up.is_slope else ""
        compared = f"for {self.contrasts.words()}" if self.contrasts else ""
        return " ".join(filter(None, (EXPOSURES[self.exposure].per, yearly, compared)))

    @property
    def keeps_leavers(self) -> bool:
        """Whether someone who drops out stays in the analysis, with what she gave until then."""
        return self.visits is not None or OUTCOMES[self.outcome].censored

    def _changes_for(self, value: float) -> dict[str, Any]:
        if self.contrasts:
            effects = self.scale.value(self.contrasts.at(self.scale.coefficient(value)))
            if self.exposed_risk:
                effects = scale_odds(np.array(self.risk), effects)
            return {self.effect_key: tuple(effects.tolist())}
        if self.modifier:
            if self.tested == "subgroup":
                main = self.exposure_effect
                value = value / main if self.scale.is_ratio else value - main
            return {"modifier": self.modifier.model_copy(update={"interaction": value})}
        if self.exposed_risk:
            return {"exposed_risk": float(self.risks(np.array([value]))[1][0])}
        return {self.effect_key: value}

    def with_effect(self, value: float) -> Self:
        """A copy in which the tested effect has this value."""
        return self.updated(**self._changes_for(value))

    def bare(self) -> Self:
        """The hypothesis without its names, notes and tested effect, which leaves what shapes its
        curve."""
        notes: dict[str, Any] = {
            "name": "",
            "measured": None,
            "outcome_icc_band": None,
            "question": "size",
        }
        notes |= {"primary": True, "uncertain": None}
        # A study's analysis holds the level that the family and its own alpha come to.
        fields = type(self).model_fields
        notes |= {key: fields[key].default for key in (*WORD_KEYS, "alpha", *FAMILY_KEYS)}
        if self.contrasts:  # a curve keeps the proportions of their effects
            return self.model_copy(update=notes | {"category_names": None, "baseline_mean": None})
        return self.model_copy(update=notes | self._changes_for(self.scale.none))

    @property
    def risk(self) -> float:
        """The outcome prevalence or the baseline risk, whichever was given; else 0."""
        return self.outcome_prevalence or self.baseline_risk or 0.0

    @property
    def risk_key(self) -> str:
        """The key that states the outcome's level: a risk, a rate or a standard deviation."""
        keys = ("outcome_prevalence", "baseline_risk", "baseline_rate", "outcome_sd")
        return next(key for key in keys if getattr(self, key) is not None)

    @property
    def exposed_share(self) -> float:
        """The exposure prevalence, or the share above the lowest category or above the mean."""
        if self.exposure_shares:
            return 1 - self.exposure_shares[0]
        return self.exposure_prevalence or 0.5

    @property
    def arm_shares(self) -> Floats:
        """Return the shares of a trial's arms, control first."""
        shares = np.array(self.exposure_shares or (1 - self.exposed_share, self.exposed_share))
        return np.asarray(shares / shares.sum(), dtype=float)

    def risks(self, odds_ratios: Floats) -> tuple[Floats, Floats]:
        """P₀ and P₁ at each crude odds ratio, for a yes/no outcome and exposure."""
        given = np.full(len(odds_ratios), self.risk)
        if self.outcome_prevalence is None:
            return given, scale_odds(given, odds_ratios)
        return split_risk(given, np.array(self.exposed_share), odds_ratios)

    @model_validator(mode="before")
    @classmethod
    def _convert_icc(cls, data: Any) -> Any:
        """A latent ICC or a k is kept beside the ICC that it implies. A range is replaced."""
        data = fold_keys(data)
        if not isinstance(data, dict):
            return data
        left_out = [key for key in cls.open_keys() if data.get(key) is None]
        data = {key: value for key, value in data.items() if key not in left_out}
        given = [key for key in _ICC_KEYS if data.get(key) is not None]
        other = next((key for key in given if key in ICC_ALTERNATIVES), None)
        risk = data.get("outcome_prevalence") or data.get("baseline_risk")
        value = data.pop("outcome_rate_range", None) or data.get(other)
        if other and isinstance(risk, float) and RISK_LIMITS[0] <= risk <= RISK_LIMITS[1]:
            icc = ICC_ALTERNATIVES[other](value, risk) if other == given[-1] else None
            stated = data.get("outcome_icc", icc)
            if icc is None or not (isinstance(stated, int | float) and math.isclose(stated, icc)):
                raise ValueError(f"{wording.listing(given)} say the same thing. Keep one.")
            data["outcome_icc"] = icc
        elif other == "outcome_rate_range" and risk is None and data.get("outcome"):
            raise ValueError("outcome_rate_range needs an outcome that is a risk. Remove it.")
        return data

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        check_visits(self)
        combinations.check(self)
        return self

    @model_serializer(mode="wrap")
    def _without_unused_keys(
        self, dump: SerializerFunctionWrapHandler, info: SerializationInfo
    ) -> dict[str, Any]:
        """An open key is written only if it was typed, so that it reads back as it was."""
        derived = None if self.icc_key == "outcome_icc" else "outcome_icc"
        typed = self._typed_open_keys()
        unsaid = {derived, *(key for key in self.open_keys() if key not in typed)}
        keys = {k: v for k, v in dump(self).items() if self.applies(k) and k not in unsaid}
        return keys | typed if info.exclude_defaults else keys


derive(Hypothesis, "follow_up_years", lambda hypothesis: follow_up_of(hypothesis).years)


def deciding(hypotheses: Iterable[Hypothesis]) -> list[int]:
    """The positions of those that decide a size or a design: the primary ones, or else all."""
    listed = list(hypotheses)
    return [at for at, each in enumerate(listed) if each.primary] or list(range(len(listed)))
