"""The base of every part of a scenario.

A field's label, help, unit and range are written once, with `setting`, and feed the widgets, the
error messages and the reference manual.
"""

import inspect
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator
from pydantic import field_validator as validates

from cohortpower import wording
from cohortpower.scenario.descriptions import Display, Setting, Unit, describe
from cohortpower.scenario.messages import validated

P = TypeVar("P", bound=BaseModel)

_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


@dataclass(frozen=True)
class Usual:
    """The value that we assume is usual for an input, where its default is a hopeful extreme.

    What the page creates starts with it, and a finding offers it where the input was left out.
    """

    value: float | str | Callable[[Any], float | str | None]
    """A value, or a function of the hypothesis that gives one, or None if it would do nothing."""
    code: str | None = "default"
    """The code of that finding. None stands for no finding."""
    typing_settles: bool = True
    """Whether typing the default's own value counts as a choice. It does not for an input that
    is written out for every hypothesis, whether or not it then has a meaning."""
    either_way: bool = False
    """Whether the finding also speaks where the usual value would lower the size."""

    def of(self, hypothesis: Any) -> Any:
        return self.value(hypothesis) if callable(self.value) else self.value


def setting(
    default: Any,
    label: str,
    help: str,
    unit: Unit = "other",
    limits: tuple[float, float] | None = None,
    slider: tuple[float, float, float | None] | None = None,
    choices: Mapping[str, str] | None = None,
    usual: Usual | None = None,
) -> Any:
    """Declare a field. `...` as the default makes it required."""
    low, high = limits or (None, None)
    field = Field(default, title=label, description=help, ge=low, le=high)
    field.metadata.append(Display("choice" if choices else unit, slider, choices))
    field.metadata += [usual] if usual else []
    return field


@cache
def usual_values(model: type[BaseModel]) -> dict[str, Usual]:
    """Give each key of this model that declares a usual value, with that declaration."""
    fields = model.model_fields.items()
    return {key: m for key, field in fields for m in field.metadata if isinstance(m, Usual)}


def _plain(text: str) -> str:
    """Drop control characters, which no document can hold, and marks that reorder what follows."""
    return _UNPRINTABLE.sub("", text)


def _name(text: str) -> str:
    name = " ".join(_plain(text).split())
    if not name:
        raise ValueError("A name [name] is empty. Give it some text.")
    return name


Name = Annotated[str, Field(max_length=120), AfterValidator(_name)]
Citation = Annotated[str, Field(max_length=500), AfterValidator(_name)]
Text = Annotated[str, Field(max_length=10_000), AfterValidator(_plain)]


class Part(BaseModel):
    """A frozen, validated table of a scenario."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def setting(cls, key: str) -> Setting:
        return describe(cls, key)

    def updated(self, **changes: Any) -> Self:
        """A validated copy with these fields changed. Raises ScenarioError."""
        return validated(type(self), {**dict(self), **changes})

    def departures(self) -> dict[str, Any]:
        """The keys whose values are not their defaults, with those values."""
        known = type(self).model_fields
        return {key: value for key, value in vars(self).items() if value != known[key].default}

    @classmethod
    def open_keys(cls) -> list[str]:
        """List the keys for which being left out differs from being typed as the default."""
        return [key for key, usual in usual_values(cls).items() if usual.typing_settles]

    def typed_value(self, key: str) -> Any:
        """Give the value that was typed for this key, or None if it was left at its default."""
        value, usual = vars(self)[key], usual_values(type(self)).get(key)
        if usual and usual.typing_settles:
            return value if key in self.model_fields_set else None
        return None if value == type(self).model_fields[key].default else value

    def cache_key(self, *ignored: str) -> tuple[Hashable, ...]:
        """Every field's value but those named, so that a new field is never left out of a key."""
        values = dict(vars(self))
        for key in ignored:
            values.pop(key, None)
        return tuple(values.values())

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


def with_parameters(model: type[P]) -> type[P]:
    """List a public model's keys in its docstring, from their settings, ahead of its example."""
    if model.__doc__:
        summary, _, example = inspect.cleandoc(model.__doc__).partition("\n\n>>> ")
        keys = "\n".join(
            f"{key} : {field.title or key}. {field.description or ''}"
            for key, field in model.model_fields.items()
        )
        model.__doc__ = f"{summary}\n\nParameters\n----------\n{keys}\n\n>>> {example}"
    return model


def derive(model: type[Part], key: str, value: Callable[[Any], Any]) -> None:
    """Make reading this key give `value(part)`, for a key that another can stand in place of.

    What was given stays in `vars(part)`, which is what is saved and compared.
    """
    setattr(model, key, property(value))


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
