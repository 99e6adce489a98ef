"""The hypotheses as a sheet of text, and what the planner's edits of it come to.

The editor reports all its edits since it was drawn, so a sheet keeps the rows that it was drawn
with. A row that cannot be read keeps her text, and the scenario keeps what that row last meant.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from cohortpower import ScenarioError
from cohortpower.restating import restated
from cohortpower.scenario import Hypothesis, Part
from cohortpower.scenario.hypotheses import MARGIN_KEYS
from cohortpower.scenario.hypothesis_keys import WORD_KEYS
from cohortpower.scenario.hypothesis_table import hypothesis_from
from cohortpower.scenario.key_sets import EFFECT_KEYS
from cohortpower.scenario.naming import followed, free_name, hypothesis_name
from cohortpower.scenario.typed_values import form_of
from cohortpower_app.views.plan.hypothesis_rows import (
    in_labels,
    in_order,
    plain_values,
    stated_keys,
)

Cells = dict[str, str]
Check = Callable[[Hypothesis], None]
"""A check raises ScenarioError for a hypothesis that the scenario's designs rule out."""

_TYPES = ("outcome", "exposure")


def fits_a_cell(key: str) -> bool:
    """Whether a key holds one value or a plain list. The others are edited in the sidebar."""
    form = form_of(Hypothesis, key)
    return not any(issubclass(each, Part | Mapping) for each in form.types | form.items)


def column_keys(hypotheses: Sequence[Hypothesis], more: Sequence[str]) -> tuple[str, ...]:
    """List the editor's columns: all that is stated and that she asked for, with her words last."""
    keys = [key for key in in_order([*stated_keys(hypotheses), *more]) if fits_a_cell(key)]
    return (*(key for key in keys if key not in WORD_KEYS), *WORD_KEYS)


def cells_of(hypothesis: Hypothesis | None, keys: Sequence[str]) -> Cells:
    values = plain_values(hypothesis) if hypothesis else {}
    forms = {key: form_of(Hypothesis, key) for key in keys}
    return {k: form.write(values.get(k), percent=form.takes_percent) for k, form in forms.items()}


@dataclass(frozen=True)
class SheetRow:
    cells: Cells
    origin: Hypothesis | None = None
    """The hypothesis that the cells were written from. A new row has none."""
    held: Hypothesis | None = None
    """What stands for the row in the scenario."""
    problem: str = ""

    @property
    def edits(self) -> Cells:
        written = cells_of(self.origin, list(self.cells))
        return {key: text for key, text in self.cells.items() if text != written[key]}

    @property
    def is_stale(self) -> bool:
        """Whether an edit has changed another of the row's cells, as a new type does."""
        if self.problem or self.origin is None:
            return False
        now, edits = cells_of(self.held, list(self.cells)), self.edits
        others = (key for key, text in self.cells.items() if key not in edits and text != now[key])
        return any(others) or any(key in edits for key in _TYPES)

    def read(self, check: Check) -> Self:
        if not (edits := self.edits):
            return replace(self, held=self.origin, problem="")
        try:
            values = {key: _value(key, text) for key, text in edits.items()}
            found = _edited(self.origin, values) if self.origin else hypothesis_from(values)
            check(found)
        except ScenarioError as error:
            return replace(self, problem=in_labels(str(error)))
        return replace(self, held=found, problem="")


def _value(key: str, text: str) -> Any:
    if not text:
        field = Hypothesis.model_fields[key]
        return None if field.is_required() else field.default
    form = form_of(Hypothesis, key)
    return form.read(text, percent=form.takes_percent)


def _edited(origin: Hypothesis, values: Mapping[str, Any]) -> Hypothesis:
    """Apply a row's edits. Typing or emptying its effect or margin also changes what is asked."""
    found, changes = origin, dict(values)
    for key in _TYPES:
        if key in changes:
            found = restated(found, key, changes.pop(key))
    goals = {key: changes.get(key, getattr(found, key)) for key in (*EFFECT_KEYS, *MARGIN_KEYS)}
    if "question" not in changes and changes.keys() & goals.keys():
        changes["question"] = "effect" if set(goals.values()) == {None} else "size"
    name = changes.pop("name", origin.name)
    found = found.updated(**changes, name=name or origin.name)
    return found.updated(name=followed(origin, found) if name else hypothesis_name(found))


@dataclass(frozen=True)
class Sheet:
    keys: tuple[str, ...]
    drawn: Sequence[SheetRow]
    """The rows that the editor was drawn with."""
    rows: Mapping[int, SheetRow]
    """The rows as they now stand, by their places in the editor."""
    version: int = 0

    @classmethod
    def of(cls, hypotheses: Sequence[Hypothesis], keys: tuple[str, ...], version: int) -> Self:
        rows = [SheetRow(cells_of(each, keys), each, each) for each in hypotheses]
        return cls(keys, rows, dict(enumerate(rows)), version)

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        return tuple(row.held for row in self.rows.values() if row.held)

    def redrawn(self, keys: tuple[str, ...]) -> "Sheet":
        """Start the editor afresh with these columns. A row with a problem keeps its text."""
        rows = [
            replace(row, cells=cells_of(row.origin, keys) | row.edits)
            if row.problem
            else SheetRow(cells_of(row.held, keys), row.held, row.held)
            for row in self.rows.values()
        ]
        return Sheet(keys, rows, dict(enumerate(rows)), self.version + 1)

    def edited(self, report: Mapping[str, Any], check: Check) -> "Sheet":
        """Take in the editor's report. Only a row whose text has changed is read again."""
        changed = {int(place): cells for place, cells in report["edited_rows"].items()}
        blank = SheetRow(cells_of(None, self.keys))
        typed = [(row, changed.get(place, {})) for place, row in enumerate(self.drawn)]
        typed += [(blank, cells) for cells in report["added_rows"]]
        rows: dict[int, SheetRow] = {}
        for place, (drawn, edits) in enumerate(typed):
            if place in report["deleted_rows"]:
                continue
            cells = {key: str(edits.get(key, drawn.cells[key]) or "").strip() for key in self.keys}
            last = self.rows.get(place, drawn)
            if cells != last.cells or last.problem:
                # A new row's place changes when one above it goes, so it holds nothing over.
                held = last.held if drawn.origin else None
                last = SheetRow(cells, drawn.origin, held).read(check)
            rows[place] = last
        return replace(self, rows=_with_distinct_names(rows))


def _with_distinct_names(rows: Mapping[int, SheetRow]) -> dict[int, SheetRow]:
    """A row whose new name is another's gets a number after it."""

    def keeps_name(row: SheetRow) -> bool:
        return bool(row.held and row.origin and row.held.name == row.origin.name)

    taken, found = [r.held.name for r in rows.values() if r.held and keeps_name(r)], dict(rows)
    for place, row in rows.items():
        if row.held and not keeps_name(row):
            taken.append(name := free_name(row.held.name, taken))
            found[place] = replace(row, held=row.held.model_copy(update={"name": name}))
    return found
