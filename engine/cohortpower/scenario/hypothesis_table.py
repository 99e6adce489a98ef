"""Hypotheses from the rows of a table, in any format that pilot data may have."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cohortpower.errors import DataError, ScenarioError
from cohortpower.outcomes import OUTCOMES
from cohortpower.reading.dataset import Dataset
from cohortpower.reading.notation import MISSING_WORDS, as_text
from cohortpower.reading.opening import read_table
from cohortpower.reading.questions import quoted, quoted_list, without_flags
from cohortpower.reading.totals import without_totals
from cohortpower.scenario.hypotheses import MARGIN_KEYS, Hypothesis
from cohortpower.scenario.hypothesis_columns import (
    RESULT_HEADINGS,
    Match,
    heading_of,
    matched_columns,
)
from cohortpower.scenario.key_sets import EFFECT_KEYS, keys_of
from cohortpower.scenario.messages import validated
from cohortpower.scenario.model import MAX_HYPOTHESES, Scenario
from cohortpower.scenario.naming import free_name, hypothesis_name
from cohortpower.scenario.typed_values import form_of, slug
from cohortpower.wording import capitalized, counted, listing

Matches = Mapping[str, Match | None]

_MOST_COLUMNS = 200
_MOST_NAMED = 5
_GUARDED = ("'=", "'+", "'-", "'@")  # how a CSV keeps a spreadsheet from running text as a formula
_UNNAMED = "Hypothesis"
_MEANS = ("outcome_sd", "baseline_rate")


@dataclass(frozen=True)
class TableRow:
    """One row, by its number in the file: its hypothesis, or else what is wrong with it."""

    number: int
    name: str
    hypothesis: Hypothesis | None
    given: Collection[str] = ()
    """The keys that its cells state."""
    problem: str = ""

    @property
    def complaint(self) -> str:
        return f"Row {self.number}{f', {quoted(self.name)}' if self.name else ''}: {self.problem}"


@dataclass(frozen=True)
class HypothesisTable:
    """A table as text, with its numbers freed of the file's own way of writing them."""

    name: str
    numbers: Sequence[int]
    columns: Mapping[str, Sequence[str]]
    doubtful: Collection[str]
    """The columns with a number such as 1,250, whose mark the file does not settle."""
    notes: Sequence[str]

    @classmethod
    def read(
        cls, source: str | os.PathLike[str] | bytes, name: str | None = None
    ) -> "HypothesisTable":
        """Read a file, or pasted text as its bytes. Raises DataError."""
        dataset = read_table(source, name=name)
        for found, most, noun in (
            (len(dataset.rows), MAX_HYPOTHESES, "rows of hypotheses"),
            (len(dataset.names), _MOST_COLUMNS, "columns"),
        ):
            if found > most:
                raise DataError(
                    f"{capitalized(dataset.name)} has {found:,} {noun}; the limit is {most}. "
                    "Remove some."
                )
        # One column may add up by design, as where the last outcome is any of the others.
        dataset = without_totals(dataset, dataset.names, None, fewest=2 * len(dataset.rows))
        texts = {heading: _texts(dataset, heading) for heading in dataset.names}
        columns, doubtful = _with_plain_numbers(dataset, texts)
        notes = [without_flags(note) for note in dataset.notes]
        return cls(dataset.name, dataset.rows.tolist(), columns, doubtful, notes)

    def matches(self) -> dict[str, Match | None]:
        return matched_columns(self.columns)

    def rows(self, matches: Matches) -> list[TableRow]:
        """Read each row. Raises DataError if the columns, as matched, give no hypotheses."""
        used = {heading: match for heading, match in matches.items() if match}
        self._check(used)
        found: list[TableRow] = []
        for place, number in enumerate(self.numbers):
            cells = {match: self.columns[heading][place] for heading, match in used.items()}
            row = _row(number, cells)
            if row.hypothesis:
                taken = (each.hypothesis.name for each in found if each.hypothesis)
                name = free_name(row.hypothesis.name, taken)
                row = replace(row, hypothesis=row.hypothesis.model_copy(update={"name": name}))
            found.append(row)
        return found

    def _check(self, used: Mapping[str, Match]) -> None:
        if not any(not form_of(Hypothesis, match.key).is_text for match in used.values()):
            raise DataError(
                f"No column of {self.name} is an input of a hypothesis. Give it a header row with "
                "such names as “Name”, “Outcome prevalence”, “Exposure prevalence” and “Odds "
                "ratio”."
            )
        for heading, match in used.items():
            form = form_of(Hypothesis, match.key)
            if len(same := [h for h, other in used.items() if other.key == match.key]) > 1:
                raise DataError(
                    f"The columns {quoted_list(same)} each give {form.about.named}. Keep one."
                )
            if heading in self.doubtful and form.is_number:
                raise DataError(
                    f"{quoted(heading)} holds a number such as 1,250 or 1.250, and nothing in "
                    f"{self.name} shows whether its mark sets off decimals or thousands. Write it "
                    "as 1.25 or as 1250."
                )

    def matching_notes(self, matches: Matches) -> Iterator[str]:
        """Say which columns were left out, or read in a way that their headings do not state."""
        if left := [h for h, match in matches.items() if not match and h not in RESULT_HEADINGS]:
            yield f"These columns match no input, and were left out: {quoted_list(left, most=30)}."
        for heading, match in matches.items():
            if match is None:
                continue
            about = Hypothesis.setting(match.key)
            if slug(heading) not in (match.key, slug(heading_of(match.key))):
                yield f"{quoted(heading)} was read as {about.named}."
            if match.percent and "%" not in heading:
                yield f"The numbers of {quoted(heading)} were read as percentages."

    def reading_notes(self, rows: Sequence[TableRow]) -> Iterator[str]:
        """Say what the reader skipped, and what it supplied."""
        yield from self.notes
        read = [(row, row.hypothesis) for row in rows if row.hypothesis]
        if renamed := [each.name for row, each in read if row.name and each.name != row.name]:
            yield f"A name that was used twice got a number: {quoted_list(renamed)}."
        unstated = sum(each.question == "effect" and "question" not in r.given for r, each in read)
        if unstated:
            yield (
                f"With no effect stated, the smallest detectable one is asked for in "
                f"{counted(unstated, 'row')}."
            )


def defaults_note(rows: Sequence[TableRow], scenario: Scenario) -> str:
    """List the defaults that stand for missing columns or empty cells, where they bear on a study.

    `scenario` has the designs and the analysis.
    """
    taken: dict[str, str] = {}
    for row in rows:
        if row.hypothesis is None:
            continue
        alone = scenario.model_copy(update={"hypotheses": (row.hypothesis,)})
        studies, given = list(alone.studies()), {*row.given, *row.hypothesis.given()}
        for key, value in row.hypothesis:
            unstated = key not in (*given, *taken) and value not in (None, ())
            if unstated and any(each.uses(key) for each in studies):
                about = Hypothesis.setting(key)
                taken[key] = f"{about.named}: {about.write(value)}"
    if not taken:
        return ""
    listed = [taken[key] for key in Hypothesis.model_fields if key in taken]
    return f"Where the table gives no value, these defaults were taken. {'; '.join(listed)}."


def load_hypotheses(path: str | os.PathLike[str]) -> tuple[list[TableRow], list[str]]:
    """Read a table's rows by the columns' own headings, and give notes on the reading.

    A bad row raises DataError, since leaving it out could change a correction or a size.
    """
    table = HypothesisTable.read(path)
    rows = table.rows(matches := table.matches())
    if bad := [row.complaint for row in rows if row.problem]:
        more = [f"{counted(len(bad) - _MOST_NAMED, 'more row')} cannot be read."]
        unused = [h for h, match in matches.items() if not match and h not in RESULT_HEADINGS]
        hint = [f"No input matches the heading {quoted_list(unused)}."] if unused else []
        said = [*bad[:_MOST_NAMED], *more[: len(bad) > _MOST_NAMED], *hint]
        raise DataError(f"In {table.name}: {' '.join(said)}")
    return rows, [*table.matching_notes(matches), *table.reading_notes(rows)]


def hypothesis_from(keys: Mapping[str, Any]) -> Hypothesis:
    """Make a hypothesis of a row's keys. Raises ScenarioError.

    A row need not say what its other cells imply: its name, the type of its outcome or exposure, or
    that it asks for the smallest detectable effect because it states none.
    """
    implied: dict[str, Any] = {"name": _UNNAMED}
    fitting = [
        name
        for name, kind in OUTCOMES.items()
        if all(key in keys_of(kind) for key in keys if key in (*EFFECT_KEYS, *_MEANS))
    ]
    if fitting:
        implied["outcome"] = fitting[0]
    if "exposure_shares" in keys:
        compared = any(isinstance(keys.get(key), list | tuple) for key in EFFECT_KEYS)
        implied["exposure"] = "categorical" if compared or "category_names" in keys else "ordered"
    if not keys.keys() & {*EFFECT_KEYS, *MARGIN_KEYS}:
        implied["question"] = "effect"
    found = validated(Hypothesis, implied | dict(keys))
    if "name" in keys:
        return found
    words = [each for each in (found.exposure_name, found.outcome_name) if each]
    return found.updated(name=listing(words)[:120] or hypothesis_name(found))


def _row(number: int, cells: Mapping[Match, str]) -> TableRow:
    name = next((cells[match] for match in cells if match.key == "name"), "")
    keys: dict[str, Any] = {}
    try:
        for match, text in cells.items():
            if text and (match.key == "name" or text.lower() not in MISSING_WORDS):
                keys[match.key] = form_of(Hypothesis, match.key).read(text, percent=match.percent)
        return TableRow(number, name, hypothesis_from(keys), tuple(keys))
    except ScenarioError as error:
        return TableRow(number, name, None, problem=str(error))


def _texts(dataset: Dataset, heading: str) -> list[str]:
    """Give a column's cells as a spreadsheet shows them, with a label in place of its code."""
    labels, cells = dataset.value_labels.get(heading, {}), dataset.cells_of(heading)
    texts: list[str] = ["" if pd.isna(cell) else as_text(labels.get(cell, cell)) for cell in cells]
    return [text[1:] if text.startswith(_GUARDED) else text for text in texts]


def _with_plain_numbers(
    dataset: Dataset, texts: Mapping[str, list[str]]
) -> tuple[dict[str, list[str]], list[str]]:
    """Rewrite each number that has a mark, such as "0,5 %" or "1 200", as the whole file means it.

    Also name the columns in which the file does not settle that.
    """

    def bare(heading: str) -> "pd.Series[Any]":
        cells = dataset.cells_of(heading)
        return cells.map(lambda cell: cell.strip().rstrip("% ") if isinstance(cell, str) else cell)

    numeric, columns, doubtful = replace(dataset, cells_of=bare), {}, []
    for heading, cells in texts.items():
        column = numeric.column(heading)
        columns[heading] = [
            as_text(value) + "%" * text.endswith("%") if _is_marked(text, value) else text
            for text, value in zip(cells, column.row_values.tolist(), strict=True)
        ]
        doubtful += [heading] if column.doubtful else []
    return columns, doubtful


def _is_marked(text: str, value: float) -> bool:
    """Whether a number is written so that it would be read as another, or not at all."""
    try:
        return float(text.removesuffix("%")) != value and not np.isnan(value)
    except ValueError:
        return not np.isnan(value) and any(map(str.isdigit, text))
