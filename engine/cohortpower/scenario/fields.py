"""The base of every part of a scenario.

A field's label, help, unit and range are written once, with `setting`, and feed the widgets, the
error messages and the reference manual.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator
from pydantic import field_validator as validates

from cohortpower import wording

Unit = Literal["share", "count", "number", "ratio", "years", "dollars", "choice", "switch", "other"]

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Display:
    """`slider` is the usual range, within the field's limits, with a step; no step means log."""

    unit: Unit
    slider: tuple[float, float, float | None] | None = None
    choices: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Setting:
    """All that is known about one field."""

    key: str
    label: str
    help: str
    display: Display
    minimum: float | None
    maximum: float | None

    @property
    def named(self) -> str:
        """The label with the file's key, for messages."""
        return f"{self.label} [{self.key}]"

    def write(self, value: Any) -> str:
        """The value as a planner reads it."""
        match self.display.unit:
            case _ if value is None:
                return "not set"
            case _ if isinstance(value, tuple) and self.display.unit != "other":
                return " to ".join(self.write(end) for end in value)
            case "share":
                return wording.rate(value)
            case "count":
                return wording.count(value)
            case "ratio":
                return wording.ratio(value)
            case "dollars":
                return wording.money(value)
            case "number" | "years":
                return wording.significant(value)
            case "switch":
                return "yes" if value else "no"
            case "choice" if self.display.choices:
                return self.display.choices[value]
        return "; ".join(value) if isinstance(value, tuple) else str(value)


def setting(
    default: Any,
    label: str,
    help: str,
    unit: Unit = "other",
    limits: tuple[float, float] | None = None,
    slider: tuple[float, float, float | None] | None = None,
    choices: Mapping[str, str] | None = None,
) -> Any:
    """Declare a field. `...` as the default makes it required."""
    low, high = limits or (None, None)
    field = Field(default, title=label, description=help, ge=low, le=high)
    field.metadata.append(Display("choice" if choices else unit, slider, choices))
    return field


def _plain(text: str) -> str:
    """Drop control characters, which no document format can hold."""
    return _UNPRINTABLE.sub("", text)


def _name(text: str) -> str:
    name = " ".join(_plain(text).split())
    if not name:
        raise ValueError("A name [name] is empty. Give it some text.")
    return name


Name = Annotated[str, Field(max_length=120), AfterValidator(_name)]
Text = Annotated[str, Field(max_length=10_000), AfterValidator(_plain)]


class Part(BaseModel):
    """A frozen, validated table of a scenario."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    @cache
    def setting(cls, key: str) -> Setting:
        field = cls.model_fields[key]

        def found(attribute: str) -> Any:
            return next(
                (getattr(m, attribute) for m in field.metadata if hasattr(m, attribute)), None
            )

        display = next((m for m in field.metadata if isinstance(m, Display)), Display("other"))
        label = field.title or key.replace("_", " ").capitalize()
        return Setting(key, label, field.description or "", display, found("ge"), found("le"))

    def updated(self, **changes: Any) -> Self:
        """A validated copy with these fields changed. Raises ScenarioError."""
        from cohortpower.scenario.messages import validated  # it needs the models defined first

        return validated(type(self), {**dict(self), **changes})

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: Any) -> Any:
        return fold_keys(data)

    @validates("*", mode="before")
    @classmethod
    def _check_kind(cls, value: Any, info: ValidationInfo) -> Any:
        about = cls.setting(str(info.field_name))
        if isinstance(value, bool) and about.minimum is not None:
            raise ValueError(f"{about.named} is {str(value).lower()}. Use a number.")
        if about.display.choices is None:
            return value
        for choice in about.display.choices:
            if isinstance(value, str) and _fold(value) == _fold(choice):
                return choice
        options = wording.listing([f'"{choice}"' for choice in about.display.choices], "or")
        raise ValueError(f"{about.named} is {str(value)[:40]!r}. Use {options}.")


def _fold(word: str) -> str:
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def fold_keys(data: Any) -> Any:
    """Accept keys in any letter case."""
    if not isinstance(data, dict):
        return data
    folded = {_fold(str(key)): value for key, value in data.items()}
    if len(folded) < len(data):
        keys = [_fold(str(key)) for key in data]
        twice = next(key for key in keys if keys.count(key) > 1)
        raise ValueError(f"The key {twice} is given twice. Remove one.")
    return folded
