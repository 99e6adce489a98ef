"""One visitor's work: the scenario, what they are looking at, and the way back."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, TypeVar

from cohortpower import ScenarioError
from cohortpower.assessment.detectable import as_asked
from cohortpower.assessment.verdict import replacement_tests
from cohortpower.restating import Draft
from cohortpower.restating.followers import changed
from cohortpower.scenario import Design, Hypothesis, Part, Scenario, Study, validated
from cohortpower.scenario.designs import DESIGNS
from cohortpower.scenario.naming import followed, free_name
from cohortpower.scenario.schedules import Schedule
from cohortpower.sentences.on_screen import on_screen
from cohortpower.simulation.power import sweep_to
from cohortpower.wording import without_keys
from cohortpower_app.in_view import MAX_PINS, PageValue
from cohortpower_app.in_view import View as View
from cohortpower_app.views.inputs import side_effects

Tone = Literal["info", "success", "warning", "error"]
Owner = Literal[
    "design", "hypothesis", "analysis", "simulation", "calendar", "costs", "search", "report"
]
Listed = Literal["design", "hypothesis"]
T = TypeVar("T")
V = TypeVar("V", bound=PageValue)

_UNDO_STEPS = 50


@dataclass(frozen=True)
class _Moment:
    """All that Undo brings back."""

    draft: Draft
    view: View
    origin: Scenario


class Workspace:
    """`scenario` always runs: a change that would make any study impossible is refused."""

    def __init__(
        self, scenario: Scenario, view: View | None = None, draft: Draft | None = None
    ) -> None:
        self.draft = draft or Draft.of(scenario)
        """All that the visitor has typed, of which `scenario` is the part that now applies."""
        self.view = (view or View()).named(scenario)
        self.origin = scenario
        """The preset, file or link that the work started from."""
        self._history: deque[_Moment] = deque(maxlen=_UNDO_STEPS)
        self._put_aside: dict[str, _Moment] = {}
        self._messages: list[tuple[Tone, str]] = []
        self._edits: list[tuple[Study, Study, Collection[str]]] = []
        """The study before and after each edit that no page has yet told of, and the keys asked."""
        self._remembered: dict[str, tuple[object, Any]] = {}

    @property
    def scenario(self) -> Scenario:
        return self.draft.scenario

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
        """The tests that may stand in for one that fails."""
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
        """Adopt exactly the scenario that `make` gives, or keep the last good one and say why."""
        return self._adopt(lambda: self.draft.replaced(make()), None, **view)

    def edit(self, owner: Owner, **changes: Any) -> bool:
        """Change fields of the design or hypothesis in view, or of a table of settings."""
        return self.change(lambda: {owner: self.part(owner).updated(**changes)}, changes.keys())

    def change(
        self, make: Callable[[], Mapping[Owner, Part]], asked: Collection[str] | None = None
    ) -> bool:
        """Replace parts in one step. Generated names follow, and so does a test that must.

        A notice names what changes besides the keys that she `asked` to change. By default those
        are all that differ in the parts.
        """
        keys = set(asked or ())

        def edited() -> Draft:
            parts = make()
            for owner, part in parts.items() if asked is None else ():
                same_kind = type(part) is type(self.part(owner))
                keys.update(changed(self.part(owner), part) if same_kind else vars(part))
            return self.draft.edited(with_parts(self.scenario, self.view, parts))

        return self._adopt(edited, keys)

    def restate(self, choice: str, value: str, **with_it: str) -> bool:
        """Make one of the choices in `restating.choices.OPTIONS`. All that she typed is kept."""
        place = self.place("hypothesis")
        return self._adopt(lambda: self.draft.choosing(place, choice, value, **with_it), {choice})

    def set_visits(self, years: Sequence[float]) -> bool:
        """Measure the outcome in these years, or once if there are none."""
        place = self.place("hypothesis")
        return self._adopt(lambda: self.draft.with_visits(place, years), {"measurements", "visits"})

    def set_schedule(self, schedule: Schedule) -> bool:
        place = self.place("design")
        return self._adopt(lambda: self.draft.with_schedule(place, schedule), {"schedule"})

    def _adopt(self, make: Callable[[], Draft], asked: Collection[str] | None, **view: Any) -> bool:
        """Take the draft that `make` gives, and name what else changed unless `asked` is None."""
        try:
            draft = make()
            if draft.scenario != self.scenario:
                check(draft.scenario, self.scenario)
        except ScenarioError as error:
            self.refuse(error)
            return False
        with self.as_one_step():
            before, seen = self._as_typed, self.view.carried(self.scenario, draft.scenario)
            self.draft, self.view = draft, seen
            if asked is not None:
                self._edits.append((before, self._as_typed, asked))
            self.look(**view)
        return True

    @property
    def _as_typed(self) -> Study:
        return side_effects.as_typed(self.scenario, self.place("design"), self.place("hypothesis"))

    def add(self, *entries: Design | Hypothesis) -> bool:
        """Append designs, or hypotheses, under names not yet taken, and look at the first."""
        owner, key = ("design", "designs")
        if isinstance(entries[0], Hypothesis):
            owner, key = ("hypothesis", "hypotheses")
        listed = list(getattr(self.scenario, key))
        position = len(listed)
        for entry in entries:
            listed.append(entry.updated(name=free_name(entry.name, (e.name for e in listed))))
        return self._relist(key, listed, **{owner: position})

    def remove(self, owner: Listed) -> bool:
        key = "designs" if owner == "design" else "hypotheses"
        entries = getattr(self.scenario, key)
        return self._relist(key, [entry for entry in entries if entry is not self.part(owner)])

    def set_hypotheses(self, hypotheses: Sequence[Hypothesis]) -> bool:
        """Replace the whole list. One that keeps its name, or its place, keeps its draft."""
        return self._relist("hypotheses", hypotheses)

    def _relist(self, key: str, entries: Sequence[Part], **view: Any) -> bool:
        """Replace the list of designs or of hypotheses.

        The notice names only changes to the analysis, since another entry may come into view.
        """
        kinds: list[type[Part]] = [Hypothesis, *DESIGNS.values()]
        asked = {key for kind in kinds for key in kind.model_fields}
        return self._adopt(
            lambda: self.draft.edited(
                self.scenario.updated(**{key: entries}).retitled(self.scenario)
            ),
            asked,
            **view,
        )

    def start_from(self, make: Callable[[], Scenario]) -> bool:
        """Replace the whole scenario with a preset. It can be undone."""
        return self.open(lambda: (make(), View(axis=self.view.axis, sliders=self.view.sliders)))

    def open(self, make: Callable[[], tuple[Scenario, View]]) -> bool:
        """Replace the scenario and the view with those of a file or a report. It can be undone."""
        try:
            scenario, view = make()
            check(scenario, self.scenario)
        except ScenarioError as error:
            self.tell("error", f"{error} Nothing was changed.")  # a file's keys stay
            return False
        with self.as_one_step():
            self._go_to(_Moment(Draft.of(scenario), view.named(scenario), scenario))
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
        return _Moment(self.draft, self.view, self.origin)

    def _go_to(self, moment: _Moment) -> None:
        self.draft, self.view, self.origin = moment.draft, moment.view, moment.origin

    @contextmanager
    def as_one_step(self) -> Iterator[None]:
        """One Undo takes back all the changes that are made within.

        Merely looking at another design, hypothesis or axis is no step.
        """
        history, before = self._history.copy(), self._moment
        yield
        self._history = history
        kept = (before.draft.scenario, before.view.pins, before.view.page_inputs)
        if (self.scenario, self.view.pins, self.view.page_inputs) != kept:
            self._history.append(before)

    def reset(self) -> None:
        self._adopt(lambda: Draft.of(self.origin), None)

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def undo(self) -> None:
        if self._history:
            self._go_to(self._history.pop())
            self._edits = []

    def pin(self) -> None:
        """Keep the study in view as a ghost curve, dropping the oldest if there are too many."""
        pinned = self.scenario.alone(self.study)
        if pinned not in self.view.pins:
            self.look(pins=(*self.view.pins, pinned)[-MAX_PINS:])

    def tell(self, tone: Tone, message: str) -> None:
        """Show this on the next drawing of the page."""
        self._messages = [(tone, message)]

    def refuse(self, error: Exception) -> None:
        """Say why a change was not made."""
        self.tell("error", f"{self.worded(error)} Nothing was changed.")

    def worded(self, error: Exception) -> str:
        """Give an error's message in the words that are on the screen for the study in view."""
        if not isinstance(error, ScenarioError):  # it is about a data file, and not the study
            return without_keys(str(error))
        return on_screen(str(error), self.design, self.hypothesis)

    def take_told(self) -> list[tuple[Tone, str]]:
        """Give what `tell` was told, once."""
        told, self._messages = self._messages, []
        return told

    def take_messages(self) -> list[tuple[Tone, str]]:
        """Give what is to be said, once. An edit's side effects are put in words only now, so
        that the page's curve does not wait for them."""
        messages, edits, self._edits = self.take_told(), self._edits, []
        for before, after, asked in edits:
            if said := side_effects.notice(before, after, asked):
                same_test = before.analysis.test == after.analysis.test
                messages.append(("info" if same_test else "warning", without_keys(said)))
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
    pairs = product(scenario.designs, scenario.hypotheses)
    for (design, hypothesis), study in zip(pairs, scenario.studies(), strict=True):
        if design not in designs or hypothesis not in hypotheses:
            sweep_to(study).check()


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
    """Return the scenario with these parts in place of the design or hypothesis in view, or of its
    tables of settings."""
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
    return scenario.updated(**changes).retitled(scenario)
