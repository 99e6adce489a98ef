"""A table of one study over the values of up to four keys, as a scenario keeps it."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from cohortpower.errors import ScenarioError
from cohortpower.scenario.designs import Design
from cohortpower.scenario.fields import Name, Part, setting
from cohortpower.scenario.hypotheses import Hypothesis
from cohortpower.scenario.naming import predecessors
from cohortpower.scenario.typed_values import KeyForm

MAX_VARIED = 4
MAX_CELLS = 500
MAX_GRIDS = 20
LEFT_OUT = ("all", "none")
"""Either word stands for leaving the key out: `within = "all"` is the whole population."""

_Single = bool | int | float | Annotated[Name, Field(strict=True)]
GridValue = _Single | tuple[_Single | tuple[_Single, ...], ...]
Entry = Design | Hypothesis


class GridSettings(Part):
    """A table of one design and hypothesis that is kept, and goes into reports."""

    vary: tuple[tuple[Name, tuple[GridValue, ...]], ...] = setting(
        ...,
        "What varies",
        f"Up to {MAX_VARIED} keys of the design, the hypothesis or the analysis, each with a list "
        "of values: the rows, the columns and then the panels.",
    )
    show: str | None = setting(
        None,
        "The cells show",
        "Left out, the effect, or the margin of a hypothesis that asks for one.",
        choices={
            "effect": "Detectable effect",
            "power": "Power",
            "size": "Size needed",
            "margin": "Margin of error",
            "cases": "Expected cases",
        },
    )
    design: Name | None = setting(None, "Design", "Its name. Left out, the first.")
    hypothesis: Name | None = setting(None, "Hypothesis", "Its name. Left out, the first.")

    @property
    def varied(self) -> list[str]:
        """The keys that vary, in order."""
        return [key for key, _ in self.vary]

    @property
    def cells(self) -> int:
        return math.prod(len(values) for _, values in self.vary)

    def following(self, owner: str, before: Sequence[Entry], after: Sequence[Entry]) -> Self:
        """Follow its design or hypothesis, which is `owner`, through an edit that may rename it."""
        for now, was in zip(after, predecessors(before, after), strict=True):
            if was is not None and before[was].name == getattr(self, owner):
                return self.model_copy(update={owner: now.name})
        return self

    @model_validator(mode="before")
    @classmethod
    def _without_nones(cls, data: Any) -> Any:
        """A choice is checked against its words, so one that is None must be left out."""
        return {k: v for k, v in data.items() if v is not None} if isinstance(data, dict) else data

    @field_validator("vary", mode="before")
    @classmethod
    def _from_table(cls, given: Any) -> Any:
        """A file has a table of lists, which is held as pairs so that it stays frozen."""
        pairs = tuple(given.items()) if isinstance(given, Mapping) else given
        if not isinstance(pairs, tuple) or not all(_is_list(values) for _, values in pairs):
            raise ValueError(
                "What varies [vary] needs a list for each key. Write it as "
                "vary = { outcome_prevalence = [0.01, 0.05] }."
            )
        pairs = tuple((key, list(values)) for key, values in pairs)
        if not 1 <= len(pairs) <= MAX_VARIED:
            raise ValueError(f"The table varies {len(pairs)} inputs. Vary 1 to {MAX_VARIED}.")
        if (cells := math.prod(len(values) for _, values in pairs)) > MAX_CELLS:
            raise ValueError(
                f"The table would have {cells:,} cells; the limit is {MAX_CELLS}. Use fewer values."
            )
        return tuple((key, list(map(_plain, values))) for key, values in pairs)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for key, values in self.vary:
            if self.varied.count(key) > 1:
                raise ValueError(f"The table varies {key} twice. Remove one.")
            if not values:
                raise ValueError(f"The table has no value for {key}. Give at least one.")
        return self

    @field_serializer("vary")
    def _as_table(self, vary: Any) -> dict[str, Any]:
        return dict(vary)


def _is_list(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | Mapping)


def _plain(value: Any) -> Any:
    """Take NumPy's numbers as Python's own, and None as the word for it."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None:
        return LEFT_OUT[1]
    if not isinstance(value, bool | int | float | str | list | tuple):
        raise ValueError("What varies [vary] holds a table or a date. Use numbers, words or lists.")
    return value


def split_list(typed: str, form: KeyForm) -> list[str]:
    """Cut a typed list into its values, such as "0.5, 1, 5" or "10,000; 20,000".

    Semicolons separate the values if there are any. Otherwise commas do, though not the one in
    10,000 where the others have a space after them. A value that is a list has spaces within it,
    or brackets around it.
    """
    text = typed.strip().strip(",")
    if text.startswith("["):
        return re.findall(r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]", text) or [text]
    separator = next((each for each in (";", r",\s", ",") if re.search(each, text)), None)
    if separator is None and form.is_number:
        separator = r"\s+(?![%\s])"
    words = [word.strip() for word in (re.split(separator, text) if separator else [text])]
    if form.is_number and any(re.match(r"0\d", word) for word in words):
        raise ScenarioError(
            f"{form.about.named}: cannot tell where each value of “{text[:60]}” ends. Write "
            "numbers without a mark between thousands."
        )
    return [word for word in words if word]
