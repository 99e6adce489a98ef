"""All that a planner has typed for one hypothesis, under every type that she has tried.

The hypothesis in use is derived from the draft and her present choices, and making a choice changes
nothing that she typed. So choices that return to where they began give the hypothesis that they
began with, and nothing ever needs putting back.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

from cohortpower.errors import ScenarioError
from cohortpower.restating.choices import TYPES, WAYS, Choices, choices_of, chosen, reconciled
from cohortpower.restating.over_time import may_repeat, may_schedule
from cohortpower.restating.quantities import (
    EFFECT,
    ICC,
    MEAN,
    context_of,
    put_together,
    taken_apart,
)
from cohortpower.restating.steps import applicable, restated
from cohortpower.scenario import Hypothesis
from cohortpower.scenario.key_sets import OF_CLUSTERS_OVER_TIME
from cohortpower.scenario.likely import started, usual_value, with_usual
from cohortpower.scenario.naming import followed

_OPENED = "opened"
_VISITS_FOR = "visits_for"
"""The schedule whose usual number of visits she gets, if she has typed none."""
_STATED_IN_SEVERAL_WAYS = {EFFECT, MEAN, ICC}


@dataclass(frozen=True)
class HypothesisDraft:
    """A typed value is kept as the whole hypothesis in which she typed it, since converting it to
    another type needs the values that stood around it."""

    origin: Hypothesis
    """The hypothesis that she opened, with the edits that she made before choosing otherwise."""
    choices: dict[str, Choices]
    """Her latest answer to each choice, oldest first, with any others that went with it."""
    typed: dict[str, dict[str, Hypothesis]] = field(default_factory=dict)
    """This holds the hypotheses in which a quantity was typed, if not in `origin`. It is keyed by
    quantity and then by context, the latest last."""

    @classmethod
    def of(cls, hypothesis: Hypothesis, schedule: str) -> Self:
        return cls(hypothesis, {_OPENED: choices_of(hypothesis, TYPES) | {"schedule": schedule}})

    def choosing(self, choice: str, value: str, **with_it: str) -> Self:
        """Make a choice. The choices `with_it` last until this one is made again."""
        others = {key: made for key, made in self.choices.items() if key != choice}
        return replace(self, choices=others | {choice: with_it | {choice: value}})

    def derived(self, *, clustered: bool) -> Hypothesis:
        """Give the hypothesis for her present choices. Raises ScenarioError if there is none."""
        types = reconciled(self.choices[_OPENED], self.choices.values())
        asked_for_visits = self.choices.get("measurements", {}).get("measurements") == "several"
        types[_VISITS_FOR] = "parallel" if asked_for_visits else types["schedule"]
        hypothesis = self._as_typed(types, clustered)
        own = choices_of(hypothesis, WAYS)
        asked = {key: value for made in self.choices.values() for key, value in made.items()}
        ways = reconciled(self.choices[_OPENED] | own, self.choices.values())
        if all(asked.get(way, own[way]) == own[way] for way in WAYS):
            ways |= own | {"over_time": ways["over_time"]}
        for way in WAYS:
            if _may_state(hypothesis, way, ways[way]):
                hypothesis = restated(hypothesis, way, ways[way])
        if types["schedule"] != "parallel" and may_schedule(hypothesis):
            hypothesis = restated(hypothesis, "schedule", types["schedule"])
        hypothesis = with_usual(hypothesis, self._assumed(hypothesis))
        named = self._source("name", types)
        name = followed(named, hypothesis.model_copy(update={"name": named.name}))
        return hypothesis.model_copy(update={"name": name})

    def completed(self, before: Hypothesis, after: Hypothesis) -> Hypothesis:
        """Complete an edit with usual values: those that it brings into use, and those that we
        assumed and that depend on what it changed, as people's own slopes do on the SD."""
        ours = [key for key in self._assumed(before) if getattr(before, key) == getattr(after, key)]
        return with_usual(started(before, after), ours)

    def _assumed(self, hypothesis: Hypothesis) -> list[str]:
        """List the keys whose values in the derived hypothesis are usual ones, and not hers."""
        given = (key for key in hypothesis.open_keys() if hypothesis.typed_value(key) is not None)
        return [
            key for key in given if key not in self.typed and self.origin.typed_value(key) is None
        ]

    def edited(self, before: Hypothesis, after: Hypothesis, *, clustered: bool) -> Self:
        """Take in an edit of the derived hypothesis, so that `after` is what the draft derives."""
        was, now = (choices_of(each, (*TYPES, *WAYS)) for each in (before, after))
        was["direction"] = now["direction"] if after.aim.uses("effect") else was["direction"]
        draft = self._refreshed(before, after) if was == now else self
        for choice in (choice for choice in now if now[choice] != was[choice]):
            draft = draft.choosing(choice, now[choice])
        # Where she edits under a conversion, the converted values that would move become hers too.
        # A usual value that only follows her edit stays ours.
        taken = {k for k in self._assumed(before) if after.typed_value(k) == usual_value(after, k)}
        while (unlike := draft._unlike(before, after, clustered)) is not None:
            if not (new := unlike - taken or _STATED_IN_SEVERAL_WAYS - taken):
                return self.of(after, "parallel")
            draft, taken = draft._typing(new, after), taken | new
        return draft

    def _source(self, quantity: str, types: Choices) -> Hypothesis:
        """Find where she typed this quantity for these types, or else where she last typed it."""
        typed, context = self.typed.get(quantity), context_of(quantity, types)
        if not typed:
            return self.origin
        if context in typed:
            return typed[context]
        as_opened = context == context_of(quantity, choices_of(self.origin, TYPES))
        if as_opened and quantity in taken_apart(self.origin):
            return self.origin
        return next(reversed(typed.values()))

    def _as_typed(self, types: Choices, clustered: bool) -> Hypothesis:
        """Put together each quantity from its source, converted to these types where it must be."""
        leading = _of_types(self._source(EFFECT, types), types, clustered)
        if not self.typed:
            return leading

        @cache
        def converted(source: Hypothesis) -> Hypothesis:
            found = _of_types(source, types, clustered)
            found = restated(found, "over_time", leading.over_time)
            if found.scale == leading.scale:
                return found
            return restated(found, "effect_key", leading.scale.key)

        apart = cache(lambda source: taken_apart(converted(source)))
        quantities = {
            quantity: apart(self._source(quantity, types)).get(quantity, {})
            for quantity in (*apart(self.origin), *self.typed)
        }
        with suppress(ScenarioError):  # values that were typed apart may not fit together
            return applicable(put_together(quantities))
        return leading

    def _refreshed(self, before: Hypothesis, after: Hypothesis) -> Self:
        """Edit the sources that are in use as they stand, so that conversions start from today."""

        def fresh(source: Hypothesis) -> Hypothesis:
            return after if source == before else source

        typed = {
            quantity: {context: fresh(source) for context, source in sources.items()}
            for quantity, sources in self.typed.items()
        }
        return replace(self, origin=fresh(self.origin), typed=typed)

    def _unlike(self, before: Hypothesis, after: Hypothesis, clustered: bool) -> set[str] | None:
        """Name the quantities in which the draft differs from `after`; None if it derives that."""
        with suppress(ScenarioError):
            if (before := self.derived(clustered=clustered)) == after:
                return None
        old, new = taken_apart(before), taken_apart(after)
        return {quantity for quantity in (*old, *new) if old.get(quantity) != new.get(quantity)}

    def _typing(self, quantities: Iterable[str], source: Hypothesis) -> Self:
        typed, types = dict(self.typed), choices_of(source, TYPES)
        for quantity in sorted(quantities):
            context = context_of(quantity, types)
            others = {key: each for key, each in typed.get(quantity, {}).items() if key != context}
            typed[quantity] = others | {context: source}
        return replace(self, typed=typed)


def _of_types(source: Hypothesis, types: Choices, clustered: bool) -> Hypothesis:
    """Restate a hypothesis to these types, always by the same route."""
    found, need = source, types["need"]
    if chosen(source, "need") != need:
        found = restated(found, "need", need if need == "precision" else "size")
    if types["measurements"] == "once":
        found = restated(found, "measurements", "once")
    found = restated(found, "outcome", types["outcome"])
    for choice in ("exposure", "exposure_level") if found.has_exposure else ():
        found = restated(found, choice, types[choice])
    if found.contrasts:
        found = restated(found, "categories", types["categories"])
    found = restated(found, "need", need)
    if types["measurements"] == "several" and may_repeat(found) and not found.visits:
        once, found = found, restated(found, "measurements", "several")
        if types[_VISITS_FOR] != "parallel" and may_schedule(once):
            found = found.updated(visits=restated(once, "schedule", types[_VISITS_FOR]).visits)
        if not clustered:
            kept = found.model_dump(exclude_none=True, exclude=set(OF_CLUSTERS_OVER_TIME))
            found = applicable(kept)
    return found


def _may_state(hypothesis: Hypothesis, way: str, value: str) -> bool:
    """Whether the hypothesis, with the types that it has, can be stated in this way."""
    if way == "direction":
        return way in hypothesis.aim.stating_keys(hypothesis.effect)
    if way == "margin_key":  # a continuous outcome states no mean to take a share of
        return not (hypothesis.aim.uses("test") or hypothesis.outcome_type.in_sd)
    if way == "effect_key" and not hypothesis.has_exposure:
        return False
    return hypothesis.applies(way if way == "over_time" else value)
