"""One visitor's work: the scenario, what they are looking at, and the way back."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from cohortpower import ScenarioError
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.verdict import replacement_tests
from cohortpower.inference import TESTS
from cohortpower.restating import analysis_for, chosen, restated, restored
from cohortpower.scenario import Design, Hypothesis, Part, Scenario, Study, validated
from cohortpower.scenario.naming import followed, free_name
from cohortpower.simulation.applicability import obstacle
from cohortpower.simulation.power import sweep_to
from cohortpower.wording import without_keys
from cohortpower_app.in_view import MAX_PINS, PageValue
from cohortpower_app.in_view import View as View

Tone = Literal["info", "success", "warning", "error"]
Owner = Literal["design", "hypothesis", "analysis", "simulation", "costs", "search", "report"]
Listed = Literal["design", "hypothesis"]
T = TypeVar("T")
V = TypeVar("V", bound=PageValue)

_UNDO_STEPS = 50
_TYPES = ("need", "outcome", "exposure", "exposure_level")


@dataclass(frozen=True)
class _Moment:
    """All that Undo brings back."""

    scenario: Scenario
    view: View
    origin: Scenario | None


@dataclass
class Workspace:
    """`scenario` always runs: a change that would make any study impossible is refused."""

    scenario: Scenario
    view: View = field(default_factory=View)
    origin: Scenario | None = None
    """The preset, file or link that the work started from."""
    _history: deque[_Moment] = field(default_factory=lambda: deque(maxlen=_UNDO_STEPS))
    _put_aside: dict[str, _Moment] = field(default_factory=dict)
    _types_left: dict[tuple[int, str, str], tuple[Study, Study]] = field(default_factory=dict)
    """By the hypothesis's place, a choice and its value: the study before and after leaving it."""
    _messages: list[tuple[Tone, str]] = field(default_factory=list)
    _remembered: dict[str, tuple[object, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.origin = self.scenario
        self.look()

    @property
    def study(self) -> Study:
        """The one in view, at the effect that its question is about."""
        return as_asked(self.scenario.study(self.view.design, self.view.hypothesis))

    @property
    def design(self) -> Design:
        return self.scenario.designs[self.place("design")]

    @property
    def hypothesis(self) -> Hypothesis:
        return self.scenario.hypotheses[self.place("hypothesis")]

    def place(self, owner: Listed) -> int:
        """The position in the scenario of the design or the hypothesis in view."""
        return _place(self.scenario, self.view, owner)

    @property
    def replacement_tests(self) -> tuple[str, ...]:
        """Those that may stand in for a test that fails."""
        return self.remember("tests", self.scenario, lambda: replacement_tests(self.scenario))

    def part(self, owner: Owner) -> Part:
        found: Part = getattr(self if owner in ("design", "hypothesis") else self.scenario, owner)
        return found

    def look(self, **changes: Any) -> None:
        """Change the view. A design or a hypothesis is given by its name or its position."""
        with self.as_one_step():
            self.view = self.view.model_copy(update=changes).named(self.scenario)

    def page_input(self, key: str, usual: V) -> V:
        """An input that belongs to a page. A link can hold anything, so check its range."""
        found: Any = dict(self.view.page_inputs).get(key)
        kept: V = found if type(found) is type(usual) else usual
        return kept

    def set_page_input(self, key: str, value: PageValue | None) -> None:
        """Keep a page's own input where Undo, a reload and a link find it. None forgets it."""
        inputs = dict(self.view.page_inputs) | {key: value}
        self.look(page_inputs=tuple(sorted(each for each in inputs.items() if each[1] is not None)))

    def attempt(self, make: Callable[[], Scenario], **view: Any) -> bool:
        """Adopt the scenario that `make` gives, or keep the last good one and say why."""
        try:
            scenario = make()
            if scenario != self.scenario:
                check(scenario, self.scenario)
        except ScenarioError as error:
            self.tell("error", f"{error} Nothing was changed.")
            return False
        with self.as_one_step():
            self.scenario, self.view = scenario, self.view.carried(self.scenario, scenario)
            self.look(**view)
        return True

    def edit(self, owner: Owner, **changes: Any) -> bool:
        """Change fields of the design or hypothesis in view, or of a table of settings."""
        return self.change(lambda: {owner: self.part(owner).updated(**changes)})

    def change(self, make: Callable[[], Mapping[Owner, Part]]) -> bool:
        """Replace parts in one step. Generated names follow, and so does a test that must."""
        return self._revise(lambda: with_parts(self.scenario, self.view, make()))

    def with_hypothesis(self, hypothesis: Hypothesis) -> dict[Owner, Part]:
        """For `change`: this in place of the one in view, with the analysis that it calls for."""
        others = [each for each in self.scenario.hypotheses if each is not self.hypothesis]
        analysis = analysis_for(self.scenario.analysis, self.hypothesis, hypothesis, others)
        return {"hypothesis": hypothesis, "analysis": analysis}

    def reshape(self, make: Callable[[Study], Study]) -> bool:
        """Adopt the design, the hypothesis and the kind of analysis of the study that it gives."""

        def parts() -> dict[Owner, Part]:
            new = make(self.scenario.study(self.view.design, self.view.hypothesis))
            kind = {key: getattr(new.analysis, key) for key in ("working_correlation", "test")}
            analysis = self.scenario.analysis.updated(**kind)
            return {"design": new.design, "hypothesis": new.hypothesis, "analysis": analysis}

        return self.change(parts)

    def restate(self, choice: str, value: str) -> bool:
        """See `restating.restated`. Going back to a type brings back the values that it had."""
        place = self.place("hypothesis")
        before = self.scenario.study(self.view.design, place)

        def parts() -> dict[Owner, Part]:
            new = restated(before, choice, value)
            after = replace(before, design=before.design.suited_to(new), hypothesis=new)
            if earlier := self._types_left.get((place, choice, value)):
                after = restored(after, *earlier, before)
            changes = self.with_hypothesis(after.hypothesis)
            changes["design"] = after.design
            if len(self.scenario.hypotheses) == 1:  # or the others might not suit the old test
                changes["analysis"] = changes["analysis"].updated(test=after.analysis.test)
            return changes

        if (done := self.change(parts)) and choice in _TYPES:
            arrived = self.scenario.study(self.view.design, place)
            self._types_left[place, choice, chosen(before.hypothesis, choice)] = before, arrived
        return done

    def _revise(self, make: Callable[[], Scenario], **view: Any) -> bool:
        notes: list[str] = []

        def mended() -> Scenario:
            scenario, note = with_applicable_test(make(), self.scenario)
            notes.extend([note] if note else [])
            return scenario

        done = self.attempt(mended, **view)
        if done and notes:
            self.tell("warning", notes[0])
        return done

    def add(self, *entries: Design | Hypothesis) -> bool:
        """Append designs, or hypotheses, under names not yet taken, and look at the first."""
        owner, key = ("design", "designs")
        if isinstance(entries[0], Hypothesis):
            owner, key = ("hypothesis", "hypotheses")
        listed = list(getattr(self.scenario, key))
        position = len(listed)
        for entry in entries:
            listed.append(entry.updated(name=free_name(entry.name, (e.name for e in listed))))
        return self._revise(lambda: self.scenario.updated(**{key: listed}), **{owner: position})

    def remove(self, owner: Listed) -> bool:
        key = "designs" if owner == "design" else "hypotheses"
        self._types_left.clear()
        kept = [entry for entry in getattr(self.scenario, key) if entry is not self.part(owner)]
        return self.attempt(lambda: self.scenario.updated(**{key: kept}))

    def start_from(self, make: Callable[[], Scenario]) -> bool:
        """Replace the whole scenario with a preset. It can be undone."""
        return self.open(lambda: (make(), View(axis=self.view.axis, sliders=self.view.sliders)))

    def open(self, make: Callable[[], tuple[Scenario, View]]) -> bool:
        """Replace the scenario and the view with those of a file or a report. It can be undone."""
        try:
            scenario, view = make()
            check(scenario, self.scenario)
        except ScenarioError as error:
            self.tell("error", f"{error} Nothing was changed.", keys=True)
            return False
        with self.as_one_step():
            self._go_to(_Moment(scenario, view.named(scenario), scenario))
        self._types_left.clear()
        return True

    def swap(self, leaving: str, arriving: str, make: Callable[[], Scenario]) -> bool:
        """Put the work aside under one label, and take up what was put aside under another.

        If nothing was, `make` gives a new scenario.
        """
        self._put_aside[leaving] = self._moment
        if arriving not in self._put_aside:
            return self.start_from(make)
        with self.as_one_step():
            self._go_to(self._put_aside[arriving])
        return True

    @property
    def _moment(self) -> _Moment:
        return _Moment(self.scenario, self.view, self.origin)

    def _go_to(self, moment: _Moment) -> None:
        self.scenario, self.view, self.origin = moment.scenario, moment.view, moment.origin

    @contextmanager
    def as_one_step(self) -> Iterator[None]:
        """One Undo takes back all the changes that are made within.

        Merely looking at another design, hypothesis or axis is no step.
        """
        history, before = self._history.copy(), self._moment
        yield
        self._history = history
        kept = (before.scenario, before.view.pins, before.view.page_inputs)
        if (self.scenario, self.view.pins, self.view.page_inputs) != kept:
            self._history.append(before)

    def reset(self) -> None:
        self.attempt(lambda: self.origin or self.scenario)

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def undo(self) -> None:
        if self._history:
            self._go_to(self._history.pop())

    def pin(self) -> None:
        """Keep the study in view as a ghost curve, dropping the oldest if there are too many."""
        study = self.study
        pinned = Scenario(
            designs=(study.design,),
            hypotheses=(study.hypothesis,),
            analysis=study.analysis,
            simulation=study.simulation,
            frame=study.places.frame,
            centers=study.places.centers,
        )
        if pinned not in self.view.pins:
            self.look(pins=(*self.view.pins, pinned)[-MAX_PINS:])

    def tell(self, tone: Tone, message: str, *, keys: bool = False) -> None:
        """Show this on the next drawing of the page. Only a message about a file keeps its
        `keys`."""
        self._messages = [(tone, message if keys else without_keys(message))]

    def take_messages(self) -> list[tuple[Tone, str]]:
        messages, self._messages = self._messages, []
        return messages

    def recall(self, slot: str, key: object) -> Any:
        """What `remember` kept in `slot` for this key, or None."""
        kept, result = self._remembered.get(slot, (None, None))
        return result if kept == key else None

    def remember(self, slot: str, key: object, compute: Callable[[], T]) -> T:
        """The last result in `slot` if it was computed for `key`; else compute and keep it."""
        if slot not in self._remembered or self._remembered[slot][0] != key:
            self._remembered[slot] = (key, compute())
        result: T = self._remembered[slot][1]
        return result


def check(scenario: Scenario, known: Scenario | None = None) -> None:
    """Raise ScenarioError if any study is impossible. Those shared with `known` are not redone."""
    settings = ("analysis", "simulation", "places")
    same = known is not None and all(getattr(scenario, s) == getattr(known, s) for s in settings)
    if known is None or not same or len(known.hypotheses) != len(scenario.hypotheses):
        designs, hypotheses = set(), set()
    else:
        designs, hypotheses = set(known.designs), set(known.hypotheses)
    for design in scenario.designs:
        for index, hypothesis in enumerate(scenario.hypotheses):
            if design not in designs or hypothesis not in hypotheses:
                sweep_to(scenario.study(design, index)).check()


def view_from(tables: object) -> View:
    """Read a view that a link or a report holds. Raises ScenarioError."""
    view = validated(View, tables)
    for pin in view.pins:
        check(pin)
    return view


def _place(scenario: Scenario, view: View, owner: Listed) -> int:
    entries = scenario.designs if owner == "design" else scenario.hypotheses
    return [entry.name for entry in entries].index(getattr(view, owner))


def with_parts(scenario: Scenario, view: View, parts: Mapping[Owner, Part]) -> Scenario:
    """With these in place of the design or hypothesis in view, or of tables of settings."""
    changes: dict[str, Any] = {}
    for owner, part in parts.items():
        if not isinstance(part, Design | Hypothesis):
            changes[owner] = part
            continue
        listed: Listed = "design" if isinstance(part, Design) else "hypothesis"
        key, place = (
            "designs" if owner == "design" else "hypotheses",
            _place(scenario, view, listed),
        )
        entries = changes[key] = list(getattr(scenario, key))
        before = entries.pop(place)
        if (name := followed(before, part)) != part.name:
            name = free_name(name, (entry.name for entry in entries))
        entries.insert(place, part.model_copy(update={"name": name}))
    changed = scenario.updated(**changes)
    old, new = (s.designs[0].study_title(s.hypotheses[0]) for s in (scenario, changed))
    return changed.updated(name=new) if scenario.name == old != new else changed


def with_applicable_test(scenario: Scenario, before: Scenario) -> tuple[Scenario, str | None]:
    """If a change to the studies rules their test out, one that always applies, and a note."""
    test = scenario.analysis.test
    if test != before.analysis.test or scenario.simulation != before.simulation:
        return scenario, None
    if TESTS[test].kind != "robust":
        for study in scenario.studies():
            if reason := obstacle(study, test):
                other = study.design.usual_test
                note = (
                    f"The test is now {TESTS[other].label}. The {TESTS[test].label} test does not "
                    f"apply here, because {reason}."
                )
                return scenario.updated(analysis=scenario.analysis.updated(test=other)), note
    return scenario, None
