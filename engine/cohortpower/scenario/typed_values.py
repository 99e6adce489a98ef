"""The value of any key as a planner types it in a cell or a list: "5%", "5e-8", "0, 2, 5".

What a key may hold is read from its declaration, so a new key needs nothing here. A key is dotted
where it is nested, as in "retention.national".
"""

import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from cohortpower import wording
from cohortpower.errors import ScenarioError
from cohortpower.scenario.descriptions import Setting
from cohortpower.scenario.designs import BySource
from cohortpower.scenario.differences import Difference, Differences
from cohortpower.scenario.fields import Part
from cohortpower.scenario.slips import plain_number

_SWITCH = {
    **dict.fromkeys(("yes", "y", "true", "1", "on", "primary"), True),
    **dict.fromkeys(("no", "n", "false", "0", "off", "secondary"), False),
}
_JOINER = " + "  # between the names in a list of them


@dataclass(frozen=True)
class KeyForm:
    """A key's description, with the types of value that it takes."""

    about: Setting
    types: frozenset[type]
    """The types of a single value."""
    items: frozenset[type] = frozenset()
    """The types of a list's entries, if the key takes a list."""

    @property
    def is_number(self) -> bool:
        return bool(self.types & {int, float})

    @property
    def is_text(self) -> bool:
        """Whether it holds the planner's own words."""
        return self.types == {str} and not self.items and self.about.display.choices is None

    @property
    def takes_percent(self) -> bool:
        """Whether a page shows it in percent or in points."""
        return self.about.display.typed_scale == 100

    def read(self, typed: str, *, percent: bool = False) -> Any:
        """Give the value that this text states. With `percent`, a bare 5 is 5%.

        Raises ScenarioError, also for a number beyond the key's limits.
        """
        text, choices = typed.strip(), self.about.display.choices
        if self.is_text:
            return text
        if text.startswith(("[", "{")):
            return self._as_in_a_file(text)
        if choices is not None:
            named = (key for key, label in choices.items() if slug(text) in map(slug, (key, label)))
            return next(named, text)
        if bool in self.types:
            return _SWITCH[text.lower()] if text.lower() in _SWITCH else self._refuse(text)
        if (self.is_number or not self.items) and (number := _number(text, percent)) is not None:
            self.check_limits(number, bare=not percent and "%" not in text)
            return text if str in self.types else number
        if self.is_number or self.items & {int, float}:  # an effect has one for each category
            words = re.split(r"(?:[,;]|\s+(?!%))+", text)
            numbers = [_number(word, percent) for word in words if word]
            if numbers and None not in numbers:
                return tuple(numbers)
        if str in self.items and (_JOINER in text or str not in self.types):
            return tuple(text.split(_JOINER))
        return text if str in self.types else self._refuse(text)

    def write(self, value: Any, *, percent: bool = False) -> str:
        """Write a value, which is plain data, so that `read` gives it back."""
        choices = self.about.display.choices or {}
        match value:
            case None:
                return ""
            case bool():
                return "yes" if value else "no"
            case str():
                return choices.get(value, value)
            case int() | float():
                return f"{value * (100 if percent else 1):.15g}".replace("e-0", "e-")
            case [int() | float(), _, *_]:
                return ", ".join(self.write(each, percent=percent) for each in value)
            case [str(), *_]:
                return _JOINER.join(value)
        return _inline(value)

    def check_limits(self, value: Any, *, bare: bool = True) -> None:
        """Raise ScenarioError for a number out of range. A `bare` 5 may have been meant as 5%."""
        about = self.about
        if type(value) not in (int, float) or about.minimum is None or about.maximum is None:
            return
        if not about.minimum <= value <= about.maximum:
            scale, unit = (100, "%") if about.display.unit == "share" else (1, "")
            typed, low, high = (
                f"{scale * each:,.10g}{unit}" for each in (value, about.minimum, about.maximum)
            )
            slipped = bare and unit and 1 < value <= 100
            slip = f" For {value:g}%, write the percent sign." if slipped else ""
            raise ScenarioError(f"{about.named} is {typed}. Use {low} to {high}.{slip}")

    def _as_in_a_file(self, text: str) -> Any:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            raise ScenarioError(
                f"{self.about.named} is “{text[:40]}”. Write it on one line, as a scenario file "
                "has it."
            ) from None

    def _refuse(self, text: str) -> Any:
        wanted = "yes or no" if bool in self.types else "a number"
        if self.items and not self.is_number:
            wanted = "numbers, such as 0 2 5" if self.items & {int, float} else "a list in brackets"
        raise ScenarioError(f"{self.about.named} is “{text[:40]}”. Use {wanted}.")


def slug(words: str) -> str:
    """Reduce a name to its letters and digits, in lower case and joined by underscores."""
    return "_".join(re.findall(r"[^\W_]+", words.casefold()))


def _number(text: str, percent: bool) -> int | float | None:
    digits = text.replace("−", "-").removeprefix("±").removeprefix("+").removesuffix("%").strip()
    try:
        value = float(plain_number(digits) or digits)
    except ValueError:
        return None
    if not math.isfinite(value):
        return None
    value = float(f"{value / 100:.15g}") if percent or text.endswith("%") else value
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _inline(value: Any) -> str:
    """Write plain data as TOML on one line."""
    if isinstance(value, Mapping):
        pairs = (
            f"{key if key.isidentifier() and key.isascii() else _inline(key)} = {_inline(each)}"
            for key, each in value.items()
            if each is not None
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _members(annotation: Any) -> Iterator[Any]:
    """Give the alternatives that a declared type allows, other than None."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _members(arguments[0])
    elif origin in (Union, UnionType):
        for each in arguments:
            yield from _members(each)
    elif origin is Literal:
        yield str
    elif annotation not in (type(None), Ellipsis):
        yield annotation


def _entries(members: list[Any]) -> list[Any]:
    lists = (each for each in members if get_origin(each) is tuple)
    return [entry for each in lists for inner in get_args(each) for entry in _members(inner)]


@cache
def form_of(model: type[Part], key: str) -> KeyForm:
    """Describe a key of this part. Raises ScenarioError if it has none such."""
    first, _, rest = key.partition(".")
    if first not in model.model_fields:
        known = wording.listing(list(model.model_fields), "or")
        raise ScenarioError(f"“{first[:60]}” is not a known key. Use {known}.")
    about, members = model.setting(first), list(_members(model.model_fields[first].annotation))
    if not rest:
        types, items = (
            frozenset(get_origin(each) or each for each in found)
            for found in (members, _entries(members))
        )
        for table in (each for each in types if issubclass(each, BySource)):
            one = form_of(table, next(iter(table.model_fields)))  # a number stands for all of them
            return replace(one, about=replace(one.about, key=key, label=about.label))
        return KeyForm(about, types - {tuple}, items)
    place, _, below = rest.partition(".")
    if place.isdigit() and below:
        members, rest = _entries(members), below
    for each in members:
        if get_origin(each) in (Mapping, dict):  # it has a number for each of the planner's names
            named = replace(about, key=key, label=f"{about.label}: {rest}")
            return KeyForm(named, frozenset({float}))
        if isinstance(each, type) and issubclass(each, Part):
            name, _, inner_key = rest.rpartition(".")
            if each is Differences and name and name not in each.model_fields:
                inner = form_of(Difference, inner_key)  # that of a part, which the planner names
            else:
                inner = form_of(each, rest)
            return replace(inner, about=replace(inner.about, key=key))
    raise ScenarioError(f"{about.named} has no “{rest[:60]}” within it. Write {first} alone.")
